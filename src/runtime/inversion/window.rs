//! The times from half a horizon up to it, which share their samples.
//!
//! All that a window remembers is a cache, so the solution at a time does not depend on the times before it.

use super::forced::Forced;
use super::growth::excess_rate;
use super::series::{Contour, Series};
use super::{Setup, unseen};
use crate::model::transform::Summation;
use crate::runtime::{Context, Failure};
use crate::solve::complex::Sum;
use std::f64::consts::PI;

pub struct Window {
    pub horizon: f64,
    /// The rate of growth that is tried first.
    growth: f64,
    forced: Forced,
    /// The initial values without the forced responses.
    initial: Vec<f64>,
    /// The one used last comes last.
    series: Vec<Series>,
    excess_rates: Vec<(Attempt, Option<f64>)>,
    unseen: Vec<(Attempt, Vec<f64>)>,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Attempt {
    pub terms: usize,
    pub contour: Contour,
    growth: f64,
}

pub struct Solution {
    pub attempt: Attempt,
    pub values: Vec<f64>,
    /// One for each field.
    pub errors: Vec<Errors>,
}

/// The parts of the estimate of a field's error.
#[derive(Clone, Copy)]
pub struct Errors {
    /// How much the last terms changed, at the unknown where they did so most.
    pub spread: f64,
    pub worst: usize,
    /// What may be left of the modes that are too fast for the samples.
    pub unseen: f64,
    /// Aliasing and rounding, which more terms do not lessen.
    pub floor: f64,
    /// The largest value of the field.
    pub size: f64,
}

/// Errors up to this part of a field's size end the search for more terms, and so do those near the floor.
const SETTLED: f64 = 1e-8;
/// Errors this many times larger are warned of.
pub const DOUBTFUL: f64 = 100.0;
const MOST_SHIFTS: usize = 6;
/// Series that are not in use are kept while they take less than this.
const SPARE_BYTES: usize = 256 << 20;

impl Errors {
    /// What more terms could remove, over what counts as settled.
    pub fn excess(&self) -> f64 {
        (self.spread + self.unseen) / (SETTLED * self.size + 50.0 * self.floor + f64::MIN_POSITIVE)
    }

    pub fn total(&self) -> f64 {
        self.spread + self.unseen + self.floor
    }
}

impl Window {
    pub fn new(context: &Context, setup: &Setup, horizon: f64, growth: f64) -> Result<Self, Failure> {
        let period = setup.summation.period(horizon, setup.summation.terms.unwrap_or(Summation::FIRST_TERMS));
        let forced = Forced::new(context, &setup.own, &setup.poles, horizon, period)?;
        let mut initial = setup.initial.clone();
        forced.add(0.0, -1.0, &mut initial);
        Ok(Self { horizon, growth, forced, initial, series: Vec::new(), excess_rates: Vec::new(), unseen: Vec::new() })
    }

    /// Doubles the terms until the solution has settled, or more of them no longer help.
    pub fn solve(&mut self, context: &Context, setup: &Setup, time: f64) -> Result<Solution, Failure> {
        let (mut terms, mut growth) = (setup.summation.terms.unwrap_or(Summation::FIRST_TERMS), self.growth);
        let mut before = f64::INFINITY;
        loop {
            let attempt = self.clear_of_poles(context, setup, terms, growth)?;
            let solution = self.invert(context, setup, attempt, time)?;
            let excess = solution.errors.iter().map(Errors::excess).fold(0.0, f64::max);
            let reach = |terms: usize| PI * terms as f64 / setup.summation.period(self.horizon, terms);
            let reaches_further = reach(2 * terms) > 1.001 * reach(terms);
            let can_double =
                2 * terms <= setup.most_terms && !(reaches_further && reach(2 * terms) > setup.highest_frequency);
            let has_stalled = excess > before / 4.0 && (excess <= DOUBTFUL || !reaches_further);
            if excess <= 1.0 || has_stalled || !can_double {
                return Ok(solution);
            }
            (terms, growth, before) = (2 * terms, attempt.growth, excess);
        }
    }

    /// The time derivatives of the solution that was found last.
    pub fn rates(&self, context: &Context, solution: &Solution, time: f64) -> Vec<f64> {
        let series = self.series.last().expect("a solution has a series");
        let sums = series.invert(&context.team, solution.attempt.terms, time, |s, unknown, sample| {
            s * sample - self.initial[unknown]
        });
        let mut rates: Vec<f64> = sums.iter().map(|sum| sum.value).collect();
        self.forced.add_rates(time, &mut rates);
        rates
    }

