//! Algebra in three dimensions, for the exponential and the power cone.

#![allow(missing_docs, reason = "the names say it")]

use std::array::from_fn;

/// The entries of one such block.
pub type Triple = [f64; 3];

#[inline]
pub fn triple(values: &[f64]) -> Triple {
    [values[0], values[1], values[2]]
}

#[inline]
pub fn dot(a: Triple, b: Triple) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

#[inline]
pub fn cross(a: Triple, b: Triple) -> Triple {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

#[inline]
pub fn scaled(factor: f64, a: Triple) -> Triple {
    a.map(|entry| factor * entry)
}

/// The sum of these multiples.
pub fn combine<const N: usize>(terms: [(f64, Triple); N]) -> Triple {
    from_fn(|i| terms.iter().map(|(factor, a)| factor * a[i]).sum())
}

/// An upper triangular R, by rows.
#[derive(Clone, Copy, Default)]
pub struct Triangle([Triple; 3]);

impl Triangle {
    /// The one with RᵀR = Σ row rowᵀ, by Givens's rotations.
    pub fn of_rows<const N: usize>(rows: [Triple; N]) -> Self {
        let mut own = [[0.0; 3]; 3];
        for mut row in rows {
            for (k, own) in own.iter_mut().enumerate() {
                let length = (own[k] * own[k] + row[k] * row[k]).sqrt();
                if row[k] != 0.0 && length > 0.0 {
                    let (cos, sin) = (own[k] / length, row[k] / length);
                    (*own, row) = (combine([(cos, *own), (sin, row)]), combine([(cos, row), (-sin, *own)]));
                    row[k] = 0.0;
                }
            }
        }
        Self(own)
    }

    #[inline]
    pub fn times(&self, v: Triple) -> Triple {
        self.0.map(|row| dot(row, v))
    }

    /// R⁻¹ v.
    #[inline]
    pub fn solve(&self, v: Triple) -> Triple {
        let [a, b, c] = self.0;
        let third = v[2] / c[2];
        let second = (v[1] - b[2] * third) / b[1];
        [(v[0] - a[1] * second - a[2] * third) / a[0], second, third]
    }

    /// R⁻ᵀ v.
    #[inline]
    pub fn solve_transposed(&self, v: Triple) -> Triple {
        let [a, b, c] = self.0;
        let first = v[0] / a[0];
        let second = (v[1] - a[1] * first) / b[1];
        [first, second, (v[2] - a[2] * first - b[2] * second) / c[2]]
    }
}

/// Where a function passes from negative to positive between `low` and `high`, given its value and its slope.
/// Newton's steps are taken while they stay in the bracket and shrink quickly, and it is halved otherwise.
pub fn increasing_root(mut low: f64, mut high: f64, function: impl Fn(f64) -> (f64, f64)) -> f64 {
    const MOST_STEPS: usize = 200;
    let (mut point, mut steps) = (low.midpoint(high), [high - low; 2]);
    for _ in 0..MOST_STEPS {
        let (value, slope) = function(point);
        if value < 0.0 {
            low = point
        } else {
            high = point
        }
        let newton = point - value / slope;
        let is_good = (low..=high).contains(&newton) && (newton - point).abs() <= 0.5 * steps[0];
        let next = if is_good { newton } else { low.midpoint(high) };
        (steps, point) = ([steps[1], (next - point).abs()], next);
        if steps[1] <= 4.0 * f64::EPSILON * point.abs() {
            break;
        }
    }
    point
}
