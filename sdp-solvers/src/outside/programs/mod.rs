//! Installed programs, which get the problem as an SDPA file in a private folder.
//!
//! In the file they maximise ⟨−C, X⟩, so their objectives and their y are the negatives of ours.

mod command;
mod csdp;
mod process;
mod sdpa;

use std::borrow::Cow;
use std::fs::{self, File};
use std::process::ExitStatus;

pub(crate) use command::CommandLine;
pub(crate) use csdp::Csdp;
use process::Ended;
use sdp_linalg::memory::ensure_room;
use sdp_model::internal::methods::*;
use sdp_model::internal::write_problem;
use sdp_model::{
    Canonical, Cone, Entry, Error, Halt, Iteration, Monitor, Outcome, Point, Result, StandardForm,
};
pub(crate) use sdpa::Sdpa;

use sdp_model::internal::Plain;

const PROBLEM: &str = "problem.dat-s";
const SOLUTION: &str = "solution";

/// What a program is asked for.
pub(crate) struct Request {
    tolerance: f64,
    iterations: usize,
    threads: usize,
}

pub(crate) trait Program {
    const NAME: &str;
    /// Its Debian package.
    const PACKAGE: &str;

    /// The name and the text of its parameter file.
    fn parameters(form: &StandardForm, request: &Request) -> (&'static str, String);

    fn arguments(request: &Request) -> Vec<String>;

    /// The iterate that a line of its log shows, if any.
    fn iteration(form: &StandardForm, words: &[&str]) -> Option<Iteration>;

    /// Why it ended, unless it failed.
    fn halt(status: ExitStatus, solution: &str) -> Option<Halt>;

    /// Whether it says that its point is a certificate.
    fn claims_ray(status: ExitStatus, solution: &str) -> bool;

    fn point(form: &StandardForm, solution: &str) -> Option<Point>;
}

/// An empty `command` stands for the program's own name.
pub(crate) fn solve<P: Program>(
    command: &str,
    problem: &Canonical,
    monitor: &mut Monitor<'_>,
) -> Result<Outcome> {
    /// They measure their errors in other norms, on our scaled rows, so they are asked for this share of the tolerance.
    const MARGIN: f64 = 0.1;
    const MOST_ITERATIONS: usize = 200;
    let plain = problem.plain()?;
    let form = with_a_row(plain.form())?;
    // A `command` may run on other machines, and then only the answer needs memory here.
    let needed = if command.is_empty() {
        (form.rows() as f64).powi(2) + 11.0 * form.dense_size()
    } else {
        8.0 * form.dense_size()
    };
    ensure_room(needed, || format!("`{}` on this problem ({form})", P::NAME))?;
    let iterations = monitor.iterations_left().unwrap_or(MOST_ITERATIONS).min(1 << 30);
    let command = CommandLine::parse(if command.is_empty() { P::NAME } else { command })
        .ok_or_else(|| Error::setting(format!("`{command}` is not a command")))?;
    let threads =
        command.threads_of_each_process(monitor.threads(), std::env::var("OMP_NUM_THREADS").ok().as_deref());
    let request = Request { tolerance: MARGIN * monitor.tolerance(), iterations, threads };

    let folder = private_folder().map_err(|error| Error::io("a temporary folder", error))?;
    let (name, parameters) = P::parameters(&form, &request);
    fs::write(folder.path().join(name), parameters)
        .and_then(|()| write_problem(&form, &[], File::create(folder.path().join(PROBLEM))?))
        .map_err(|error| Error::io(folder.path().display(), error))?;
    let Ended { status, stop, last_lines } =
        process::run::<P>(&command, folder.path(), &request, monitor, |line| {
            let seen = P::iteration(&form, &line.split_whitespace().collect::<Vec<&str>>())?;
            let mut iteration = plain.measure(seen.primal, seen.dual, &[], 0.0);
            (iteration.primal_error, iteration.dual_error, iteration.gap) =
                (seen.primal_error, seen.dual_error, seen.gap);
            Some(iteration)
        })?;

    let solution = fs::read_to_string(folder.path().join(SOLUTION)).unwrap_or_default();
    match (P::point(&form, &solution), stop.or_else(|| P::halt(status, &solution))) {
        (Some(point), Some(halt)) => {
            let ((mut x, mut y, mut z), blocks) = (point.into_parts(), plain.form().cones().len());
            x.truncate(blocks);
            y.truncate(plain.form().rows());
            z.truncate(blocks);
            let restore = if P::claims_ray(status, &solution) { Plain::restore_ray } else { Plain::restore };
            Ok(Outcome::new(restore(&plain, Point::new(x, y, z)), halt))
        }
        (None, Some(halt)) if halt != Halt::Finished => {
            monitor.note(format!("`{}` ended without writing a point", P::NAME));
            Ok(Outcome::new(problem.sparse().zero_point(), halt))
        }
        _ => {
            let cause = format!(
                "it left no readable solution ({status}). Its last lines were:\n{}",
                last_lines.join("\n")
            );
            Err(Error::io(format_args!("`{}`", P::NAME), std::io::Error::other(cause)))
        }
    }
}

fn private_folder() -> std::io::Result<tempfile::TempDir> {
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
    builder.prefix("sdp-").tempdir()
}

/// Neither program takes a problem without rows, so such a one gets an unknown that is fixed at 1.
fn with_a_row(form: &StandardForm) -> Result<Cow<'_, StandardForm>> {
    if form.rows() > 0 {
        return Ok(Cow::Borrowed(form));
    }
    let entries = form
        .cost_entries()
        .map(|entry| (None, entry))
        .chain([(Some(0), Entry::new(form.cones().len(), 0, 0, 1.0))]);
    StandardForm::from_entries(&[form.cones(), &[Cone::Nonneg(1)]].concat(), vec![1.0], entries.collect())
        .map(Cow::Owned)
}