    /// Moves the contour to the right for as long as the solution outgrows it.
    fn clear_of_poles(
        &mut self,
        context: &Context,
        setup: &Setup,
        terms: usize,
        mut growth: f64,
    ) -> Result<Attempt, Failure> {
        let (period, tolerance) = (setup.summation.period(self.horizon, terms), setup.summation.tolerance);
        for _ in 0..MOST_SHIFTS {
            let attempt = Attempt {
                terms,
                contour: Contour { abscissa: growth - tolerance.ln() / (2.0 * period), period },
                growth,
            };
            let known = self.excess_rates.iter().find(|(known, _)| *known == attempt).map(|(_, rate)| *rate);
            let rate = match known {
                Some(rate) => rate,
                None => {
                    let rate =
                        excess_rate(self.series(context, setup, attempt)?, setup.own.pattern(), terms, tolerance);
                    self.excess_rates.push((attempt, rate));
                    rate
                }
            };
            match rate.filter(|&rate| (rate - growth) * period > 0.3) {
                Some(rate) => growth = rate,
                None => return Ok(attempt),
            }
        }
        Err(super::verdict::outgrown(&context.model.problem, self.horizon))
    }

    fn series(&mut self, context: &Context, setup: &Setup, attempt: Attempt) -> Result<&Series, Failure> {
        let (pattern, known) =
            (setup.own.pattern(), self.series.iter().position(|series| series.contour == attempt.contour));
        let mut series = known.map_or_else(|| Series::new(attempt.contour), |index| self.series.remove(index));
        if self.series.iter().map(|series| 16 * series.samples().len() * pattern.count()).sum::<usize>() > SPARE_BYTES {
            self.series.clear();
        }
        let points = series.missing(attempt.terms);
        for (&s, mut sample) in points.iter().zip(setup.own.sample(context, &points)?) {
            self.forced.remove(s, &mut sample);
            series.push(sample, pattern);
        }
        self.series.push(series);
        Ok(&self.series[self.series.len() - 1])
    }

    fn invert(&mut self, context: &Context, setup: &Setup, attempt: Attempt, time: f64) -> Result<Solution, Failure> {
        let Attempt { terms, contour, growth } = attempt;
        let (pattern, unseen) = (setup.own.pattern(), self.unseen(context, setup, attempt, time)?);
        let series = self.series(context, setup, attempt)?;
        let sums: Vec<Sum> = series.invert(&context.team, terms, time, |_, _, sample| sample);
        let noise = setup.summation.tolerance * (growth * time).exp() + 1e-15 * (contour.abscissa * time).exp();
        let floors: Vec<f64> = (0..pattern.boxes.len()).map(|field| noise * series.size(field, terms)).collect();
        let mut values: Vec<f64> = sums.iter().map(|sum| sum.value).collect();
        self.forced.add(time, 1.0, &mut values);
        let errors = (0..floors.len()).map(|field| {
            let unknowns = pattern.unknowns_of(field);
            let worst = unknowns.clone().max_by(|&a, &b| sums[a].spread.total_cmp(&sums[b].spread));
            let size = values[unknowns].iter().fold(0.0, |most, value| value.abs().max(most));
            let spread = worst.map_or(0.0, |worst| sums[worst].spread);
            Errors {
                spread,
                worst: worst.unwrap_or(0),
                unseen: unseen[field],
                floor: floors[field].max(1e-12 * size),
                size,
            }
        });
        Ok(Solution { attempt, errors: errors.collect(), values })
    }

    /// For each field, what may be left at a time of the modes beyond the last sample.
    fn unseen(&mut self, context: &Context, setup: &Setup, attempt: Attempt, time: f64) -> Result<Vec<f64>, Failure> {
        let frequency = attempt.contour.point(attempt.terms).im;
        let survival = setup.spectrum.survival(frequency, time).min(attempt.growth * time).exp();
        if survival < 1e-12 {
            return Ok(vec![0.0; context.model.problem.fields.len()]);
        }
        let known = self.unseen.iter().position(|(known, _)| *known == attempt).unwrap_or(self.unseen.len());
        if known == self.unseen.len() {
            // A method's own equations may add a false part at high frequencies, and the plain ones where they do not
            // resolve the drift. Both err upwards.
            let mut sizes = vec![f64::INFINITY; context.model.problem.fields.len()];
            for sampler in setup.plain.iter().chain([&setup.own]) {
                let found = unseen::beyond(context, sampler, &self.forced, &self.initial, frequency, attempt.growth)?;
                sizes.iter_mut().zip(found).for_each(|(size, found)| *size = found.min(*size));
            }
            self.unseen.push((attempt, sizes));
        }
        Ok(self.unseen[known].1.iter().map(|size| size * survival).collect())
    }
}
