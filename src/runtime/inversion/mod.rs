//! The engine of Laplace-transform methods: it goes to any time in one go.
//!
//! `sampler` solves for the transform at values of s, and `series` inverts it. A `window` adds terms until that has
//! settled. Three things could make a settled result wrong, and each has its guard: `growth` keeps the samples to
//! the right of the poles, `forced` takes out fast oscillations of the data, and `unseen` measures any others.

mod forced;
mod growth;
mod operator;
mod sampler;
mod series;
mod spectrum;
mod unseen;
mod verdict;
mod window;

pub use verdict::Inversion;

use super::memory::Budget;
use super::storage::Storage;
use super::{Context, Failure, Work};
use crate::grid::FlushSubnormals;
use crate::model::transform::{Summation, Transformation};
use crate::symbolic::{FieldId, Pole, Uses};
use crate::syntax::{Diagnostic, Span};
use growth::Descent;
use num_complex::Complex64;
use operator::Operator;
use sampler::{Equations, Sampler};
use spectrum::Spectrum;
use std::f64::consts::FRAC_PI_2;
use window::Window;

pub struct Inverter {
    setup: Setup,
    descent: Descent,
    window: Option<Window>,
    span: Span,
    pub time: f64,
    /// That for the present time, once it is past the start.
    pub inversion: Option<Inversion>,
    /// About the first time that was in doubt, and about the last.
    pub warnings: Vec<Diagnostic>,
}

/// What is the same at all times.
struct Setup {
    summation: Summation,
    most_terms: usize,
    /// Terms are not added beyond this frequency.
    highest_frequency: f64,
    own: Sampler,
    plain: Option<Sampler>,
    poles: Vec<Pole>,
    /// The solution grows at least as fast as its data.
    least_growth: f64,
    spectrum: Spectrum,
    /// A value for each unknown.
    initial: Vec<f64>,
}

/// Terms are not doubled beyond this memory for the samples.
const MOST_SAMPLE_BYTES: usize = 800 << 20;
/// Nor beyond this number, except on the file's own stencils and up to this many values in all.
const USUAL_TERMS: usize = 640;
const MOST_TERMS: usize = 20480;
const FEW_VALUES: usize = 4 << 20;

impl Inverter {
    /// Claims the memory of the samples and the matrix, before anything is allocated.
    pub fn claim(context: &Context, method: &Transformation, budget: &mut Budget) -> Result<(), Failure> {
        let (problem, footprints) = (&context.model.problem, &Equations::Own.routine(context).body.footprints);
        let entries: usize = footprints.iter().map(|each| each.nodes.count() * each.neighbours.len()).sum();
        let vectors = (most_terms(context, method) + 12) as f64;
        budget.claim(problem, 16.0 * vectors * count_unknowns(context) as f64 + 48.0 * entries as f64)?;
        if u32::try_from(entries).is_err() {
            let error = Diagnostic::error(method.span, "the transformed system has too many entries for one matrix");
            return Err(error.hint("take fewer cells").into());
        }
        Ok(())
    }

    pub fn new(
        context: &Context,
        method: &Transformation,
        storage: &Storage,
        budget: &mut Budget,
    ) -> Result<Self, Failure> {
        let (problem, assembly) = (&context.model.problem, &Equations::Own.routine(context).body);
        let (most_terms, has_plain) = (most_terms(context, method), has_plain(context));
        let poles = assembly.poles.clone();
        let least_growth = poles.iter().map(|pole| pole.rate.re).fold(0.0, f64::max);
        let typical = least_growth + Complex64::new(7.0, 5.0) / (problem.time.end - problem.time.start);
        let own = Sampler::new(context, Equations::Own, typical)?;
        let plain = has_plain.then(|| Sampler::new(context, Equations::Plain, typical)).transpose()?;
        let solving = plain.iter().chain([&own]).map(|sampler| sampler.width * sampler.solver.bytes_per_solve());
        budget.claim(problem, solving.max().unwrap_or(0) as f64)?;
        let spectrum = Spectrum::new(problem, &Operator::new(context, plain.as_ref().unwrap_or(&own))?);
        // A wave with two nodes to its length is π/2 times as fast as any on central differences. From there on,
        // an equation between neighbours that follows waves exactly has resonances that belong to the grid.
        let has_waves = has_plain && problem.fields.iter().any(|field| field.inertia.is_some());
        let highest_frequency =
            if has_waves { FRAC_PI_2 * spectrum.frequency_of_growth(f64::NEG_INFINITY) } else { f64::INFINITY };
        let initial = problem.field_ids().flat_map(|field| {
            let array = storage.array(context.plan.history.state(field, 0));
            problem.unknown_nodes(field).nodes().map(|node| array.get(node))
        });
        let setup = Setup {
            summation: method.summation.clone(),
            most_terms,
            highest_frequency,
            own,
            plain,
            poles,
            least_growth,
            spectrum,
            initial: initial.collect(),
        };
        let (descent, time) = (Descent::default(), problem.time.start);
        Ok(Self { setup, descent, window: None, span: method.span, time, inversion: None, warnings: Vec::new() })
    }

