//! One method on a list of refinements.

use super::options::Norm;
use crate::analysis::{self, Nodal, order_of_differences, order_of_errors};
use crate::cli::console::Console;
use crate::symbolic::number;
use crate::syntax::Span;
use crate::{Error, ErrorKind, Norms, Report, Scheme, Simulation};
use indicatif::{ProgressBar, ProgressStyle};
use std::collections::{BTreeMap, HashSet};

/// What sets a study apart from the others.
#[derive(Clone)]
pub struct Column {
    pub method: Option<String>,
    /// Names with values.
    pub params: Vec<[String; 2]>,
}

pub struct Study {
    pub column: Column,
    pub entries: Vec<Entry>,
    pub quantities: Vec<Quantity>,
}

/// A field or an observed field whose convergence is measured.
#[derive(Clone, PartialEq)]
pub struct Quantity {
    pub name: String,
    /// If not, each run is compared with the one before it.
    pub has_exact: bool,
}

pub struct Entry {
    pub method: String,
    pub cells: Vec<usize>,
    pub spacings: Vec<f64>,
    pub dt: Option<f64>,
    pub exceeds_limit: bool,
    /// The report, or why the run counts as unstable.
    pub outcome: Result<Report, String>,
    pub differences: BTreeMap<String, Norms>,
}

/// Shows the progress, and says each warning once.
pub struct Runner<'a> {
    console: &'a Console,
    bar: ProgressBar,
    warned: HashSet<Option<Span>>,
}

/// A solution that is this many times larger than its data has blown up, though it is finite.
const BLOWN_UP: f64 = 1e3;

impl Study {
    pub fn run(column: &Column, schemes: &[Scheme], runner: &mut Runner) -> Result<Self, Error> {
        let mut study = Self { column: column.clone(), entries: Vec::new(), quantities: Vec::new() };
        let mut previous: BTreeMap<String, Nodal> = BTreeMap::new();
        for scheme in schemes {
            let mut simulation = scheme.compile()?;
            study.quantities = quantities(&simulation);
            let mut entry = runner.run(&mut simulation)?;
            study.check_end_time(&entry)?;
            let mut fields = BTreeMap::new();
            for Quantity { name, .. } in study.quantities.iter().filter(|each| !each.has_exact && entry.outcome.is_ok())
            {
                let field =
                    Nodal { axes: simulation.problem().axes.clone(), values: simulation.field(name)?.to_owned() };
                entry.differences.extend(previous.get(name).map(|before| (name.clone(), before.distance(&field))));
                fields.insert(name.clone(), field);
            }
            previous = fields;
            study.entries.push(entry);
        }
        Ok(study)
    }

    fn check_end_time(&self, entry: &Entry) -> Result<(), Error> {
        let first = self.entries.iter().find_map(|entry| entry.outcome.as_ref().ok());
        match (first, &entry.outcome) {
            (Some(first), Ok(last)) if (first.t - last.t).abs() > 1e-9 * first.t.abs().max(last.t.abs()) => {
                let fault = format!("one run ends at {} and another at {}", number(first.t), number(last.t));
                Err(Error::plain(fault, "the end time depends on the step or the grid; fix it with `--until`"))
            }
            _ => Ok(()),
        }
    }

    /// The method and the swept values, without the method if it is the file's.
    pub fn label(&self) -> String {
        let params = self.column.params.iter().map(|[name, value]| format!("{name} = {value}"));
        let words: Vec<String> = self.column.method.iter().cloned().chain(params).collect();
        if words.is_empty() { self.entries[0].method.clone() } else { words.join(", ") }
    }

    /// The error of a run, or its difference from the one before.
    pub fn error(&self, row: usize, quantity: &Quantity, norm: Norm) -> Option<f64> {
        let entry = &self.entries[row];
        let measured = if quantity.has_exact { &entry.outcome.as_ref().ok()?.errors } else { &entry.differences };
        Some(norm.of(measured.get(&quantity.name)?))
    }

    /// The order that a run shows together with those before it.
    pub fn order(&self, row: usize, quantity: &Quantity, norm: Norm) -> Option<f64> {
        let errors = [self.error(row.checked_sub(1)?, quantity, norm)?, self.error(row, quantity, norm)?];
        let rows = &self.entries[row.checked_sub(quantity.first_order())?..=row];
        let sizes = sizes(rows)?.values;
        match quantity.has_exact {
            true => order_of_errors([sizes[0], sizes[1]], errors),
            false => order_of_differences([sizes[0], sizes[1], sizes[2]], errors),
        }
    }
}

