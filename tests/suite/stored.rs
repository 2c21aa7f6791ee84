//! Answers and solutions through `serde`.

use sdp_dsl::prelude::*;
use sdp_dsl::{Answer, Settings};
use serde_json::{Value, from_str, from_value, json, to_string, to_value};

use crate::support::{close, sdpa};

#[test]
fn an_answer_comes_back_whole() {
    let feasible = "1\n2\n300 -1\n2.0\n0 1 1 2 1.0\n1 1 1 1 1.0\n1 1 2 2 1.0\n1 2 1 1 1\n";
    let small = feasible.replace("300", "2");
    for (text, backend, tolerance) in [
        (feasible, "auto", 1e-7),
        (&small, "low-rank", 1e-5),
        (&small, "auto", 1e-20),
        (&small.replace("2.0", "-2"), "ipm", 1e-7),
    ] {
        let answer = sdpa(text)
            .solve(backend.parse::<Backend>().unwrap(), Settings::default().tolerance(tolerance))
            .unwrap();
        let text = to_string(&answer).unwrap();
        let back: Answer = from_str(&text).unwrap();
        assert_eq!(
            (back.point(), back.status(), back.objectives_in_full()),
            (answer.point(), answer.status(), answer.objectives_in_full())
        );
        assert_eq!(to_string(&back).unwrap(), text);
    }
}

#[test]
fn version_1_opens_and_a_wrong_shape_is_refused() {
    let mut stored = json!({
        "version": 1, "status": "nearly-optimal", "objective": 2.0, "dual_objective": 2.0, "objectives_in_full": null,
        "accuracy": 1e-6, "errors": [0, 0, 0, 0, 0, 0], "halt": "stalled", "solver": "ipm", "iterations": 3,
        "elapsed": {"secs": 0, "nanos": 5}, "notes": [], "counts": [["cuts", 2]], "tail": null,
        "point": {"x": [{"factor": [[1], [1]]}], "y": [-1], "z": [{"sparse": {"order": 2, "entries": [[0, 0, 1], [1, 0, -1], [1, 1, 1]]}}]},
    });
    let answer: Answer = from_value(stored.clone()).unwrap();
    assert_eq!(
        (answer.status(), answer.count("cuts"), answer.point().z()[0].get(0, 1)),
        (Status::NearlyOptimal, Some(2), -1.0)
    );
    let problem = sdpa("1\n1\n2\n2.0\n0 1 1 2 1.0\n1 1 1 1 1.0\n1 1 2 2 1.0\n");
    let warm =
        problem.solve("splitting".parse::<Backend>().unwrap(), Settings::default().start_from(&answer));
    close(warm.unwrap().objective(), 2.0, 1e-4);
    stored["point"]["z"][0]["sparse"]["entries"][1][0] = json!(7);
    assert!(from_value::<Answer>(stored).is_err());
}

#[test]
fn a_solution_has_its_values_by_name() -> sdp_dsl::Result<()> {
    let model = sdp! {
        indeterminates s;
        var t: real;
        var v: vector(2);
        var H: hermitian(2);
        var p: poly(1);
        subject to { t == 3; v == [1, 2]; H == identity(2); p == 2 * s; }
    }?;
    let stored = to_value(model.solve()?).unwrap();
    let values = &stored["values"];
    for (value, want) in [(&values["t"], 3.0), (&values["v"][1], 2.0), (&values["H"][1][1]["re"], 1.0)] {
        close(value.as_f64().unwrap(), want, 1e-6);
    }
    assert!(values["p"].as_str().unwrap().contains('s') && stored["answer"]["status"] == "optimal");
    Ok(())
}

/// The files in `tests/stored` were written by the second release.
#[test]
fn released_answers_open_whole() {
    let solution: Value = from_str(include_str!("../stored/solution.json")).unwrap();
    let of = |text: &str| from_str::<Value>(text).unwrap();
    for (stored, status, objective) in [
        (of(include_str!("../stored/answer.json")), Status::Optimal, 5.7),
        (of(include_str!("../stored/answer-wide.json")), Status::Optimal, 5.7),
        (of(include_str!("../stored/answer-factor.json")), Status::Optimal, -2.0),
        (of(include_str!("../stored/answer-infeasible.json")), Status::Infeasible, f64::NAN),
        (solution["answer"].clone(), Status::Optimal, 2.5 + 2_f64.ln()),
    ] {
        let answer: Answer = from_value(stored.clone()).unwrap();
        assert_eq!((answer.status(), answer.objective().is_nan()), (status, objective.is_nan()));
        assert!(objective.is_nan() || (answer.objective() - objective).abs() < 1e-5);
        let again = to_value(&answer).unwrap();
        stored
            .as_object()
            .unwrap()
            .iter()
            .for_each(|(field, value)| assert_eq!(&again[field], value, "{field}"));
    }
}
