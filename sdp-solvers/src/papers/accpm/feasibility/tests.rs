//! Algorithm 3 beside a transcription of the thesis, and the thesis's theorems along its runs.

use faer::{Col, Mat};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use sdp_linalg::dense::eigenpairs;

use super::published::normalised;
use super::{Located, PointSearch, SemidefiniteCut};
use crate::naive::{Dense, Matrix, identity, inner, inverse, log_det, solve, spectrum, symmetric_part};
use crate::papers::accpm::cut::{Cut, pack, packed_entries, unpack};
use crate::papers::accpm::updating;

const M: usize = 6;
const THETA: f64 = 0.01;
const ALPHA: f64 = 0.9;

/// The radius of a ball within the set that is sought.
const EPSILON: f64 = 1e-4;

/// The set of localization: Aᵀy ⪯ C for each block.
#[derive(Clone)]
struct Blocks(Vec<Dense>);

impl Blocks {
    fn cube() -> Self {
        let face = |i: usize, sign: f64| Dense {
            c: sign.max(0.0) * identity(1),
            a: (0..M).map(|k| sign * f64::from(k == i) * identity(1)).collect(),
            b: Col::zeros(0),
        };
        Self((0..M).flat_map(|i| [face(i, 1.0), face(i, -1.0)]).collect())
    }

    fn potential(&self, y: &Col<f64>) -> f64 {
        self.0.iter().map(|block| -log_det(&(&block.c - block.adjoint(y)))).sum()
    }

    /// The potential's gradient, and its Hessian, which is the Gram matrix.
    fn derivatives(&self, y: &Col<f64>) -> (Col<f64>, Matrix) {
        self.0.iter().fold((Col::zeros(M), Mat::zeros(M, M)), |(gradient, gram), block| {
            let inverted = inverse(&(&block.c - block.adjoint(y)));
            (gradient + block.apply(&inverted), gram + block.schur(&inverted, &inverted))
        })
    }

    fn newton(&self, y: &Col<f64>) -> (Col<f64>, f64) {
        let (gradient, gram) = self.derivatives(y);
        let step = -solve(&gram, &gradient);
        let squared: f64 = gradient.transpose() * &step;
        (step, squared.abs().sqrt())
    }

    /// The min-potential, from a point near the centre.
    fn least(&self, y: &Col<f64>) -> f64 {
        self.potential(&(0..3).fold(y.clone(), |y, _| self.newton(&y).0 + y))
    }
}

/// One pass of Algorithm 3: the set and its centre, the central cut, and the iterates from the warm start to the next centre.
struct Pass {
    set: Blocks,
    centre: Col<f64>,
    cut: Dense,
    iterates: Vec<Col<f64>>,
}

impl Pass {
    fn next_set(&self) -> Blocks {
        Blocks([&self.set.0[..], std::slice::from_ref(&self.cut)].concat())
    }

    fn order(&self) -> f64 {
        self.cut.c.nrows() as f64
    }

    /// V, on packed matrices.
    fn curvature(&self) -> Matrix {
        let rows: Vec<Vec<f64>> = self.cut.a.iter().map(|b| pack(b.as_ref())).collect();
        let b = Mat::from_fn(M, rows[0].len(), |i, k| rows[i][k]);
        b.transpose() * inverse(&self.set.derivatives(&self.centre).1) * &b
    }

    /// The tᵢ of (4.25).
    fn reaches(&self) -> Vec<f64> {
        let (curvature, entries) = (self.curvature(), packed_entries(self.cut.c.nrows()).enumerate());
        entries.filter(|(_, (i, j, _))| i == j).map(|(k, _)| curvature[(k, k)].sqrt()).collect()
    }

    /// A lower bound on the cut's condition number (4.21).
    fn condition(&self, planted: &Col<f64>) -> f64 {
        let away = &self.centre - planted;
        log_det(&self.cut.adjoint(&(&away / away.norm_l2()))).exp()
    }
}

