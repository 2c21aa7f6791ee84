//! Where the rows only fix the diagonal: each row of R in turn goes to its best place on its sphere, and somewhat beyond.
//!
//! This is Wang, Chang and Kolter's mixing method, over-relaxed. It needs no memory beside R. Rows of one
//! colour don't see each other, so threads share them, and the result doesn't depend on their number.

use std::ops::Range;

use super::rows::{Rows, Symmetric, add_combination};
use crate::linalg::Threads;
use crate::linalg::simd::{dot, vectorized};

/// A greedy colouring. Returns each index's place once they are sorted by colour, and each colour's places.
pub(super) fn colour(order: usize, ends: &[[u32; 2]]) -> (Vec<u32>, Vec<Range<usize>>) {
    let graph = Symmetric::new(order, ends, |_| true);
    let (mut colours, mut seen_by, mut sizes) = (vec![0; order], Vec::<usize>::new(), Vec::<usize>::new());
    for i in 0..order {
        graph.row(i).0.iter().filter(|&&j| (j as usize) < i).for_each(|&j| seen_by[colours[j as usize]] = i);
        colours[i] = seen_by.iter().position(|&other| other != i).unwrap_or_else(|| {
            seen_by.push(i);
            sizes.push(0);
            sizes.len() - 1
        });
        sizes[colours[i]] += 1;
    }
    let mut end = 0;
    let next_class = |size: &usize| { end += size; end - size..end };
let classes: Vec<Range<usize>> = sizes.iter().map(next_class).collect();
    let mut free = classes.clone();
    (colours.iter().filter_map(|&colour| Some(free[colour].next()? as u32)).collect(), classes)
}

pub(super) struct Sweeps {
    /// C without its diagonal.
    pub couplings: Symmetric,
    pub classes: Vec<Range<usize>>,
    /// The length of each row.
    pub radii: Vec<f64>,
}

impl Sweeps {
    /// Returns the squared norm of Z R, with each row's part taken as the sweep met it.
    pub fn sweep(&self, factor: &mut Rows, momentum: f64, threads: Threads) -> f64 {
        const JOBS: usize = 16;
        let width = factor.width;
        let mut totals = [0.0; JOBS];
        for class in &self.classes {
            let (before, rest) = factor.values.split_at_mut(class.start * width);
            let (own, after) = rest.split_at_mut(class.len() * width);
            let (before, after, share) = (&*before, &*after, class.len().div_ceil(JOBS));
            let jobs = own.chunks_mut(share * width).zip(&mut totals).enumerate();
            let pulls = std::iter::repeat_with(|| vec![0.0; width]);
            threads.when(class.len() * width > 3000).for_each_with(pulls, jobs, |pull, (job, (rows, total))| {
                *total += vectorized(#[inline(always)] || {
                    let mut total = 0.0;
                    for (i, row) in (class.start + job * share..).zip(rows.chunks_exact_mut(width)) {
                        pull.fill(0.0);
                        add_combination(self.couplings.row(i), -1.0, #[inline(always)] |j| if j < class.start { &before[j * width..] } else { &after[(j - class.end) * width..] }, pull);
                        total += relax(row, pull, self.radii[i], momentum);
                    }
                    total
                });
            });
        }
        totals.iter().sum()
    }
}

/// Turns `row` towards `pull` and past it. Returns the squared part of `pull` that was across it.
#[inline(always)]
fn relax(row: &mut [f64], pull: &mut [f64], radius: f64, momentum: f64) -> f64 {
    let along = dot(row, pull) / (radius * radius);
    pull.iter_mut().zip(&*row).for_each(|(pull, row)| *pull -= along * row);
    let across = dot(pull, pull);
    let length = (across / (radius * radius) + along * along).sqrt();
    if length > 0.0 {
        let (of_row, of_pull) = ((1.0 + momentum) * along / length - momentum, (1.0 + momentum) / length);
        row.iter_mut().zip(&*pull).for_each(|(row, pull)| *row = of_row * *row + of_pull * pull);
        let scale = radius / dot(row, row).sqrt();
        row.iter_mut().for_each(|row| *row *= scale);
    }
    across
}
