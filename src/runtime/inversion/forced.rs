//! The response to data that oscillate faster than the samples reach.
//!
//! Near such a pole p the transform is Σ cⱼ/(s − p)^(j+1) plus a smooth rest. The cⱼ are integrals over a small
//! circle. That sum is taken out of every sample and inverted exactly, so its cost does not grow with time.

use super::sampler::{Sample, Sampler};
use crate::runtime::{Context, Failure};
use crate::symbolic::Pole;
use num_complex::Complex64;
use std::f64::consts::TAU;

pub struct Forced {
    responses: Vec<Response>,
}

/// For a pole above the real axis. It stands for its conjugate too.
struct Response {
    pole: Complex64,
    radius: f64,
    /// The cⱼ, each over the radius to the power j.
    coefficients: Vec<Sample>,
}

/// A pole whose frequency times the half period is below this lies well among the first samples.
const WITHIN_REACH: f64 = 30.0;
/// Powers beyond those of the data, which a resonance or a pole close by calls for.
const SPARE_POWERS: usize = 6;
const SPARE_POINTS: usize = 16;

impl Forced {
    /// For the times from half the horizon up to it.
    pub fn new(
        context: &Context,
        sampler: &Sampler,
        poles: &[Pole],
        horizon: f64,
        period: f64,
    ) -> Result<Self, Failure> {
        let mut responses: Vec<Response> = Vec::new();
        for pole in poles.iter().filter(|pole| pole.rate.im * period > WITHIN_REACH && pole.rate.re * horizon > -100.0)
        {
            let is_same = |other: Complex64| (other - pole.rate).norm() * horizon < 1e-3;
            if responses.iter().any(|known| is_same(known.pole)) {
                continue;
            }
            let (same, others): (Vec<&Pole>, Vec<&Pole>) = poles.iter().partition(|other| is_same(other.rate));
            let radius = others.iter().map(|other| (other.rate - pole.rate).norm()).fold(1.0 / horizon, f64::min) / 4.0;
            let powers = same.iter().map(|pole| pole.power as usize).max().unwrap_or(0) + SPARE_POWERS;
            let count = powers + SPARE_POINTS;
            let turns: Vec<Complex64> =
                (0..count).map(|k| Complex64::cis(TAU * (k as f64 + 0.5) / count as f64)).collect();
            let samples =
                sampler.sample(context, &turns.iter().map(|turn| pole.rate + radius * turn).collect::<Vec<_>>())?;
            let integral = |power: usize| {
                let mut sum = vec![Complex64::ZERO; sampler.pattern().count()];
                for (turn, sample) in turns.iter().zip(&samples) {
                    let weight = turn.powu(power as u32 + 1) * radius / count as f64;
                    sum.iter_mut().zip(sample).for_each(|(sum, value)| *sum += weight * value);
                }
                sum
            };
            responses.push(Response { pole: pole.rate, radius, coefficients: (0..powers).map(integral).collect() });
        }
        Ok(Self { responses })
    }

    /// Takes the responses out of the sample at `s`.
    pub fn remove(&self, s: Complex64, sample: &mut Sample) {
        for Response { pole, radius, coefficients } in &self.responses {
            let weight = |pole: Complex64, power: usize| (radius / (s - pole)).powu(power as u32) / (s - pole);
            for (power, coefficients) in coefficients.iter().enumerate() {
                let (upper, lower) = (weight(*pole, power), weight(pole.conj(), power));
                sample.iter_mut().zip(coefficients).for_each(|(value, c)| *value -= upper * c + lower * c.conj());
            }
        }
    }

    /// Adds `factor` times the responses at a time to `values`.
    pub fn add(&self, time: f64, factor: f64, values: &mut [f64]) {
        self.add_weighted(time, values, |_, own, _| factor * own);
    }

    /// Adds their time derivatives.
    pub fn add_rates(&self, time: f64, values: &mut [f64]) {
        self.add_weighted(time, values, |response, own, before| response.pole * own + response.radius * before);
    }

    /// `weight` is given (radius·t)^j/j!·exp(pt) for the coefficient's own power j, and for the one before.
    fn add_weighted(
        &self,
        time: f64,
        values: &mut [f64],
        weight: impl Fn(&Response, Complex64, Complex64) -> Complex64,
    ) {
        for response in &self.responses {
            let (mut own, mut before) = ((response.pole * time).exp(), Complex64::ZERO);
            for (power, coefficients) in response.coefficients.iter().enumerate() {
                let weight = weight(response, own, before);
                values.iter_mut().zip(coefficients).for_each(|(value, c)| *value += 2.0 * (weight * c).re);
                (own, before) = (own * response.radius * time / (power + 1) as f64, own);
            }
        }
    }
}
