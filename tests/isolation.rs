//! A solve neither uses nor changes the global threads of faer and rayon. This needs a process of its own.

use sdp_dsl::prelude::*;
use sdp_dsl::{Cut, Graph, MaxCut};

#[test]
fn global_settings_are_left_alone() {
    // From here on, any use of faer's global setting panics.
    sdp_dsl::faer::disable_global_parallelism();
    let graph = Graph::new(71, (0..71).map(|i| (i, (i + 1) % 71))).unwrap();
    let model = MaxCut::new(&graph).unwrap();
    let mixed = sdp! { var x: vector(2); minimize norm(x - [1, 2]); subject to { [[1, x[0]], [x[0], x[1]]] >> 0; sum(x) == 1; } }.unwrap();
    let names = [
        "ipm",
        "ipm:direction=nt:step=long",
        "ipm:direction=aho",
        "reduced",
        "dual-scaling",
        "low-rank",
        "factor-width",
        "dd",
        "sdd",
        "accpm:trace-bound=100",
    ];
    for (name, threads) in names.into_iter().flat_map(|name| [(name, 1), (name, 2)]) {
        let solve = |model: &Model| {
            model.using(name.parse::<Backend>().unwrap()).tolerance(1e-2).threads(threads).solve().unwrap()
        };
        assert!(Cut::round(&graph, &model, &solve(&model), 5, 1).unwrap().weight() > 50.0);
        solve(&mixed);
    }
    let bound =
        sdp! { indeterminates x; var t: real; maximize t; subject to { proof: x^4 - 2 * x^2 - t is sos; } }
            .unwrap();
    let solution = bound.solve().unwrap();
    assert!(
        solution.certificate(bound.proof).residual() < 1e-6 && solution.minimizers(bound.proof).len() == 2
    );
    assert!(rayon::ThreadPoolBuilder::new().build_global().is_ok());
}
