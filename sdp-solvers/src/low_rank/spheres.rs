//! Rows that keep R on spheres: Σ aᵢ Xᵢᵢ = b with aᵢ, b > 0, on disjoint sets of indices.
//!
//! They make a product of ellipsoids. A fixed diagonal and a fixed trace are its extremes.

use sdp_linalg::sort;
use sdp_model::StandardForm;
use sdp_model::internal::methods::*;

use super::rows::Rows;
use sdp_linalg::simd::{axpy, dot, vectorized};

#[derive(Default)]
pub(super) struct Spheres {
    /// The problem's row behind each sphere, the sign that makes it positive, and then its b.
    pub rows: Vec<(usize, f64, f64)>,
    /// The index of X, its sphere and its aᵢ.
    pub members: Vec<(u32, u32, f64)>,
}

impl Spheres {
    /// Short rows are taken first, as they fix the most. It marks their indices.
    pub fn find(form: &StandardForm, ends: &[[u32; 2]], is_taken: &mut [bool]) -> Self {
        let mut candidates: Vec<usize> = (0..form.rows()).collect();
        sort::by_key(&mut candidates, |&i| form.matrix().row(i).indices.len());
        let mut spheres = Self::default();
        for i in candidates {
            let (row, sign) = (form.matrix().row(i), form.rhs()[i].signum());
            let fits = |(index, value): (usize, f64)| {
                ends[index][0] == ends[index][1] && sign * value > 0.0 && !is_taken[ends[index][0] as usize]
            };
            if form.rhs()[i] != 0.0 && !row.indices.is_empty() && row.iter().all(fits) {
                for (index, value) in row.iter() {
                    is_taken[ends[index][0] as usize] = true;
                    spheres.members.push((ends[index][0], spheres.rows.len() as u32, sign * value));
                }
                spheres.rows.push((i, sign, form.rhs()[i].abs()));
            }
        }
        spheres
    }

    /// Moves each index to its place, and lists the members in that order.
    pub fn renumber(&mut self, places: &[u32]) {
        for (i, sphere, weight) in self.members.clone() {
            self.members[places[i as usize] as usize] = (places[i as usize], sphere, weight);
        }
    }

    /// Σ aᵢ^power ⟨left row i, right row i⟩ for each sphere.
    fn products(&self, power: i32, left: &Rows, right: &Rows) -> Vec<f64> {
        let mut sums = vec![0.0; self.rows.len()];
        vectorized(
            #[inline(always)]
            || {
                for &(i, sphere, weight) in &self.members {
                    sums[sphere as usize] +=
                        weight.powi(power) * dot(left.row(i as usize), right.row(i as usize));
                }
            },
        );
        sums
    }

    /// Scales the rows onto their spheres.
    pub fn retract(&self, factor: &mut Rows) {
        let sizes = self.products(1, factor, factor);
        for &(i, sphere, _) in &self.members {
            let scale = (self.rows[sphere as usize].2 / sizes[sphere as usize]).sqrt();
            factor.row_mut(i as usize).iter_mut().for_each(|value| *value *= scale);
        }
    }

    /// The squared length of each sphere's normal at `factor`.
    pub fn normals(&self, factor: &Rows) -> Vec<f64> {
        self.products(2, factor, factor)
    }

    /// The multiple of each normal in `direction`.
    pub fn normal_shares(&self, factor: &Rows, normals: &[f64], direction: &Rows) -> Vec<f64> {
        let mut shares = self.products(1, factor, direction);
        shares.iter_mut().zip(normals).for_each(|(share, normal)| *share /= normal);
        shares
    }

    /// `out −= Λ · rows`, where Λ combines the spheres' rows by these `shares`.
    pub fn subtract_multiples(&self, shares: &[f64], rows: &Rows, out: &mut Rows) {
        vectorized(
            #[inline(always)]
            || {
                for &(i, sphere, weight) in &self.members {
                    axpy(-shares[sphere as usize] * weight, rows.row(i as usize), out.row_mut(i as usize));
                }
            },
        );
    }

    /// The step along `direction` that turns no sphere by more than 45°.
    pub fn longest_step(&self, direction: &Rows) -> f64 {
        let speeds = self.products(1, direction, direction);
        speeds.iter().zip(&self.rows).map(|(speed, row)| (row.2 / speed).sqrt()).fold(f64::INFINITY, f64::min)
    }
}
