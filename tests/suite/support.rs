//! Running the command, and comparing numbers.

use serde_json::Value;
use std::path::Path;
use std::process::Command;

/// A finished command.
pub struct Outcome {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

/// The command, to be run in `folder`.
pub fn command(folder: &Path, arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_schemec"));
    command.current_dir(folder).args(arguments);
    command
}

pub fn schemec_in(folder: &Path, arguments: &[&str]) -> Outcome {
    let output = command(folder, arguments).output().expect("the command starts");
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    Outcome { status: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
}

/// Runs the command in the project's root folder.
pub fn schemec(arguments: &[&str]) -> Outcome {
    schemec_in(Path::new(env!("CARGO_MANIFEST_DIR")), arguments)
}

/// Runs a subcommand on a scheme that is given as text, in the file `case.scheme`.
pub fn on_text(subcommand: &str, text: &str, options: &[&str]) -> Outcome {
    let folder = tempfile::tempdir().expect("a temporary folder");
    std::fs::write(folder.path().join("case.scheme"), text).expect("the scheme is written");
    schemec_in(folder.path(), &[&[subcommand, "case.scheme"], options].concat())
}

impl Outcome {
    /// The report of a command that was given `--json`, and must have succeeded.
    #[track_caller]
    pub fn json(&self) -> Value {
        assert_eq!(self.status, Some(0), "{}", self.stderr);
        serde_json::from_str(&self.stdout).expect("one JSON object")
    }

    #[track_caller]
    pub fn assert_refused(&self, status: i32, words: &str) {
        assert_eq!(self.status, Some(status), "{}{}", self.stdout, self.stderr);
        assert!(self.stderr.contains(words), "`{words}` is missing from:\n{}", self.stderr);
    }
}

#[track_caller]
pub fn assert_close(found: f64, wanted: f64, relative: f64) {
    assert!((found - wanted).abs() <= relative * wanted.abs(), "{found:e} is not within {relative:e} of {wanted:e}");
}
