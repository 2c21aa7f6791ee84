//! The list of attempts, and the rules that lead from one to the next.

use std::sync::atomic::{AtomicUsize, Ordering};

use sdp_dsl::prelude::*;
use sdp_dsl::{Answer, Canonical, Error, Halt, Monitor, Outcome, Result, Solver};

use crate::support::close;

struct Own<F>(F);

impl<F: Fn(&Canonical, &mut Monitor<'_>) -> Result<Outcome> + Sync> Solver for Own<F> {
    fn name(&self) -> String {
        "own".into()
    }

    fn solve(&self, problem: &Canonical, monitor: &mut Monitor<'_>) -> Result<Outcome> {
        self.0(problem, monitor)
    }
}

fn listed(answer: &Answer) -> Vec<(&str, &str, Option<Status>)> {
    answer.attempts().iter().map(|attempt| (attempt.solver(), attempt.setup(), attempt.status())).collect()
}

/// The dual has a fixed trace, and the primal reading, which is the smaller, has none.
fn largest_eigenvalue() -> Model {
    let a = [[2.0, 1.0], [1.0, 2.0]];
    let model =
        sdp! { var X: psd(2); minimize lambda_max(X + a); subject to { X[0, 0] == 0; X[1, 1] == 0; } };
    model.unwrap().into()
}

#[test]
fn a_plain_solve_is_one_attempt_with_all_its_steps() {
    let solution =
        sdp! { var X: psd(3); maximize sum(X); subject to { trace(X) == 1; } }.unwrap().solve().unwrap();
    let answer = solution.answer();
    assert_eq!(listed(answer), [("ipm", "", Some(Status::Optimal))]);
    assert_eq!(answer.attempts()[0].iterations(), answer.iterations());
    assert!(answer.attempts()[0].elapsed() <= answer.elapsed());
}

#[test]
fn a_ray_is_followed_by_the_search_for_a_feasible_point() {
    let model =
        sdp! { var X: psd(2); maximize X[0, 0] + X[0, 1]; subject to { X[1, 1] + X[0, 1] == 1; } }.unwrap();
    let Err(Error::Unbounded { ray, .. }) = model.solve() else { panic!() };
    let attempts = listed(ray.answer());
    assert_eq!(attempts[0].2, Some(Status::Unbounded));
    assert_eq!(attempts[1..], [("ipm", "without the objective", Some(Status::Optimal))]);
}

#[test]
fn a_tolerance_beyond_doubles_takes_double_double_precision_also_through_an_own_solver() {
    let model = sdp! { var X: psd(3); maximize sum(X); subject to { trace(X) == 1; X[0, 1] == 0; } }.unwrap();
    let solution = model.using(Backend::default()).tolerance(1e-20).solve().unwrap();
    assert_eq!(
        listed(solution.answer()).last(),
        Some(&("ipm", "in double-double precision", Some(Status::Optimal)))
    );

    let own =
        Own(|problem: &Canonical, monitor: &mut Monitor<'_>| Backend::default().solve(problem, monitor));
    let answer = match model.using(own).tolerance(1e-20).solve() {
        Ok(solution) => solution.answer().clone(),
        Err(error) => panic!("{error}"),
    };
    assert_eq!(answer.attempts()[1].setup(), "in double-double precision");
}

#[test]
fn a_solver_that_finishes_too_soon_is_asked_for_less_error() {
    let calls = AtomicUsize::new(0);
    let own = Own(|problem: &Canonical, monitor: &mut Monitor<'_>| {
        let exact = "ipm".parse::<Backend>()?.solve(problem, monitor)?;
        let (mut x, point) = (exact.point().x().to_vec(), exact.point());
        x[0].add(0, 0, if calls.fetch_add(1, Ordering::Relaxed) == 0 { 1e-5 } else { 0.0 });
        Ok(Outcome::new(sdp_dsl::Point::new(x, point.y().to_vec(), point.z().to_vec()), Halt::Finished))
    });
    let model = sdp! { var X: psd(3); maximize sum(X); subject to { trace(X) == 1; } }.unwrap();
    let solution = model.using(own).solve().unwrap();
    let own: Vec<_> = listed(solution.answer()).into_iter().filter(|attempt| attempt.0 == "own").collect();
    assert_eq!((own.len(), own[0].2, own[1].2), (2, Some(Status::NearlyOptimal), Some(Status::Optimal)));
    assert!(own[1].1.contains("tolerance"), "{own:?}");
}

#[test]
fn a_backend_never_runs_on_a_reading_that_it_would_refuse() {
    let solution = largest_eigenvalue().using("accpm".parse::<Backend>().unwrap()).solve().unwrap();
    close(solution.objective(), 3.0, 1e-3);
    assert!(solution.answer().attempts().iter().all(|attempt| attempt.status().is_some()));
}

#[test]
fn an_own_solvers_refusal_is_listed_and_the_dual_reading_follows() {
    let calls = AtomicUsize::new(0);
    let own =
        Own(|problem: &Canonical, monitor: &mut Monitor<'_>| match calls.fetch_add(1, Ordering::Relaxed) {
            0 => Err(Error::unsupported("not this one")),
            _ => "ipm".parse::<Backend>()?.solve(problem, monitor),
        });
    let model = sdp! { var X: psd(3); maximize sum(X); subject to { trace(X) == 1; } }.unwrap();
    let solution = model.using(own).solve().unwrap();
    let attempts = solution.answer().attempts();
    assert_eq!((attempts[0].status(), attempts[0].result()), (None, "not this one"));
    assert_eq!(attempts.last().unwrap().setup(), "read as the dual");
    close(solution.value(model.X)[(0, 1)], 1.0 / 3.0, 1e-4);
}
