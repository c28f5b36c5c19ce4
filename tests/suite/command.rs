//! The command's options, statuses and small subcommands.

use crate::support::{command, on_text, schemec, schemec_in};
use std::process::Stdio;

pub const HEAT: &str = "
param nu = 1
grid x in [0, 1] cells 20
time t in [0, 0.1] step 0.001
field u
equation u_t = nu*u_xx
exact u = exp(-nu*pi^2*t)*sin(pi*x)
initial u = exact
boundary u = 0
observe mass = integral(u)
solve with crank_nicolson
";

#[test]
fn options_replace_parts_of_the_file() {
    let options = ["--set", "nu=1/4", "--cells", "40", "--dt", "dx/5", "--until", "0.2", "--method", "sbdf2", "--json"];
    let report = on_text("run", HEAT, &options).json();
    assert_eq!((report["steps"].as_u64(), report["t"].as_f64()), (Some(40), Some(0.2)));
    assert_eq!((&report["cells"][0], report["method"].as_str()), (&40.into(), Some("sbdf2")));
    let mass = 2.0 / std::f64::consts::PI * (-0.05 * std::f64::consts::PI.powi(2)).exp();
    crate::support::assert_close(report["observed"]["mass"].as_f64().unwrap(), mass, 1e-3);
}

#[test]
fn a_step_that_does_not_divide_the_interval_is_shortened_and_reported() {
    assert_eq!(on_text("run", HEAT, &["--dt", "0.03", "--json"]).json()["dt"], 0.025);
    assert!(on_text("run", HEAT, &["--dt", "0.03"]).stdout.contains("shortened from 0.03"));
}

#[test]
fn statuses_tell_faults_apart() {
    on_text("run", HEAT, &["--set", "mu=1"]).assert_refused(1, "the params are: nu");
    on_text("run", HEAT, &["--cells", "many"]).assert_refused(2, "64x32");
    on_text("run", HEAT, &["--out", "u.xlsx"]).assert_refused(2, ".csv");
    let blow_up = on_text("run", HEAT, &["--method", "ftcs", "--dt", "0.1", "--until", "100", "--json"]);
    blow_up.assert_refused(3, "`u` is no longer finite in step");
    assert_eq!(blow_up.stdout, "");
    schemec(&["run", "absent.scheme"]).assert_refused(1, "absent.scheme");
}

#[test]
fn the_forced_back_end_is_used_and_changes_nothing() {
    let best = on_text("run", HEAT, &["--json"]).json();
    for backend in ["interpreter", "cranelift"] {
        let report = on_text("run", HEAT, &["--backend", backend, "--threads", "3", "--json"]).json();
        assert_eq!((report["backend"].as_str(), &report["errors"]), (Some(backend), &best["errors"]));
    }
}

#[test]
fn a_shipped_scheme_runs_in_an_empty_folder_unless_a_file_hides_it() {
    let folder = tempfile::tempdir().unwrap();
    assert!(schemec_in(folder.path(), &["run", "burgers_am2ab3.scheme"]).stdout.contains("built-in copy"));
    std::fs::write(folder.path().join("burgers_am2ab3.scheme"), HEAT).unwrap();
    let report = schemec_in(folder.path(), &["run", "burgers_am2ab3.scheme", "--json"]).json();
    assert_eq!((report["built_in"].as_bool(), report["steps"].as_u64()), (Some(false), Some(100)));
}

#[test]
fn a_new_file_runs_cleanly_and_replaces_nothing() {
    let folder = tempfile::tempdir().unwrap();
    assert_eq!(schemec_in(folder.path(), &["new", "mine.scheme"]).status, Some(0));
    let run = schemec_in(folder.path(), &["run", "mine.scheme", "--json"]);
    assert!(run.json()["errors"]["u"]["max"].as_f64().unwrap() < 5e-3);
    assert_eq!(run.stderr, "");
    schemec_in(folder.path(), &["new", "mine.scheme"]).assert_refused(1, "mine.scheme");
    assert_eq!(schemec(&["new"]).stdout, std::fs::read_to_string(folder.path().join("mine.scheme")).unwrap());
}

#[test]
fn list_shows_methods_and_schemes_and_prints_each() {
    let listing = schemec(&["list"]).stdout;
    assert!(listing.contains("adams_imex(b, c)") && listing.contains("burgers_cn.scheme"));
    assert_eq!(schemec(&["list", "burgers_cn"]).stdout, include_str!("../../schemes/burgers_cn.scheme"));
    let copied = format!("{HEAT}{}", schemec(&["list", "rk4"]).stdout.replace("rk4", "mine"));
    let errors = |method| on_text("run", &copied, &["--method", method, "--json"]).json()["errors"].clone();
    assert_eq!(errors("mine"), errors("rk4"));
}

#[test]
fn completions_know_the_options() {
    for shell in ["bash", "zsh", "fish"] {
        assert!(schemec(&["completions", shell]).stdout.contains("save-every"), "{shell}");
    }
}

#[test]
fn a_closed_pipe_is_no_panic() {
    for arguments in
        [&["list"][..], &["run", "burgers_ftcs"], &["emit", "burgers_cn"], &["completions", "bash"], &["run", "absent"]]
    {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = command(&std::env::temp_dir(), arguments);
        let status = command.stdout(Stdio::from(writer.try_clone().unwrap())).stderr(writer).status().unwrap();
        assert_eq!(status.code(), Some(i32::from(arguments.contains(&"absent"))), "{arguments:?}");
    }
}
