//! A Lyapunov function for the Moore–Greitzer model of a jet engine's compressor.
//!
//! A V that is positive away from the origin, grows without bound, and falls along every
//! trajectory proves that all of them end at the origin. No quadratic V does here, but a quartic one does.

use sdp_dsl::Error;
use sdp_dsl::prelude::*;

sdp! {
    model Lyapunov(degree: usize) {
        indeterminates x, y;
        let dx = -y - 1.5 * x^2 - 0.5 * x^3;
        let dy = 3 * x - y;
        let margin = (x^2 + y^2) / 100;
        var V: poly(degree);
        minimize eval(V, [1, 1]);
        subject to {
            eval(V, [0, 0]) == 0;
            V - margin is sos;
            decrease: -(diff(V, x) * dx + diff(V, y) * dy) - margin is sos;
        }
    }
}

fn main() -> sdp_dsl::Result<()> {
    for degree in [2, 4] {
        let model = Lyapunov::new(degree)?;
        match model.solve() {
            Err(Error::Infeasible { .. }) => println!("degree {degree}: there is no such V"),
            result => {
                let solution = result?;
                println!("degree {degree}: V = {:.4}", solution.value(model.V));
                println!("it falls, because {}", solution.certificate(model.decrease));
            }
        }
    }
    Ok(())
}
