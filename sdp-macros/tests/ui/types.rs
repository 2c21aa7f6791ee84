use sdp_dsl::prelude::*;

fn main() -> sdp_dsl::Result<()> {
    let mut model = Model::new();
    let (x, v) = (model.psd("X", 2), model.vector("v", 2));
    model.require(x.at_least(0));
    model.require(v.succeeds(0));
    model.minimize(v);
    let _ = x + 1.0;
    let _ = v * v;
    let _ = trace(v);

    let (word, rows) = ("one", [[1.0, 2.0]]);
    sdp! { var t: real; minimize word * t; }?;
    sdp! { var t: real; subject to { t >= rows; } }?;
    sdp! { var t: real; minimize t + missing; }?;
    Ok(())
}
