//! The outside programs. Where one is not installed, a script still tests what surrounds it.

use std::time::Duration;

use sdp_dsl::prelude::*;
use sdp_dsl::{Error, Halt, LovaszTheta};

use crate::support::{close, cycle, is_installed, solve};

#[test]
fn a_wrapper_runs_the_program_in_a_private_folder() {
    let (theta, folder) = (LovaszTheta::new(&cycle(5)).unwrap(), tempfile::tempdir().unwrap());
    let (script, record) = (folder.path().join("my: wrapper"), folder.path().join("record"));
    std::fs::write(&script, "printf '%s\\n' \"$2\" \"$PWD\" \"$(ls -ld .)\" > \"$1\"; shift 2; exec \"$@\"")
        .unwrap();
    for program in ["csdp", "sdpa"].into_iter().filter(|program| is_installed(program)) {
        let backend =
            format!("{program}:command=sh '{}' '{}' $HOME;* {program}", script.display(), record.display());
        let solution = solve(&theta, &backend, 1e-7).unwrap();
        close(solution.objective(), 5f64.sqrt(), 1e-6);
        close(solution.dual(theta.unit), 5f64.sqrt(), 1e-6);
        assert!(solve(&theta, program, 1e-2).unwrap().answer().iterations() < solution.answer().iterations());

        let record = std::fs::read_to_string(&record).unwrap();
        let [argument, workplace, listing] = record.lines().collect::<Vec<_>>()[..] else {
            panic!("{record}")
        };
        assert!(
            argument == "$HOME;*"
                && listing.starts_with("drwx------")
                && !std::path::Path::new(workplace).exists()
        );

        let empty = sdp! { var X: psd(2); subject to { diag(X) == 1; X[0, 1] >= 2; } }.unwrap();
        let endless = sdp! { var X: psd(2); maximize X[0, 1]; subject to { X[0, 0] == X[1, 1]; } }.unwrap();
        assert!(matches!(solve(&empty, program, 1e-7), Err(Error::Infeasible { .. })), "{program}");
        assert!(matches!(solve(&endless, program, 1e-7), Err(Error::Unbounded { .. })), "{program}");
    }
}

#[test]
fn a_program_that_is_missing_fails_hangs_or_lies_gives_no_answer() {
    let theta = LovaszTheta::new(&cycle(5)).unwrap();
    let message = |backend: &str| solve(&theta, backend, 1e-7).unwrap_err().to_string();
    assert!(message("sdpa:command=/no/such/program").contains("apt install sdpa"));
    assert!(
        message("csdp:command=sh -c 'echo out of memory >&2; exit 205'")
            .contains("205). Its last lines were:\nout of memory")
    );
    assert!(
        message("csdp:command=sh -c 'printf \"1 2 3 4 5 6\\n2 1 9 9 1\" > solution'")
            .contains("no readable solution")
    );
    assert!(message("csdp:command=sh -c 'echo 1 2 3 4 5 6 > solution'").contains("failed the check"));

    let hung = theta
        .using("sdpa:command=sh -c 'sleep 600'".parse::<Backend>().unwrap())
        .time_limit(Duration::from_millis(50))
        .solve();
    assert!(matches!(hung, Err(Error::Stopped { best, .. }) if best.answer().halt() == Halt::TimeLimit));
}
