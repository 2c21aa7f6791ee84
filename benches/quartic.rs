//! The bound on a dense quartic in 12 indeterminates: a basis of 91 monomials, and 1820 rows.
//!
//! It compares the time to build and compile with the time to solve, and writes the problem to
//! `target/tmp/quartic.dat-s` for other solvers.

use std::fs::File;
use std::time::Instant;

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use sdp_dsl::prelude::*;

const N: usize = 12;

fn model() -> sdp_dsl::Result<Model> {
    let mut random = SmallRng::seed_from_u64(1);
    // A factor of 1 among the indeterminates gives the lower degrees too.
    let x = indeterminate_family("x", N);
    let z: Vec<Polynomial> = x.iter().map(expr).chain([x[0].pow(0)]).collect();
    let bound = sdp! {
        var gamma: real;
        let noise = sum(random.random_range(-1.0..1.0) * z[i] * z[j] * z[k] * z[l]
            for i in 0..=N for j in i..=N for k in j..=N for l in k..=N);
        maximize gamma;
        subject to { 3 * sum(x[i]^2 for i in 0..N)^2 + noise - gamma is sos; }
    };
    bound.map(Model::from)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let start = Instant::now();
    let model = model()?;
    let compiled = model.compile()?;
    let building = start.elapsed().as_secs_f64();
    let solution = model.solve()?;
    let solving = solution.answer().elapsed().as_secs_f64();
    println!("{compiled}\n{solution}");
    println!(
        "build and compile\t{building:.4}\nsolve\t{solving:.4}\nshare\t{:.1}%",
        100.0 * building / solving
    );
    compiled.to_sdpa()?.write(File::create(concat!(env!("CARGO_TARGET_TMPDIR"), "/quartic.dat-s"))?)?;
    Ok(())
}
