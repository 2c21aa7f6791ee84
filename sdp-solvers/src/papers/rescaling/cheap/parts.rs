//! A few large semidefinite blocks, each a job for a thread.

use faer::Mat;
use sdp_linalg::Threads;
use sdp_linalg::dense::{eigenvalues, factor_of, small_product, symmetric_product, triangular_congruence};

use super::{Blocks, Cover, Part};

pub(super) struct Parts {
    cover: Cover,
    sets: Vec<Vec<usize>>,
    /// Each block and its Cholesky factor. Empty at the identity.
    point: Vec<(Mat<f64>, Mat<f64>)>,
    threads: Threads,
}

impl Parts {
    pub fn new(cover: Cover, threads: Threads) -> Self {
        let mut sets = Vec::new();
        cover.for_each_set(|set| sets.push(set.to_vec()));
        Self { cover, threads: threads.when(sets.len() > 1 && cover.order() >= 24), sets, point: Vec::new() }
    }

    /// `work(block, S_J)` for each small block.
    fn map<T: Send>(
        &self,
        slack: &Part,
        work: impl Fn(usize, Mat<f64>) -> Option<T> + Sync,
    ) -> Option<Vec<T>> {
        let mut results: Vec<Option<T>> = self.sets.iter().map(|_| None).collect();
        self.threads.for_each(self.sets.iter().zip(&mut results).enumerate(), |(block, (set, result))| {
            let mut own = Mat::zeros(set.len(), set.len());
            for (j, &from) in set.iter().enumerate() {
                let column = slack.matrix().col_as_slice(from);
                own.col_as_slice_mut(j).iter_mut().zip(set).for_each(|(entry, &i)| *entry = column[i]);
            }
            *result = work(block, own);
        });
        results.into_iter().collect()
    }

    /// Y S Y.
    fn image(&self, block: usize, slack: Mat<f64>) -> Mat<f64> {
        let Some((y, _)) = self.point.get(block) else { return slack };
        symmetric_product(y.as_ref(), small_product(slack.as_ref(), y.as_ref()).as_ref(), Threads::ONE)
    }

    fn summed<'a>(&self, blocks: impl Iterator<Item = &'a Mat<f64>>) -> Part {
        let (n, weight) = (self.cover.order(), 1.0 / self.cover.per_index());
        let mut sum = Mat::zeros(n, n);
        for (set, block) in self.sets.iter().zip(blocks) {
            for (j, &to) in set.iter().enumerate() {
                let column = sum.col_as_slice_mut(to);
                set.iter().zip(block.col_as_slice(j)).for_each(|(&i, value)| column[i] += weight * value);
            }
        }
        Part::Matrix(sum)
    }
}

impl Blocks for Parts {
    fn reset(&mut self) {
        self.point.clear();
    }

    fn sum(&self) -> Part {
        if self.point.is_empty() {
            return Part::Matrix(Mat::identity(self.cover.order(), self.cover.order()));
        }
        self.summed(self.point.iter().map(|(y, _)| y))
    }

    fn spread(&self, slack: &Part) -> Part {
        self.summed(self.map(slack, |block, slack| Some(self.image(block, slack))).iter().flatten())
    }

    fn rates(&self, slack: &Part) -> Option<Vec<f64>> {
        let spectra = self.map(slack, |block, mut slack| {
            if let Some((_, factor)) = self.point.get(block) {
                let (own, mut spare) = (slack.clone(), slack.clone());
                triangular_congruence(slack.as_mut(), &own, factor, spare.as_mut());
            }
            eigenvalues(slack.as_ref(), Threads::ONE)
        })?;
        Some(spectra.into_iter().flatten().map(|value| 1.0 - value).collect())
    }

    fn advance(&mut self, slack: &Part, length: f64) -> Option<()> {
        self.point = self.map(slack, |block, slack| {
            let (n, image) = (slack.nrows(), self.image(block, slack));
            let own =
                |i: usize, j: usize| self.point.get(block).map_or(f64::from(i == j), |(y, _)| y[(i, j)]);
            let y = Mat::from_fn(n, n, |i, j| own(i, j) + length * (own(i, j) - image[(i, j)]));
            factor_of(&y).map(|factor| (y, factor))
        })?;
        Some(())
    }
}
