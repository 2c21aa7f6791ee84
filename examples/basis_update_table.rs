//! Table 1 of Roig-Solvas and Sznaier, *A globally convergent LP and SOCP-based algorithm for
//! semidefinite programming*: their method beside the plain iterative basis update, which stalls. The two
//! columns differ in the centring alone. As in the paper, the objectives are those of the minimisation.
//!
//!     cargo run --release --example basis_update_table -- --random theta1.dat-s mcp100.dat-s

use std::fmt::Write;
use std::ops::ControlFlow;
use std::path::PathBuf;

use argh::FromArgs;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use sdp_dsl::{Backend, SdpaFile, Settings};

/// The gap at which the paper's runs end.
const GAP: f64 = 0.05;

/// Repeats the paper's table.
#[derive(FromArgs)]
struct Arguments {
    /// SDPA files
    #[argh(positional)]
    files: Vec<PathBuf>,
    /// add random problems of the paper's four sizes, as is done if there are no files
    #[argh(switch)]
    random: bool,
    /// the backend for the columns of the proposed method
    #[argh(option, default = r#""sdd:variant=published:decrease-steps=5".parse().unwrap()"#)]
    solver: Backend,
}

/// Dense data of order n with m rows. The identity is feasible, and so is a slack of I.
fn random_problem(n: usize, m: usize) -> sdp_dsl::Result<SdpaFile> {
    let mut random = SmallRng::seed_from_u64(1);
    let y: Vec<f64> = (0..m).map(|_| random.random_range(-1.0..1.0)).collect();
    let (mut rhs, mut entries) = (vec![0.0; m], String::new());
    for (i, j) in (1..=n).flat_map(|j| (1..=j).map(move |i| (i, j))) {
        let identity = f64::from(i == j);
        let mut cost = identity;
        for row in 0..m {
            let value: f64 = random.random_range(-1.0..1.0);
            (rhs[row], cost) = (rhs[row] + value * identity, cost + y[row] * value);
            let _ = writeln!(entries, "{} 1 {i} {j} {value}", row + 1);
        }
        let _ = writeln!(entries, "0 1 {i} {j} {}", -cost);
    }
    let rhs: Vec<String> = rhs.iter().map(f64::to_string).collect();
    SdpaFile::read(format!("{m}\n1\n{n}\n{}\n{entries}", rhs.join(" ")).as_bytes(), "random")
}

fn print_row(name: &str, file: &SdpaFile, backends: &[Backend]) -> sdp_dsl::Result<()> {
    let order: usize = file.form().cones().iter().map(|cone| cone.order()).sum();
    print!("{name:<14}{order:>6}{:>6}", file.form().rows());
    for backend in backends {
        let mut gap = f64::INFINITY;
        let settings = Settings::default().tolerance(1e-9).on_iteration(|iteration| {
            gap = (iteration.primal - iteration.dual).abs();
            if gap <= GAP { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        let answer = file.solve(backend, settings)?;
        print!("{:>12.2}{gap:>10.3}{:>10.2}", -answer.objective(), answer.elapsed().as_secs_f64());
    }
    println!();
    Ok(())
}

fn main() -> sdp_dsl::Result<()> {
    let Arguments { files, random, solver } = argh::from_env::<Arguments>();
    let plain = format!("{solver}:centering=off").parse();
    let backends = [solver, plain.or_else(|_| "sdd:variant=published:centering=off".parse())?];
    println!("{:29}{:<32}plain basis update", "", "proposed");
    let columns = format!("{:>12}{:>10}{:>10}", "objective", "gap", "seconds");
    println!("{:<14}{:>6}{:>6}{columns}{columns}", "problem", "N", "M");
    for path in &files {
        print_row(
            &path.file_stem().unwrap_or_default().to_string_lossy(),
            &SdpaFile::open(path)?,
            &backends,
        )?;
    }
    for (n, m) in
        [(50, 50), (50, 100), (100, 50), (100, 100)].into_iter().filter(|_| random || files.is_empty())
    {
        print_row("random", &random_problem(n, m)?, &backends)?;
    }
    Ok(())
}
