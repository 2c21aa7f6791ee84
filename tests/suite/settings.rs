//! Backends by name, settings, and the callback.

use std::ops::ControlFlow;

use sdp_dsl::prelude::*;
use sdp_dsl::{Error, MaxCut};

use crate::support::close;

fn cycle(n: usize) -> MaxCut {
    MaxCut::new(&crate::support::cycle(n)).unwrap()
}

#[test]
fn backends_parse_and_print_back() {
    for name in ["auto", "ipm", "ipm:step=mehrotra:direction=hkm", "sdpa:command=mpirun -H a:2 sdpara"] {
        assert_eq!(name.parse::<Backend>().unwrap().to_string(), name);
    }
    for (name, advice) in [
        ("imp", "auto, ipm"),
        ("", "auto, ipm"),
        ("ipm:steps=2", "step=mehrotra"),
        ("ipm:direction", "direction=hkm"),
        ("auto:a=1", "takes none"),
        ("csdp:command='open", "a program and"),
    ] {
        let message = name.parse::<Backend>().unwrap_err().to_string();
        assert!(message.contains(advice), "{message}");
    }
}

#[test]
fn bad_settings_are_refused() {
    let model = cycle(9);
    let run = || model.using(Backend::default());
    for result in [run().tolerance(f64::NAN).solve(), run().tolerance(0.0).solve(), run().threads(0).solve()]
    {
        assert!(matches!(result, Err(Error::Setting { .. })));
    }
}

#[test]
fn the_callback_sees_the_users_objective() {
    let (model, mut seen) = (cycle(5), Vec::new());
    let record = |iteration: &sdp_dsl::Iteration| {
        seen.push(iteration.primal);
        ControlFlow::Continue(())
    };
    let solution = model.using(Backend::default()).on_iteration(record).solve().unwrap();
    assert_eq!((seen.len(), solution.answer().solver()), (solution.answer().iterations() + 1, "ipm"));
    close(seen[seen.len() - 1], solution.objective(), 1e-12);
}

#[test]
fn threads_change_nothing_but_rounding_and_runs_repeat_exactly() {
    let (n, model) = (121, cycle(121));
    let [one, two, again] =
        [1, 2, 2].map(|threads| model.using(Backend::default()).threads(threads).solve().unwrap());
    for solution in [&one, &two] {
        close(solution.objective(), n as f64 / 2.0 * (1.0 + (std::f64::consts::PI / n as f64).cos()), 1e-6);
    }
    assert_eq!(two.value(model.X), again.value(model.X));
}
