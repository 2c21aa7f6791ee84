//! The published variant beside a transcription of the paper, and the paper's lemmas along a run of each variant.

use faer::{Col, Mat};
use sdp_linalg::vector::{largest, norm};
use sdp_model::Cone;

use super::*;
use crate::ipm::tests::random_form;
use crate::naive::{
    Dense, Matrix, from_pattern, identity, inverse, joined, power, solve, spectrum, symmetric_part,
};
use crate::step::last_where;

const PAPER: Parameters = Parameters { alpha: 0.17, beta: 0.3, q: 0.25, reduces: true };

fn start<'a>(form: &'a StandardForm, variant: &mut dyn Variant) -> State<'a> {
    State::new(form, Envelope::new(form, variant.begin(form)).start(form), PAPER, Threads::ONE).unwrap()
}

fn point(State { iterate, .. }: &State<'_>) -> (Matrix, Col<f64>, Matrix) {
    let mut x = iterate.form.zero_point().x().to_vec();
    iterate.save_x(0, &mut x);
    (joined(iterate.form, &x), iterate.y.iter().copied().collect(), from_pattern(iterate.form, &iterate.z))
}

/// ‖Z^½ M Z^½ − τ I‖.
fn deviation(matrix: &Matrix, z: &Matrix, tau: f64) -> f64 {
    let root = power(z, 0.5);
    (&root * matrix * &root - tau * identity(z.nrows())).norm_l2()
}

/// Steps 3(b) to 3(d) for blocks of order 2: ΔX, ΔZ and p̂. `suffices` is given the norms of ΔXε and of ΔX.
fn direction(
    dense: &Dense,
    state: &State<'_>,
    mu: f64,
    suffices: impl Fn(f64, f64) -> bool,
) -> (Matrix, Matrix, usize) {
    let (x, y, z) = point(state);
    let (n, inverted, share) = (x.nrows(), inverse(&z), f64::from(mu == 0.0));
    let (primal, dual) = (share * (&dense.b - dense.apply(&x)), share * (&dense.c - &z - dense.adjoint(&y)));
    let rest = (mu * identity(n) - &x * &z - &x * &dual) * &inverted;
    let size =
        |j: usize| [&x, &inverted].map(|m| m.submatrix(2 * j, 2 * j, 2, 2).norm_l2()).iter().product::<f64>();
    let with_blocks = |count: usize| {
        let is_active = |j: usize| (0..n / 2).filter(|&other| size(other) > size(j)).count() < count;
        let active = Mat::from_fn(n, n, |i, j| if is_active(i / 2) { x[(i, j)] } else { 0.0 });
        let shift = dense.adjoint(&solve(&dense.schur(&active, &inverted), &(&primal - dense.apply(&rest))));
        let dx = symmetric_part(&(&active * &shift * &inverted + &rest));
        let left_out = symmetric_part(&((&x - &active) * &shift * &inverted));
        suffices(deviation(&left_out, &z, 0.0), deviation(&dx, &z, 0.0)).then(|| (dx, &dual - shift, count))
    };
    (1..=n / 2).find_map(with_blocks).unwrap()
}

