//! Minimise cᵀx with b − A x in a product of cones: handing it over in other units, and judging the answer in its own.

use std::fmt::Write;
use std::ops::Range;

use sdp_dsl::{Backend, Error, ProblemFile, Settings, Status};

use super::cone::{Cone, triangle};
use crate::planted::Truth;
use crate::support::Random;

#[derive(Clone, Debug)]
pub struct Problem {
    /// The matrices come last.
    pub cones: Vec<Cone>,
    /// By rows.
    pub a: Vec<Vec<f64>>,
    pub b: Vec<f64>,
    pub c: Vec<f64>,
    pub truth: Truth,
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn sizes(values: &[f64]) -> Vec<f64> {
    values.iter().map(|value| value.abs()).collect()
}

fn times(values: &[f64], factors: &[f64], common: f64) -> Vec<f64> {
    values.iter().zip(factors).map(|(value, factor)| value * factor * common).collect()
}

impl Problem {
    pub fn column(&self, j: usize) -> Vec<f64> {
        self.a.iter().map(|row| row[j]).collect()
    }

    fn parts(&self) -> impl Iterator<Item = (Cone, Range<usize>)> {
        self.cones.iter().scan(0, |end, &cone| {
            *end += cone.length();
            Some((cone, *end - cone.length()..*end))
        })
    }

    /// Solves it in units up to so many `decades` from its own. `Ok(false)` if no claim is made, and `Err` if a wrong one is.
    pub fn trial(&self, backend: &str, decades: f64, random: &mut Random) -> Result<bool, String> {
        let mut unit = || 10_f64.powf(decades * random.number());
        let rows: Vec<f64> = self.cones.iter().flat_map(|cone| cone.units(&mut unit)).collect();
        let (columns, size, price): (Vec<f64>, _, _) =
            (self.c.iter().map(|_| unit()).collect(), unit(), unit());
        let a = self.a.iter().zip(&rows).map(|(row, &factor)| times(row, &columns, factor)).collect();
        let posed =
            Self { a, b: times(&self.b, &rows, size), c: times(&self.c, &columns, price), ..self.clone() };

        let (text, weights) = posed.cbf();
        let limit = if backend.starts_with("accpm") { 40 } else { 400 };
        let (backend, settings) =
            (backend.parse::<Backend>().unwrap(), Settings::default().max_iterations(limit));
        let found =
            match ProblemFile::read(text.as_bytes(), "known").unwrap().solve(backend, settings.threads(1)) {
                Err(Error::Unsupported { .. }) => return Ok(false),
                found => found.unwrap(),
            };
        let x = times(&found.x().unwrap(), &columns, 1.0 / size);
        let y = times(&times(&found.y().unwrap(), &weights, 1.0), &rows, 1.0 / price);
        let (answer, objective) = (found.answer(), found.answer().objective() / (size * price));
        let is_right = match (answer.status(), self.truth) {
            (Status::Stopped, _) => return Ok(false),
            (Status::Optimal | Status::NearlyOptimal, Truth::Optimum(value)) => {
                let slack = 100.0 * answer.accuracy().unwrap().max(1e-7);
                let is_near =
                    |got: f64, more: f64| (got - value).abs() <= slack * (1.0 + 2.0 * value.abs() + more);
                is_near(objective, 0.0)
                    && is_near(dot(&self.c, &x), 0.0)
                    && is_near(-dot(&self.b, &y), 0.1 * dot(&sizes(&self.b), &sizes(&y)))
                    && self.is_feasible(&x, 1.0, slack)
                    && self.is_dual_feasible(&y, 1.0, slack)
            }
            (Status::Infeasible, Truth::Infeasible) => {
                let gain = -dot(&self.b, &y);
                gain > 0.0
                    && self.is_dual_feasible(&y.iter().map(|y| y / gain).collect::<Vec<_>>(), 0.0, 1e-9)
            }
            (Status::Unbounded, Truth::Unbounded) => {
                let gain = -dot(&self.c, &x);
                gain > 0.0 && self.is_feasible(&x.iter().map(|x| x / gain).collect::<Vec<_>>(), 0.0, 1e-9)
            }
            _ => false,
        };
        if is_right {
            Ok(true)
        } else {
            Err(format!("{} at {objective:e} for {:?}", answer.status(), self.truth))
        }
    }

