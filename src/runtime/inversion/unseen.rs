//! Measures the modes that are too fast for the samples. A series that misses them settles all the same.
//!
//! A mode exp(λt) has the transform 1/(s − λ). So samples at the n poles sⱼ of a Butterworth filter combine to
//! λⁿ/Π(λ − sⱼ) times it, which is near 1 above the filter's frequency and tiny below.

use super::forced::Forced;
use super::sampler::Sampler;
use crate::runtime::{Context, Failure};
use num_complex::Complex64;
use std::f64::consts::PI;

const ORDER: usize = 16;

/// For each field, the size at the initial time of its modes beyond `frequency`. The forced responses are not in
/// `initial`, and do not count. The filter lies to the right of `growth`.
pub fn beyond(
    context: &Context,
    sampler: &Sampler,
    forced: &Forced,
    initial: &[f64],
    frequency: f64,
    growth: f64,
) -> Result<Vec<f64>, Failure> {
    let poles: Vec<Complex64> =
        (0..ORDER).map(|j| Complex64::cis(PI * (0.5 - (j as f64 + 0.5) / ORDER as f64))).collect();
    // The others are their conjugates.
    let points: Vec<Complex64> = poles[..ORDER / 2].iter().map(|pole| growth + frequency * pole).collect();
    let mut filtered = initial.to_vec();
    for ((pole, &s), mut sample) in poles.iter().zip(&points).zip(sampler.sample(context, &points)?) {
        let distances: Complex64 = poles.iter().filter(|other| *other != pole).map(|other| pole - other).product();
        let residue = frequency * pole.powu(ORDER as u32) / distances;
        forced.remove(s, &mut sample);
        filtered.iter_mut().zip(sample).for_each(|(value, sample)| *value -= 2.0 * (residue * sample).re);
    }
    let largest =
        |field| filtered[sampler.pattern().unknowns_of(field)].iter().fold(0.0, |most, value| value.abs().max(most));
    Ok((0..sampler.pattern().boxes.len()).map(largest).collect())
}