/// Seeks a small set around a planted point. The oracle's cut is on all the violated eigenvectors, and meets (4.20).
fn passes(seed: u64, search: fn(PointSearch) -> PointSearch) -> (Vec<Pass>, Col<f64>) {
    let random = &mut SmallRng::seed_from_u64(seed);
    let planted: Col<f64> = (0..M).map(|_| random.random_range(0.1..0.9)).collect();
    let mut traceless = || {
        let a = symmetric_part(&Mat::from_fn(7, 7, |_, _| random.random_range(-1.0..1.0)));
        &a - inner(&a, &identity(7)) / 7.0 * identity(7)
    };
    let mut whole = Dense { c: identity(7), a: (0..M).map(|_| traceless()).collect(), b: Col::zeros(0) };
    let size = whole.a.iter().map(Matrix::squared_norm_l2).sum::<f64>().sqrt();
    whole.c = whole.adjoint(&planted) + EPSILON * size * identity(7);

    let passes = std::cell::RefCell::new(Vec::<Pass>::new());
    let oracle = |y: &[f64]| {
        let centre: Col<f64> = y.iter().copied().collect();
        let (values, vectors) = eigenpairs((&whole.c - whole.adjoint(&centre)).as_ref()).unwrap();
        let q = vectors.subcols(0, values.partition_point(|&value| value < 0.0));
        (q.ncols() > 0).then_some(())?;
        let deep = whole.rescaled(&q.transpose().to_owned());
        let entry =
            |(i, j, _): (usize, usize, f64)| deep.a.iter().map(|b| b[(i, j)].powi(2)).sum::<f64>().sqrt();
        let traces = deep.a.iter().map(|b| inner(b, &identity(q.ncols())).abs());
        let size = packed_entries(q.ncols()).map(entry).chain(traces).fold(0.0, f64::max);
        let a = deep.a.iter().map(|b| b / size).collect();
        let cut = Dense { c: deep.adjoint(&centre) / size, a, b: Col::zeros(0) };
        let set = passes.borrow().last().map_or_else(Blocks::cube, Pass::next_set);
        passes.borrow_mut().push(Pass { set, centre, cut, iterates: Vec::new() });
        Some(SemidefiniteCut::new(deep.a, deep.c))
    };
    let watch = |y: &[f64]| {
        passes
            .borrow_mut()
            .last_mut()
            .into_iter()
            .for_each(|pass| pass.iterates.push(y.iter().copied().collect()))
    };
    let found = search(PointSearch::new([(0.0, 1.0); M])).run_watched(oracle, watch).unwrap();
    assert!(matches!(found, Located::Point(_)), "{found:?}");
    let passes = passes.into_inner();
    assert!(passes.len() >= 8 && passes.iter().any(|pass| pass.order() > 2.0));
    (passes, planted)
}

fn runs() -> impl Iterator<Item = (Vec<Pass>, Col<f64>)> {
    (0..3).map(|seed| passes(seed, PointSearch::published))
}

#[test]
fn the_iterates_are_those_of_algorithms_2_and_3() {
    for pass in runs().flat_map(|run| run.0) {
        assert!(pass.set.newton(&pass.centre).1 <= THETA);
        // (4.2) and (4.3), with σ = p.
        let direction = (&pass.iterates[0] - &pass.centre) / ALPHA;
        let pull = pass.cut.apply(&inverse(&-pass.cut.adjoint(&direction)));
        let want = -solve(&pass.set.derivatives(&pass.centre).1, &pull) / pass.order();
        assert!((&direction - want).norm_l2() <= 1e-4 * direction.norm_l2());

        let set = pass.next_set();
        for pair in pass.iterates.windows(2) {
            let (newton, proximity) = set.newton(&pair[0]);
            let (step, length) = (&pair[1] - &pair[0], (&pair[1] - &pair[0]).norm_l2() / newton.norm_l2());
            assert!(proximity > THETA && (step - length * &newton).norm_l2() <= 1e-4 * newton.norm_l2());
            assert!(proximity >= 0.75 || (length - 1.0).abs() < 1e-4);
        }
    }
}

#[test]
fn a_centre_is_restored_within_the_steps_of_theorem_14() {
    for pass in runs().flat_map(|run| run.0) {
        let (set, p) = (pass.next_set(), pass.order());
        let kappa = THETA * THETA / (2.0 * (1.0 - THETA))
            - 2.0 * ALPHA * (1.0 - THETA)
            - 2.0 * (1.0 - ALPHA).ln()
            - 2.0 * p * ALPHA.ln()
            - p;
        let most_excess = kappa + p * p.ln();
        assert!(
            set.potential(&pass.iterates[0]) - set.least(&pass.iterates[pass.iterates.len() - 1])
                <= most_excess
        );
        // A damped step gains at least δ, and five pure ones square 0.75 to below θ.
        let delta = 0.75 - 1.75_f64.ln();
        let damped: Vec<_> = pass.iterates.windows(2).filter(|pair| set.newton(&pair[0]).1 >= 0.75).collect();
        assert!(damped.iter().all(|pair| set.potential(&pair[0]) - set.potential(&pair[1]) >= delta));
        assert!(
            damped.len() as f64 <= (most_excess / delta).ceil() && pass.iterates.len() <= damped.len() + 6
        );
    }
}

