//! Models in users' own units, whose answers are known.

use sdp_dsl::{Error, Model, Solve, Status};

/// Many cases in one program, each solved with the defaults. `finish` fails if any of them did.
#[derive(Default)]
pub struct Cases {
    count: usize,
    failed: usize,
}

impl Cases {
    /// The model is called optimal, at `want` to five digits however large or small that is. Zero is met to 1e-6.
    pub fn optimum(&mut self, label: impl std::fmt::Debug, model: &Model, want: f64) {
        let result = model.solve();
        let is_right =
            result.as_ref().is_ok_and(|s| s.status() == Status::Optimal && near(s.objective(), want, 1e-5));
        self.record(is_right, label, want, result);
    }

    /// A problem that is badly conditioned in any units: `want` to three digits, or a stop.
    pub fn optimum_or_stop(&mut self, label: impl std::fmt::Debug, model: &Model, want: f64) {
        let result = model.solve();
        let is_right = match &result {
            Ok(solution) => near(solution.objective(), want, 1e-3),
            Err(error) => matches!(error, Error::Stopped { .. }),
        };
        self.record(is_right, label, want, result);
    }

    pub fn infeasible(&mut self, label: impl std::fmt::Debug, model: &Model) {
        let result = model.solve();
        self.record(matches!(result, Err(Error::Infeasible { .. })), label, f64::NAN, result);
    }

    pub fn unbounded(&mut self, label: impl std::fmt::Debug, model: &Model) {
        let result = model.solve();
        self.record(matches!(result, Err(Error::Unbounded { .. })), label, f64::INFINITY, result);
    }

    pub fn infeasible_or_stop(&mut self, label: impl std::fmt::Debug, model: &Model) {
        let result = model.solve();
        self.record(
            matches!(result, Err(Error::Infeasible { .. } | Error::Stopped { .. })),
            label,
            f64::NAN,
            result,
        );
    }

    fn record(
        &mut self,
        is_right: bool,
        label: impl std::fmt::Debug,
        want: f64,
        got: sdp_dsl::Result<sdp_dsl::Solution>,
    ) {
        self.count += 1;
        if !is_right {
            self.failed += 1;
            let want = if want.is_nan() { "infeasible".into() } else { format!("{want:e}") };
            let got = got.map_or_else(|e| e.to_string(), |s| format!("{} {:e}", s.status(), s.objective()));
            eprintln!("{label:?}: want {want}, got {got:.70}");
        }
    }

    pub fn finish(self) -> sdp_dsl::Result<()> {
        assert_eq!(self.failed, 0, "of {} cases", self.count);
        Ok(())
    }
}

fn near(got: f64, want: f64, digits: f64) -> bool {
    (got - want).abs() <= if want == 0.0 { 1e-6 } else { digits * want.abs() }
}
