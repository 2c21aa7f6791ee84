//! An entanglement test for two qubits: how much white noise a state takes before it is separable.
//!
//! For two qubits, a state is separable exactly when its partial transpose is semidefinite. The dual
//! of that constraint gives a witness: an observable that is negative only on entangled states.
//! A Bell state of visibility v is entangled for v > 1/3, and takes the noise 3v − 1.

use sdp_dsl::faer::{Mat, c64};
use sdp_dsl::prelude::*;

sdp! {
    /// The least multiple of the maximally mixed state that makes `rho` separable.
    model Robustness(rho: &Mat<c64>) {
        data rho: hermitian(4);
        var noise: nonneg;
        minimize noise;
        subject to {
            separable: partial_transpose(rho + noise * identity(4) / 4, [2, 2], 1) >> 0;
        }
    }
}

fn main() -> sdp_dsl::Result<()> {
    // (|00⟩ + i |11⟩) / √2
    let bell = [c64::ONE, c64::ZERO, c64::ZERO, c64::I].map(|amplitude| amplitude / 2f64.sqrt());
    for visibility in [0.2, 0.5, 1.0] {
        let mixed = |i, j| if i == j { (1.0 - visibility) / 4.0 } else { 0.0 };
        let rho = Mat::from_fn(4, 4, |i, j| bell[i] * bell[j].conj() * visibility + mixed(i, j));

        let test = Robustness::new(&rho)?;
        let solution = test.solve()?;
        if solution.objective() < 1e-6 {
            println!("visibility {visibility}: separable");
        } else {
            let witness = partial_transpose(solution.dual(test.separable), &[2, 2], 1);
            let (noise, reading) = (solution.objective(), solution.value(dot(witness, &rho)));
            println!(
                "visibility {visibility}: entangled; it takes the noise {noise:.4}, and the witness reads {reading:.4}"
            );
        }
    }
    Ok(())
}
