//! The `sdp` command, run as a user runs it.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;

fn file(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/files").join(name)
}

/// The exit code, the output and the errors.
fn sdp(words: &[&str], path: &Path, more: &[&str]) -> (i32, String, String) {
    let input = std::fs::File::open(file("same/compressed.dat-s.gz")).map(Stdio::from).unwrap();
    let run = Command::new(env!("CARGO_BIN_EXE_sdp"))
        .args(words)
        .arg(path)
        .args(more)
        .stdin(input)
        .output()
        .unwrap();
    (
        run.status.code().unwrap(),
        String::from_utf8(run.stdout).unwrap(),
        String::from_utf8(run.stderr).unwrap(),
    )
}

fn solve(path: &Path, more: &[&str]) -> (i32, Value) {
    let (code, out, errors) = sdp(&["solve", "--json"], path, more);
    (code, serde_json::from_str(&out).unwrap_or_else(|_| panic!("{}: {errors}", path.display())))
}

fn is_close(got: &Value, want: f64, tolerance: f64) -> bool {
    got.as_f64().is_some_and(|got| (got - want).abs() <= tolerance * (1.0 + want.abs()))
}

#[test]
fn every_file_gets_its_expected_result() {
    let table = std::fs::read_to_string(file("expected.tsv")).unwrap();
    for row in table.lines().skip(1) {
        let [name, expected, detail] = row.split('\t').collect::<Vec<_>>()[..] else { panic!("{row}") };
        if expected == "refused" {
            let (code, out, errors) = sdp(&["solve"], &file(name), &[]);
            let cause = errors.split_once(name).unwrap_or_else(|| panic!("{errors}")).1.to_lowercase();
            assert!(code == 2 && out.is_empty() && cause.contains(detail), "{name}: {errors}");
            continue;
        }
        let (code, report) = solve(&file(name), &[]);
        let is_right = match expected {
            "optimal" => {
                code == 0
                    && report["status"] == expected
                    && is_close(&report["primal"], detail.parse().unwrap(), 1e-6)
            }
            "optimal-or-stopped" => {
                code == 5 || (code == 0 && is_close(&report["primal"], detail.parse().unwrap(), 1e-3))
            }
            _ => code == if expected == "infeasible" { 3 } else { 4 } && report["status"] == expected,
        };
        assert!(is_right, "{name}: exit {code}, {report}");
    }
}

#[test]
fn the_report_and_the_solution_file_agree() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("solution");
    let (_, report) =
        solve(Path::new("-"), &["--solution", out.to_str().unwrap(), "--tol", "1e-9", "--solver", "ipm"]);
    let fields: Vec<&str> = report.as_object().unwrap().keys().map(String::as_str).collect();
    assert_eq!(fields, ["status", "solver", "primal", "dual", "errors", "iterations", "seconds"]);
    assert!(report["errors"].as_array().unwrap().iter().all(|error| is_close(error, 0.0, 1e-9)));

    let text = std::fs::read_to_string(out).unwrap();
    let y = text.lines().next().unwrap().split(' ').map(|y| y.parse::<f64>().unwrap());
    assert!(is_close(&report["dual"], y.zip([4.0, 1.5, 0.25]).map(|(y, c)| y * c).sum(), 1e-12));
    assert!(text.lines().skip(1).all(|line| line.split(' ').count() == 5));
}

#[test]
fn converted_files_keep_their_optimum() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("out.dat-s");
    assert_eq!(sdp(&["convert"], &file("same/dense.dat"), &[out.to_str().unwrap()]).0, 0);
    assert_eq!(std::fs::read(&out).unwrap(), std::fs::read(file("same/clean.dat-s")).unwrap());

    assert_eq!(sdp(&["convert", "--orthonormal"], &file("same/clean.dat-s"), &[out.to_str().unwrap()]).0, 0);
    let text = std::fs::read_to_string(&out).unwrap();
    let ["\"original", "=", scale, "*", "value", "+", offset] =
        text.lines().next().unwrap().split(' ').collect::<Vec<_>>()[..]
    else {
        panic!("{text}")
    };
    let value = (5.7 - offset.parse::<f64>().unwrap()) / scale.parse::<f64>().unwrap();
    assert!(is_close(&solve(&out, &[]).1["primal"], value, 1e-6));
}

#[test]
fn info_and_solvers_describe() {
    let (_, out, _) = sdp(&["info"], &file("status/dependent-rows.dat-s"), &[]);
    assert!(out.contains("3 rows, 3 non-zeros; psd(2)") && out.contains("dependent rows    2"), "{out}");
    let out = Command::new(env!("CARGO_BIN_EXE_sdp")).arg("solvers").output().unwrap().stdout;
    assert!(String::from_utf8(out).unwrap().contains("ipm           primal-dual path following"));
}

#[test]
fn limits_and_bad_arguments_have_their_exit_codes() {
    let clean = file("same/clean.dat-s");
    let (code, report) = solve(&clean, &["--time-limit", "0"]);
    assert_eq!((code, &report["status"]), (5, &Value::from("stopped")));
    let faults = [
        (["--solver", "simplex"], "the backends are auto, ipm"),
        (["--tol", "-1"], "between 0 and 1"),
        (["--time-limit", "-1"], "0 or more"),
        (["--threads", "0"], "at least 1"),
        (["--solution", "no/such/folder/out"], "no/such/folder/out"),
    ];
    for (words, cause) in faults {
        let (code, out, errors) = sdp(&["solve"], &clean, &words);
        assert!(code == 2 && out.is_empty() && errors.contains(cause), "{errors}");
    }
}
