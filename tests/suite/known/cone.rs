//! Cones as CBF has them, with a geometry that owes nothing to the library's.

use std::f64::consts::{E, SQRT_2};

use sdp_dsl::faer::{Mat, Side};

use crate::support::Random;

/// A matrix is its lower triangle by rows, with √2 times each entry off the diagonal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cone {
    Zero(usize),
    Nonneg(usize),
    SecondOrder(usize),
    Exponential,
    /// x₀^¼ x₁^¾ ≥ |x₂|.
    Power,
    Psd(usize),
}

/// The row, column and weight of each entry of a matrix.
pub fn triangle(n: usize) -> impl Iterator<Item = (usize, usize, f64)> {
    (0..n).flat_map(|i| (0..=i).map(move |j| (i, j, if i == j { 1.0 } else { SQRT_2 })))
}

impl Cone {
    pub fn length(self) -> usize {
        match self {
            Self::Zero(n) | Self::Nonneg(n) | Self::SecondOrder(n) => n,
            Self::Exponential | Self::Power => 3,
            Self::Psd(n) => n * (n + 1) / 2,
        }
    }

    /// A point inside both the cone and its dual, or zero.
    pub fn centre(self) -> Vec<f64> {
        match self {
            Self::Zero(n) => vec![0.0; n],
            Self::Nonneg(n) => vec![1.0; n],
            Self::SecondOrder(n) => (0..n).map(|i| f64::from(i == 0)).collect(),
            Self::Exponential => vec![1.29, 0.81, -0.83],
            Self::Power => vec![1.0, 1.0, 0.0],
            Self::Psd(n) => triangle(n).map(|(i, j, _)| f64::from(i == j)).collect(),
        }
    }

    /// Orthogonal points of the cone and of its dual. Unless they are `strict`, both may be zero in places.
    pub fn pair(self, random: &mut Random, strict: bool) -> [Vec<f64>; 2] {
        let mut sides = |n: usize| {
            let owners: Vec<usize> = (0..n).map(|_| random.size(0, if strict { 1 } else { 2 })).collect();
            [0, 1].map(|side| owners.iter().map(|&owner| f64::from(owner == side)).collect::<Vec<f64>>())
        };
        match self {
            Self::Zero(n) => [vec![0.0; n], random.vector(n)],
            Self::Nonneg(n) => sides(n),
            Self::Psd(n) => {
                let (spectra, q) = (sides(n), random.matrix(n, n).qr().compute_Q());
                spectra.map(|values| {
                    let entry =
                        |i: usize, j: usize| (0..n).map(|k| q[(i, k)] * values[k] * q[(j, k)]).sum::<f64>();
                    triangle(n).map(|(i, j, weight)| weight * entry(i, j)).collect()
                })
            }
            Self::SecondOrder(n) => {
                let tail = random.vector(n - 1);
                let radius = tail.iter().fold(0.0, |radius: f64, &entry| radius.hypot(entry));
                [1.0, -f64::from(strict)].map(|sign| {
                    [sign.abs()].into_iter().chain(tail.iter().map(|entry| sign * entry / radius)).collect()
                })
            }
            Self::Exponential => {
                let t = random.number();
                [vec![t.exp(), 1.0, t], vec![(-t).exp(), t - 1.0, -1.0]]
            }
            Self::Power => {
                let (u, v) = (1.5 + random.number(), 1.5 + random.number());
                let mean = u.powf(0.25) * v.powf(0.75);
                [vec![u, v, mean], vec![0.25 * mean / u, 0.75 * mean / v, -1.0]]
            }
        }
    }

    /// Whether `point` is within `slack` of the cone, or of its dual.
    pub fn holds(self, point: &[f64], is_dual: bool, slack: f64) -> bool {
        let v: Vec<f64> =
            point.iter().zip(self.centre()).map(|(entry, centre)| entry + slack * centre).collect();
        match self {
            Self::Zero(_) => is_dual || v.iter().all(|entry| entry.abs() <= slack),
            Self::Nonneg(_) => v.iter().all(|&entry| entry >= 0.0),
            Self::SecondOrder(_) => {
                v[1..].iter().fold(0.0, |radius: f64, &entry| radius.hypot(entry)) <= v[0]
            }
            Self::Exponential => {
                let [a, b, c] = if is_dual { [E * v[0], -v[2], -v[1]] } else { [v[0], v[1], v[2]] };
                a > 0.0 && b > 0.0 && c <= b * (a / b).ln()
            }
            Self::Power => {
                let [a, b] = if is_dual { [v[0] / 0.25, v[1] / 0.75] } else { [v[0], v[1]] };
                a.powf(0.25) * b.powf(0.75) >= v[2].abs()
            }
            Self::Psd(n) => {
                let mut matrix = Mat::zeros(n, n);
                triangle(n).zip(v).for_each(|((i, j, weight), entry)| matrix[(i, j)] = entry / weight);
                matrix.self_adjoint_eigenvalues(Side::Lower).is_ok_and(|values| values[0] >= 0.0)
            }
        }
    }

    /// Factors for its entries that keep the cone as it is.
    pub fn units(self, unit: &mut impl FnMut() -> f64) -> Vec<f64> {
        match self {
            Self::Zero(n) | Self::Nonneg(n) => (0..n).map(|_| unit()).collect(),
            Self::Psd(n) => {
                let roots: Vec<f64> = (0..n).map(|_| unit().sqrt()).collect();
                triangle(n).map(|(i, j, _)| roots[i] * roots[j]).collect()
            }
            Self::SecondOrder(_) | Self::Exponential | Self::Power => vec![unit(); self.length()],
        }
    }
}
