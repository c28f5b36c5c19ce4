//! Checkpoints.

use crate::files::Folder;
use crate::support::command;

const PROBLEM: &str = "
param a = 1
grid x in [0, 1] cells 12 periodic
grid y in [0, 1] cells 9
time t in [0, 0.02] step 1e-3
field u, v
explicit f = -a*u*u_x + sin(t)*v
implicit g = u_xx/4 + ((1 + u[n-1]^2)*u_y)_y/9
equation u_t = f + g
equation v_tt + v_t = v_xx + v_yy - v^3 + u
initial u = sin(2*pi*x)*y
initial v = cos(2*pi*x)
initial v_t = y
boundary u = y*cos(t)
boundary v_n = t
solve with sbdf3
";

#[test]
fn a_resumed_run_equals_an_unbroken_one_bit_for_bit() {
    let folder = Folder::with(PROBLEM);
    for method in ["sbdf4", "am2_ab3", "ab3", "crank_nicolson", "bdf2", "ark324", "hundsdorfer_verwer"] {
        folder.run(&["--method", method, "--out", "whole.csv"]).json();
        // The first pause falls within the starting steps of the longer methods.
        folder.run(&["--method", method, "--until", "0.001", "--checkpoint", "state"]).json();
        folder.run(&["--method", method, "--until", "0.011", "--resume", "state", "--checkpoint", "state"]).json();
        let report =
            folder.run(&["--method", method, "--resume", "state", "--out", "parts.csv", "--threads", "3"]).json();
        assert_eq!(report["steps"], 20);
        assert!(folder.read("whole.csv") == folder.read("parts.csv"), "{method}");
    }
}

#[test]
fn a_checkpoint_of_another_problem_is_refused() {
    let folder = Folder::with(PROBLEM);
    folder.run(&["--until", "0.01", "--checkpoint", "state"]).json();
    let changes = [["--cells", "12"], ["--dt", "5e-4"], ["--set", "a=1.000001"], ["--method", "sbdf2"]];
    for (change, reason) in changes.iter().zip(["grid", "step", "equations", "methods"]) {
        folder
            .run(&[&["--resume", "state"], &change[..]].concat())
            .assert_refused(1, &format!("different problem: its {reason}"));
    }
    folder.run(&["--resume", "state", "--until", "0.005"]).assert_refused(1, "past the end");
    for [old, new, reason] in [
        ["v_n = t", "v_n = 2*t", "boundary"],
        ["v_t = y", "v_t = 0", "initial"],
        ["field", "stencil x order 4\nfield", "stencils"],
    ] {
        folder.write("case.scheme", PROBLEM.replace(old, new));
        folder.run(&["--resume", "state"]).assert_refused(1, reason);
    }
    folder.write(
        "case.scheme",
        format!("# A remark.\n{}observe top = maximum(u)", PROBLEM.replace("u_xx/4", "0.25*u_xx")),
    );
    assert_eq!(folder.run(&["--resume", "state"]).json()["steps"], 20);
}

#[test]
fn a_damaged_checkpoint_is_refused() {
    let folder = Folder::with(PROBLEM);
    folder.run(&["--until", "0.01", "--checkpoint", "state"]).json();
    let mut bytes = folder.read("state");
    folder.write("short", &bytes[..bytes.len() / 2]);
    bytes[1000] ^= 4;
    folder.write("flipped", bytes);
    for name in ["short", "flipped", "case.scheme", "absent"] {
        folder.run(&["--resume", name]).assert_refused(1, name);
    }
}

/// The file was written by the first version that had checkpoints, after 10 of the 20 steps.
#[test]
fn a_stored_checkpoint_of_format_1_resumes() {
    let folder = Folder::with(&format!("{PROBLEM}observe energy = integral(u^2 + v^2 + v_t^2)"));
    folder.write("state", include_bytes!("../data/format_1.checkpoint"));
    let energy = |options: &[&str]| folder.run(options).json()["observed"]["energy"].as_f64().unwrap();
    crate::support::assert_close(energy(&["--resume", "state"]), energy(&[]), 1e-12);
}

#[cfg(unix)]
#[test]
fn ctrl_c_saves_and_exits() {
    let folder = Folder::with(PROBLEM);
    folder.write("u.csv", "earlier");
    let arguments = [
        "run",
        "case.scheme",
        "--until",
        "1e8",
        "--method",
        "ab2",
        "--set",
        "a=0",
        "--checkpoint",
        "state",
        "--out",
        "u.csv",
    ];
    folder.write("case.scheme", PROBLEM.replace("v_n = t", "v_n = 0"));
    let mut child = command(folder.0.path(), &arguments).stderr(std::process::Stdio::piped()).spawn().unwrap();
    // A first checkpoint, which comes by itself, shows that the run is under way.
    while !folder.0.path().join("state").exists() {
        assert!(child.try_wait().unwrap().is_none(), "the run ended by itself");
        std::thread::sleep(std::time::Duration::from_millis(20));
    }
    std::process::Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(130));
    assert_eq!((folder.read("u.csv"), folder.names().len()), (b"earlier".into(), 3));

    let message = String::from_utf8(output.stderr).unwrap();
    let reached = message.split("interrupted at t = ").nth(1).and_then(|rest| rest.split(';').next()).unwrap();
    let options = ["--until", &format!("{reached} + 0.01"), "--method", "ab2", "--set", "a=0", "--out", "u.csv"];
    folder.run(&options).json();
    let whole = folder.read("u.csv");
    folder.run(&[&options[..], &["--resume", "state"]].concat()).json();
    assert!(folder.read("u.csv") == whole);
}
