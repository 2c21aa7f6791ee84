//! The nearest correlation matrix. Correlations that were estimated pair by pair need not be
//! those of any random variables; this finds the closest ones that are.

use sdp_dsl::prelude::*;

fn main() -> sdp_dsl::Result<()> {
    let estimated =
        [[1.0, 0.9, 0.7, -0.3], [0.9, 1.0, -0.4, 0.2], [0.7, -0.4, 1.0, 0.5], [-0.3, 0.2, 0.5, 1.0]];

    let nearest = sdp! {
        var X: psd(4);
        minimize norm(X - estimated);
        subject to { diag(X) == 1; }
    }?;

    let solution = nearest.solve()?;
    println!("{solution}");
    println!("least eigenvalue before: {:.4}", solution.value(lambda_min(estimated)));
    println!("least eigenvalue after:  {:.4}", solution.value(lambda_min(nearest.X)));
    Ok(())
}
