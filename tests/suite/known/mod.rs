//! No backend makes a wrong claim on problems with known answers. The status, the values, the duals and the
//! certificates are all checked here, in each problem's natural units.
//!
//! `SDP_SEEDS` sets how many of each family are tried.

mod cone;
mod families;
mod problem;

use problem::Problem;

use crate::conformance::seeds;
use crate::support::{Random, backends};

/// Every second problem is handed over in units up to so many `decades` from its own. `auto` and `ipm` get
/// more of them, and must answer nineteen in twenty, since one that always stops is never wrong.
fn no_claim_is_wrong(family: fn(&mut Random) -> Problem, decades: f64) {
    let mut faults = Vec::new();
    for backend in backends() {
        let must_answer = ["auto", "ipm"].contains(&&*backend);
        let (count, mut answers) = (seeds() * if must_answer { 20 } else { 2 }, 0);
        for seed in 0..count {
            let random = &mut Random::new(seed);
            match family(random).trial(&backend, decades * (seed % 2) as f64, random) {
                Ok(is_answered) => answers += u64::from(is_answered),
                Err(fault) => faults.push(format!("{backend}, seed {seed}: {fault}")),
            }
        }
        if must_answer && 20 * answers < 19 * count {
            faults.push(format!("{backend} answered only {answers} of {count}"));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

macro_rules! families {
    ($($name:ident: $decades:literal),*) => {$(
        #[test]
        fn $name() {
            no_claim_is_wrong(families::$name, $decades);
        }
    )*};
}

// Among rows in many units, one of noise has no place to be known by.
families!(strict: 5.0, degenerate: 5.0, infeasible: 5.0, unbounded: 5.0, null_direction: 3.0, tight: 5.0, redundant: 3.0, noisy: 0.0);
