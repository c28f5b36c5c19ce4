//! The `grid` and `time` statements.

use super::elaborate::{Checked, Value, all};
use super::limits;
use super::problem::{Axis, Steps, Timeline};
use super::vocabulary::ProblemScope;
use crate::grid::MAX_AXES;
use crate::symbolic::{Expr, number};
use crate::syntax::tree::{Expression, Name};
use crate::syntax::{Diagnostic, Span};

pub fn axes(scope: &mut ProblemScope) -> Checked<Vec<Axis>> {
    let grids = &scope.vocabulary.declarations.grids;
    if let Some(fourth) = grids.get(MAX_AXES) {
        return scope.refuse(fourth.span, "a grid has at most three axes", "remove one");
    }
    let given = scope.vocabulary.overrides.cells.len();
    if given > 0 && (grids.is_empty() || given != 1 && given != grids.len()) {
        let fault = format!("`--cells` gives {given} size(s), but the grid has {} axes", grids.len());
        return scope.fail(Diagnostic::unplaced(fault).hint("give one size for all axes, or one for each: `64x32`"));
    }
    all((0..grids.len()).map(|index| axis(scope, index)))
}

pub fn spacing(scope: &mut ProblemScope, index: usize, used_at: Span) -> Checked<Expr> {
    let name = format!("the spacing of {}", scope.vocabulary.axis_names()[index]);
    let spacing =
        scope.once(&name, Vec::new(), used_at, |scope| Ok(Value::Number(axis(scope, index)?.spacing().into())))?;
    scope.as_number(spacing, used_at)
}

fn axis(scope: &mut ProblemScope, index: usize) -> Checked<Axis> {
    // The domain is the same whether or not a fit keeps parameters symbolic.
    if scope.vocabulary.symbolic_parameters {
        let names = &scope.vocabulary;
        let mut plain = super::vocabulary::ProblemNames::scope(names.declarations, names.overrides, names.files);
        return axis(&mut plain, index);
    }
    let stated = &scope.vocabulary.declarations.grids[index];
    let grid = stated.what;
    check_letter(scope, &grid.name, "an axis")?;
    let replaced = &scope.vocabulary.overrides.cells;
    let cells = scope.integer(
        replaced.get(index).or(replaced.first()).unwrap_or(&grid.cells),
        "the number of cells",
        [1.0, limits::CELLS],
    );
    let (start, end) = interval(scope, &grid.start, &grid.end, &grid.name.text)?;
    let (name, cells, periodic) = (grid.name.text.clone(), cells? as usize, grid.periodic);
    let axis = Axis { name, start, end, cells, periodic, span: stated.span };
    if axis.spacing() < 4.0 * f64::EPSILON * start.abs().max(end.abs()) || !(1e-30..=1e30).contains(&axis.spacing()) {
        let fault = format!("the spacing {} is beyond what double precision resolves", number(axis.spacing()));
        return scope.refuse(stated.span, fault, "shift or rescale the axis");
    }
    Ok(axis)
}

fn check_letter(scope: &mut ProblemScope, name: &Name, what: &str) -> Checked<()> {
    if name.text.chars().count() == 1 && name.text != "n" {
        return Ok(());
    }
    let hint = "use one letter other than `n`, since derivatives are spelt with it, as in `u_xx`";
    scope.refuse(name.span, format!("`{}` cannot name {what}", name.text), hint)
}

fn interval<'a>(
    scope: &mut ProblemScope<'a>,
    start: &'a Expression,
    end: &'a Expression,
    name: &str,
) -> Checked<(f64, f64)> {
    let first = scope.constant(start, &[], &format!("the start of {name}"));
    let (first, last) = (first, scope.constant(end, &[], &format!("the end of {name}")));
    let (first, last) = (first?, last?);
    if last > first && (last - first).is_finite() {
        return Ok((first, last));
    }
    let fault = format!("{name} runs from {} to {}", number(first), number(last));
    scope.refuse(end.span, fault, "the end must lie after the start, at a finite distance")
}

fn step_expression<'a>(scope: &ProblemScope<'a>) -> Option<&'a Expression> {
    let names = &scope.vocabulary;
    names.overrides.dt.as_ref().or(names.declarations.time.as_ref()?.what.step.as_ref())
}

/// The step as it is written, which the end time may use.
pub fn requested_step(scope: &mut ProblemScope, used_at: Span) -> Checked<Expr> {
    let Some(step) = step_expression(scope) else {
        return scope.refuse(used_at, "there is no step `dt`", "add one to the `time` line, as in `step 0.01`");
    };
    let value = scope.once("the step", Vec::new(), used_at, |scope| {
        if scope.number(step, &[])?.as_constant().is_none() {
            let hint = "adaptive steps are not supported; use numbers, parameters and spacings such as `dx`";
            return scope.refuse(step.span, "the step must be a constant", hint);
        }
        match scope.constant(step, &[], "the step")? {
            dt if dt > 0.0 => Ok(Value::Number(dt.into())),
            dt => scope.refuse(step.span, format!("the step is {}", number(dt)), "it must be positive"),
        }
    })?;
    scope.as_number(value, used_at)
}

pub fn timeline(scope: &mut ProblemScope) -> Checked<Timeline> {
    let Some(stated) = &scope.vocabulary.declarations.time else {
        return scope
            .fail(Diagnostic::unplaced("there is no `time` statement").hint("add `time t in [0, 1] step 0.01`"));
    };
    let time = stated.what;
    check_letter(scope, &time.name, "the time")?;
    let until = scope.vocabulary.overrides.until.as_ref().unwrap_or(&time.end);
    let step = step_expression(scope).map(|step| requested_step(scope, step.span).map(|dt| (dt, step.span)));
    let (start, end) = interval(scope, &time.start, until, &time.name.text)?;
    let mut steps = None;
    if let Some((requested, span)) = step.transpose()? {
        let requested = requested.as_constant().unwrap_or(f64::NAN);
        let ratio = (end - start) / requested;
        if ratio > limits::STEPS {
            let hint = format!("the limit is {}; take a longer step or an earlier end", number(limits::STEPS));
            return scope.refuse(span, format!("this makes {} steps, which is too many", number(ratio.ceil())), hint);
        }
        let divides = ratio.round() >= 1.0 && (ratio - ratio.round()).abs() <= 1e-9 * ratio;
        let count = if divides { ratio.round() } else { ratio.ceil().max(1.0) };
        let dt = if divides { requested } else { (end - start) / count };
        scope.vocabulary.dt = Some(dt);
        steps = Some(Steps { count: count as u64, dt, requested, span });
    }
    Ok(Timeline { start, end, steps, span: stated.span })
}
