// A cone that ignores a direction, along which the objective falls.
use sdp_dsl::prelude::*;

use crate::cases::Cases;

fn main() -> sdp_dsl::Result<()> {
    let mut cases = Cases::default();
    let half = sdp! {
        var x, y: real;
        minimize 2 * x - 4 * y;
        subject to { norm([1 + 8 * x + 5 * y]) <= 8; 6 * x + 7 * y >= -9; 4 * x + y <= 1; }
    }?;
    cases.unbounded("half a strip", &half);
    let tube = sdp! {
        var x, y, z: real;
        minimize -4 * x - 3 * y + 9 * z;
        subject to { norm([3 + 2 * x + 9 * y - 4 * z, 3 - 3 * y + 6 * z]) <= 4; -3 * x + 8 * y - 6 * z <= 5; }
    }?;
    cases.unbounded("half a tube", &tube);
    let (a, b) = ([[4.0, 7.0, 9.0], [7.0, -6.0, 1.0]], [4.0, 9.0]);
    let wide = sdp! { var x: vector(3); minimize dot([9, -7, 7], x); subject to { norm(a * x - b) <= 4; } }?;
    cases.unbounded("wide", &wide);
    let matrix = sdp! {
        var x, y: real;
        minimize 4 * x - 6 * y;
        subject to { [[1, 9 * x + 2 * y], [9 * x + 2 * y, 5]] >> 0; }
    }?;
    cases.unbounded("as a matrix", &matrix);
    cases.finish()
}
