//! `analyze`, `converge`, and the warnings before a run.

mod convergence;
mod library;
mod methods;
mod stencils;
mod step_limits;
mod warnings;

use crate::support::on_text;
use schemec::{Scheme, Simulation};
use serde_json::Value;

fn analysis(text: &str, options: &[&str]) -> Value {
    on_text("analyze", text, &[options, &["--json"]].concat()).json()
}

#[track_caller]
fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

struct Growth {
    /// Of the largest |u|.
    factor: f64,
    steps: usize,
}

const GROWN: f64 = 1e4;

/// Runs until u has grown, or for `most` steps.
fn growth(text: &str, method: &str, dt: f64, most: usize) -> Growth {
    let scheme = Scheme::from_text("case", text).method(method).dt(dt).until(format!("{most}*dt")).threads(1);
    let mut simulation = scheme.compile().unwrap();
    let size =
        |simulation: &mut Simulation| simulation.field("u").unwrap().fold(0.0, |most, value| value.abs().max(most));
    let (before, mut growth) = (size(&mut simulation), Growth { factor: 1.0, steps: 0 });
    while growth.factor < GROWN && !simulation.is_finished() {
        growth.steps += 50;
        simulation.run_until(growth.steps as f64 * dt).unwrap();
        growth.factor = size(&mut simulation) / before;
    }
    growth
}

/// A run 5% over the limit must grow, and one 5% under it stay bounded for three times as long.
#[track_caller]
fn assert_sharp(text: &str, method: &str, limit: f64) {
    let over = growth(text, method, 1.05 * limit, 50_000);
    assert!(over.factor >= GROWN, "{method} grows only by {:e} over the limit {limit:e} of {text}", over.factor);
    let under = growth(text, method, 0.95 * limit, 3 * over.steps).factor;
    assert!(under < 100.0, "{method} grows by {under:e} under the limit {limit:e} of {text}");
}
