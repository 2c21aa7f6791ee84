//! A logarithmic barrier along a line: f(t) = slope · t − Σ weight · log(1 + t · rate).

/// The rate and the weight of each term.
#[derive(Default)]
pub(crate) struct Rates(Vec<(f64, f64)>);

impl Rates {
    /// The longest step of a line search, for directions along which the barrier falls without end.
    const LONGEST: f64 = 1e3;

    #[inline]
    pub fn push(&mut self, rate: f64, weight: f64) {
        self.0.push((rate, weight));
    }

    /// The eigenvalues of a symmetric 2×2 matrix with this trace and determinant.
    #[inline]
    pub fn push_pair(&mut self, trace: f64, determinant: f64, weight: f64) {
        let spread = (0.25 * trace * trace - determinant).max(0.0).sqrt();
        self.0.extend([(0.5 * trace - spread, weight), (0.5 * trace + spread, weight)]);
    }

    /// The step to the boundary, which may be infinite.
    pub fn boundary(&self) -> f64 {
        1.0 / self.0.iter().fold(0.0, |most: f64, term| if -term.0 > most { -term.0 } else { most })
    }

    /// The length of the direction in the barrier's own norm.
    pub fn norm(&self) -> f64 {
        self.0.iter().map(|(rate, weight)| weight * rate * rate).sum::<f64>().sqrt()
    }

    /// The minimiser, by Newton's method kept within a bracket.
    pub fn minimizer(&self, slope: f64) -> f64 {
        let boundary = self.boundary();
        let (mut low, mut high) = (0.0, boundary.min(Self::LONGEST));
        let mut step = (0.5 * high).min(1.0);
        for _ in 0..40 {
            let (first, second) = self.0.iter().fold((slope, 0.0), |(first, second), &(rate, weight)| {
                let share = rate / (1.0 + step * rate);
                (first - weight * share, second + weight * share * share)
            });
            *(if first < 0.0 { &mut low } else { &mut high }) = step;
            let next = step - first / second;
            if (next - step).abs() <= 1e-3 * step.min(boundary - step) {
                return next.clamp(low, high);
            }
            step = if low < next && next < high { next } else { 0.5 * (low + high) };
        }
        low
    }
}
