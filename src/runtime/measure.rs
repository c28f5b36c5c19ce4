//! Evaluates probes: initial values, fields at every node, errors and observations.

use super::execute::{Base, Bindings};
use super::storage::Storage;
use super::tables::{Clock, TableValues};
use super::{Context, Failure};
use crate::grid::{Array, Index, ORIGIN};
use crate::model::{Axis, Problem, ReductionKind};
use crate::output::{FieldValues, Frame, Scalar};
use crate::plan::Probe;
use crate::symbolic::{FieldId, Uses, number};
use crate::syntax::Diagnostic;

pub struct Measurements {
    pub errors: Vec<(String, Norms)>,
    pub observed: Vec<Scalar>,
}

/// Norms of the error e over all nodes, with V the volume of a cell.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Norms {
    /// The largest |e|.
    pub max: f64,
    /// VΣ|e|.
    pub l1: f64,
    /// √(VΣe²).
    pub l2: f64,
    /// Σ|e| over the number of nodes.
    pub mean: f64,
}

pub struct Prober {
    tables: TableValues,
    /// Allocated when something is first measured.
    output: Option<Array>,
}

/// The probes at one time.
struct Reading<'a> {
    context: &'a Context,
    tables: &'a mut TableValues,
    history: &'a [Base],
    output: &'a Array,
    clock: Clock,
}

impl Prober {
    pub fn new(context: &Context) -> Result<Self, Failure> {
        let mut prober = Self { tables: TableValues::new(context, &context.plan.probes.tables, 1)?, output: None };
        prober.check_data(context, Clock { start: context.model.problem.time.start, dt: 0.0, step: 0 })?;
        Ok(prober)
    }

    /// Fails if a table of data does not reach to this time.
    pub fn check_data(&mut self, context: &Context, clock: Clock) -> Result<(), Failure> {
        self.tables.refresh(context, &context.plan.probes.tables, clock, 1, &[])
    }

    /// An array with the fixed Dirichlet data of a field, and perhaps the initial values of an unknown.
    pub fn new_array(&mut self, context: &Context, owner: FieldId, initial: Option<FieldId>) -> Result<Array, Failure> {
        let (problem, probes) = (&context.model.problem, &context.plan.probes.body);
        let mut array = Array::resident(context.plan.layout);
        // These probes read no field, so any address will do for the history.
        let history = vec![Base(std::ptr::null_mut()); context.plan.history.entries.len()];
        let clock = Clock { start: problem.time.start, dt: 0.0, step: 0 };
        let reading = Reading { context, tables: &mut self.tables, history: &history, output: &array, clock };
        let initial = initial.and_then(|unknown| problem.unknowns().iter().position(|&known| known == unknown));
        for probe in [&probes.fixed_data[owner.0]].into_iter().chain(initial.map(|index| &probes.initial[index])) {
            reading.evaluate(probe)?;
        }
        array.mirror();
        Ok(array)
    }

    fn reading<'a>(
        &'a mut self,
        context: &'a Context,
        storage: &'a Storage,
        clock: Clock,
    ) -> Result<Reading<'a>, Failure> {
        storage.check_sound()?;
        let output = self.output.get_or_insert_with(|| Array::resident(context.plan.layout));
        Ok(Reading { context, tables: &mut self.tables, history: storage.history_bases(), output, clock })
    }

    pub fn measure(&mut self, context: &Context, storage: &Storage, clock: Clock) -> Result<Measurements, Failure> {
        let mut reading = self.reading(context, storage, clock)?;
        let mut measurements = Measurements { observed: reading.observe().map_err(numerical)?, errors: Vec::new() };
        for field in &context.plan.probes.body.fields {
            if let Some(probe) = &field.error {
                reading.evaluate(probe).map_err(numerical)?;
                let norms = norms(reading.output, &context.model.problem);
                finite(norms.l1 + norms.l2, probe)?;
                measurements.errors.push((field.name.clone(), norms));
            }
        }
        Ok(measurements)
    }

    pub fn frame(
        &mut self,
        context: &Context,
        storage: &Storage,
        clock: Clock,
        time: f64,
        with_exact: bool,
    ) -> Result<Frame, Failure> {
        let mut reading = self.reading(context, storage, clock)?;
        let mut frame = Frame { time, scalars: reading.observe().map_err(numerical)?, fields: Vec::new() };
        for field in &context.plan.probes.body.fields {
            reading.evaluate(&field.value).map_err(numerical)?;
            let values = reading.output.to_dense();
            // An exact solution may be singular, as a step is at the start. A plot leaves such points out.
            let exact = field
                .exact
                .as_ref()
                .filter(|_| with_exact)
                .map(|probe| (reading.evaluate(probe), reading.output.to_dense()).1);
            frame.fields.push(FieldValues { name: field.name.clone(), values, exact });
        }
        Ok(frame)
    }

    pub fn field<'a>(
        &'a mut self,
        context: &'a Context,
        storage: &'a Storage,
        clock: Clock,
        index: usize,
    ) -> Result<&'a Array, Failure> {
        let mut reading = self.reading(context, storage, clock)?;
        match index < context.model.problem.fields.len() {
            true => reading.tables.refresh(context, &context.plan.probes.tables, clock, 1, &[])?,
            false => reading.observe().map(drop).map_err(numerical)?,
        }
        reading.evaluate(&context.plan.probes.body.fields[index].value).map_err(numerical)?;
        Ok(reading.output)
    }
}

/// Once the run is under way, a value that is not finite is a failure of the numerics.
fn numerical(failure: Failure) -> Failure {
    let (Failure::Scheme(error) | Failure::Numerics(error)) = failure;
    Failure::Numerics(error)
}

