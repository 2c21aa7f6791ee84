//! Running a program, following its log, and ending it when the solve must stop.

use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use sdp_model::{Error, Halt, Iteration, Monitor, Result};

use super::{CommandLine, Program, Request};

/// How often the limits are looked at while the program is silent.
const POLL: Duration = Duration::from_millis(20);

/// How long a program that was asked to end has, to write its point or to end its MPI ranks.
const GRACE: Duration = Duration::from_secs(2);

pub(super) struct Ended {
    pub status: ExitStatus,
    /// The limit that was met, if one was.
    pub stop: Option<Halt>,
    pub last_lines: Vec<String>,
}

pub(super) fn run<P: Program>(
    command: &CommandLine,
    folder: &Path,
    request: &Request,
    monitor: &mut Monitor<'_>,
    iteration_in: impl Fn(&str) -> Option<Iteration>,
) -> Result<Ended> {
    let words: Vec<PathBuf> = command.words().iter().map(PathBuf::from).map(anchored).collect();
    let name = format!("`{}`", words[0].display());
    let failure = |error: io::Error| match error.kind() {
        io::ErrorKind::NotFound => {
            let advice = format!(
                "the program was not found; install it (Debian and Ubuntu: `apt install {}`), or give its path with `{}:command=PATH`",
                P::PACKAGE,
                P::NAME
            );
            Error::io(&name, io::Error::new(error.kind(), advice))
        }
        _ => Error::io(&name, error),
    };
    let mut command = Command::new(&words[0]);
    command.args(&words[1..]).args(P::arguments(request)).current_dir(folder);
    command.envs(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"].map(|name| (name, request.threads.to_string())));
    let (mut running, lines) = Running::start(command).map_err(failure)?;

    let (mut stop, mut last_lines, mut deadline) = (None, Vec::new(), None::<Instant>);
    while deadline.is_none_or(|deadline| Instant::now() < deadline) {
        match lines.recv_timeout(POLL) {
            Ok(line) => {
                stop = stop.or_else(|| monitor.report(iteration_in(&line)?).break_value());
                last_lines.drain(..last_lines.len().saturating_sub(4));
                last_lines.push(line);
            }
            Err(RecvTimeoutError::Timeout) if running.0.try_wait().map_err(failure)?.is_none() => {}
            Err(RecvTimeoutError::Disconnected) if running.0.try_wait().map_err(failure)?.is_none() => {
                std::thread::sleep(POLL / 20)
            }
            Err(_) => break,
        }
        // The program enforces the limit on iterations itself.
        stop = stop.filter(|&halt| halt != Halt::IterationLimit).or(monitor.overdue()).or(stop);
        if deadline.is_none() && stop.is_some_and(|halt| halt != Halt::IterationLimit) {
            running.end(false);
            deadline = Some(Instant::now() + GRACE);
        }
    }
    running.end(true);
    Ok(Ended { status: running.0.wait().map_err(failure)?, stop, last_lines })
}

/// The program runs in another folder, so a relative path must not stay one.
fn anchored(path: PathBuf) -> PathBuf {
    if path.components().count() > 1 && path.exists() {
        std::path::absolute(&path).unwrap_or(path)
    } else {
        path
    }
}

/// A child that doesn't outlive the solve, even if a callback panics.
struct Running(Child);

impl Running {
    /// With it come the lines of both its output streams.
    fn start(mut command: Command) -> io::Result<(Self, Receiver<String>)> {
        let ((reader, writer), (sender, lines)) = (io::pipe()?, channel());
        // In a group of its own, a wrapper's children can be ended with it.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let running = Self(command.stdin(Stdio::null()).stdout(writer.try_clone()?).stderr(writer).spawn()?);
        std::thread::Builder::new().spawn(move || {
            BufReader::new(reader)
                .split(b'\n')
                .map_while(io::Result::ok)
                .try_for_each(|line| sender.send(String::from_utf8_lossy(&line).into()))
        })?;
        Ok((running, lines))
    }

    /// It may end by itself meanwhile, so a failure means nothing.
    fn end(&mut self, by_force: bool) {
        if matches!(self.0.try_wait(), Ok(None)) {
            #[cfg(unix)]
            {
                use rustix::process::{Pid, Signal, kill_process_group};
                let _ = kill_process_group(
                    Pid::from_child(&self.0),
                    if by_force { Signal::KILL } else { Signal::TERM },
                );
            }
            if by_force || cfg!(not(unix)) {
                let _ = self.0.kill();
            }
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.end(true);
        let _ = self.0.wait();
    }
}