    /// Writes the state at a later time into the history.
    pub fn advance(&mut self, context: &Context, storage: &mut Storage, time: f64) -> Result<(), Failure> {
        let (problem, setup, _flush) = (&context.model.problem, &self.setup, FlushSubnormals::new());
        let (elapsed, mut horizon) = (time - problem.time.start, problem.time.end - problem.time.start);
        while horizon / 2.0 >= elapsed {
            horizon /= 2.0;
        }
        let window = match self.window.take().filter(|window| window.horizon == horizon) {
            Some(window) => window,
            None => Window::new(context, setup, horizon, self.descent.rate(context, setup, horizon)?)?,
        };
        let window = self.window.insert(window);
        let solution = window.solve(context, setup, elapsed)?;
        let observed = problem.observations.iter().map(|each| &each.value);
        let reads_rates =
            observed.chain(problem.reductions.iter().map(|each| &each.operand)).any(|each| each.value.has(Uses::RATE));
        let has_inertia = problem.fields.iter().any(|field| field.inertia.is_some());
        let rates = if reads_rates && has_inertia { window.rates(context, &solution, elapsed) } else { Vec::new() };
        let inversion = Inversion::of(&solution);
        if !solution.values.iter().chain(&rates).chain([&inversion.error_estimate]).all(|value| value.is_finite()) {
            return Err(verdict::outgrown(problem, elapsed));
        }
        for field in problem.field_ids() {
            let unknowns = setup.own.pattern().unknowns_of(field.0);
            store(context, storage, field, &solution.values[unknowns.clone()]);
            if let Some(velocity) = problem.velocity(field).filter(|_| !rates.is_empty()) {
                store(context, storage, velocity, &rates[unknowns]);
            }
        }
        if let Some(warning) = verdict::doubt(problem, setup.own.pattern(), &solution, time, self.span) {
            self.warnings.truncate(1);
            self.warnings.push(warning);
        }
        (self.time, self.inversion) = (time, Some(inversion));
        Ok(())
    }

    pub fn solver_name(&self) -> String {
        self.setup.own.solver.name()
    }

    pub fn work(&self) -> Work {
        let solves = self.setup.plain.iter().chain([&self.setup.own]).map(Sampler::solves).sum();
        Work { factorisations: solves, solves, ..Work::default() }
    }
}

fn has_plain(context: &Context) -> bool {
    context.plan.sampling.iter().any(|sampling| sampling.plain.is_some())
}

fn count_unknowns(context: &Context) -> usize {
    let problem = &context.model.problem;
    problem.field_ids().map(|field| problem.unknown_nodes(field).count()).sum()
}

fn most_terms(context: &Context, method: &Transformation) -> usize {
    let unknowns = count_unknowns(context);
    let is_affordable = |&terms: &usize| match terms <= USUAL_TERMS {
        true => 16 * terms * unknowns <= MOST_SAMPLE_BYTES,
        false => !has_plain(context) && terms <= MOST_TERMS && terms * unknowns <= FEW_VALUES,
    };
    let doubled = (1..).map(|doublings| Summation::FIRST_TERMS << doublings).take_while(is_affordable);
    method.summation.terms.or_else(|| doubled.last()).unwrap_or(Summation::FIRST_TERMS)
}

/// `values` has one for each node at which the unknown is not given.
fn store(context: &Context, storage: &mut Storage, unknown: FieldId, values: &[f64]) {
    let problem = &context.model.problem;
    let (nodes, mut values) = (problem.unknown_nodes(unknown), values.iter().copied());
    let everywhere =
        problem.shape().all().nodes().map(|node| nodes.contains(node).then(|| values.next()).flatten().unwrap_or(0.0));
    storage.overwrite(context.plan.history.state(unknown, 0), &everywhere.collect::<Vec<_>>(), nodes);
}
