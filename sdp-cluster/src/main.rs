//! The `sdp-cluster` command.

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use clap::Parser;
use sdp_cluster::Cluster;
use sdp_model::{Error, Result};
use signal_hook::consts::{SIGINT, SIGTERM};

const EXAMPLES: &str = "\
Examples:
  mpirun -np 4 sdp-cluster solve big.dat-s --solution big.sol --checkpoint big.ckpt
  mpirun -np 9 sdp-cluster solve big.dat-s --resume big.ckpt --checkpoint big.ckpt

Exit codes: 0 optimal or nearly optimal, 2 bad input, 3 infeasible, 4 unbounded, 5 stopped.";

/// The backend `ipm`, with its Schur matrix spread over the ranks of an MPI job. Only rank 0 reads, writes and prints.
#[derive(Parser)]
#[command(name = "sdp-cluster", version, after_help = EXAMPLES)]
enum Command {
    /// Solve a problem, and check the answer. --solver takes ipm with its options, and --threads is for each rank
    #[command(after_help = EXAMPLES)]
    #[group(skip)]
    Solve {
        #[command(flatten)]
        solve: sdp_cli::Solve,
        /// Write the iterate to this file at each step
        #[arg(long, value_name = "FILE")]
        checkpoint: Option<PathBuf>,
        /// Go on from such a file, on any number of ranks
        #[arg(long, value_name = "FILE")]
        resume: Option<PathBuf>,
    },
}

fn main() -> ExitCode {
    let interrupt = Arc::default();
    match catch(SIGTERM, &interrupt)
        .and_then(|()| catch(SIGINT, &interrupt))
        .and_then(|()| Cluster::join_with(Arc::clone(&interrupt)))
    {
        Ok(Some(cluster)) => sdp_cli::exit_code(lead(cluster, &interrupt)),
        result => sdp_cli::exit_code(result.map(|_| 0)),
    }
}

fn lead(cluster: Cluster, interrupt: &Arc<AtomicBool>) -> Result<u8> {
    let Command::Solve { solve, checkpoint, resume } = match Command::try_parse() {
        Ok(command) => command,
        // Exiting here would leave the other ranks waiting.
        Err(usage) => {
            return usage
                .print()
                .map(|()| usage.exit_code() as u8)
                .map_err(|error| Error::io("the terminal", error));
        }
    };
    if let Some(path) = [&checkpoint, &resume].into_iter().flatten().find(|path| solve.writes(path)) {
        return Err(Error::setting(format!(
            "{}: the checkpoint and the results need files of their own",
            path.display()
        )));
    }
    let mut cluster = cluster.options_of(solve.solver.clone())?;
    if let Some(path) = checkpoint {
        cluster = cluster.checkpoint(path);
    }
    if let Some(path) = resume {
        cluster = cluster.resume(path);
    }
    announce(Arc::clone(interrupt));
    sdp_cli::solve(&solve, &cluster, &|| Ok(Arc::clone(interrupt)))
}

/// mpirun and batch systems pass on Ctrl-C, a cancellation and the death of a rank as SIGTERM, and kill soon after.
fn catch(signal: i32, flag: &Arc<AtomicBool>) -> Result<()> {
    signal_hook::flag::register(signal, Arc::clone(flag))
        .map(drop)
        .map_err(|error| Error::io("the handler of Ctrl-C", error))
}

/// Prints a message as soon as the flag is set, since a factorisation can't be interrupted and the job may be killed during it.
fn announce(interrupt: Arc<AtomicBool>) {
    std::thread::spawn(move || {
        while !interrupt.load(Ordering::Relaxed) {
            std::thread::sleep(Duration::from_millis(20));
        }
        writeln!(std::io::stderr(), "interrupted: stopping after this step")
    });
}
