use sdp_dsl::prelude::*;

fn main() -> sdp_dsl::Result<()> {
    let b = [1.0];
    sdp! {
        var x: real;
        var x: vector(2);
        var y: real;
        data b: psd(1);
        let y = 1;
        minimize x;
        maximize x;
        subject to {
            cap: x <= 1;
            cap: x <= 2;
        }
    }?;
    Ok(())
}