fn finite(value: f64, probe: &Probe) -> Result<f64, Failure> {
    if value.is_finite() {
        return Ok(value);
    }
    let error = Diagnostic::error(probe.span, format!("{} overflows", probe.pass.label));
    Err(Failure::Numerics(error.hint("the solution has probably blown up; take a shorter step (`--dt`)").into()))
}

impl Reading<'_> {
    fn evaluate(&self, probe: &Probe) -> Result<(), Failure> {
        let buffers: Vec<Base> = self.history.iter().copied().chain([Base(self.output.pointer(ORIGIN))]).collect();
        let bindings =
            Bindings { context: self.context, buffers: &buffers, tables: self.tables.bases(), outputs: &[], step: 0 };
        // SAFETY: a probe reads the history and writes the output, of which no slice is alive.
        unsafe { bindings.run(&probe.pass) }.map_err(|found| {
            let problem = &self.context.model.problem;
            let time = number(self.clock.start + self.clock.step as f64 * self.clock.dt);
            let fault = format!("{} is not finite at {} = {time}{}", probe.pass.label, problem.names.time, problem.place(found.node));
            let hint = "look for a division by zero, an overflow, or a root or logarithm of a negative value; `if(…)` can give a limit";
            Failure::from(Diagnostic::error(probe.span, fault).hint(hint)).suspecting(self.tables.doubt.as_ref())
        })
    }

    /// Brings the tables up to date, reductions included, and returns the scalar observations.
    fn observe(&mut self) -> Result<Vec<Scalar>, Failure> {
        let (problem, routine) = (&self.context.model.problem, &self.context.plan.probes);
        let mut values = Vec::new();
        self.tables.refresh(self.context, &routine.tables, self.clock, 1, &values)?;
        for (reduction, probe) in problem.reductions.iter().zip(&routine.body.operands) {
            if reduction.operand.value.has(Uses::SYMBOL) {
                self.tables.refresh(self.context, &routine.tables, self.clock, 1, &values)?;
            }
            self.evaluate(probe)?;
            values.push(finite(reduce(&reduction.kind, self.output, &problem.axes), probe)?);
        }
        self.tables.refresh(self.context, &routine.tables, self.clock, 1, &values)?;
        let names = problem
            .observations
            .iter()
            .filter(|observation| !observation.is_field)
            .map(|observation| observation.name.clone());
        let scalar = |(name, probe)| self.evaluate(probe).map(|()| Scalar { name, value: self.output.get(ORIGIN) });
        names.zip(&routine.body.scalars).map(scalar).collect()
    }
}

fn rows(array: &Array) -> impl Iterator<Item = (Index, &[f64])> {
    let all = array.layout().shape.all();
    all.rows().map(move |first| (first, array.row(first, all.extent(0))))
}

/// Pairwise, so that rounding does not grow with the grid.
fn sum_of(values: &[f64], term: &impl Fn(f64) -> f64) -> f64 {
    if values.len() <= 32 {
        return values.iter().map(|&value| term(value)).sum();
    }
    let (left, right) = values.split_at(values.len() / 2);
    sum_of(left, term) + sum_of(right, term)
}

fn total(terms: impl Iterator<Item = f64>) -> f64 {
    sum_of(&terms.collect::<Vec<_>>(), &|value| value)
}

fn norms(errors: &Array, problem: &Problem) -> Norms {
    let volume: f64 = problem.axes.iter().map(Axis::spacing).product();
    let max = rows(errors).flat_map(|(_, row)| row).fold(0.0, |most, error| error.abs().max(most));
    let sum = total(rows(errors).map(|(_, row)| sum_of(row, &f64::abs)));
    // Scaling keeps the squares within range.
    let scale = 1.0 / max.max(f64::MIN_POSITIVE);
    let squares = total(rows(errors).map(|(_, row)| sum_of(row, &|error| (error * scale).powi(2))));
    Norms {
        max,
        l1: volume * sum,
        l2: (volume * squares).sqrt() / scale,
        mean: sum / problem.shape().all().count() as f64,
    }
}

fn reduce(kind: &ReductionKind, array: &Array, axes: &[Axis]) -> f64 {
    let values = || rows(array).flat_map(|(_, row)| row).copied();
    match kind {
        ReductionKind::Maximum => values().fold(f64::NEG_INFINITY, f64::max),
        ReductionKind::Minimum => values().fold(f64::INFINITY, f64::min),
        ReductionKind::Integral => {
            let is_open = |axis: usize| axes.get(axis).is_some_and(|axis| !axis.periodic);
            let weight = |axis: usize, index: isize| {
                if is_open(axis) && (index == 0 || index == axes[axis].cells as isize) { 0.5 } else { 1.0 }
            };
            let of_row = |(first, row): (Index, &[f64])| {
                let ends = if is_open(0) { (row[0] + row[row.len() - 1]) / 2.0 } else { 0.0 };
                (sum_of(row, &|value| value) - ends) * weight(1, first[1]) * weight(2, first[2])
            };
            total(rows(array).map(of_row)) * axes.iter().map(Axis::spacing).product::<f64>()
        }
        ReductionKind::At(point) => {
            let mut corners = vec![(ORIGIN, 1.0)];
            for (index, axis) in axes.iter().enumerate() {
                let refine = |&(node, weight): &(Index, f64)| {
                    axis.interpolation(point[index]).into_iter().map(move |each| {
                        (crate::grid::add(node, crate::grid::along(index, each.node)), weight * each.weight)
                    })
                };
                corners = corners.iter().flat_map(refine).collect();
            }
            corners.iter().map(|&(node, weight)| weight * array.get(array.layout().shape.wrap(node))).sum()
        }
    }
}
