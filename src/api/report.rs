use crate::runtime::{Inversion, Norms, Work};
use std::collections::BTreeMap;

/// What a run has come to. It serialises to the JSON of `schemec run --json`.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The time reached.
    pub t: f64,
    /// The steps taken.
    pub steps: u64,
    /// The step, unless the method takes none.
    pub dt: Option<f64>,
    /// The number of cells along each axis.
    pub cells: Vec<usize>,
    /// The method with its arguments.
    pub method: String,
    /// The solver that the compiler chose.
    pub solver: String,
    /// The error of each field or observed field that has an exact solution.
    pub errors: BTreeMap<String, Norms>,
    /// The value of each scalar observation.
    pub observed: BTreeMap<String, f64>,
    /// Where the time went.
    pub seconds: Seconds,
    pub(crate) work: Work,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) inversion: Option<Inversion>,
    /// The step as it was given, if it had to be shortened to divide the interval.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) requested_dt: Option<f64>,
    pub(crate) backend: &'static str,
    pub(crate) threads: usize,
}

/// Wall-clock times.
#[derive(Clone, Copy, Debug, Default, serde::Serialize)]
#[non_exhaustive]
pub struct Seconds {
    /// Reading, checking and generating code.
    pub compile: f64,
    /// Allocating, setting initial values and factoring fixed matrices.
    pub setup: f64,
    /// The time loop.
    pub run: f64,
}
