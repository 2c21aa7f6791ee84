//! A solver of your own, through the public interface alone: Wen, Goldfarb and Yin's alternating direction method.
//!
//! With orthonormal rows, its step in y needs no linear system, and the rest is one eigendecomposition.
//!
//!     cargo run --release --example own_solver

use sdp_dsl::faer::{Mat, Side};
use sdp_dsl::prelude::*;
use sdp_dsl::{
    Block, Canonical, Cone, Error, Graph, Halt, Iteration, LovaszTheta, Monitor, Outcome, Point, Result,
    Solver,
};

struct Admm {
    penalty: f64,
}

impl Solver for Admm {
    fn name(&self) -> String {
        "admm".into()
    }

    fn solve(&self, problem: &Canonical, monitor: &mut Monitor<'_>) -> Result<Outcome> {
        let view = problem.orthonormal()?;
        let (form, mu) = (view.form(), self.penalty);
        let &[Cone::Psd(n)] = form.cones() else {
            return Err(Error::unsupported("`admm` takes one semidefinite block"));
        };
        let residual = |matrix: &Mat<f64>| form.residual(&[Block::Matrix(matrix.clone())]);
        let (mut x, mut z) = (Mat::<f64>::zeros(n, n), Mat::<f64>::zeros(n, n));
        loop {
            // y = μ (b − A(X)) − A(Z), since C is orthogonal to the rows.
            let y: Vec<f64> =
                residual(&(&x * mu + &z)).iter().zip(form.rhs()).map(|(r, b)| r + (mu - 1.0) * b).collect();
            let slack = form.slack(&y).remove(0);
            let target = Mat::from_fn(n, n, |i, j| slack.get(i, j) - mu * x[(i, j)]);
            z = positive_part(&target)?;
            let next = (&z - &target) / mu;
            let dual_error = mu * (&next - std::mem::replace(&mut x, next.clone())).norm_l2();

            let primal_error = residual(&x).iter().fold(0.0, |total: f64, r| total.hypot(*r));
            let primal = form.objective(&[Block::Matrix(next)]);
            let dual: f64 = y.iter().zip(form.rhs()).map(|(y, b)| y * b).sum();
            let [primal, dual] = [primal, dual].map(|value| view.scale() * value + view.offset());
            let iteration = Iteration::new(primal, dual, primal_error, view.scale() * dual_error);
            let is_done =
                iteration.gap.max(primal_error).max(iteration.dual_error) < 0.1 * monitor.tolerance();
            if let Some(halt) = monitor.report(iteration).break_value().or(is_done.then_some(Halt::Finished))
            {
                let point = Point::new(vec![Block::Matrix(x)], y, vec![Block::Matrix(z)]);
                return Ok(Outcome::new(view.restore(point), halt));
            }
        }
    }
}

fn positive_part(matrix: &Mat<f64>) -> Result<Mat<f64>> {
    let eigen = matrix.self_adjoint_eigen(Side::Lower).map_err(|_| Error::unsupported("`admm` diverged"))?;
    let root =
        Mat::from_fn(matrix.nrows(), matrix.nrows(), |i, j| eigen.U()[(i, j)] * eigen.S()[j].max(0.0).sqrt());
    Ok(&root * root.transpose())
}

fn main() -> Result<()> {
    let theta = LovaszTheta::new(&Graph::new(5, (0..5).map(|i| (i, (i + 1) % 5)))?)?;
    // The answer goes through the same check as any backend's.
    let solution = theta.using(Admm { penalty: 1.0 }).max_iterations(10_000).solve()?;
    println!("{solution}");
    assert!((solution.objective() - 5f64.sqrt()).abs() < 1e-6);
    Ok(())
}

#[test]
fn finds_theta() -> Result<()> {
    main()
}