#[test]
fn the_iterates_are_those_of_the_paper() {
    let problem = random_form(1, &[Cone::Psd(2); 12], 3, |_, _| true).canonicalize().unwrap();
    let (dense, mut variant) = (Dense::of(problem.sparse()), Published { rho: None });
    let (mut state, mut progress) = (start(problem.sparse(), &mut variant), Progress::new(&problem, 1e-9, 1));
    let assert_at = |state: &State<'_>, x: Matrix, z: Matrix, blocks: usize| {
        let got = point(state);
        assert!((got.0 - &x).norm_l2() < 1e-5 * x.norm_l2() && (got.2 - &z).norm_l2() < 1e-5 * z.norm_l2());
        assert_eq!(state.schur.active, blocks);
    };
    // At the start all blocks tie, so their order is open.
    variant
        .predict(&mut state, &mut progress)
        .and_then(|_| variant.correct(&mut state, &mut progress))
        .unwrap();
    while state.tau > 1e-3 {
        let ((x, _, z), tau) = (point(&state), state.tau);
        let (dx, dz, blocks) = direction(&dense, &state, 0.0, |left_out, step| left_out <= PAPER.q * step);
        let is_inside = |theta: f64| {
            let (z, tau) = (&z + theta * &dz, (1.0 - theta) * tau);
            spectrum(&z)[0] > 0.0 && deviation(&(&x + theta * &dx), &z, tau) <= PAPER.beta * tau
        };
        let theta = variant.predict(&mut state, &mut progress).unwrap();
        assert!((theta - last_where(1.0, is_inside)).abs() < 1e-3);
        assert_at(&state, x + theta * dx, z + theta * dz, blocks);

        let ((x, _, z), tau) = (point(&state), (1.0 - theta) * tau);
        // (48) gives s = 0.79 and t = 0.0766.
        let allowed = tau * ((0.79_f64.powi(2) + 0.0766).sqrt() - 0.79);
        let (dx, dz, blocks) = direction(&dense, &state, tau, |left_out, _| left_out < allowed);
        variant.correct(&mut state, &mut progress).unwrap();
        assert_at(&state, x + dx, z + dz, blocks);
    }
    assert!(state.schur.added < state.schur.offered);
}

#[test]
fn iterates_stay_in_their_neighbourhoods_and_residuals_shrink_by_the_step() {
    let cones = [vec![Cone::Psd(2); 20], vec![Cone::Nonneg(30)]].concat();
    for seed in 0..4 {
        let problem = random_form(seed, &cones, 4, |_, _| true).canonicalize().unwrap();
        let variant: &mut dyn Variant =
            if seed < 2 { &mut Published { rho: None } } else { &mut Tuned::default() };
        let (mut state, mut progress) = (start(problem.sparse(), variant), Progress::new(&problem, 1e-9, 1));
        let residuals = |State { iterate, .. }: &State<'_>| {
            [&iterate.primal_residual[..], &iterate.dual_residual].concat()
        };
        let width = |state: &State<'_>| {
            let (x, _, z) = point(state);
            deviation(&x, &z, state.tau) / state.tau
        };
        let scale = norm(&residuals(&state));
        while state.tau > 1e-6 {
            let before = residuals(&state);
            let theta = variant.predict(&mut state, &mut progress).unwrap();
            // Lemma 3.9, whose w is above 1.
            assert!(theta >= 1.0 / 70.0 && width(&state) <= PAPER.beta + 1e-6, "seed {seed}: {theta}");
            variant.correct(&mut state, &mut progress).unwrap();
            assert!(width(&state) <= PAPER.alpha, "seed {seed}");
            let misses = residuals(&state)
                .into_iter()
                .zip(before)
                .map(|(after, before)| after - (1.0 - theta) * before);
            assert!(largest(misses) <= 1e-10 * scale, "seed {seed}");
        }
        assert!(state.schur.added < state.schur.offered);
    }
}

#[test]
fn an_updated_factor_is_the_rebuilt_one() {
    let cones = [vec![Cone::Psd(2); 40], vec![Cone::Nonneg(40)]].concat();
    let problem = random_form(5, &cones, 70, |_, _| true).canonicalize().unwrap();
    let solve_after = |counts: &[usize]| {
        let mut variant = Tuned::default();
        let mut method = start(problem.sparse(), &mut variant);
        variant.predict(&mut method, &mut Progress::new(&problem, 1e-9, 1)).unwrap();
        method.begin();
        counts
            .iter()
            .for_each(|&count| method.schur.grow_to(count, &method.iterate, method.newton.system()).unwrap());
        let mut values = vec![1.0; 70];
        method.newton.system().solve(&mut values);
        values
    };
    // One block at a time is always cheaper to update.
    let (updated, rebuilt) = (solve_after(&(35..=78).collect::<Vec<_>>()), solve_after(&[78]));
    let difference = largest(updated.iter().zip(&rebuilt).map(|(a, b)| a - b));
    assert!(difference > 0.0 && difference < 1e-9 * largest(rebuilt));
}
