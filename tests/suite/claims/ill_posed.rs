// Problems that a point can meet to 1e-9, and still be far from their truth.
use sdp_dsl::prelude::*;

use crate::cases::Cases;

fn main() -> sdp_dsl::Result<()> {
    let mut cases = Cases::default();
    let never = sdp! { var x: real; subject to { exp(x) <= 0; } }?;
    cases.infeasible_or_stop("a positive function", &never);
    for p in [0.05, 0.1, 0.25] {
        let root = sdp! { var y, t: real; maximize t; subject to { power(y, p) >= t; y <= 0; t <= 0.1; } }?;
        cases.optimum_or_stop(("the root of zero", p), &root, 0.0);
    }
    for bound in [0.1, 1.0] {
        let edge = sdp! { var x, y: real; minimize y; subject to { norm([x, y]) <= x; y >= -bound; } }?;
        cases.optimum_or_stop(("a cone's edge", bound), &edge, 0.0);
    }
    for tilt in [1e-6, 1e-8, 1e-10] {
        let parallel = sdp! {
            var x, y: real;
            minimize 2 - x;
            subject to { x + y == 1; x + (1.0 + tilt) * y == 1; abs(x) <= 5; }
        }?;
        crate::support::readings(&parallel).iter().for_each(|model| cases.optimum_or_stop(("parallel", tilt), model, 1.0));
    }
    for big in [1e3, 1e5] {
        let switched = sdp! { var x, y, u: real; minimize x; subject to { x + y <= big * (1 - u); x >= 1; y >= 0; u == 1; } }?;
        crate::support::readings(&switched).iter().for_each(|model| cases.infeasible(("big M", big), model));
    }
    for tilt in [1e-7, 1e-9, 1e-11] {
        let wedge = sdp! { var x, y: real; minimize y; subject to { x - y >= 1; x <= (1.0 + tilt) * y; } }?;
        cases.optimum_or_stop(("feasible only far out", tilt), &wedge, 1.0 / tilt);
    }

    // A duality gap and a weak infeasibility, in a basis that hides their face.
    let gap = sdp! {
        var X: psd(3);
        minimize X[1, 1];
        subject to { X[0, 0] + 4 * X[0, 1] + 4 * X[1, 1] == 0; X[1, 1] + 2 * X[0, 0] + 4 * X[0, 1] + 4 * X[0, 2] + 8 * X[1, 2] == 1; }
    }?;
    cases.optimum_or_stop("a rotated gap", &gap, 1.0);
    let inequality = sdp! {
        var x, y: real;
        minimize x;
        subject to {
            [[4 * x + 4, 3 * x + 4, -2 * x - 2], [3 * x + 4, y + 4 * x + 4, -2 * x - 2], [-2 * x - 2, -2 * x - 2, x + 1]] >> 0;
        }
    }?;
    cases.optimum_or_stop("the same as a matrix inequality", &inequality, 0.0);
    let weak = sdp! {
        var X: psd(3);
        minimize X[2, 2];
        subject to { X[0, 0] + 4 * X[0, 2] + 4 * X[2, 2] == 0; 2 * X[0, 2] - X[0, 1] - 2 * X[1, 2] + 4 * X[2, 2] == 1; }
    }?;
    cases.infeasible_or_stop("a rotated weak infeasibility", &weak);

    let mixed = sdp! {
        var u: vector(3);
        let w = [[0.0, 0.0, -2.0], [-2.0, 0.0, 0.0], [-1.0, -1.0, -2.0]] * u;
        minimize w[1];
        subject to { norm(w[0..2]) <= w[2]; w[2] <= w[0]; w[1] >= -1; }
    }?;
    cases.optimum_or_stop("a cone's edge in mixed unknowns", &mixed, 0.0);

    // Each row multiplies a residual by ten.
    for n in [14_usize, 16, 20] {
        let chain = sdp! {
            var v: nonneg(n);
            maximize v[n - 1];
            subject to { v[0] == 0; v <= 1; for i in 1..n { v[i] <= 10 * v[i - 1]; } }
        }?;
        cases.optimum_or_stop(("a chain", n), &chain, 0.0);
    }

    for (factor, n) in [(2.0, 35_usize), (8.0, 12), (1000.0, 4)] {
        let chain = sdp! {
            var v: vector(n);
            maximize v[0];
            subject to { v[0] <= 7; v[n - 1] <= 1; for i in 1..n { factor * v[i] >= v[i - 1] + factor - 1; } }
        }?;
        let objective = chain.solve().map_or(1.0, |solution| solution.objective());
        assert!((objective - 1.0).abs() < 1e-3, "a chain with the factor {factor}: {objective}");
    }

    // Moments on a half line, as in `half_line.rs`, with matrix variables that hide the face from every single row.
    for r in [5, 7] {
        let hidden = sdp! {
            var M: psd(r + 1);
            var L, Q: psd(r);
            minimize 1 + M[0, 1];
            subject to {
                M[0, 0] == 1;
                for i in 0..r { for j in i + 1..r { M[i, j + 1] == M[i + 1, j]; } }
                for i in 0..r { for j in i..r { L[i, j] == M[i, j + 1]; Q[i, j] == M[i + 1, j + 1] - M[i, j]; } }
            }
        }?;
        crate::support::readings(&hidden).iter().for_each(|model| cases.optimum_or_stop(("moments", r), model, 1.0));
    }
    cases.finish()
}
