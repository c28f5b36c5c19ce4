//! A `solve with` line that names a transform: its arguments, and its rows for the problem.

use super::form::Form;
use super::vocabulary::{BlockNames, Line};
use super::{ELAPSED, Summation, Transformation, consistency, linearity, rows};
use crate::model::elaborate::{Checked, Local, all};
use crate::model::method::{Argument, bind, by_parameter};
use crate::model::vocabulary::ProblemScope;
use crate::model::{Axis, Problem};
use crate::symbolic::{Expr, Uses, number};
use crate::syntax::tree::{self, MethodBody, MethodCall, StatementKind};
use crate::syntax::{Diagnostic, Span};

/// Every transform takes these, after its own parameters.
const SETTINGS: [&str; 3] = ["terms", "period", "tolerance"];
const DEFAULT_TOLERANCE: f64 = 1e-12;
const MOST_TERMS: f64 = 1e6;

/// A transform, and the aliases through which a call reaches it.
pub struct Found<'a> {
    aliases: Vec<(&'a tree::Method, &'a MethodCall)>,
    block: &'a tree::Transform,
}

/// The transform that a call names, unless that is a time-stepping method or nothing.
pub fn find<'a>(scope: &ProblemScope<'a>, call: &'a MethodCall, library: &'a [tree::Statement]) -> Option<Found<'a>> {
    let declarations = scope.vocabulary.declarations;
    let mut aliases: Vec<(&tree::Method, &MethodCall)> = Vec::new();
    loop {
        let name = &aliases.last().map_or(call, |(_, target)| target).name.text;
        let is_open = |method: &tree::Method| aliases.iter().any(|(alias, _)| alias.name.span == method.name.span);
        match declarations.methods.iter().find(|method| method.name.text == *name && !is_open(method)) {
            Some(method) => {
                let MethodBody::Alias(target) = &method.body else { return None };
                aliases.push((method, target));
            }
            None => {
                let shipped = library.iter().filter_map(|statement| match &statement.kind {
                    StatementKind::Transform(block) => Some(block),
                    _ => None,
                });
                let block =
                    declarations.transforms.iter().copied().chain(shipped).find(|block| block.name.text == *name)?;
                return Some(Found { aliases, block });
            }
        }
    }
}

/// Without a problem it has no rows.
pub fn transformation<'a>(
    scope: &mut ProblemScope<'a>,
    solve: &'a tree::Solve,
    found: &Found<'a>,
    problem: Option<&Problem>,
) -> Checked<Transformation> {
    let (block, span) = (found.block, solve.method.span);
    let name = &block.name.text;
    if let Some(start) = &solve.start {
        return scope.refuse(start.span, format!("`{name}` takes no steps, so it needs no `start`"), "remove it");
    }
    if let Some(axis) = solve.factor.first() {
        let fault = format!("`{name}` takes no steps, so there is no implicit stage to `factor`");
        return scope.refuse(axis.span, fault, "remove `factor`; the solver uses what structure there is");
    }
    let own: Vec<&tree::Parameter> =
        block.parameters.iter().filter(|parameter| !SETTINGS.contains(&parameter.name.text.as_str())).collect();
    let parameters: Vec<&str> = own.iter().map(|parameter| parameter.name.text.as_str()).chain(SETTINGS).collect();
    let (call, given) = arguments(scope, &solve.method, found)?;
    let given = by_parameter(scope, &parameters, call, &given)?;
    let shown: Vec<String> = parameters
        .iter()
        .zip(&given)
        .filter_map(|(name, value)| Some(format!("{name} = {}", number((*value)?))))
        .collect();
    let description = if shown.is_empty() { name.clone() } else { format!("{name}({})", shown.join(", ")) };
    let summation = Summation { terms: None, period: Expr::atom(ELAPSED).scaled(2.0), tolerance: DEFAULT_TOLERANCE };
    let mut result = Transformation { description, span, rows: Vec::new(), plain_rows: Vec::new(), summation };
    let Some(problem) = problem else { return Ok(result) };

    let spacings = problem.axes.iter().map(Axis::spacing).collect();
    let mut names = BlockNames { line: Line::Default, arguments: Vec::new(), coefficients: Vec::new(), spacings };
    for (parameter, &value) in own.iter().zip(&given) {
        let Some(value) =
            setting(scope, block, &names, &parameter.name.text, value)?.and_then(|value| value.as_constant())
        else {
            return scope.refuse(
                call.span,
                format!("`{name}` needs a value for `{}`", parameter.name.text),
                "give a constant",
            );
        };
        names.arguments.push(Argument { name: parameter.name.text.clone(), value });
    }
    linearity::check(scope, problem)?;
    let equality = rows::for_axes(scope, block, problem.axes.len(), span)?;
    let form = Form::read(scope, block, &names)?;
    consistency::check(scope, block, equality, &form, &names)?;
    rows::check_room(scope, &form, problem, name, span)?;
    for (id, field) in problem.field_ids().zip(&problem.fields) {
        let matched = form.fit(problem, field).or_else(|error| scope.fail(error))?;
        names.coefficients = matched.coefficients;
        result.rows.push(rows::of_field(problem, id, &rows::read(scope, block, equality, &names)?, &matched.rest));
        result.plain_rows.push(rows::plain(problem, id));
    }
    let settings = SETTINGS.iter().zip(&given[own.len()..]);
    let settings = all(settings.map(|(name, &value)| setting(scope, block, &names, name, value)))?;
    tune(&mut result.summation, &settings, problem, call.span).or_else(|error| scope.fail(error))?;
    Ok(result)
}

