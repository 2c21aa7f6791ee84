//! A k×k block on each set of k indices. A batch of them goes through SIMD lanes, and stripes of batches go to threads.

use faer::Mat;
use sdp_linalg::Threads;
use sdp_linalg::dense::symmetrize_with;
use sdp_linalg::lanes::{Lanes, Squares};
use sdp_linalg::simd::{LANES, vectorized};

use super::{Blocks, Cover, Part};

/// A fixed number, so that sums don't depend on the threads.
const STRIPES: usize = 8;

pub(super) struct Subsets {
    cover: Cover,
    count: usize,
    /// The k indices of each lane, batch by batch. The last batch is filled up with the last set.
    sets: Vec<[u32; LANES]>,
    /// The k² entries of each batch. Empty at the identity.
    point: Vec<Lanes>,
    squares: Squares,
    threads: Threads,
}

/// Room for three batches of blocks.
type Scratch = [Vec<Lanes>; 3];

impl Subsets {
    pub fn new(cover: Cover, threads: Threads) -> Self {
        let (k, mut sets, mut count) = (cover.size().1, Vec::new(), 0);
        cover.for_each_set(|set| {
            if count % LANES == 0 {
                sets.resize(sets.len() + k, [0; LANES]);
            }
            let batch = &mut sets[count / LANES * k..];
            batch.iter_mut().zip(set).for_each(|(lanes, &index)| lanes[count % LANES..].fill(index as u32));
            count += 1;
        });
        Self {
            cover,
            count,
            sets,
            point: Vec::new(),
            squares: Squares(k),
            threads: threads.when(count * k * k * k > 20_000),
        }
    }

    fn batches(&self) -> usize {
        self.count.div_ceil(LANES)
    }

    fn stripe(&self) -> usize {
        self.batches().div_ceil(STRIPES)
    }

    /// Does `work(output, place in the stripe, batch, scratch)` for each batch, with an output for each stripe.
    #[inline(always)]
    fn for_each_batch<T: Send>(
        &self,
        outputs: impl Iterator<Item = T> + Send,
        work: impl Fn(&mut T, usize, usize, &mut Scratch) + Sync,
    ) {
        self.threads.for_each(
            (0..self.batches()).step_by(self.stripe()).zip(outputs),
            |(first, mut output)| {
                let mut scratch = [(); 3].map(|()| vec![Lanes::ZERO; self.squares.len()]);
                vectorized(
                    #[inline(always)]
                    || {
                        for batch in first..self.batches().min(first + self.stripe()) {
                            work(&mut output, batch - first, batch, &mut scratch);
                        }
                    },
                );
            },
        );
    }

    #[inline(always)]
    fn indices(&self, batch: usize) -> &[[u32; LANES]] {
        &self.sets[batch * self.squares.0..][..self.squares.0]
    }

    #[inline(always)]
    fn block(&self, batch: usize) -> Option<&[Lanes]> {
        self.point.get(batch * self.squares.len()..(batch + 1) * self.squares.len())
    }

    /// S_J.
    #[inline(always)]
    fn gather(&self, batch: usize, slack: &Mat<f64>, out: &mut [Lanes]) {
        let (set, k) = (self.indices(batch), self.squares.0);
        for j in 0..k {
            for i in j..k {
                let entry = Lanes::from_fn(|lane| slack[(set[i][lane] as usize, set[j][lane] as usize)]);
                (out[j * k + i], out[i * k + j]) = (entry, entry);
            }
        }
    }

    /// Y S_J Y, in the first of the scratch.
    #[inline(always)]
    fn image(&self, batch: usize, slack: &Part, [image, spare, _]: &mut Scratch) {
        self.gather(batch, slack.matrix(), image);
        if let Some(y) = self.block(batch) {
            self.squares.congruence(y, image, spare);
        }
    }

    /// Ψ of the blocks that `block` puts in the first of the scratch.
    #[inline(always)]
    fn summed(&self, block: impl Fn(usize, &mut Scratch) + Sync) -> Part {
        let (n, k) = (self.cover.order(), self.squares.0);
        let mut sums = vec![0.0; STRIPES * n * n];
        self.for_each_batch(
            sums.chunks_mut(n * n),
            #[inline(always)]
            |sum, _, batch, scratch| {
                block(batch, scratch);
                let (set, live) = (self.indices(batch), LANES.min(self.count - batch * LANES));
                for j in 0..k {
                    for i in j..k {
                        for lane in 0..live {
                            sum[set[j][lane] as usize * n + set[i][lane] as usize] +=
                                scratch[0][j * k + i].0[lane];
                        }
                    }
                }
            },
        );
        let weight = 1.0 / self.cover.per_index();
        let mut sum =
            Mat::from_fn(n, n, |i, j| weight * sums[j * n + i..].iter().step_by(n * n).sum::<f64>());
        symmetrize_with(&mut sum, |lower, _| lower);
        Part::Matrix(sum)
    }
}

impl Blocks for Subsets {
    fn reset(&mut self) {
        self.point.clear();
    }

    fn sum(&self) -> Part {
        self.summed(|batch, [block, ..]| match self.block(batch) {
            Some(y) => block.copy_from_slice(y),
            None => self.squares.set_identity(block),
        })
    }

    fn spread(&self, slack: &Part) -> Part {
        self.summed(
            #[inline(always)]
            |batch, scratch| self.image(batch, slack, scratch),
        )
    }

    fn rates(&self, slack: &Part) -> Option<Vec<f64>> {
        let (squares, k) = (self.squares, self.squares.0);
        let mut rates = vec![0.0; self.count * k];
        self.for_each_batch(
            rates.chunks_mut(self.stripe() * LANES * k),
            #[inline(always)]
            |rates, place, batch, [step, spare, factor]| {
                self.gather(batch, slack.matrix(), step);
                if let Some(y) = self.block(batch) {
                    squares.factor(y, factor);
                    squares.congruence(factor, step, spare);
                }
                // With the identity subtracted, Jacobi's stopping test is relative to the step.
                (0..k).for_each(|i| step[i * k + i] = step[i * k + i] - Lanes::ONE);
                squares.diagonalize(step);
                let live = LANES.min(self.count - batch * LANES);
                for (i, out) in rates[place * LANES * k..].chunks_mut(live).take(k).enumerate() {
                    out.iter_mut().zip(step[i * k + i].0).for_each(|(rate, value)| *rate = -value);
                }
            },
        );
        rates.iter().all(|rate| rate.is_finite()).then_some(rates)
    }

    fn advance(&mut self, slack: &Part, length: f64) -> Option<()> {
        let size = self.squares.len();
        let mut point = vec![Lanes::ZERO; self.batches() * size];
        self.for_each_batch(
            point.chunks_mut(self.stripe() * size),
            #[inline(always)]
            |point, place, batch, scratch| {
                let y = &mut point[place * size..][..size];
                match self.block(batch) {
                    Some(old) => y.copy_from_slice(old),
                    None => self.squares.set_identity(y),
                }
                self.image(batch, slack, scratch);
                for (y, &image) in y.iter_mut().zip(&scratch[0]) {
                    *y = *y + Lanes::splat(length) * (*y - image);
                }
            },
        );
        self.point = point;
        Some(())
    }
}
