use sdp_dsl::prelude::*;

sdp! {
    pub model Faulty(n: usize) {
        var X: psd(n);
        minimize X[0, 0] * X[1, 1];
    }
}

fn main() -> sdp_dsl::Result<()> {
    let model: Faulty = Faulty::new(2)?;
    model.solve()?.value(model.X);
    Ok(())
}