    /// With this `share` of b, which is zero for a ray.
    fn is_feasible(&self, x: &[f64], share: f64, slack: f64) -> bool {
        self.parts().all(|(cone, rows)| {
            let values: Vec<f64> = rows.clone().map(|i| share * self.b[i] - dot(&self.a[i], x)).collect();
            let terms = rows.map(|i| share * self.b[i].abs() + dot(&sizes(&self.a[i]), &sizes(x)));
            cone.holds(&values, false, slack * (1.0 + terms.fold(0.0, f64::max)))
        })
    }

    fn is_dual_feasible(&self, y: &[f64], share: f64, slack: f64) -> bool {
        let is_met = |j: usize| {
            let (column, cost) = (self.column(j), share * self.c[j]);
            (cost + dot(&column, y)).abs() <= slack * (1.0 + cost.abs() + dot(&sizes(&column), &sizes(y)))
        };
        let size = |rows: Range<usize>| 1.0 + sizes(&y[rows]).into_iter().fold(0.0, f64::max);
        (0..self.c.len()).all(is_met)
            && self.parts().all(|(cone, rows)| cone.holds(&y[rows.clone()], true, slack * size(rows)))
    }

    /// The file, and for each row how many times as large it is here.
    fn cbf(&self) -> (String, Vec<f64>) {
        let (mut scalars, mut orders, mut weights) = (Vec::new(), Vec::new(), Vec::new());
        let mut sections =
            ["OBJACOORD", "ACOORD", "BCOORD", "HCOORD", "DCOORD"].map(|name| (name, Vec::new()));
        sections[0].1 = self.c.iter().enumerate().map(|(j, &cost)| (j.to_string(), cost)).collect();
        for (cone, rows) in self.parts() {
            let mut list = |first: usize, i: usize, head: usize, tail: String, weight: f64| {
                let entries = self.a[i].iter().enumerate();
                sections[first]
                    .1
                    .extend(entries.map(|(j, value)| (format!("{head} {j}{tail}"), -value / weight)));
                sections[first + 1].1.push((format!("{head}{tail}"), self.b[i] / weight));
                weights.push(weight);
            };
            let name = match cone {
                Cone::Psd(n) => {
                    for (i, (row, col, weight)) in rows.zip(triangle(n)) {
                        list(3, i, orders.len(), format!(" {row} {col}"), weight);
                    }
                    orders.push(n.to_string());
                    continue;
                }
                Cone::Zero(_) => "L=",
                Cone::Nonneg(_) => "L+",
                Cone::SecondOrder(_) => "Q",
                Cone::Exponential => "EXP",
                Cone::Power => "@0:POW",
            };
            rows.for_each(|i| list(1, i, i, String::new(), 1.0));
            scalars.push((name, cone.length()));
        }

        let mut text =
            format!("VER\n3\nPOWCONES\n1 2\n2\n1\n3\nOBJSENSE\nMIN\nVAR\n{0} 1\nF {0}\n", self.c.len());
        writeln!(text, "PSDCON\n{}\n{}", orders.len(), orders.join("\n")).unwrap();
        writeln!(text, "CON\n{} {}", scalars.iter().map(|cone| cone.1).sum::<usize>(), scalars.len())
            .unwrap();
        scalars.iter().for_each(|(name, length)| writeln!(text, "{name} {length}").unwrap());
        for (name, mut lines) in sections {
            lines.retain(|line| line.1 != 0.0);
            writeln!(text, "{name}\n{}", lines.len()).unwrap();
            lines.iter().for_each(|(place, value)| writeln!(text, "{place} {value:e}").unwrap());
        }
        (text, weights)
    }
}
