//! A logarithmic barrier along a line: f(t) = slope · t − Σ weight · log(1 + t · rate).

use sdp_linalg::simd::{LANES, vectorized};

/// Terms of one weight.
struct Group {
    rates: Vec<f64>,
    weight: f64,
    /// The number by which the barrier of these terms has been divided.
    divisor: f64,
}

#[derive(Default)]
pub(crate) struct Rates(Vec<Group>);

impl Group {
    /// The weighted sums of two functions of the rate, which are 0 at 0.
    #[inline(always)]
    fn sums(&self, terms: impl Fn(f64) -> [f64; 2]) -> [f64; 2] {
        let (chunks, rest) = self.rates.as_chunks::<LANES>();
        let last: [f64; LANES] = std::array::from_fn(|lane| rest.get(lane).copied().unwrap_or(0.0));
        let mut sums = [[0.0; LANES]; 2];
        vectorized(
            #[inline(always)]
            || {
                for chunk in chunks.iter().chain([&last]) {
                    for (lane, &rate) in chunk.iter().enumerate() {
                        let [first, second] = terms(rate);
                        sums[0][lane] += first;
                        sums[1][lane] += second;
                    }
                }
            },
        );
        sums.map(|lanes| self.weight * lanes.iter().sum::<f64>())
    }
}

impl Rates {
    /// The longest step of a line search, for directions along which the barrier falls without end.
    const LONGEST: f64 = 1e3;

    #[inline]
    pub fn push(&mut self, rate: f64, weight: f64) {
        match self.0.last_mut() {
            Some(group) if group.weight == weight => group.rates.push(rate),
            _ => self.0.push(Group { rates: vec![rate], weight, divisor: 1.0 }),
        }
    }

    /// Adds the terms of a barrier that has been divided by `divisor`, so that their weights add up to `order`.
    pub fn extend(&mut self, rates: Vec<f64>, order: usize, divisor: f64) {
        self.0.push(Group { weight: order as f64 / rates.len() as f64, rates, divisor });
    }

    /// The step to the boundary, which may be infinite.
    pub fn boundary(&self) -> f64 {
        let rates = self.0.iter().flat_map(|group| &group.rates);
        1.0 / rates.fold(0.0, |most: f64, rate| if -rate > most { -rate } else { most })
    }

    /// The length of the direction in the norm of the undivided barrier.
    pub fn norm(&self) -> f64 {
        self.norm_of(|rate| rate)
    }

    /// For Newton's direction, a bound on the decrement after a step of this length. It is the
    /// residual that the same multipliers leave there.
    pub fn decrement_after(&self, length: f64) -> f64 {
        self.norm_of(|rate| rate * (1.0 - length + length * rate))
    }

    fn norm_of(&self, term: impl Fn(f64) -> f64) -> f64 {
        let squares = |group: &Group| group.divisor * group.sums(|rate| [term(rate).powi(2), 0.0])[0];
        self.0.iter().map(squares).sum::<f64>().sqrt()
    }

    /// The step along Newton's direction that minimises the Lagrangian. At a feasible point that is the barrier's minimum. Otherwise
    /// its linear term lets the step also remove the residual.
    pub fn newton_length(&self) -> f64 {
        self.minimizer(self.0.iter().map(|group| group.sums(|rate| [rate * (1.0 - rate), 0.0])[0]).sum())
    }

    /// The minimiser, by Newton's method kept within a bracket.
    pub fn minimizer(&self, slope: f64) -> f64 {
        let boundary = self.boundary();
        let (mut low, mut high) = (0.0, boundary.min(Self::LONGEST));
        let mut step = (0.5 * high).min(1.0);
        for _ in 0..40 {
            let (first, second) = self.0.iter().fold((slope, 0.0), |(first, second), group| {
                let [shares, squares] = group.sums(|rate| {
                    let share = rate / (1.0 + step * rate);
                    [share, share * share]
                });
                (first - shares, second + squares)
            });
            *(if first < 0.0 { &mut low } else { &mut high }) = step;
            let next = step - first / second;
            if (next - step).abs() <= 1e-3 * step.min(boundary - step) {
                return next.clamp(low, high);
            }
            step = if low < next && next < high { next } else { 0.5 * (low + high) };
        }
        low
    }
}
