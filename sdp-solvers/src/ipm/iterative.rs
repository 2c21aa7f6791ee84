//! The Schur system by conjugate gradients, for as long as that is cheaper than its factor.
//!
//! A step solves several systems with one matrix. So each direction is kept, and the later ones are made conjugate
//! to all of them. That also keeps rounding from slowing the method down.

use sdp_linalg::simd::{axpy, dot, vectorized};
use sdp_linalg::{Threads, alarm};
use sdp_model::StandardForm;

use crate::schur::{Implicit, Scalings, Sketch, dense_step_work};

/// The error of one solve, in the matrix's own norm. Refinement asks for more where the rows need it.
const ACCURACY: f64 = 1e-3;

/// If a direction gains less than this share of what the preconditioner predicts, rounding has spoilt its conjugacy.
const ROUNDING: f64 = 1e-5;

/// A factor that costs fewer products than this is not worth avoiding.
pub(super) const WORTH_ITERATING: usize = 60;

/// How many products cost as much as the dense matrix and its factor.
pub(super) fn products_for_a_factor(form: &StandardForm) -> usize {
    /// The work of making one entry of a direction conjugate to another.
    const CONJUGATING: f64 = 30.0;
    let (each, growth) = (Implicit::work(form), CONJUGATING * form.rows() as f64);
    (((each * each + 2.0 * growth * dense_step_work(form)).sqrt() - each) / growth) as usize
}

pub(super) struct Iterative<'a> {
    form: &'a StandardForm,
    matrix: Implicit<'a>,
    /// `None` in a step that uses the factor.
    sketch: Option<Sketch>,
    /// Each direction p of this step, with M p, scaled so that pᵀM p = 1.
    directions: Vec<[Vec<f64>; 2]>,
    /// How many directions cost as much as the factor, and how many this step may take.
    break_even: usize,
    budget: usize,
    /// The steps since the last try, and how many are to pass before the next.
    rested: usize,
    rest: usize,
    threads: Threads,
}

impl<'a> Iterative<'a> {
    pub fn new(form: &'a StandardForm, threads: Threads) -> Self {
        let (matrix, break_even) = (Implicit::new(form, threads), products_for_a_factor(form));
        Self {
            form,
            matrix,
            sketch: None,
            directions: Vec::new(),
            break_even,
            budget: 0,
            rested: 0,
            rest: 0,
            threads,
        }
    }

    /// Turns to a new matrix. False if this step is to use the factor.
    ///
    /// The matrix often becomes easier again. So after a failure it tries again at growing intervals, with a small budget.
    pub fn prepare(&mut self, scaling: &Scalings<'_>) -> bool {
        let is_going_well = self.rest == 0 || self.sketch.is_some();
        self.directions.clear();
        self.rested += 1;
        if !is_going_well && self.rested <= self.rest {
            return false;
        }
        self.budget = if is_going_well { self.break_even } else { self.break_even / 3 };
        self.sketch = Sketch::new(self.form, scaling, self.threads);
        self.sketch.is_some() || self.give_up()
    }

    fn give_up(&mut self) -> bool {
        (self.sketch, self.rested, self.rest) = (None, 0, 3 * self.rest + 1);
        false
    }

    /// The work of this step so far, as a share of one with the factor.
    pub fn effort(&self) -> f64 {
        self.directions.len() as f64 / self.break_even.max(1) as f64 + f64::from(!self.is_in_use())
    }

    /// Whether this step has done without the factor so far.
    pub fn is_in_use(&self) -> bool {
        self.sketch.is_some()
    }

    /// `values ← M⁻¹ values`. If that takes too long or fails, it leaves them as they are, and returns false.
    pub fn solve(&mut self, scaling: &Scalings<'_>, values: &mut [f64]) -> bool {
        let Some(sketch) = &self.sketch else { return false };
        let (mut solution, mut residual) = (vec![0.0; values.len()], values.to_vec());
        let mut energy = descend(&self.directions, &mut solution, &mut residual);
        loop {
            let mut direction = sketch.solve(&residual);
            let promise = dot(&direction, &residual);
            if promise <= ACCURACY.powi(2) * energy {
                break;
            } else if self.directions.len() >= self.budget || alarm::has_rung() {
                return self.give_up();
            }
            conjugate(&mut direction, &self.directions);
            let mut image = vec![0.0; values.len()];
            self.matrix.times(scaling, &direction, &mut image);
            let scale = dot(&direction, &image).sqrt().recip();
            if !scale.is_finite() {
                return self.give_up();
            }
            direction.iter_mut().chain(&mut image).for_each(|entry| *entry *= scale);
            let new = [[direction, image]];
            let gain = descend(&new, &mut solution, &mut residual);
            self.directions.extend(new);
            energy += gain;
            if gain < ROUNDING * promise {
                break;
            }
        }
        values.copy_from_slice(&solution);
        true
    }
}

/// Goes to the best point along each of the `directions`. Returns by how much the squared error has fallen.
fn descend(directions: &[[Vec<f64>; 2]], solution: &mut [f64], residual: &mut [f64]) -> f64 {
    let mut gain = 0.0;
    vectorized(
        #[inline(always)]
        || {
            for [direction, image] in directions {
                let length = dot(direction, residual);
                axpy(length, direction, solution);
                axpy(-length, image, residual);
                gain += length * length;
            }
        },
    );
    gain
}

fn conjugate(direction: &mut [f64], others: &[[Vec<f64>; 2]]) {
    vectorized(
        #[inline(always)]
        || {
            for [other, image] in others {
                axpy(-dot(image, direction), other, direction);
            }
        },
    );
}
