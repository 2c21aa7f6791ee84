//! CSDP, as Borchers's *CSDP 6.2.0 User's Guide* describes it.

use std::process::ExitStatus;

use sdp_model::{Block, Halt, Iteration, Point, StandardForm};

use super::{PROBLEM, Program, Request, SOLUTION};

pub(crate) struct Csdp;

impl Program for Csdp {
    const NAME: &str = "csdp";
    const PACKAGE: &str = "coinor-csdp";

    /// Older versions want every parameter, in this order. Rays are asked to be sharper than the check needs.
    fn parameters(
        _: &StandardForm,
        Request { tolerance, iterations, .. }: &Request,
    ) -> (&'static str, String) {
        let text = format!(
            "axtol={tolerance:e}\natytol={tolerance:e}\nobjtol={tolerance:e}\npinftol=1e10\ndinftol=1e10\n\
             maxiter={iterations}\nminstepfrac=0.90\nmaxstepfrac=0.97\nminstepp=1e-8\nminstepd=1e-8\n\
             usexzgap=1\ntweakgap=0\naffine=0\nprintlevel=1\nperturbobj=1\nfastmode=0\n"
        );
        ("param.csdp", text)
    }

    fn arguments(_: &Request) -> Vec<String> {
        vec![PROBLEM.into(), SOLUTION.into()]
    }

    /// Its log has no infeasibilities, and too few digits to show a gap below 1e-8.
    fn iteration(_: &StandardForm, words: &[&str]) -> Option<Iteration> {
        let [first, .., "Pobj:", primal, "Ad:", _, "Dobj:", dual] = *words else { return None };
        first.starts_with("Iter:").then_some(())?;
        let mut iteration =
            Iteration::new(-primal.parse::<f64>().ok()?, -dual.parse::<f64>().ok()?, f64::NAN, f64::NAN);
        iteration.gap = iteration.gap.max(1e-8);
        Some(iteration)
    }

    /// Table 1 of the guide. The codes from 200 up are failures to run.
    fn halt(status: ExitStatus, _: &str) -> Option<Halt> {
        match status.code()? {
            0..=2 => Some(Halt::Finished),
            3..=9 => Some(Halt::Stalled),
            10 => Some(Halt::Interrupted),
            _ => None,
        }
    }

    fn claims_ray(status: ExitStatus, _: &str) -> bool {
        matches!(status.code(), Some(1 | 2))
    }

    /// y on the first line, and then the upper triangles of Z, as matrix 1, and of X.
    fn point(form: &StandardForm, solution: &str) -> Option<Point> {
        let mut lines = solution.lines();
        let y: Vec<f64> = lines
            .next()?
            .split_whitespace()
            .map(|word| word.parse().ok().map(|y: f64| -y))
            .collect::<Option<_>>()?;
        let mut matrices: [Vec<Block>; 2] =
            [(); 2].map(|()| form.cones().iter().map(|&cone| Block::zero(cone)).collect());
        for line in lines.filter(|line| !line.trim().is_empty()) {
            let mut words = line.split_whitespace();
            let mut index = || words.next()?.parse::<usize>().ok()?.checked_sub(1);
            let (block, row, col) = (matrices.get_mut(index()?)?.get_mut(index()?)?, index()?, index()?);
            (row.max(col) < block.order() && (row == col || matches!(block, Block::Matrix(_))))
                .then_some(())?;
            block.add(row, col, words.next()?.parse().ok()?);
        }
        let [z, x] = matrices;
        (y.len() == form.rows()).then(|| Point::new(x, y, z))
    }
}
