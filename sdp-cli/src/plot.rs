//! The picture of error against time.

use std::io::{self, Write};

use plotters::prelude::*;

/// One run: its label, and the seconds and the error at each iterate. The last is the checked answer.
pub struct Curve {
    pub label: String,
    pub points: Vec<(f64, f64)>,
}

/// Okabe and Ito's colours, which stay apart for the colour-blind.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];

pub fn write(title: &str, curves: &[Curve], out: &mut dyn Write) -> io::Result<()> {
    let mut svg = String::new();
    draw(&title.replace(char::is_control, " "), curves, &mut svg).map_err(io::Error::other)?;
    out.write_all(svg.as_bytes())
}

/// The points that a log scale can show.
fn visible(curve: &Curve) -> impl DoubleEndedIterator<Item = (f64, f64)> {
    curve
        .points
        .iter()
        .filter(|point| point.1.is_finite())
        .map(|&(seconds, error)| (seconds.max(1e-6), error.clamp(1e-16, 1e3)))
}

/// The whole powers of ten around the values.
fn decades(values: impl Iterator<Item = f64>) -> std::ops::Range<f64> {
    let (least, most) =
        values.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((0.1, 0.1));
    10_f64.powf(least.log10().floor())..10_f64.powf(most.log10().floor() + 1.0)
}

fn draw(title: &str, curves: &[Curve], svg: &mut String) -> Result<(), DrawingAreaErrorKind<io::Error>> {
    let font = |size: u32| ("sans-serif", size);
    let area = SVGBackend::with_string(svg, (800, 480)).into_drawing_area();
    area.fill(&WHITE)?;
    let all = || curves.iter().flat_map(visible);
    let mut chart = ChartBuilder::on(&area)
        .caption(title, font(22))
        .margin(12)
        .margin_right(30)
        .x_label_area_size(46)
        .y_label_area_size(70)
        .build_cartesian_2d(
            decades(all().map(|point| point.0)).log_scale(),
            decades(all().map(|point| point.1)).log_scale(),
        )?;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(BLACK.mix(0.1))
        .label_style(font(16))
        .x_desc("seconds")
        .y_desc("worst relative error")
        .x_label_formatter(&|seconds| (*seconds as f32).to_string())
        .y_label_formatter(&|error| format!("{error:.0e}"))
        .draw()?;
    for (curve, colour) in curves.iter().zip(COLOURS.iter().cycle()) {
        let style = colour.stroke_width(2);
        chart
            .draw_series(LineSeries::new(visible(curve), style))?
            .label(&curve.label)
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
        chart.draw_series(visible(curve).next_back().map(|last| Circle::new(last, 4, colour.filled())))?;
    }
    chart
        .configure_series_labels()
        .position(SeriesLabelPosition::LowerLeft)
        .label_font(font(16))
        .background_style(WHITE.mix(0.8))
        .draw()?;
    area.present()
}
