//! Both sides beside a transcription of the slides.

use faer::Col;

use super::LogBarrier;
use crate::dual_scaling::tests::states;
use crate::naive::{Dense, identity, inner, inverse, optimum, power, problem, solve};
use crate::papers::rescaling::naive::{Explicit, iterates, subsets};

const N: usize = 5;
const METHOD: LogBarrier = LogBarrier { tau: 0.5, theta: 0.8 };

#[test]
fn the_primal_side_takes_newton_steps_and_cuts_mu_when_centred() {
    let (form, cone) = (problem(1, N, 4), Explicit::semidefinite(N, &subsets(N, N)));
    let (dense, least, start) = (Dense::of(&form), optimum(&form), cone.split(&identity(N)));
    // The identity is the analytic centre, so the first t makes the decrement 1.
    let (mut t, mut cuts) = (1.0 / dense.free_part(&dense.c).norm_l2(), 0);
    for pair in iterates(&form, &METHOD, 1e-3).windows(2) {
        let root = power(&pair[0].0, 0.5);
        let rescaled = dense.rescaled(&root);
        if cone.newton(&rescaled, t, &start).1 <= METHOD.tau {
            assert!(inner(&dense.c, &pair[0].0) - least <= (N as f64 + METHOD.tau * (N as f64).sqrt()) / t);
            (t, cuts) = (t / (1.0 - METHOD.theta), cuts + 1);
        }
        let got = inverse(&root) * &pair[1].0 * inverse(&root);
        assert!((got - cone.psi(&cone.newton_step(&rescaled, t, &start))).norm_l2() < 2e-3);
    }
    assert!(cuts >= 3);
}

#[test]
fn so_does_the_dual_side() {
    let (dense, least, states) = states(2, &|ascent, monitor| METHOD.dual_step(ascent, monitor));
    let mut cuts = 0;
    for pair in states[1..].windows(2) {
        let (now, next) = (&pair[0], &pair[1]);
        let inverted = inverse(&(&dense.c - dense.adjoint(&now.y)));
        let (schur, ascent) =
            (dense.schur(&inverted, &inverted), |t: f64| t * &dense.b - dense.apply(&inverted));
        let newton = |t: f64| -> Col<f64> { solve(&schur, &ascent(t)) };
        let is_centred = ascent(now.t).transpose() * newton(now.t) <= METHOD.tau.powi(2);
        assert_eq!(next.t, if is_centred { now.t / (1.0 - METHOD.theta) } else { now.t });
        now.assert_steps_along(&dense, &newton(next.t), next);
        assert!(!is_centred || next.bound.is_some_and(|bound| bound >= least - 1e-7));
        cuts += usize::from(is_centred);
    }
    assert!(cuts >= 3);
}
