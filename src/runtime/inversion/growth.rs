//! Finds how fast a solution grows, since the samples must lie to the right of all its poles.
//!
//! Before the initial time the series should sum to nothing. A mode exp(pt) leaves a trace there, which goes as
//! exp((p − β)t): from the period before if p is a little below β, and in full if p is above it.

use super::Setup;
use super::series::{Contour, Group, Series, TAIL};
use crate::runtime::{Context, Failure};
use crate::solve::complex::{GROUP, Pattern};

/// A search that lowers the contour step by step from where it is known to be safe.
#[derive(Default)]
pub struct Descent {
    /// The rate that each step has found. They are the same whatever time is asked for.
    findings: Vec<Option<f64>>,
}

const PROBE_TERMS: usize = 24;
const PROBE_TOLERANCE: f64 = 1e-12;
/// Where the trace is read, in half periods before the start. Each reading is two, in case it oscillates.
const NEAR: [f64; 2] = [0.25, 0.33];
const FAR: [f64; 2] = [0.55, 0.63];
const WITNESSES: usize = 16 * GROUP;

impl Descent {
    /// A rate that is near enough to the true one for [`excess_rate`] to see the rest.
    pub fn rate(&mut self, context: &Context, setup: &Setup, horizon: f64) -> Result<f64, Failure> {
        let least = setup.least_growth;
        // A contour sees poles from about two thirds of its distance to twice that distance.
        let (mut margin, mut found, mut step) = ((setup.spectrum.fastest_growth - least) / 2.0, None, 0);
        while margin * horizon > 7.0 {
            if step == self.findings.len() {
                let abscissa = found.map_or(least + margin, |rate: f64| (rate + margin / 8.0).max(least + margin));
                let contour = Contour { abscissa, period: -PROBE_TOLERANCE.ln() / (2.0 * margin) };
                self.findings.push(probe(context, setup, contour, least + margin / 2.0)?);
            }
            (found, step) = (self.findings[step], step + 1);
            margin /= if found.is_some() { 2.0 } else { 3.0 };
        }
        Ok(found.map_or(least, |rate| (rate - margin).max(least)))
    }
}

/// Its samples reach the frequencies of the modes that may grow faster than `rate`.
fn probe(context: &Context, setup: &Setup, contour: Contour, rate: f64) -> Result<Option<f64>, Failure> {
    let beyond = (setup.spectrum.frequency_of_growth(rate) / contour.point(1).im) as usize;
    let terms = PROBE_TERMS.saturating_add(beyond.saturating_mul(2)).min(setup.most_terms.max(PROBE_TERMS));
    let (mut series, pattern) = (Series::new(contour), setup.own.pattern());
    for sample in setup.own.sample(context, &series.missing(terms))? {
        series.push(sample, pattern);
    }
    Ok(excess_rate(&series, pattern, terms, PROBE_TOLERANCE))
}

/// The rate of growth to allow for, if the contour lies too far left for the series to meet its tolerance.
pub fn excess_rate(series: &Series, pattern: &Pattern, terms: usize, tolerance: f64) -> Option<f64> {
    let Contour { abscissa, period } = series.contour;
    // What a bounded solution leaves at the nearest reading.
    let usual = tolerance.powf(1.0 - NEAR[0] / 2.0);
    let rates = (0..pattern.boxes.len()).filter_map(|field| {
        let size = series.size(field, terms);
        let [near, far] = trace(series, pattern, field, terms).map(|trace| trace / size);
        (near.max(far) > (300.0 * usual).clamp(1e-9, 0.01)).then(|| {
            let slope = (near.max(1e-11) / far.max(1e-11)).ln() / ((FAR[0] - NEAR[0]) * period);
            // Growth that levels off has no slope to show, but must be damped all the same.
            let damping = (near.min(1.0) / (3.0 * usual)).ln() / ((2.0 - NEAR[0]) * period);
            abscissa + slope.max(tolerance.ln() / (2.0 * period) + damping)
        })
    });
    rates.reduce(f64::max)
}

/// The largest sums at the near and the far readings, among those that have converged.
fn trace(series: &Series, pattern: &Pattern, field: usize, terms: usize) -> [f64; 2] {
    let (unknowns, samples) = (pattern.unknowns_of(field), series.samples());
    let weight = |unknown: &usize| (samples[0][*unknown].l1_norm() + samples[terms / 2][*unknown].l1_norm()).to_bits();
    let length = unknowns.len().div_ceil(WITNESSES).max(1);
    let stretches = unknowns.clone().step_by(length).map(|first| first..unknowns.end.min(first + length));
    let witnesses: Vec<usize> = stretches.filter_map(|stretch| stretch.max_by_key(weight)).collect();
    let phases = |before: f64| series.contour.phases(-before * series.contour.period, terms);
    let (readings, mut group, mut largest) = ([NEAR.map(phases), FAR.map(phases)], Group::default(), [0.0_f64; 2]);
    for some in witnesses.chunks(GROUP) {
        series.gather(&mut group, terms, std::array::from_fn(|lane| some[lane % some.len()]), |_, _, sample| sample);
        for (largest, readings) in largest.iter_mut().zip(&readings) {
            let sums = readings.iter().flat_map(|phases| group.sums(terms.min(TAIL), phases));
            let converged = sums.filter(|sum| sum.value.abs() > 100.0 * sum.spread);
            *largest = converged.fold(*largest, |most, sum| most.max(sum.value.abs()));
        }
    }
    largest
}
