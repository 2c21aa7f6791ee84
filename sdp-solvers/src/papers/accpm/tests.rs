use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::cut::{Cut, pack, unpack};
use super::eigenvalue::Reduction;
use super::localization::{Centering, Localization};
use super::published::{Published, Run};
use crate::headway::Headway;
use crate::naive::{
    Dense, Matrix, identity, inner, inverse, optimum, problem, solve, spectrum, with_monitor,
};
use faer::{Col, Mat};
use sdp_linalg::Threads;
use sdp_linalg::dense::eigenpairs;
use sdp_model::internal::methods::*;

const M: usize = 12;

/// A cut of order 3 whose slack at `point` is `depth` times the identity.
fn cut_at(point: &[f64], depth: f64, random: &mut SmallRng) -> Cut {
    let mut cut = Cut {
        order: 3,
        columns: faer::Mat::from_fn(M, 6, |_, _| random.random_range(-1.0..1.0)),
        constant: vec![0.0; 6],
    };
    let identity = pack(faer::Mat::identity(3, 3).as_ref());
    cut.constant = cut.slack(point).iter().zip(identity).map(|(slack, one)| depth * one - slack).collect();
    cut
}

fn cube(centering: Centering) -> Localization<()> {
    let mut set = Localization::new([(0.0, 1.0); M].into_iter(), centering, Threads::ONE);
    assert!(set.centre_loosely(|_| false));
    set
}

#[test]
fn the_centre_meets_its_optimality_conditions() {
    for centering in [Centering::Dual, Centering::Primal] {
        let (mut set, random) = (cube(centering), &mut SmallRng::seed_from_u64(1));
        for depth in [0.0, -0.05, 0.3, 0.0] {
            set.add([(cut_at(&set.point, depth, random), ())]).unwrap();
            assert!(set.centre_loosely(|_| false));
        }
        set.weigh_lower_face(0, 7.0);
        assert!(set.centre_closely(1e-9, |_| false));

        // X S = I for each cut, and the gradient of the weighted potential vanishes.
        let mut gradient = Cut::zero(M);
        for member in &set.members {
            let product = unpack(3, &member.multiplier()) * unpack(3, &member.cut.slack(&set.point));
            assert!((product - faer::Mat::<f64>::identity(3, 3)).norm_max() < 1e-7);
            member.cut.add_weighted(&member.multiplier(), &mut gradient);
        }
        for (i, u) in set.point.iter().enumerate() {
            let of_box = 1.0 / (1.0 - u) - if i == 0 { 7.0 } else { 1.0 } / u;
            assert!((gradient.columns[(i, 0)] + of_box).abs() < 1e-6, "{centering:?}, {i}");
        }
    }
}

#[test]
fn the_warm_start_saves_ten_newton_steps_for_each_cut() {
    for centering in [Centering::Dual, Centering::Primal] {
        let [warm, cold] = [true, false].map(|is_warm| {
            let (mut set, random) = (cube(centering), &mut SmallRng::seed_from_u64(2));
            for _ in 0..15 {
                let cut = cut_at(&set.point, 0.0, random);
                if is_warm {
                    set.add([(cut, ())]).unwrap()
                } else {
                    set.add_cold(cut, ()).unwrap()
                }
                assert!(set.centre_closely(0.1, |_| false));
            }
            set.newton_steps
        });
        assert!(warm + 15 * 10 <= cold, "{centering:?}: {warm} against {cold}");
    }
}

#[test]
fn aggregation_bounds_the_width_and_keeps_every_point() {
    let (mut set, random) = (cube(Centering::Primal), &mut SmallRng::seed_from_u64(3));
    let kept = [0.3; M];
    for _ in 0..40 {
        set.aggregate(60, |_| ());
        set.add([(cut_at(&kept, 0.01, random), ())]).unwrap();
        assert!(set.centre_loosely(|_| false) && set.width() <= 67);
    }
    assert!(set.members[0].cut.order == 1 && set.members[0].cut.slack(&kept)[0] > 0.0);
}

