//! Rotation averaging: absolute rotations from noisy relative ones, with a certificate that they fit best.
//!
//!     cargo run --release --example rotation_averaging -- [ROTATIONS]

#![allow(non_snake_case)]

use sdp_dsl::faer::{Mat, Scale, mat};
use sdp_dsl::prelude::*;

/// The size of each measurement's error, in radians.
const NOISE: f64 = 0.05;

/// The rotation about `axis` by its length, by Rodrigues's formula.
fn rotation([x, y, z]: [f64; 3]) -> Mat<f64> {
    let angle = (x * x + y * y + z * z).sqrt();
    let cross = mat![[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]] * Scale(1.0 / angle);
    Mat::<f64>::identity(3, 3) + &cross * Scale(angle.sin()) + &cross * &cross * Scale(1.0 - angle.cos())
}

/// A fixed rotation for each `k`, by up to about `size`.
fn arbitrary(k: usize, size: f64) -> Mat<f64> {
    rotation([1.0, 2.0, 3.0].map(|axis| size * (1e3 * (k as f64 + axis / 4.0).sin()).fract()))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let n: usize = std::env::args().nth(1).map_or(Ok(1000), |text| text.parse())?;
    let truth: Vec<Mat<f64>> = (0..n).map(|i| arbitrary(i, 2.0)).collect();
    // Each camera sees the next one and two that are further off.
    let pairs =
        (0..n).flat_map(|i| [1, 7, n.isqrt() + 10].map(|step| (i, (i + step) % n))).filter(|(i, j)| i != j);
    let measured: Vec<_> = pairs
        .zip(n..)
        .map(|((i, j), k)| (i, j, truth[i].transpose() * &truth[j] * arbitrary(k, NOISE)))
        .collect();

    // X stands for RᵀR, where R holds the rotations side by side. The objective is Σ ‖Rⱼ − Rᵢ Q‖².
    let model = sdp! {
        var X: psd(3 * n);
        minimize sum(6 - 2 * dot(Q, X[3*i..3*i+3, 3*j..3*j+3]) for &(i, j, ref Q) in &measured);
        subject to { for i in 0..n { X[3*i..3*i+3, 3*i..3*i+3] == identity(3); } }
    }?;
    let solution = model.solve()?;
    println!("{solution}");

    // If the blocks R₀ᵀRⱼ are orthogonal, X has rank three, and no rotations fit better.
    let factor = solution.factor(model.X)?;
    let relative = |j: usize| factor.view().subrows(0, 3) * factor.view().subrows(3 * j, 3).transpose();
    let defect = |j: usize| (relative(j).transpose() * relative(j) - Mat::<f64>::identity(3, 3)).norm_l2();
    let error =
        |j: usize| (relative(j) - truth[0].transpose() * &truth[j]).norm_l2() / std::f64::consts::SQRT_2;
    println!("distance from rank three = {:.1e}", (0..n).map(defect).fold(0.0, f64::max));
    println!("mean error = {:.3} radians", (0..n).map(error).sum::<f64>() / n as f64);
    Ok(())
}
