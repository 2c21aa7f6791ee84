// The same theta model without the macro.
use sdp_dsl::prelude::*;
use crate::support::close;

fn main() -> sdp_dsl::Result<()> {
    let mut model = Model::new();
    let x = model.psd("X", 5);
    model.maximize(sum(x));
    let unit = model.require(trace(x).equals(1.0));
    for i in 0..5 {
        model.require(x.at(i, (i + 1) % 5).equals(0.0));
    }

    let solution = model.solve()?;
    close(solution.objective(), 5f64.sqrt(), 1e-6);
    close(solution.dual(unit), 5f64.sqrt(), 1e-6);

    // A mistake that only the data can show is an error that names its line, never a panic.
    let line = line!() + 1;
    model.require(x.at(0, 5).equals(0.0));
    let message = model.solve().unwrap_err().to_string();
    assert!(message.contains(&format!("builder.rs:{line}")), "{message}");
    Ok(())
}