#[test]
fn the_least_potential_rises_as_theorems_17_and_22_say() {
    for (passes, planted) in runs() {
        let (m, mut n, mut squares, mut log_mu) = (M as f64, 0.0, 0.0, 0.0);
        let (mut most_p, mut least_mu) = (0.0_f64, 1.0_f64);
        for pass in &passes {
            let (p, reaches) = (pass.order(), pass.reaches());
            let c = THETA * THETA / (2.0 * (1.0 - THETA))
                - ALPHA * (1.0 - THETA)
                - (1.0 - ALPHA).ln()
                - p * (1.0 + ALPHA.ln())
                + p * p.ln();
            let after = pass.next_set().least(&pass.iterates[pass.iterates.len() - 1]);
            let logarithms: f64 = reaches.iter().map(|t| t.ln()).sum();
            assert!(
                after >= pass.set.least(&pass.centre) - logarithms - c && c <= p * (p + 1.0).ln(),
                "Theorem 17"
            );

            (n, squares) = (n + p, squares + reaches.iter().map(|t| t * t).sum::<f64>());
            (most_p, least_mu) = (most_p.max(p), least_mu.min(pass.condition(&planted)));
            log_mu += pass.condition(&planted).ln();
            let most_squares = 2.0 * m.powi(3) * (8.0 + n * n / m.powi(3)).ln();
            assert!(squares <= most_squares, "Lemma 21");
            assert!(after <= -(2.0 * m + n) * EPSILON.ln() - log_mu, "Lemma 16");
            assert!(
                (least_mu * EPSILON / (most_p + 1.0)).powi(2) <= (0.5 * m + squares) / (2.0 * m + n),
                "Theorem 22"
            );
        }
    }
}

#[test]
fn the_updating_direction_is_found_within_the_steps_of_theorem_24() {
    for (passes, planted) in runs() {
        for pass in passes {
            let (curvature, order, p) = (pass.curvature(), pass.cut.c.nrows(), pass.order());
            let squared = |t: &Matrix| -> f64 {
                let packed: Col<f64> = pack(t.as_ref()).into_iter().collect();
                packed.transpose() * &curvature * &packed
            };
            let f = |t: &Matrix| 0.5 * p * squared(t) - log_det(t);
            let (root, steps) = updating::of_central_cut(&curvature, order).unwrap();
            let [first, best] =
                [updating::first_root(&curvature, order), root].map(|root| &root * root.transpose());
            let (reaches, diagonal) = (pass.reaches(), first.diagonal().column_vector());
            assert!(
                (0..order)
                    .all(|i| (diagonal[i] * reaches[i] / (diagonal[0] * reaches[0]) - 1.0).abs() < 1e-9)
            );
            assert!((squared(&first) - 1.0).abs() < 1e-9 && (squared(&best) - 1.0).abs() < 1e-6);
            assert!(f(&first) <= 0.5 * p + p * p.ln(), "(4.40)");

            let n: usize = pass.set.0.iter().map(|block| block.c.nrows()).sum();
            let shrunk = (1.0 - THETA) * EPSILON / ((1.0 + THETA) * (1 + n) as f64);
            let excess = f(&first) - f(&best);
            assert!((-1e-9..=-p * shrunk.ln() - pass.condition(&planted).ln()).contains(&excess), "(4.42)");
            // (4.43) while the decrement is at least 1, and then the quadratic phase.
            assert!(steps as f64 <= excess / (1.0 - 2_f64.ln()) + 6.0, "{steps} for {excess}");
        }
    }
}

#[test]
fn without_the_updating_direction_a_centre_takes_several_times_the_steps() {
    let [warm, cold] = [PointSearch::published, PointSearch::published_without_updating].map(|search| {
        let passes = passes(0, search).0;
        passes.iter().map(|pass| pass.iterates.len() - 1).sum::<usize>() as f64 / passes.len() as f64
    });
    assert!(warm <= 5.0 && cold >= warm + 10.0, "{warm} against {cold}");
}

#[test]
fn a_cut_is_normalised_by_its_largest_trace_or_entry() {
    let cut = |matrices: [[f64; 3]; 2]| {
        let rows = matrices.map(|[a, b, c]| pack(faer::mat![[a, b], [b, c]].as_ref()));
        Cut { order: 2, columns: Mat::from_fn(2, 3, |i, k| rows[i][k]), constant: vec![10.0, 0.0, 10.0] }
    };
    let divisor =
        |cut: Cut, sides: [f64; 2]| 10.0 / spectrum(&unpack(2, &normalised(cut, &sides).constant))[0];
    assert!((divisor(cut([[-2.0, 0.0, -3.0], [1.0, 1.0, 1.0]]), [1.0, 1.0]) - 5.0).abs() < 1e-12);
    assert!((divisor(cut([[0.0, 3.0, 0.0], [1.0, 2.0, -1.0]]), [1.0, 2.0]) - 5.0).abs() < 1e-12);
}