impl Quantity {
    /// The first row that has an order.
    pub fn first_order(&self) -> usize {
        if self.has_exact { 1 } else { 2 }
    }

    pub fn caption(&self, norm: Norm) -> String {
        format!("{} {} in {}", norm.name(), if self.has_exact { "error" } else { "difference" }, self.name)
    }
}

pub struct Sizes {
    pub name: &'static str,
    pub values: Vec<f64>,
}

/// What is refined: the spacing along the axis on which it changes most, or else the step.
pub fn sizes(entries: &[Entry]) -> Option<Sizes> {
    let change = |axis: &usize| {
        let changes = entries.iter().map(|entry| (entry.spacings[*axis] / entries[0].spacings[*axis]).ln().abs());
        changes.fold(0.0, f64::max)
    };
    let axis = (0..entries[0].spacings.len()).rev().max_by(|a, b| change(a).total_cmp(&change(b)));
    match axis.filter(|axis| change(axis) > 0.0 || entries[0].dt.is_none()) {
        Some(axis) => {
            Some(Sizes { name: "spacing", values: entries.iter().map(|entry| entry.spacings[axis]).collect() })
        }
        None => Some(Sizes { name: "step", values: entries.iter().map(|entry| entry.dt).collect::<Option<_>>()? }),
    }
}

fn quantities(simulation: &Simulation) -> Vec<Quantity> {
    let problem = simulation.problem();
    let fields =
        problem.fields.iter().map(|field| Quantity { name: field.name.clone(), has_exact: field.exact.is_some() });
    let observed = problem.observations.iter().filter(|observation| observation.is_field).map(|observation| Quantity {
        name: observation.name.clone(),
        has_exact: problem.on_exact(&observation.value.value).is_some(),
    });
    fields.chain(observed).collect()
}

impl<'a> Runner<'a> {
    pub fn new(console: &'a Console, runs: usize) -> Self {
        // The bar draws itself only on a terminal.
        let style = ProgressStyle::with_template("{wide_bar} {pos} of {len} runs").expect("the template is valid");
        Self { console, bar: ProgressBar::new(runs as u64).with_style(style), warned: HashSet::new() }
    }

    fn run(&mut self, simulation: &mut Simulation) -> Result<Entry, Error> {
        let model = simulation.model();
        // The table marks each step that is too long.
        let step = model.problem.time.steps.map(|steps| steps.span);
        for warning in model.warnings.iter().filter(|warning| warning.span != step && self.warned.insert(warning.span))
        {
            self.bar.suspend(|| self.console.tell(&warning.render(&simulation.sources, self.console.colours_messages)));
        }
        self.bar.tick();
        let (axes, exceeds_limit) = (model.problem.axes.clone(), analysis::is_step_unstable(model));
        let (method, dt) = (model.integration.description().to_owned(), model.problem.time.steps.map(|steps| steps.dt));
        let outcome = match finish(simulation, exceeds_limit) {
            Err(error) if error.kind() == ErrorKind::Numerics => Err(error.message().to_owned()),
            outcome => outcome?,
        };
        self.bar.inc(1);
        let (cells, spacings) = axes.iter().map(|axis| (axis.cells, axis.spacing())).unzip();
        Ok(Entry { method, cells, spacings, dt, exceeds_limit, outcome, differences: BTreeMap::new() })
    }
}

impl Drop for Runner<'_> {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

/// Runs to the end, and says so if the solution has blown up.
fn finish(simulation: &mut Simulation, exceeds_limit: bool) -> Result<Result<Report, String>, Error> {
    let largest =
        |values: &[f64]| values.iter().filter(|value| value.is_finite()).fold(0.0, |most, value| value.abs().max(most));
    let count = simulation.problem().fields.len();
    let initial =
        simulation.frame(false)?.fields[..count].iter().map(|field| largest(&field.values)).fold(0.0, f64::max);
    simulation.run()?;
    let report = simulation.report()?;
    let fields = &simulation.frame(true)?.fields[..count];
    let data = fields.iter().filter_map(|field| field.exact.as_deref()).map(largest).fold(initial, f64::max);
    let bound = BLOWN_UP * if data > 0.0 { data } else { 1.0 };
    // Without an exact solution, growth may be the truth.
    let mut suspects = fields.iter().filter(|field| exceeds_limit || field.exact.is_some());
    Ok(match suspects.find(|field| largest(&field.values) > bound) {
        Some(field) => Err(format!("`{}` has grown to {:.1e}", field.name, largest(&field.values))),
        None => Ok(report),
    })
}
