//! `schemec check`.

use super::Stop;
use super::arguments::SchemeOptions;
use super::console::Console;
use super::summary::{Lines, WithSource};
use crate::model::method::{Integration, OrderOf, Start};
use crate::model::transform::{Summation, Transformation};
use crate::model::{Field, Problem, Role, Term};
use crate::symbolic::number;
use std::collections::BTreeMap;

#[derive(serde::Serialize)]
struct Findings {
    cells: Vec<usize>,
    steps: Option<u64>,
    dt: Option<f64>,
    method: String,
    order: Option<usize>,
    solver: String,
    split: BTreeMap<String, Split>,
    warnings: Vec<String>,
}

/// The parts of a field's equation.
#[derive(serde::Serialize)]
struct Split {
    explicit: String,
    implicit: String,
}

const HIGHEST_ORDER: usize = 6;

pub fn check(options: &SchemeOptions, console: &Console) -> Result<(), Stop> {
    let scheme = options.scheme();
    let simulation = scheme.compile()?;
    simulation.rendered_warnings(console.colours_messages).iter().for_each(|warning| console.tell(warning));
    let (model, problem) = (simulation.model(), simulation.problem());
    let stepping = if let Integration::Steps(stepping) = &model.integration { Some(stepping) } else { None };
    let findings = Findings {
        cells: problem.axes.iter().map(|axis| axis.cells).collect(),
        steps: problem.time.steps.map(|steps| steps.count),
        dt: problem.time.steps.map(|steps| steps.dt),
        method: model.integration.description().into(),
        order: stepping
            .and_then(|stepping| stepping.method.order(parts_present(problem), HIGHEST_ORDER))
            .map(|found| found.order),
        solver: simulation.run.solver(),
        split: problem.fields.iter().map(|field| (field.name.clone(), split(problem, field))).collect(),
        warnings: model.warnings.iter().map(|warning| warning.message.clone()).collect(),
    };
    if options.common.json {
        return console.print_json(&WithSource::new(&scheme, &findings));
    }
    let mut lines = Lines::of_problem(&scheme, problem);
    for (id, field) in problem.field_ids().zip(&problem.fields) {
        let (split, rates) =
            (&findings.split[&field.name], problem.names.show(&(field.residual(id) + field.right_side())));
        if stepping.is_none() {
            lines.add("equation", format!("{rates} = {}", joined(problem, field.terms.iter())));
            continue;
        }
        lines.add("equation", format!("{rates} = f + g"));
        lines.add("  explicit", format!("f = {}", split.explicit));
        lines.add("  implicit", format!("g = {}", split.implicit));
    }
    lines.add("method", &findings.method);
    if let Integration::Transform(Transformation { summation, .. }) = &model.integration {
        let first = summation.terms.unwrap_or(Summation::FIRST_TERMS);
        let period = number(summation.period(problem.time.end - problem.time.start, first));
        let more = if summation.terms.is_some() { "" } else { " or more" };
        lines.add("inversion", format!("{first} terms{more}, period {period}, tolerance {:e}", summation.tolerance));
    }
    if let Some(order) = findings.order {
        lines.add("order", format!("{order}{} in time", if order == HIGHEST_ORDER { " or more" } else { "" }));
    }
    if let Some((stepping, start)) = stepping.and_then(|stepping| Some((stepping, stepping.start.as_ref()?))) {
        let name = if let Start::Method(start) = start { &start.name } else { "the exact solution" };
        lines.add(
            "start",
            format!("{} by {name}", super::summary::counted(stepping.method.oldest_level() as u64, "step")),
        );
    }
    lines.add("solver", &findings.solver);
    console.print(&lines.to_string())
}

fn parts_present(problem: &Problem) -> OrderOf {
    let is_second_order = problem.fields.iter().any(|field| field.inertia.is_some());
    match (problem.terms(Role::Explicit).next(), problem.terms(Role::Implicit).next()) {
        (Some(_), None) if !is_second_order => OrderOf::Explicit,
        (None, Some(_)) => OrderOf::Implicit,
        _ => OrderOf::Whole,
    }
}

fn split(problem: &Problem, field: &Field) -> Split {
    let show = |role| joined(problem, field.terms.iter().filter(|term| term.role == role));
    Split { explicit: show(Role::Explicit), implicit: show(Role::Implicit) }
}

/// Each term is shown apart, so that they keep the order in which they were written.
fn joined<'a>(problem: &Problem, terms: impl Iterator<Item = &'a Term>) -> String {
    let joined = terms.map(|term| problem.names.show(&term.value)).reduce(|sum, term| match term.strip_prefix('-') {
        Some(magnitude) => format!("{sum} - {magnitude}"),
        None => format!("{sum} + {term}"),
    });
    joined.unwrap_or_else(|| "0".into())
}
