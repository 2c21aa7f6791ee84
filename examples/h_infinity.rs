//! A Lyapunov function for dx/dt = A x + B u, y = C x, that also bounds the gain from u to y.
//!
//! By the bounded real lemma, the least such γ is the system's H∞ norm. For a mass on a damped
//! spring, it is the height of the resonance: 1 / (2 ζ √(1 − ζ²)).

use sdp_dsl::prelude::*;

fn main() -> sdp_dsl::Result<()> {
    let damping: f64 = 0.1;
    let a = [[0.0, 1.0], [-1.0, -2.0 * damping]];
    let (b, c) = ([[0.0], [1.0]], [[1.0, 0.0]]);
    let (states, inputs, outputs) = (2, 1, 1);

    let bound = sdp! {
        data a: matrix(states, states);
        data b: matrix(states, inputs);
        data c: matrix(outputs, states);
        var P: psd(states);
        var gamma: real;
        minimize gamma;
        subject to {
            [[a.t() * P + P * a, P * b,                     c.t()],
             [b.t() * P,         -gamma * identity(inputs), 0],
             [c,                 0,                         -gamma * identity(outputs)]] << 0;
        }
    }?;

    let solution = bound.solve()?;
    println!("{solution}");
    println!("in closed form: {:.7}", 1.0 / (2.0 * damping * (1.0 - damping * damping).sqrt()));
    Ok(())
}
