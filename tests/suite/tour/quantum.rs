// Hermitian variables, families of variables, and the maps of quantum information.
use sdp_dsl::{faer::c64, prelude::*};
use crate::support::close;

fn main() -> sdp_dsl::Result<()> {
    let (re, im) = (|x| c64::new(x, 0.0), |x| c64::new(0.0, x));

    let c = [[re(2.0), im(1.0)], [im(-1.0), re(2.0)]];
    let floor = sdp! {
        var X: hermitian(2);
        minimize dot(c, X);
        subject to { above: X >> identity(2); }
    }?;
    let solution = floor.solve()?;
    close(solution.objective(), 4.0, 1e-6);
    close(solution.dual(floor.above)[(0, 1)].im, 1.0, 1e-5);

    // Helstrom's bound on telling two states apart.
    let states = [[[re(1.0), re(0.0)], [re(0.0), re(0.0)]], [[re(0.5), im(-0.5)], [im(0.5), re(0.5)]]];
    let guess = sdp! {
        var M: [hermitian_psd(2); 2];
        maximize sum(dot(states[k], M[k]) for k in 0..2) / 2;
        subject to { M[0] + M[1] == identity(2); }
    }?;
    close(guess.solve()?.objective(), (1.0 + 0.5f64.sqrt()) / 2.0, 1e-6);

    // No state with a positive partial transpose overlaps a Bell state by more than 1/2.
    let bell = [[0.5, 0.0, 0.0, 0.5], [0.0; 4], [0.0; 4], [0.5, 0.0, 0.0, 0.5]];
    let separable = sdp! {
        var rho: hermitian_psd(4);
        maximize dot(bell, rho);
        subject to {
            trace(rho) == 1;
            partial_transpose(rho, [2, 2], 1) >> 0;
        }
    }?;
    close(separable.solve()?.objective(), 0.5, 1e-6);
    Ok(())
}
