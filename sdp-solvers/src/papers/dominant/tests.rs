//! The published variant beside a transcription of the paper, and the paper's theorems along a run.

use super::{Dominant, Inner, Published};
use crate::naive::{Dense, Matrix, identity, inner, inverse, log_det, optimum, problem};
use crate::papers::rescaling::Dominance;
use crate::papers::rescaling::naive::{Explicit, iterates, subsets};

const N: usize = 5;

fn method(dominance: Dominance, centring_gap: f64) -> Published {
    let common = Dominant { dominance, decrease_steps: 1, centres: true, inner: Inner::Native };
    Published { common, centring_gap, shortfall: 0.01 }
}

fn cones() -> [(Dominance, Explicit); 2] {
    [
        (Dominance::Plain, Explicit::dominant(N)),
        (Dominance::Scaled, Explicit::semidefinite(N, &subsets(N, 2))),
    ]
}

/// U, with X = UᵀU.
fn cholesky(x: &Matrix) -> Matrix {
    x.llt(faer::Side::Lower).unwrap().L().transpose().to_owned()
}

#[test]
fn the_iterates_are_those_of_the_paper() {
    for (dominance, cone) in cones() {
        let form = problem(1, N, 4);
        let (dense, start) = (Dense::of(&form), cone.split(&identity(N)));
        let mut kinds = [0, 0];
        for (step, pair) in iterates(&form, &method(dominance, 0.1), 0.5).windows(2).enumerate().take(25) {
            let (x, next, u) = (&pair[0].0, &pair[1].0, cholesky(&pair[0].0));
            let rescaled = dense.rescaled(&u);
            let centring_gap = (N - 1) as f64 * cone.newton(&rescaled.level_set(), 0.0, &start).1.powi(2);
            let decreases = step == 0 || centring_gap <= 0.1;
            if decreases {
                // (2.6), by the barrier method.
                let best = (0..5).fold(start.clone(), |v, i| cone.centre(&rescaled, 10_f64.powi(i), v, 0.1));
                let most = inner(&dense.c, x) - inner(&rescaled.c, &cone.psi(&best));
                let share = inner(&dense.c, &(x - next)) / most;
                assert!((0.985..=1.01).contains(&share), "{dominance:?}: {share}");
            } else {
                // (3.1).
                let want = u.transpose()
                    * cone.psi(&cone.centre(&rescaled.level_set(), 0.0, start.clone(), 1e-3))
                    * &u;
                let frame = inverse(&cholesky(&want));
                let miss = frame.transpose() * (next - want) * &frame;
                assert!(miss.norm_l2() <= 0.02, "{dominance:?}, step {step}: {}", miss.norm_l2());
            }
            kinds[usize::from(decreases)] += 1;
        }
        assert!(kinds[0] >= 2 && kinds[1] >= 2, "{kinds:?}");
    }
}

#[test]
fn each_step_gains_and_the_gap_bound_holds() {
    for (seed, (dominance, _)) in (0..).zip(cones()) {
        // So close a centring makes Theorem 4.15 say something.
        for centring_gap in [0.1, 1e-6] {
            let form = problem(20 + seed, N, 4);
            let (dense, least) = (Dense::of(&form), optimum(&form));
            for pair in iterates(&form, &method(dominance, centring_gap), 1e-3).windows(2) {
                let [(x, _), (next, bound)] = pair else { unreachable!() };
                let (gap, fall) = (inner(&dense.c, x) - least, inner(&dense.c, &(x - next)));
                // Lemma 4.10, or Lemmas 4.6 and 4.7.
                let centres = fall.abs() < 1e-5 && log_det(next) > log_det(x) - 1e-6;
                assert!(centres || fall > 0.1 * gap, "{dominance:?}, {centring_gap}: {fall} of {gap}");
                assert!((dense.apply(next) - &dense.b).norm_max() < 1e-5 && *bound <= least + 1e-7);
            }
        }
    }
}
