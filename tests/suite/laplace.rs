//! Laplace-transform methods, against closed forms, published values and time stepping.

mod blocks;
mod inversion;
mod published;
mod solvers;

use crate::support::on_text;
use serde_json::Value;

/// Statements may be parted by `;`. Without a `solve` line it takes `laplace_fd`.
fn text(statements: &str) -> String {
    let solve = if statements.contains("solve with") { "" } else { "\nsolve with laplace_fd" };
    statements.replace(';', "\n") + solve + "\n"
}

#[track_caller]
fn run(statements: &str, options: &[&str]) -> Value {
    on_text("run", &text(statements), &[options, &["--json"]].concat()).json()
}

#[track_caller]
fn number(value: &Value) -> f64 {
    value.as_f64().expect("a number")
}

/// The largest error of any field.
#[track_caller]
fn error(report: &Value) -> f64 {
    let errors = report["errors"].as_object().expect("errors").values().map(|norms| number(&norms["max"]));
    errors.reduce(f64::max).expect("an exact solution")
}

#[track_caller]
fn assert_below(found: f64, bound: f64) {
    assert!(found.abs() < bound, "{found:e} is not below {bound:e}");
}

const ROD: &str = "grid x in [0, 1] cells 50; time t in [0, 1]; field u;";
