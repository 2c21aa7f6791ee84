//! The directions against their defining equations, and Newton's convergence near the path.

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use sdp_linalg::vector::largest;
use sdp_model::{Block, Cone, Entry, StandardForm};

use super::centrality::{Centrality, best_step};
use super::cones::{Steps, Target, View};
use super::newton::Shares;
use super::sparse_system::SparseSystem;
use super::system::System;
use super::*;
use crate::naive::power;

/// Each of `m` rows has random entries in the blocks that it `touches`. The identity is feasible on both sides.
pub(crate) fn random_form(
    seed: u64,
    cones: &[Cone],
    m: usize,
    touches: impl Fn(usize, usize) -> bool,
) -> StandardForm {
    let (mut random, mut entries, mut rhs) = (SmallRng::seed_from_u64(seed), Vec::new(), vec![0.0; m]);
    for (block, &cone) in cones.iter().enumerate() {
        let places =
            (0..cone.order()).flat_map(|i| (if cone.is_matrix() { 0 } else { i }..=i).map(move |j| (i, j)));
        for (i, j) in places {
            let mut cost = f64::from(cone.identity_at(i, j));
            for row in (0..m).filter(|&row| touches(row, block)) {
                let value = random.random_range(-1.0..1.0);
                entries.push((Some(row), Entry::new(block, i, j, value)));
                rhs[row] += value * f64::from(cone.identity_at(i, j));
                cost += 0.3 * value;
            }
            entries.push((None, Entry::new(block, i, j, cost)));
        }
    }
    StandardForm::from_entries(cones, rhs, entries).unwrap()
}

/// Takes damped steps towards `mu` from the start, so that X and Z no longer commute.
fn after_steps(form: &StandardForm, kind: Symmetrization, mu: f64, steps: usize) -> (Iterate<'_>, Newton) {
    let (x_size, z_size) = Start::sizes_of_data(form);
    let mut iterate = Iterate::new(form, Start::multiples(form, x_size, z_size), kind.into(), Threads::ONE);
    let mut newton =
        Newton::new(form, super::newton::Chosen::new(form, &[], &[], kind, None, Threads::ONE).unwrap());
    for _ in 0..steps {
        find_direction(&mut iterate, &mut newton, mu);
        let steps = iterate.step_lengths(&newton.direction, 0.7, 0.01);
        iterate.advance(&newton.direction, steps).unwrap();
    }
    (iterate, newton)
}

fn find_direction(iterate: &mut Iterate<'_>, newton: &mut Newton, mu: f64) {
    newton.linearize(iterate).unwrap();
    newton.solve(iterate, Target::Centre { mu }, Shares::ALL).unwrap();
}

fn dense(form: &StandardForm, block: usize, values: &[f64]) -> Mat<f64> {
    let Block::Matrix(matrix) = form.pattern().block(block, values) else { panic!("not a matrix") };
    matrix
}

#[test]
fn each_direction_satisfies_its_own_newton_equations() {
    let (form, mu) = (random_form(1, &[Cone::Psd(6), Cone::Nonneg(3), Cone::Free(2)], 9, |_, _| true), 0.3);
    for kind in
        [Symmetrization::Hkm, Symmetrization::NesterovTodd, Symmetrization::Aho, Symmetrization::DualHkm]
    {
        let (mut iterate, mut newton) = after_steps(&form, kind, mu, 2);
        find_direction(&mut iterate, &mut newton, mu);
        let direction = &newton.direction;
        let rows = form.matrix().iter().zip(&iterate.primal_residual);
        assert!(largest(rows.map(|(row, residual)| row.dot(&direction.dx) - residual)) < 1e-9);
        let mut dual = direction.dz.clone();
        form.matrix().add_transposed(1.0, &direction.dy, &mut dual);
        assert!(largest(dual.iter().zip(&iterate.dual_residual).map(|(a, b)| a - b)) < 1e-9);

        let Some((View::Psd { x, dx, .. }, _)) = iterate.views().next() else { panic!() };
        let (z, dz, identity) =
            (dense(&form, 0, &iterate.z), dense(&form, 0, &direction.dz), Mat::<f64>::identity(6, 6));
        let root = power(&z, 0.5);
        let w_inverse = &root * power(&(&root * x * &root), -0.5) * &root;
        let miss_under = |scaling: &Mat<f64>| {
            let scaled =
                scaling * (x * &z + dx * &z + x * &dz - mu * &identity) * scaling.partial_piv_lu().inverse();
            (&scaled + scaled.transpose()).norm_max()
        };
        let scalings = [
            (Symmetrization::Hkm, &root),
            (Symmetrization::NesterovTodd, &power(&w_inverse, 0.5)),
            (Symmetrization::Aho, &identity),
            (Symmetrization::DualHkm, &power(x, -0.5)),
        ];
        for (other, scaling) in scalings {
            assert!(
                if other == kind { miss_under(scaling) < 1e-9 } else { miss_under(scaling) > 1e-5 },
                "{kind:?} as {other:?}"
            );
        }
    }
}

