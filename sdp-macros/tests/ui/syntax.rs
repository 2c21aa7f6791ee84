use sdp_dsl::prelude::*;

fn main() -> sdp_dsl::Result<()> {
    sdp! { var x: real; subject to { x > 0; } }?;
    sdp! { var x: real; subject to { x = 0; } }?;
    sdp! { var x: real; subject to { x != 0; } }?;
    sdp! { var x: real; subject to { 0 <= x >= 1; } }?;
    sdp! { var x: real; subject to { x + 1; } }?;
    sdp! { var x: real; subject to { x >= 0 x <= 1 } }?;
    sdp! { var x: real; subject to { var y: real; } }?;
    sdp! { var x: real; x >= 0; }?;
    sdp! { var x: real; minimize 2x; }?;
    sdp! { var x: real; minimize 2(x + 1); }?;
    sdp! { var x: real; minimize x +; }?;
    sdp! { var X: psd(2); subject to { X.T == X; } }?;
    sdp! { var X: psd(2); subject to { X @ X == 0; } }?;
    sdp! { var X: psd(2); subject to { X[:, 0] == 0; } }?;
    Ok(())
}
