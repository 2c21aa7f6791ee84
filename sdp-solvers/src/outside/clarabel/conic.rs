//! Clarabel's own form: minimise qᵀx subject to Ax + s = b, with s in a product of cones.

use std::ops::ControlFlow;
use std::sync::mpsc::{RecvTimeoutError, sync_channel};
use std::time::Duration;

use clarabel::algebra::CscMatrix;
use clarabel::solver::{
    DefaultInfo, DefaultSettings, DefaultSolution, DefaultSolver, IPSolver, SolverStatus, SupportedConeT,
};
use sdp_linalg::alarm;
use sdp_linalg::sparse::SparseRows;
use sdp_model::{Error, Halt, Result};

pub(crate) struct Conic {
    pub cost: Vec<f64>,
    /// The columns of A, each with ascending indices.
    pub columns: SparseRows,
    pub rhs: Vec<f64>,
    pub cones: Vec<SupportedConeT<f64>>,
}

impl Conic {
    fn solver(&self, tolerance: f64, iterations: Option<usize>) -> Result<DefaultSolver<f64>> {
        let (mut starts, mut indices, mut values) = (vec![0], Vec::new(), Vec::new());
        for column in self.columns.iter() {
            indices.extend(column.iter().map(|entry| entry.0));
            values.extend_from_slice(column.values);
            starts.push(indices.len());
        }
        let (n, settings) = (
            self.cost.len(),
            DefaultSettings {
                verbose: false,
                // One more than the user's limit, which the monitor then meets first.
                max_iter: iterations
                    .map_or(200, |limit| u32::try_from(limit).unwrap_or(u32::MAX).saturating_add(1)),
                tol_feas: tolerance,
                tol_gap_abs: tolerance,
                tol_gap_rel: tolerance,
                tol_infeas_abs: 1e-10,
                tol_infeas_rel: 1e-10,
                ..DefaultSettings::default()
            },
        );
        let a = CscMatrix::new(self.rhs.len(), n, starts, indices, values);
        DefaultSolver::new(&CscMatrix::zeros((n, n)), &self.cost, &a, &self.rhs, &self.cones, settings)
            .map_err(|error| Error::unsupported(format!("Clarabel refuses this problem: {error}")))
    }

    /// The optimal x, if Clarabel finds it.
    pub fn minimizer(&self) -> Result<Option<Vec<f64>>> {
        let mut solver = self.solver(1e-9, None)?;
        solver.solve();
        Ok(matches!(solver.solution.status, SolverStatus::Solved | SolverStatus::AlmostSolved)
            .then_some(solver.solution.x))
    }

    /// Solves, showing each iterate to `observe`, which may end the run.
    ///
    /// Clarabel's factorisation can't be interrupted. If a limit is reached during one, this returns no solution, and the thread ends
    /// by itself later.
    pub fn solve(
        self,
        tolerance: f64,
        iterations: Option<usize>,
        mut observe: impl FnMut([f64; 4]) -> ControlFlow<Halt>,
    ) -> Result<(Option<DefaultSolution<f64>>, Option<Halt>)> {
        const GRACE: Duration = Duration::from_millis(250);
        // Clarabel's callback must be `'static`, so it passes each iterate to this thread.
        let ((report, reports), (reply, replies)) = (sync_channel(0), sync_channel::<bool>(0));
        let work = move || {
            let mut solver = self.solver(tolerance, iterations)?;
            let replies = std::sync::Mutex::new(replies);
            solver.set_termination_callback(move |info: &DefaultInfo<f64>| {
                let is_heard =
                    report.send([info.cost_primal, info.cost_dual, info.res_primal, info.res_dual]).is_ok();
                !is_heard || replies.lock().map_or(true, |replies| replies.recv().unwrap_or(true))
            });
            solver.solve();
            Ok(solver.solution)
        };
        let worker =
            std::thread::Builder::new().spawn(work).map_err(|error| Error::io("Clarabel's thread", error))?;
        let mut halt = None;
        loop {
            let is_overdue = halt.is_none() && alarm::has_rung();
            match reports.recv_timeout(GRACE) {
                Ok(measures) => {
                    halt = observe(measures).break_value();
                    // A worker that has gone needs no reply.
                    let _ = reply.send(halt.is_some());
                }
                Err(RecvTimeoutError::Timeout) if is_overdue => return Ok((None, None)),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
            }
        }
        let solution: Result<_> =
            worker.join().unwrap_or_else(|_| Err(Error::unsupported("Clarabel failed on this problem")));
        Ok((Some(solution?), halt))
    }
}
