// The six-hump camel's global minimum, its proof, and the two points that reach it.
use sdp_dsl::prelude::*;
use crate::support::close;

fn main() -> sdp_dsl::Result<()> {
    let camel = sdp! {
        indeterminates x, y;
        var gamma: real;
        maximize gamma;
        subject to {
            bound: 4*x^2 - 2.1*x^4 + x^6/3 + x*y - 4*y^2 + 4*y^4 - gamma is sos;
        }
    }?;
    let solution = camel.solve()?;
    close(solution.objective(), -1.0316285, 1e-6);

    let proof = solution.certificate(camel.bound);
    assert_eq!(proof.basis().len(), 7); // half the Newton polytope, not all 10 monomials
    assert!(proof.residual() < 1e-6);
    println!("{proof}");

    let points = solution.minimizers(camel.bound);
    assert_eq!(points.len(), 2);
    for point in points {
        close(point[0].abs(), 0.0898, 1e-3);
        close(point[1].abs(), 0.7127, 1e-3);
    }
    Ok(())
}
