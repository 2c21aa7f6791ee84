//! SDPA, as Fujisawa and others' *SDPA User's Manual* describes it. Its primal is our dual: its x is −y, its X is Z, and its Y is X.

use std::process::ExitStatus;

use faer::Mat;
use sdp_linalg::vector::largest;
use sdp_model::internal::methods::*;
use sdp_model::{Block, Cone, Halt, Iteration, Point, StandardForm};

use super::{PROBLEM, Program, Request, SOLUTION};

const PARAMETERS: &str = "param.sdpa";

pub(crate) struct Sdpa;

impl Program for Sdpa {
    const NAME: &str = "sdpa";
    const PACKAGE: &str = "sdpa";

    /// The start is sized by the data. By default SDPA gives up on points beyond twice its start, and on
    /// objectives beyond 1e5, which is too soon both for a large optimum and for a sharp ray.
    fn parameters(
        form: &StandardForm,
        Request { tolerance, iterations, .. }: &Request,
    ) -> (&'static str, String) {
        let start = 1e2 * largest(form.rhs().iter().chain(form.cost()).copied()).max(1.0);
        let bound = 1e10 * start * start;
        let text = format!(
            "{iterations} maxIteration\n{tolerance:e} epsilonStar\n{start:e} lambdaStar\n1e10 omegaStar\n\
             -{bound:e} lowerBound\n{bound:e} upperBound\n0.1 betaStar\n0.2 betaBar\n0.9 gammaStar\n\
             {tolerance:e} epsilonDash\n%+.17e xPrint\n%+.17e XPrint\n%+.17e YPrint\n%+.17e infPrint\n"
        );
        (PARAMETERS, text)
    }

    fn arguments(request: &Request) -> Vec<String> {
        ["-ds", PROBLEM, "-o", SOLUTION, "-p", PARAMETERS, "-numThreads", &request.threads.to_string()]
            .map(String::from)
            .into()
    }

    /// The infeasibilities are relative to those at the start. The objectives have three digits, so μ gives the gap.
    fn iteration(form: &StandardForm, words: &[&str]) -> Option<Iteration> {
        let numbers: Vec<f64> = words.iter().map(|word| word.parse().ok()).collect::<Option<_>>()?;
        let [_, mu, dual_error, primal_error, dual, primal, _, _, _] = numbers[..] else { return None };
        let mut iteration = Iteration::new(-primal, -dual, primal_error, dual_error);
        let order: usize = form.cones().iter().map(|cone| cone.order()).sum();
        iteration.gap = mu * order as f64 / (1.0 + primal.abs() + dual.abs());
        Some(iteration)
    }

    /// It exits with 0 even after a breakdown, which leaves its table of iterates without a `phase.value`.
    fn halt(status: ExitStatus, solution: &str) -> Option<Halt> {
        let Some(phase) = phase(solution) else {
            return (status.success() && solution.contains("thetaP")).then_some(Halt::Stalled);
        };
        Some(if phase == "pdOPT" || phase.ends_with("UNBD") { Halt::Finished } else { Halt::Stalled })
    }

    fn claims_ray(_: ExitStatus, solution: &str) -> bool {
        phase(solution)
            .is_some_and(|phase| phase.contains("INF") && phase != "noINFO" || phase.ends_with("UNBD"))
    }

    fn point(form: &StandardForm, solution: &str) -> Option<Point> {
        let numbers_after = |label: &str| {
            let words =
                solution.split_once(label)?.1.split(|c: char| c.is_whitespace() || "{},=".contains(c));
            Some(words.filter(|word| !word.is_empty()).map_while(|word| word.parse::<f64>().ok()))
        };
        let take = |numbers: &mut dyn Iterator<Item = f64>, count: usize| {
            Some(numbers.take(count).collect::<Vec<f64>>()).filter(|taken| taken.len() == count)
        };
        let blocks_after = |label: &str| -> Option<Vec<Block>> {
            let mut numbers = numbers_after(label)?;
            let block = |&cone: &Cone| match (cone.is_matrix(), cone.order()) {
                (true, n) => take(&mut numbers, n * n)
                    .map(|entries| Block::Matrix(Mat::from_fn(n, n, |i, j| entries[i * n + j]))),
                (false, n) => take(&mut numbers, n).map(Block::Vector),
            };
            form.cones().iter().map(block).collect()
        };
        let y = take(&mut numbers_after("\nxVec")?.map(|x| -x), form.rows())?;
        Some(Point::new(blocks_after("\nyMat")?, y, blocks_after("\nxMat")?))
    }
}

fn phase(solution: &str) -> Option<&str> {
    solution.split_once("phase.value")?.1.split_whitespace().nth(1)
}