/// The Newton decrement of −Σ weight · ln det(D − Σ uᵢBᵢ), for cuts given as (weight, D, B).
fn decrement(cuts: &[(f64, Matrix, Vec<Matrix>)], u: &Col<f64>) -> f64 {
    let (mut gradient, mut hessian) = (Col::zeros(u.nrows()), Mat::zeros(u.nrows(), u.nrows()));
    for (weight, constant, matrices) in cuts {
        let cut = Dense { c: constant.clone(), a: matrices.clone(), b: Col::zeros(0) };
        let slack = &cut.c - cut.adjoint(u);
        assert!(eigenpairs(slack.as_ref()).unwrap().0[0] > 0.0);
        let inverted = inverse(&slack);
        gradient += *weight * cut.a.iter().map(|b| inner(b, &inverted)).collect::<Col<f64>>();
        hessian += *weight * cut.schur(&inverted, &inverted);
    }
    let squared: f64 = gradient.transpose() * solve(&hessian, &gradient);
    squared.sqrt()
}

#[test]
fn the_published_iterates_are_centres_of_the_thesis_sets_and_the_bound_rises_to_the_optimum() {
    const N: usize = 8;
    const ROWS: usize = 7;
    let problem = problem(1, N, ROWS).canonicalize().unwrap();
    let plain = problem.plain().unwrap();
    let (dense, least) = (Dense::of(plain.form()), optimum(plain.form()));
    let reduction = || Reduction::new(plain.form(), None, Threads::ONE).unwrap();
    let (trace, lowest) = (N as f64, spectrum(&dense.c)[0]);
    let gershgorin = (0..N)
        .map(|i| dense.c[(i, i)] - dense.c[(i, i)].abs() + dense.c.col(i).norm_l1())
        .fold(0.0, f64::max);
    for (centering, updates) in
        [(Centering::Primal, true), (Centering::Dual, true), (Centering::Primal, false)]
    {
        let options =
            Published { centering, trace_bound: None, radius: 0.5, tie: 0.05, epsilon: 1e-5, updates };
        with_monitor(1e-4, |monitor| {
            let mut run = Run::new(&options, &plain, reduction(), 1e-4, Threads::ONE);
            let (mut cuts, mut theta, mut dimension) = (Vec::new(), trace * lowest, 0);
            let (mut sides, mut headway) = (vec![[-0.5, 0.5]; ROWS], Headway::new(100));
            loop {
                // The box in u = (y, z). Its floor on z is just below θ, and counts as often as the cuts have rows.
                let (mut set, levels) =
                    (cuts.clone(), [(theta - 1e-6 * theta.abs()) / trace, gershgorin + 0.5]);
                for (i, bounds) in sides.iter().chain([&levels]).enumerate() {
                    for (sign, bound) in [-1.0, 1.0].into_iter().zip(bounds) {
                        let weight = if i == ROWS && sign < 0.0 { dimension.max(1) as f64 } else { 1.0 };
                        let normal = (0..=ROWS).map(|k| sign * f64::from(k == i) * identity(1)).collect();
                        set.push((weight, sign * bound * identity(1), normal));
                    }
                }
                if run.iterate(monitor, &mut headway).is_break() {
                    break;
                }
                let u: Col<f64> = run.search.set.point.iter().copied().collect();
                assert!(decrement(&set, &u) <= 0.25, "{centering:?}");

                let y = u.subrows(0, ROWS).to_owned();
                for (bounds, y) in sides.iter_mut().zip(y.iter()) {
                    let close = 0.1 * (bounds[1] - bounds[0]);
                    *bounds = bounds.map(|bound| if (bound - y).abs() < close { 2.0 * bound } else { bound });
                }
                let (values, vectors) = eigenpairs((&dense.c - dense.adjoint(&y)).as_ref()).unwrap();
                let value: f64 = dense.b.transpose() * &y + trace * values[0];
                let ties = |other: &&f64| trace * (**other - values[0]) <= options.tie * value.abs();
                let q = vectors.subcols(0, values.iter().filter(ties).count());
                let inside = |matrix: Matrix| q.transpose() * matrix * q;
                let rows = dense.a.iter().zip(dense.b.iter()).map(|(a, b)| a - b / trace * identity(N));
                cuts.push((1.0, inside(dense.c.clone()), rows.chain([identity(N)]).map(inside).collect()));
                (theta, dimension) = (theta.max(value), dimension + q.ncols());
                assert!(
                    dimension == run.search.set.dimension() && (theta - run.search.dual.value).abs() < 1e-9
                );
                assert!(theta <= least + 1e-7);
            }
            assert!(sides.iter().any(|&bounds| bounds != [-0.5, 0.5]));
            assert!(dimension > cuts.len() && least - theta < 1e-3 * least.abs());
        });
    }
}
