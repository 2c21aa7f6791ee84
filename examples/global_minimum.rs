//! The global minimum of the Goldstein–Price function, which is 3 at (0, −1). The function has three
//! other local minima, and coefficients from 144 to 23,616.

use sdp_dsl::minimize_polynomial;
use sdp_dsl::prelude::*;

fn main() -> sdp_dsl::Result<()> {
    let [x, y] = indeterminates(["x", "y"]);
    let first = 1 + (x + y + 1).pow(2) * (19 - 14 * x + 3 * x * x - 14 * y + 6 * x * y + 3 * y * y);
    let second = 30 + (2 * x - 3 * y).pow(2) * (18 - 32 * x + 12 * x * x + 48 * y - 36 * x * y + 27 * y * y);
    let function = first * second;

    let minimum = minimize_polynomial(&function).solve()?;
    println!("{}", minimum.certificate());
    println!("lower bound {:.6}, by a certificate of degree {}", minimum.bound(), minimum.degree());
    for point in minimum.minimizers() {
        println!("reached at {point:.6?}, where the function is {:.6}", function.eval(point));
    }
    Ok(())
}
