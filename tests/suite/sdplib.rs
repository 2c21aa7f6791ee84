//! Problems from B. Borchers's SDPLIB 1.2, which these tests read from the folder in `SDPLIB_DIR`.

use std::path::PathBuf;

use sdp_dsl::prelude::*;
use sdp_dsl::{SdpaFile, Settings};

use crate::support::close;

fn open(name: &str) -> SdpaFile {
    let folder =
        PathBuf::from(std::env::var_os("SDPLIB_DIR").expect("SDPLIB_DIR names the folder of SDPLIB"));
    let path = [folder.join("infeasible"), folder].map(|folder| folder.join(format!("{name}.dat-s")));
    SdpaFile::open(&path[usize::from(!path[0].exists())]).unwrap()
}

#[test]
#[ignore = "needs SDPLIB_DIR"]
fn small_problems_reach_their_known_optima() {
    let optima = [
        ("arch0", 0.566517272),
        ("control1", 17.7846267),
        ("control2", 8.3),
        ("gpp100", -44.9435507),
        ("hinf4", 274.763834),
        ("mcp100", 226.157352),
        ("mcp124-1", 141.990477),
        ("qap5", -436.0),
        ("theta1", 23.0),
        ("truss1", -8.99999631),
        ("truss5", -132.635678),
        ("truss7", -900.001396),
    ];
    for (name, optimum) in optima {
        let answer = open(name).solve(Backend::default(), Settings::default()).unwrap();
        assert!(answer.errors().unwrap().worst() < 1e-6, "{name}: {:?}", answer.errors());
        close(answer.objective(), optimum, 1e-6);
    }
}

#[test]
#[ignore = "needs SDPLIB_DIR"]
fn infeasible_problems_get_certificates() {
    for (name, status) in [("infd1", Status::Infeasible), ("infp1", Status::Unbounded)] {
        assert_eq!(open(name).solve(Backend::default(), Settings::default()).unwrap().status(), status);
    }
}

#[test]
#[ignore = "needs SDPLIB_DIR"]
fn badly_scaled_rows_become_orthonormal() {
    for name in ["control4", "arch0", "qap5", "gpp100"] {
        let distance = crate::canonical::distance_from_orthonormal(open(name).orthonormal().unwrap().form());
        assert!(distance < 1e-10, "{name}: {distance}");
    }
}
