//! Reading never panics, and gives only sound graphs.
#![no_main]

use sdp_dsl::Graph;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(graph) = Graph::read(bytes, "input") {
        assert!(graph.edges().iter().all(|&(i, j, weight)| i < j && j < graph.nodes() && weight.is_finite()));
        assert_eq!(Graph::weighted(graph.nodes(), graph.edges().iter().copied()).unwrap(), graph);
    }
});
