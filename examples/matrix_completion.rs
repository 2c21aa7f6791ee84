//! Matrix completion: a matrix of rank 2 is recovered from half of its entries, as the one of least
//! nuclear norm that agrees with them.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use sdp_dsl::faer::Mat;
use sdp_dsl::prelude::*;

fn main() -> sdp_dsl::Result<()> {
    let (rows, cols, rank) = (30, 40, 2);
    let mut random = SmallRng::seed_from_u64(1);
    let [left, right] =
        [rows, cols].map(|size| Mat::<f64>::from_fn(size, rank, |_, _| random.random_range(-1.0..1.0)));
    let truth = &left * right.transpose();
    let cells = (0..rows).flat_map(|i| (0..cols).map(move |j| (i, j)));
    let seen: Vec<(usize, usize)> = cells.filter(|_| random.random_bool(0.5)).collect();

    let completion = sdp! {
        var M: matrix(rows, cols);
        minimize nuclear_norm(M);
        subject to { for &(i, j) in &seen { M[i, j] == truth[i, j]; } }
    }?;

    let solution = completion.solve()?;
    println!("{solution}");
    let error = (solution.value(completion.M) - &truth).norm_l2() / truth.norm_l2();
    println!("from {} of {} entries, the relative error is {error:.1e}", seen.len(), rows * cols);
    Ok(())
}
