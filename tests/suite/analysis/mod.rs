//! `analyze`, `converge`, and the warnings before a run.

mod convergence;
mod library;
mod methods;
mod stencils;
mod step_limits;
mod warnings;

use crate::support::on_text;
use schemec::{ErrorKind, Scheme};
use serde_json::Value;

fn analysis(text: &str, options: &[&str]) -> Value {
    on_text("analyze", text, &[options, &["--json"]].concat()).json()
}

#[track_caller]
fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

/// The factor by which the largest |u| changes in so many steps.
fn growth(text: &str, method: &str, dt: f64, steps: usize) -> f64 {
    let scheme = Scheme::from_text("case", text).method(method).dt(dt).until(format!("{steps}*dt")).threads(1);
    let mut simulation = scheme.compile().unwrap();
    let before = simulation.field("u").unwrap().fold(0.0, |most, value| value.abs().max(most));
    match simulation.run() {
        Ok(()) => simulation.field("u").unwrap().fold(0.0, |most, value| value.abs().max(most)) / before,
        Err(error) if error.kind() == ErrorKind::Numerics => f64::INFINITY,
        Err(error) => panic!("{error}"),
    }
}

#[track_caller]
fn assert_sharp(text: &str, method: &str, limit: f64, steps: usize) {
    let [under, over] = [0.95, 1.05].map(|share| growth(text, method, share * limit, steps));
    assert!(under < 100.0 && over > 1e4, "{method}: {under:e} under and {over:e} over the limit {limit:e} of {text}");
}