/// The call that names the block itself, and the values of its arguments.
fn arguments<'a>(
    scope: &mut ProblemScope<'a>,
    first: &'a MethodCall,
    found: &Found<'a>,
) -> Checked<(&'a MethodCall, Vec<f64>)> {
    let values = |scope: &mut ProblemScope<'a>, call: &'a MethodCall, locals: &[Local]| {
        all(call.arguments.iter().map(|argument| scope.constant(&argument.value, locals, "an argument of a method")))
    };
    let (mut call, mut given) = (first, values(scope, first, &[])?);
    for &(alias, target) in &found.aliases {
        if let Some(order) = &alias.order {
            return scope.refuse(
                order.span,
                "a transform takes no steps, so it has no order in time",
                "remove `order`",
            );
        }
        let bound = bind(scope, &alias.parameters, call, &given)?;
        let locals: Vec<Local> = bound.iter().map(|argument| Local::number(&argument.name, argument.value)).collect();
        (call, given) = (target, values(scope, target, &locals)?);
    }
    Ok((call, given))
}

/// The value that is given for a parameter, or else its default in the block.
fn setting(
    outer: &mut ProblemScope,
    block: &tree::Transform,
    names: &BlockNames,
    name: &str,
    given: Option<f64>,
) -> Checked<Option<Expr>> {
    let default =
        block.parameters.iter().find(|parameter| parameter.name.text == name).and_then(|found| found.default.as_ref());
    let (None, Some(default)) = (given, default) else { return Ok(given.map(Expr::constant)) };
    let mut scope = names.scope(block, Line::Default);
    let value = scope.number(default, &[]);
    outer.diagnostics.append(&mut scope.diagnostics);
    let allowed = if name == "period" { Uses::PARAMETER | Uses::NON_FINITE } else { Uses::NOTHING };
    match value? {
        value if value.has(Uses::ANYTHING.without(allowed)) => outer.refuse(
            default.span,
            "this default is not a constant",
            "only that of `period` may use `t` and `terms`",
        ),
        value => Ok(Some(value)),
    }
}

/// Takes over the values of [`SETTINGS`].
fn tune(summation: &mut Summation, settings: &[Option<Expr>], problem: &Problem, span: Span) -> Result<(), Diagnostic> {
    let refusal = |name: &str, value: f64, hint: String| {
        Err(Diagnostic::error(span, format!("`{name}` is {}", number(value))).hint(hint))
    };
    let constant = |index: usize| settings[index].as_ref().and_then(Expr::as_constant);
    if let Some(terms) = constant(0) {
        if terms.fract() != 0.0 || !(4.0..=MOST_TERMS).contains(&terms) {
            return refusal("terms", terms, format!("give a whole number from 4 to {MOST_TERMS}, or leave it out"));
        }
        summation.terms = Some(terms as usize);
    }
    summation.period = settings[1].clone().unwrap_or_else(|| summation.period.clone());
    summation.tolerance = constant(2).unwrap_or(summation.tolerance);
    if !(1e-30..=0.1).contains(&summation.tolerance) {
        return refusal(
            "tolerance",
            summation.tolerance,
            "give a value from 1e-30 to 0.1; 1e-12 suits double precision".into(),
        );
    }
    let elapsed = problem.time.end - problem.time.start;
    match summation.period(elapsed, summation.terms.unwrap_or(Summation::FIRST_TERMS)) {
        period if period.is_finite() && period > elapsed / 2.0 => Ok(()),
        period => {
            let hint = format!(
                "it must exceed half the length of the run, {}; four times that is best",
                number(elapsed / 2.0)
            );
            refusal("period", period, hint)
        }
    }
}
