//! A 2×2 block on each pair of indices. The pairs of one column lie side by side, and so go through SIMD lanes.

use std::ops::Range;

use faer::Mat;
use sdp_linalg::dense::symmetrize_with;
use sdp_linalg::simd::{axpy, vectorized};

use super::{Blocks, Dominance, Pair, Part};

/// Each of a pair's three numbers, for a run of pairs.
type Run = [Vec<f64>; 3];

pub(super) struct Pairs {
    order: usize,
    dominance: Dominance,
    /// The pairs (j, i) with j < i, by j and then by i.
    point: Run,
    has_moved: bool,
}

impl Pairs {
    pub fn new(order: usize, dominance: Dominance) -> Self {
        let point = [1.0, 1.0, 0.0].map(|value| vec![value; order * (order - 1) / 2]);
        Self { order, dominance, point, has_moved: false }
    }

    /// The places of the pairs (j, i).
    fn places(&self, j: usize) -> Range<usize> {
        let start = j * (2 * self.order - j - 1) / 2;
        start..start + self.order - j - 1
    }

    /// H⁻¹Ψ*(S) for those pairs.
    fn images(&self, j: usize, slack: &Mat<f64>, diagonal: &[f64], out: &mut Run) {
        let count = self.order - j - 1;
        let [a, c, b] = self.point.each_ref().map(|values| &values[self.places(j)][..count]);
        let (own, others, offs) =
            (diagonal[j], &diagonal[j + 1..][..count], &slack.col_as_slice(j)[j + 1..][..count]);
        let [out_a, out_c, out_b] = out.each_mut().map(|values| &mut values[..count]);
        self.for_each_in_lanes(
            count,
            #[inline(always)]
            |dominance, i| {
                [out_a[i], out_c[i], out_b[i]] =
                    dominance.local([a[i], c[i], b[i]]).apply([own, others[i], 2.0 * offs[i]]);
            },
        );
    }

    /// A loop that is compiled for each barrier, so that it has no branch.
    #[inline(always)]
    fn for_each_in_lanes(&self, count: usize, mut work: impl FnMut(Dominance, usize)) {
        vectorized(
            #[inline(always)]
            || match self.dominance {
                Dominance::Plain => (0..count).for_each(|i| work(Dominance::Plain, i)),
                Dominance::Scaled => (0..count).for_each(|i| work(Dominance::Scaled, i)),
            },
        );
    }

    /// Ψ of the pairs that `column` gives for each j.
    fn summed(&self, mut column: impl FnMut(usize, &mut Run)) -> Part {
        let (n, weight) = (self.order, 1.0 / (self.order - 1) as f64);
        let (mut sum, mut diagonal, mut run) = (Mat::zeros(n, n), vec![0.0; n], self.run());
        for j in 0..n {
            column(j, &mut run);
            axpy(weight, &run[1], &mut diagonal[j + 1..]);
            axpy(weight, &run[2], &mut sum.col_as_slice_mut(j)[j + 1..]);
            sum[(j, j)] = diagonal[j] + weight * run[0][..n - j - 1].iter().sum::<f64>();
        }
        symmetrize_with(&mut sum, |lower, _| lower);
        Part::Matrix(sum)
    }

    fn run(&self) -> Run {
        [(); 3].map(|()| vec![0.0; self.order])
    }
}

fn diagonal_of(slack: &Part) -> Vec<f64> {
    slack.matrix().diagonal().column_vector().iter().copied().collect()
}

impl Blocks for Pairs {
    fn reset(&mut self) {
        if self.has_moved {
            *self = Self::new(self.order, self.dominance);
        }
    }

    fn sum(&self) -> Part {
        self.summed(|j, run| {
            let places = self.places(j);
            (0..3).for_each(|k| run[k][..places.len()].copy_from_slice(&self.point[k][places.clone()]));
        })
    }

    fn spread(&self, slack: &Part) -> Part {
        let diagonal = diagonal_of(slack);
        self.summed(|j, run| self.images(j, slack.matrix(), &diagonal, run))
    }

    fn rates(&self, slack: &Part) -> Option<Vec<f64>> {
        let (diagonal, mut images, terms) = (diagonal_of(slack), self.run(), self.dominance.terms());
        let (mut rates, mut runs) =
            (Vec::with_capacity(terms * self.point[0].len()), [(); 4].map(|()| vec![0.0; self.order]));
        for j in 0..self.order {
            self.images(j, slack.matrix(), &diagonal, &mut images);
            let count = self.places(j).len();
            let point = self.point.each_ref().map(|values| &values[self.places(j)][..count]);
            let images = images.each_ref().map(|values| &values[..count]);
            let [first, second, third, fourth] = runs.each_mut().map(|values| &mut values[..count]);
            self.for_each_in_lanes(
                count,
                #[inline(always)]
                |dominance, i| {
                    let pair: Pair = [point[0][i], point[1][i], point[2][i]];
                    let step = [pair[0] - images[0][i], pair[1] - images[1][i], pair[2] - images[2][i]];
                    [first[i], second[i], third[i], fourth[i]] = dominance.rates(pair, step);
                },
            );
            runs[..terms].iter().for_each(|run| rates.extend_from_slice(&run[..count]));
        }
        Some(rates)
    }

    fn advance(&mut self, slack: &Part, length: f64) -> Option<()> {
        let (diagonal, mut images) = (diagonal_of(slack), self.run());
        for j in 0..self.order {
            self.images(j, slack.matrix(), &diagonal, &mut images);
            let places = self.places(j);
            for (values, images) in self.point.iter_mut().zip(&images) {
                values[places.clone()]
                    .iter_mut()
                    .zip(images)
                    .for_each(|(y, image)| *y += length * (*y - image));
            }
        }
        self.has_moved = true;
        Some(())
    }
}
