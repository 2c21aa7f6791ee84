//! The published variant beside a transcription of the paper, and the paper's theorems along a run.

use sdp_model::{Block, Halt, Result, StandardForm};

use super::{Dominant, Inner, Published, published};
use crate::naive::{Dense, Matrix, identity, inner, inverse, log_det, optimum, problem};
use crate::papers::rescaling::naive::{Explicit, iterates, subsets};
use crate::papers::rescaling::{Basis, Cover, Dominance, Method, Path};

const N: usize = 5;

/// The line search's constants, and the η that follows from them.
const ALPHA: f64 = 0.25;
const BETA: f64 = 0.8;
const ETA: f64 = (1.0 - 2.0 * ALPHA) / 4.0;

/// The share of its decrease that a step is sure of, with some room for the inner solver's estimate.
const SURE: f64 = 0.985;

fn method(dominance: Dominance, decrease_steps: usize, centring_gap: f64) -> Published {
    let common = Dominant { dominance, decrease_steps, centres: true, inner: Inner::Native };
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
    for ((dominance, cone), in_a_phase) in cones().iter().flat_map(|cone| [(cone, 1), (cone, 5)]) {
        let form = problem(1, N, 4);
        let (dense, start) = (Dense::of(&form), cone.split(&identity(N)));
        let (mut kinds, mut due) = ([0, 0], in_a_phase);
        // Five steps that each miss only a hundredth would leave X too near singular for the transcription.
        let shortfall = if in_a_phase == 1 { 0.01 } else { 0.1 };
        let method = Published { shortfall, ..method(*dominance, in_a_phase, 0.1) };
        for (step, pair) in iterates(&form, &method, 0.02).windows(2).enumerate().take(45) {
            let (x, next, u) = (&pair[0].0, &pair[1].0, cholesky(&pair[0].0));
            let rescaled = dense.rescaled(&u);
            let centring_gap = (N - 1) as f64 * cone.newton(&rescaled.level_set(), 0.0, &start).1.powi(2);
            due = if due == 0 && centring_gap <= 0.1 { in_a_phase } else { due };
            let decreases = due > 0;
            if decreases {
                due -= 1;
                // (2.6), by the barrier method.
                let cost = rescaled.free_part(&rescaled.c);
                let program = Dense { c: &cost / cost.norm_l2(), ..rescaled };
                let best = (0..5).fold(start.clone(), |v, i| cone.centre(&program, 10_f64.powi(i), v, 0.1));
                let most = inner(&cost, &(identity(N) - cone.psi(&best)));
                let share = inner(&dense.c, &(x - next)) / most;
                assert!((1.0 - 1.5 * shortfall..=1.01).contains(&share), "{dominance:?}: {share}");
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
        assert!(kinds[0] >= 2 && kinds[1] >= 2.max(in_a_phase), "{kinds:?}");
    }
}

/// A problem that meets Assumption 4.1.
fn orthonormal(seed: u64) -> StandardForm {
    problem(seed, N, 4).canonicalize().unwrap().orthonormal().unwrap().form().clone()
}

/// Each phase of a run: the point after its decrease step, and those of its centring.
fn phases(form: &StandardForm, dominance: Dominance, centring_gap: f64) -> Vec<Vec<Matrix>> {
    let (dense, least, mut phases) = (Dense::of(form), optimum(form), Vec::<Vec<Matrix>>::new());
    for pair in iterates(form, &method(dominance, 1, centring_gap), 1e-2).windows(2) {
        let [(x, _), (next, bound)] = pair else { unreachable!() };
        assert!((dense.apply(next) - &dense.b).norm_max() < 1e-5 && *bound <= least + 1e-7);
        if inner(&dense.c, &(x - next)) > 0.05 * (inner(&dense.c, x) - least) {
            phases.push(Vec::new());
        }
        phases.last_mut().unwrap().push(next.clone());
    }
    assert!(phases.len() >= 3);
    phases
}

/// Φ of Lemma B.3: within this squared distance of I, every matrix is in the cone.
fn reach(dominance: Dominance) -> f64 {
    if dominance == Dominance::Plain { 2.0 / (N + 1) as f64 } else { 1.0 }
}

/// √Φ / ‖Q‖, which Lemma 4.10's step gains from a centre.
fn sure_fall(dense: &Dense, centre: &Matrix, phi: f64) -> f64 {
    phi.sqrt() / dense.rescaled(&inverse(&cholesky(centre)).transpose().to_owned()).c.norm_l2()
}

#[test]
fn each_centring_step_gains_what_theorem_4_8_counts_on() {
    let (others, epsilon) = ((N - 1) as f64, 1e-4);
    let xi = ALPHA * BETA * ETA * ETA / (others + ETA * others.sqrt());
    for (seed, (dominance, cone)) in (20..).zip(cones()) {
        let (form, mut kinds) = (orthonormal(seed), [0, 0]);
        let dense = Dense::of(&form);
        for phase in phases(&form, dominance, epsilon) {
            let centre = dense.centre_of(&phase[0]).0;
            let gap = |x: &Matrix| others * (log_det(&centre) - log_det(x));
            for pair in phase.windows(2) {
                let level_set = dense.rescaled(&cholesky(&pair[0])).level_set();
                let is_far = cone.newton(&level_set, 0.0, &cone.split(&identity(N))).1 > ETA / others.sqrt();
                let (before, after) = (gap(&pair[0]), gap(&pair[1]));
                // Lemma 4.6, or Lemma 4.7.
                let most = if is_far { before - xi } else { (1.0 - ALPHA / others) * before.min(ETA * ETA) };
                assert!(after <= most, "{dominance:?}: from {before} to {after}");
                kinds[usize::from(is_far)] += 1;
            }
            let most_steps = ((gap(&phase[0]) - epsilon) / xi).ceil()
                + ((epsilon / (ETA * ETA)).ln() / (1.0 - ALPHA / others).ln()).ceil();
            assert!(phase.len() as f64 <= most_steps && gap(&phase[phase.len() - 1]) <= epsilon);
        }
        assert!(kinds[0] >= 5 && kinds[1] >= 5, "{kinds:?}");
    }
}

#[test]
fn from_exact_centres_t_grows_as_theorem_4_12_says() {
    for (seed, (dominance, _)) in (22..).zip(cones()) {
        let (form, phi) = (orthonormal(seed), reach(dominance));
        let (dense, phases) = (Dense::of(&form), phases(&form, dominance, 1e-8));
        let centres: Vec<(Matrix, f64)> = phases.iter().map(|phase| dense.centre_of(&phase[0])).collect();
        // By (B.6), √(1 + Θ) bounds ‖X⁻¹‖ / t along the path.
        let root = centres.iter().map(|(x, t)| inverse(x).norm_l2() / t).fold(0.0, f64::max);
        let chi = N as f64 * root / (N as f64 * root - SURE * phi.sqrt());
        for pair in centres.windows(2) {
            let [(x, t), (next, next_t)] = pair else { unreachable!() };
            assert!(inner(&dense.c, &(x - next)) >= SURE * sure_fall(&dense, x, phi), "Lemma 4.10");
            assert!(sure_fall(&dense, x, phi) >= phi.sqrt() / (t * root) && *next_t >= chi * t);
        }
        assert!((centres.len() - 1) as f64 <= ((N as f64 / 1e-2 / centres[0].1).ln() / chi.ln()).ceil());
    }
}

#[test]
fn within_the_gap_of_theorem_4_14_a_step_gains_as_from_the_centre() {
    for (seed, (dominance, _)) in (24..).zip(cones()) {
        let (form, outer) = (orthonormal(seed), reach(dominance));
        let (dense, phi) = (Dense::of(&form), 0.5 * outer);
        let z = (outer.sqrt() - phi.sqrt()) / ((N as f64).sqrt() + outer.sqrt());
        for pair in phases(&form, dominance, -(1.0 - z * z).ln()).windows(2) {
            let (x, next) = (&pair[0][pair[0].len() - 1], &pair[1][0]);
            let (centre, frame) = (dense.centre_of(x).0, inverse(&cholesky(x)));
            let fall = sure_fall(&dense, &centre, phi);
            let change = frame.transpose() * (&centre - fall * &dense.c - x) * &frame;
            assert!(change.squared_norm_l2() <= outer, "Lemma 4.13");
            assert!(inner(&dense.c, &(x - next)) >= SURE * fall);
        }
    }
}

/// Not a method: it compares the gap that each point proves with (4.14), and with the t of its centre.
struct Termination<'a>(Dominance, &'a [Matrix]);

impl Method for Termination<'_> {
    fn run(&self, path: &mut Path<'_, '_>) -> Result<Halt> {
        let (cone, dense) = (path.cone(|order| Cover::dominant(order, self.0)), Dense::of(path.form));
        let mut sharpest: f64 = 0.0;
        for x in self.1 {
            path.basis = Basis::new(vec![Block::Matrix(x.clone())], path.threads).unwrap();
            let at = path.directions(&cone).continue_value().unwrap();
            let (epsilon, t) = (published::centring_gap(&cone, &at), dense.centre_of(x).1);
            let doubt =
                ((1.0 + 1.0 / (ALPHA * BETA)) * epsilon + (2.0 * epsilon).sqrt()) * inverse(x).norm_l2();
            assert!((t - at.eta).abs() <= doubt);
            let proven = published::optimality_gap(path, &at, epsilon, 1.0).map_or(0.0, |gap| N as f64 / gap);
            assert!((proven - (at.eta - doubt).max(0.0)).abs() <= 1e-6 * t && proven <= t);
            sharpest = sharpest.max(proven / t);
        }
        assert!(sharpest > 0.9);
        Ok(Halt::Finished)
    }
}

#[test]
fn theorem_4_15_brackets_t_and_says_something() {
    for (seed, (dominance, _)) in (26..).zip(cones()) {
        let form = orthonormal(seed);
        let late = |phase: Vec<Matrix>| phase[phase.len() / 2..].to_vec();
        let points: Vec<Matrix> = phases(&form, dominance, 1e-6).into_iter().flat_map(late).collect();
        iterates(&form, &Termination(dominance, &points), 0.5);
    }
}
