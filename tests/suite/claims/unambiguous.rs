// Telling two nearly equal pure states apart, with no wrong guess allowed. The best chance is 1 − |⟨ψ, φ⟩|.
// The states have whole entries, so their projectors are of rank one exactly.
use sdp_dsl::prelude::*;

fn projector(v: [c64; 2]) -> [[c64; 2]; 2] {
    v.map(|a| v.map(|b| a * b.conj()))
}

fn main() -> sdp_dsl::Result<()> {
    let (mut count, mut failed) = (0, 0);
    for k in [10.0, 100.0, 200.0] {
        for (re, im) in [(3.0, 1.0), (5.0, -2.0), (7.0, 0.0), (4.0, 3.0)] {
            for b in [(1.0, 2.0), (-2.0, 1.0), (3.0, -1.0), (2.0, 0.0)].map(|(re, im)| c64::new(re, im)) {
                let a = c64::new(re, im);
                let [first, second] = [1.0, -1.0].map(|s| projector([a * k - b.conj() * s, b * k + a.conj() * s]));
                let size = (a.norm_sqr() + b.norm_sqr()) * (k * k + 1.0);
                let measurement = sdp! {
                    var E, F: hermitian_psd(2);
                    maximize (dot(first, E) + dot(second, F)) / (2.0 * size);
                    subject to { E + F << identity(2); dot(second, E) == 0; dot(first, F) == 0; }
                }?;
                // No point is strictly feasible, so three digits will do, under either status.
                let want = 2.0 / (k * k + 1.0);
                let got = measurement.solve().map(|s| (s.status(), s.objective()));
                count += 1;
                if !got.as_ref().is_ok_and(|(_, value)| (value / want - 1.0).abs() <= 1e-3) {
                    failed += 1;
                    eprintln!("k = {k}, a = {a}, b = {b}: want {want:e}, got {:?}", got.map_err(|e| e.to_string()));
                }
            }
        }
    }
    assert_eq!(failed, 0, "of {count} cases");
    Ok(())
}