#[test]
fn a_full_nt_step_squares_the_centrality() {
    for seed in 0..10 {
        let form = random_form(seed, &[Cone::Psd(5), Cone::Nonneg(2), Cone::SecondOrder(3)], 7, |_, _| true);
        let (mut iterate, mut newton) = after_steps(&form, Symmetrization::NesterovTodd, 1.0, 25);
        let (mu, mut full_steps) = (0.05, 0);
        while let before @ 1e-3.. = Centrality::of(&iterate).at(mu) {
            find_direction(&mut iterate, &mut newton, mu);
            let is_near = before < std::f64::consts::FRAC_1_SQRT_2;
            let steps = Steps::both(if is_near { 1.0 } else { best_step(&iterate, &newton.direction, mu) });
            assert_eq!(iterate.advance(&newton.direction, steps), Some(steps));
            assert!(!is_near || Centrality::of(&iterate).at(mu) <= before * before, "seed {seed}");
            full_steps += usize::from(is_near);
        }
        assert!(full_steps > 0);
    }
}

/// Blocks of each family along a band of rows, and then some that touch every third row, and so border the Schur matrix.
fn banded_with_long_blocks() -> StandardForm {
    let kinds = [Cone::Psd(3), Cone::Nonneg(2), Cone::SecondOrder(3), Cone::Psd(2), Cone::Free(1)];
    let long = [Cone::Nonneg(3), Cone::SecondOrder(5), Cone::Free(2)];
    let cones: Vec<Cone> = kinds.into_iter().cycle().take(400).chain(long).collect();
    random_form(
        3,
        &cones,
        400,
        |row, block| if block < 400 { row.abs_diff(block) <= 2 } else { (row + block) % 3 == 0 },
    )
}

#[test]
fn the_sparse_system_agrees_with_the_dense_one() {
    let form = banded_with_long_blocks();
    let (mut iterate, mut newton) = after_steps(&form, Symmetrization::Hkm, 0.1, 3);
    newton.rescale(&mut iterate);
    let mut sparse = SparseSystem::new(&form, &[], Threads::ONE).unwrap().unwrap();
    let mut full = System::new(&form, &iterate.free, Threads::ONE).unwrap();
    let scaling = |block: usize| Some(iterate.cones.get(block)?.scaling());
    assert!(sparse.factor(&scaling, iterate.size_ratio()) && full.factor(&scaling));
    let [mut got, mut want] = [(); 2].map(|()| (0..482).map(|k| f64::from(k).sin()).collect::<Vec<f64>>());
    sparse.solve(&mut got);
    full.solve(&mut want);
    assert!(largest(got.iter().zip(&want).map(|(a, b)| a - b)) < 1e-5 * largest(want));
}

/// As Xu, Hung and Ye show, a step shrinks the primal residual, the dual one and μ by one factor, before they are divided by τ.
#[test]
fn an_embedded_step_shrinks_the_residuals_and_mu_alike() {
    let cones = [Cone::Psd(4), Cone::Nonneg(5), Cone::SecondOrder(4), Cone::Free(2)];
    let problem = random_form(5, &cones, 9, |_, _| true).canonicalize().unwrap();
    let (form, mut progress) = (problem.sparse(), Progress::new(&problem, 1e-12, 1));
    let mut iterate =
        Iterate::new(form, Start::multiples(form, 7.0, 0.2), Symmetrization::Hkm.into(), Threads::ONE);
    let (mut newton, mut embedding) =
        (Newton::dense(form, Threads::ONE).unwrap(), Embedding::around(&mut iterate));
    let sizes = |iterate: &Iterate<'_>| {
        let [primal, dual] = [&iterate.primal_residual, &iterate.dual_residual]
            .map(|residual| largest(residual.iter().copied()));
        [primal, dual, iterate.tau * (iterate.complementarity() + iterate.kappa)]
            .map(|size| iterate.tau * size)
    };
    let first = sizes(&iterate);
    for _ in 0..5 {
        newton.linearize(&mut iterate).unwrap();
        let steps = embedding.choose(&mut iterate, &mut newton, &mut progress).unwrap();
        iterate.advance(&newton.direction, steps).unwrap();
        let now = sizes(&iterate);
        assert!(
            (0..3).all(|k| (now[k] / first[k] / (now[0] / first[0]) - 1.0).abs() < 1e-6),
            "{now:?} from {first:?}"
        );
    }
    assert!(sizes(&iterate)[0] < 1e-2 * first[0]);
}
