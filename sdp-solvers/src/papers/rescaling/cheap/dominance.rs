//! Roig-Solvas and Sznaier's barriers (4.3) of one 2×2 block [a, b; b, c], written as the point (a, c, b).

pub(crate) type Pair = [f64; 3];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Dominance {
    /// a ≥ |b| and c ≥ |b|, with the barrier −½ log(a² − b²) − ½ log(c² − b²).
    Plain,
    /// A semidefinite block, with the barrier −log(ac − b²).
    Scaled,
}

/// The barrier's gradient and inverse Hessian G at a point. With b eliminated first,
/// sᵀ G s = `pivot` · (s_b + `lean` · (s_a, s_c))² + (s_a, s_c)ᵀ `rest` (s_a, s_c).
#[derive(Clone, Copy)]
pub(crate) struct Local {
    pub gradient: Pair,
    pub pivot: f64,
    pub lean: [f64; 2],
    /// Its entries aa, cc and ac.
    pub rest: [f64; 3],
}

impl Local {
    /// G s.
    #[inline(always)]
    pub fn apply(&self, [a, c, b]: Pair) -> Pair {
        let off = self.pivot * (b + self.lean[0] * a + self.lean[1] * c);
        [
            self.lean[0] * off + self.rest[0] * a + self.rest[2] * c,
            self.lean[1] * off + self.rest[2] * a + self.rest[1] * c,
            off,
        ]
    }
}

impl Dominance {
    #[inline(always)]
    pub(crate) fn local(self, [a, c, b]: Pair) -> Local {
        match self {
            Self::Plain => {
                let (ends, squares) = ([a, c].map(|d| (d - b) * (d + b)), [a, c].map(|d| d * d + b * b));
                Local {
                    gradient: [-a / ends[0], -c / ends[1], b / ends[0] + b / ends[1]],
                    pivot: 1.0 / (1.0 / squares[0] + 1.0 / squares[1]),
                    lean: [2.0 * a * b / squares[0], 2.0 * c * b / squares[1]],
                    rest: [ends[0] * ends[0] / squares[0], ends[1] * ends[1] / squares[1], 0.0],
                }
            }
            Self::Scaled => {
                let (determinant, sum) = (a * c - b * b, a * c + b * b);
                Local {
                    gradient: [-c, -a, 2.0 * b].map(|entry| entry / determinant),
                    pivot: 0.5 * sum,
                    lean: [2.0 * a * b / sum, 2.0 * c * b / sum],
                    rest: [a * a, c * c, -b * b].map(|entry| entry * determinant / sum),
                }
            }
        }
    }

    /// How many logarithms the barrier has along a line.
    pub(crate) fn terms(self) -> usize {
        if self == Self::Plain { 4 } else { 2 }
    }

    /// Their rates of change, in the first [`terms`](Self::terms) places. Their weights are equal, and add up to 2.
    #[inline(always)]
    pub(crate) fn rates(self, [a, c, b]: Pair, [da, dc, db]: Pair) -> [f64; 4] {
        match self {
            Self::Plain => {
                [(da - db) / (a - b), (da + db) / (a + b), (dc - db) / (c - b), (dc + db) / (c + b)]
            }
            Self::Scaled => {
                let inverse = 1.0 / (a * c - b * b);
                let mean = (0.5 * (a * dc + c * da) - b * db) * inverse;
                let spread = (mean * mean - (da * dc - db * db) * inverse).max(0.0).sqrt();
                [mean - spread, mean + spread, 0.0, 0.0]
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use faer::Mat;
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;

    fn barrier(dominance: Dominance, [a, c, b]: Pair) -> f64 {
        if dominance == Dominance::Plain {
            -0.5 * ((a * a - b * b) * (c * c - b * b)).ln()
        } else {
            -(a * c - b * b).ln()
        }
    }

    /// −φ_DD, −φ_SDD and −h of the paper, for these blocks of a matrix of order n.
    fn barriers(n: usize, mut block: impl FnMut() -> Pair) -> [f64; 3] {
        let (mut y, mut sums) = (Mat::<f64>::zeros(n, n), [0.0; 2]);
        for (i, j) in (0..n).flat_map(|j| (0..j).map(move |i| (i, j))) {
            let pair = block();
            (y[(i, i)], y[(j, j)], y[(j, i)]) = (y[(i, i)] + pair[0], y[(j, j)] + pair[1], pair[2]);
            sums = [sums[0] + barrier(Dominance::Plain, pair), sums[1] + barrier(Dominance::Scaled, pair)];
        }
        let log_det: f64 = sdp_linalg::dense::eigenvalues(y.as_ref(), sdp_linalg::Threads::ONE)
            .unwrap()
            .iter()
            .map(|value| value.ln())
            .sum();
        let others = n as f64 - 1.0;
        [sums[0], sums[1], -others * log_det + n as f64 * others * others.ln()]
    }

    #[test]
    fn lemma_4_4_and_corollary_4_5() {
        let mut random = SmallRng::seed_from_u64(1);
        for n in (2..9).cycle().take(70) {
            let [dd, sdd, h] = barriers(n, || {
                [
                    random.random_range(1.0..3.0),
                    random.random_range(1.0..3.0),
                    random.random_range(-0.99..0.99),
                ]
            });
            assert!(dd >= sdd - 1e-12 && sdd >= h - 1e-12, "{dd} {sdd} {h}");
            let others = n as f64 - 1.0;
            let at_identity = barriers(n, || [1.0 / others, 1.0 / others, 0.0]);
            assert!(at_identity.iter().all(|value| (value - n as f64 * others * others.ln()).abs() < 1e-10));
        }
    }

    #[test]
    fn derivatives_match_differences_and_the_barriers_are_self_concordant() {
        let (point, direction, step) = ([1.5, 2.0, -0.7], [0.3, -0.2, 0.5], 1e-3);
        for dominance in [Dominance::Plain, Dominance::Scaled] {
            let at = |t: f64| -> Pair { std::array::from_fn(|k| point[k] + t * direction[k]) };
            let f = |t: f64| barrier(dominance, at(t * step));
            let slope: f64 = dominance.local(point).gradient.iter().zip(direction).map(|(g, d)| g * d).sum();
            assert!((slope - (f(1.0) - f(-1.0)) / (2.0 * step)).abs() < 1e-5);
            let bend = std::array::from_fn(|k| {
                (dominance.local(at(step)).gradient[k] - dominance.local(at(-step)).gradient[k])
                    / (2.0 * step)
            });
            assert!(
                dominance
                    .local(point)
                    .apply(bend)
                    .iter()
                    .zip(direction)
                    .all(|(got, want)| (got - want).abs() < 1e-5)
            );
            // The ½ in the plain barrier costs it a factor of √2 in the constant.
            let (second, third) = (
                (f(1.0) - 2.0 * f(0.0) + f(-1.0)) / step.powi(2),
                (f(2.0) - 2.0 * f(1.0) + 2.0 * f(-1.0) - f(-2.0)) / (2.0 * step.powi(3)),
            );
            assert!(third.abs() <= 2.0 * 2f64.sqrt() * second.powf(1.5));
        }
    }
}
