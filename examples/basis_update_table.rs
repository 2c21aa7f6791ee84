//! Table 1 of Roig-Solvas and Sznaier, *A globally convergent LP and SOCP-based algorithm for
//! semidefinite programming*, for the SDPA files given: their method beside the plain iterative basis
//! update, which stalls. As in the paper, the objectives are those of the minimisation.
//!
//!     cargo run --release --example basis_update_table -- theta1.dat-s mcp100.dat-s

use std::path::PathBuf;

use clap::Parser;
use sdp_dsl::{Backend, SdpaFile, Settings};

#[derive(Parser)]
struct Arguments {
    /// SDPA files
    #[arg(required = true)]
    files: Vec<PathBuf>,
    /// The backend for the columns of the proposed method
    #[arg(long, value_name = "BACKEND", default_value = "sdd:decrease-steps=5")]
    solver: Backend,
}

fn main() -> sdp_dsl::Result<()> {
    let Arguments { files, solver } = Arguments::parse();
    let backends = [solver, "sdd:centering=off:basis=cholesky".parse()?];
    println!("{:28}{:<38}plain basis update", "", "proposed");
    println!(
        "{:<14}{:>6}{:>6}  {}",
        "problem",
        "N",
        "M",
        format!("{:>12}{:>10}  {:<14}", "objective", "seconds", "status").repeat(2)
    );
    for path in files {
        let file = SdpaFile::open(&path)?;
        let order: usize = file.form().cones().iter().map(|cone| cone.order()).sum();
        print!("{:<14}{order:>6}{:>6}  ", path.file_stem().unwrap_or_default().display(), file.form().rows());
        for backend in &backends {
            let answer = file.solve(backend, Settings::default())?;
            print!(
                "{:>12.2}{:>10.2}  {:<14}",
                -answer.objective(),
                answer.elapsed().as_secs_f64(),
                answer.status()
            );
        }
        println!();
    }
    Ok(())
}
