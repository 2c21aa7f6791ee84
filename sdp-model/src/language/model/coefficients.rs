//! The equations that match a polynomial's coefficients with those of its certificate.

use std::collections::HashMap;

use sdp_linalg::memory::ensure_room;

use super::{Scaffold, Set};
use crate::language::grid::{Dims, Layout, Parts, Term};
use crate::language::mistake::Checked;
use crate::language::polynomial::{Monomial, Numeric};
use crate::language::sos::Grams;

/// The polynomial less the terms of the certificate so far, with each monomial once.
pub(super) struct Equations<'a> {
    pub difference: Parts,
    pub rows: HashMap<Monomial, usize>,
    layout: Layout,
    /// The size of the largest basis, for messages.
    pub basis_size: usize,
    /// Whether the Newton system is dense in all rows. Otherwise it is dense in those from `first_row` on.
    pub is_dense: bool,
    first_row: usize,
    scaffold: Scaffold<'a>,
}

impl<'a> Equations<'a> {
    pub fn new(difference: Parts, layout: Layout, scaffold: Scaffold<'a>) -> Self {
        let rows = difference.support.monomials.iter().cloned().zip(0..).collect();
        Self { difference, rows, layout, basis_size: 0, is_dense: true, first_row: 0, scaffold }
    }

    fn ensure_room(&self, floats: f64) -> Checked<()> {
        Ok(ensure_room(floats, || format!("a sum of squares with a basis of {} monomials", self.basis_size))?)
    }

    pub fn monomials_up_to(&self, positions: &[usize], degree: usize) -> Checked<Vec<Monomial>> {
        self.ensure_room(Monomial::count(positions.len(), degree) * 100.0)?;
        Ok(Monomial::all(positions, degree))
    }

    fn begin_part(&mut self) {
        self.first_row = if self.is_dense { 0 } else { self.rows.len() };
    }

    fn row(&mut self, monomial: Monomial) -> Checked<usize> {
        let count = self.rows.len();
        let row = *self.rows.entry(monomial).or_insert_with_key(|monomial| {
            self.difference.support.monomials.push(monomial.clone());
            count
        });
        // Every monomial adds a row to a dense Newton system. Checking memory as they come refuses a hopeless claim early.
        if row == count && count.is_multiple_of(4096) && self.layout == Layout::Symmetric {
            self.ensure_room(((count - self.first_row) as f64).powi(2))?;
        }
        Ok(row)
    }

    /// Subtracts `factor` times a new polynomial with these monomials, and returns that polynomial.
    pub fn subtract_free(&mut self, monomials: Vec<Monomial>, factor: &Numeric) -> Checked<Parts> {
        self.begin_part();
        let first = self
            .scaffold
            .structured(Dims::new(monomials.len(), 1)?, Layout::General, Set::Free(monomials.len()))?
            .first;
        for (k, monomial) in monomials.iter().enumerate() {
            for (other, coefficient) in &factor.0 {
                let row = self.row(monomial.times(other))?;
                self.difference.terms.push(Term::new(row, 0, first.offset(k), -coefficient));
            }
        }
        Ok(Parts::with_unknown_coefficients(self.difference.support.ring, monomials, first))
    }

    /// Subtracts `factor` times a new sum of squares with these blocks.
    pub fn subtract_squares(&mut self, blocks: Vec<Vec<Monomial>>, factor: &Numeric) -> Checked<Grams> {
        self.ensure_room(
            blocks.iter().map(|basis| 20.0 * (basis.len() as f64).powi(2) * factor.0.len() as f64).sum(),
        )?;
        self.begin_part();
        let mut grams = Grams::new();
        for basis in blocks {
            let n = basis.len();
            let (layout, set) = if n == 1 {
                (Layout::General, Set::Nonneg(1))
            } else {
                (self.layout, Set::semidefinite(self.layout, n))
            };
            let gram = self.scaffold.structured(Dims::new(n, n)?, layout, set)?;
            for (i, j) in (0..n).flat_map(|j| (j..n).map(move |i| (i, j))) {
                let (product, copies) = (basis[i].times(&basis[j]), if i == j { 1.0 } else { 2.0 });
                for (other, coefficient) in &factor.0 {
                    let row = self.row(product.times(other))?;
                    gram.entry(i, j, |term| {
                        self.difference.terms.push(Term::new(
                            row,
                            0,
                            term.unknown,
                            -copies * coefficient * term.value,
                        ))
                    });
                }
            }
            grams.push((basis, gram));
        }
        Ok(grams)
    }
}
