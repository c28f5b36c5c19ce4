//! The `stencil` statements.

use super::elaborate::{Checked, Local, all};
use super::limits;
use super::problem::{Rule, Stencil, central_offsets};
use super::vocabulary::{ProblemNames, ProblemScope};
use crate::symbolic::{Expr, FieldId, Uses};
use crate::syntax::tree::{Expression, Name, StencilRule};
use crate::syntax::{Diagnostic, Span};

pub fn stencils(scope: &mut ProblemScope) -> Checked<Vec<Stencil>> {
    let declarations = scope.vocabulary.declarations;
    let named = declarations.stencils.iter().flat_map(|stated| &stated.what.derivatives);
    all(super::declarations::repeated(named, "has two stencils").map(|error| scope.fail::<()>(error)))?;
    let each =
        declarations.stencils.iter().flat_map(|stated| stated.what.derivatives.iter().map(move |name| (stated, name)));
    all(each.map(|(stated, name)| {
        let (axis, derivative) = derivative_named(scope, name)?;
        let rule = rule(scope, &stated.what.rule, derivative, stated.span)?;
        Ok(Stencil { axis, derivative, rule, span: stated.span })
    }))
}

fn derivative_named(scope: &mut ProblemScope, name: &Name) -> Checked<(usize, usize)> {
    let order = name.text.chars().count();
    match scope.vocabulary.axis_names().iter().position(|axis| axis.repeat(order) == name.text) {
        Some(axis) if order <= limits::DERIVATIVE => Ok((axis, order)),
        _ => {
            let error = Diagnostic::error(name.span, format!("`{}` is not a derivative along one axis", name.text));
            let hint = "write `x` or `xx`; a mixed derivative is the product of its axes' stencils";
            scope.fail(error.hint(hint).hint(scope.axes_hint()))
        }
    }
}

fn rule<'a>(scope: &mut ProblemScope<'a>, rule: &'a StencilRule, derivative: usize, span: Span) -> Checked<Rule> {
    match rule {
        StencilRule::Order(order) => {
            let accuracy = scope.integer(order, "the order of a stencil", [1.0, limits::REACH as f64])? as usize;
            if accuracy % 2 == 1 {
                let hint = "for an odd order give the offsets, as in `on [-2, -1, 0, 1]`";
                return scope.refuse(order.span, "a central stencil has an even order", hint);
            }
            Ok(Rule::Polynomial { offsets: central_offsets(derivative, accuracy) })
        }
        StencilRule::On(listed) => Ok(Rule::Polynomial { offsets: offsets(scope, listed, derivative, span)? }),
        StencilRule::Fit { functions, offsets: listed } => {
            let offsets = match listed {
                Some(listed) => offsets(scope, listed, derivative, span)?,
                None => centred(scope, functions.len(), derivative, span)?,
            };
            if offsets.len() != functions.len() {
                let fault = format!("{} functions cannot fix the weights on {} points", functions.len(), offsets.len());
                return scope.refuse(span, fault, "give as many functions as offsets");
            }
            fit(scope, functions, offsets)
        }
        StencilRule::ByHand { operand, value } => {
            let expr = scope.number(value, &[Local::number(&operand.text, Expr::field(FieldId::OPERAND))])?;
            let expr = scope.without_parts(&expr, value.span)?;
            let expr = scope.admit(expr, value.span, "a stencil", Uses::RATE | Uses::SYMBOL | Uses::FORCING)?;
            if !expr.current_fields().contains(&FieldId::OPERAND) {
                let fault = format!("this stencil does not use its operand `{}`", operand.text);
                return scope.refuse(
                    value.span,
                    fault,
                    format!("write it in terms of `{0}`, `{0}[i+1]` and so on", operand.text),
                );
            }
            Ok(Rule::ByHand(expr))
        }
    }
}

fn offsets<'a>(
    scope: &mut ProblemScope<'a>,
    listed: &'a [Expression],
    derivative: usize,
    span: Span,
) -> Checked<Vec<isize>> {
    let reach = limits::REACH as f64;
    let mut offsets = all(listed.iter().map(|offset| scope.integer(offset, "an offset", [-reach, reach])))?;
    offsets.sort_unstable();
    if let Some(pair) = offsets.windows(2).find(|pair| pair[0] == pair[1]) {
        return scope.refuse(span, format!("the offset {} is listed twice", pair[0]), "list each once");
    }
    enough_points(scope, offsets.len(), derivative, span)?;
    Ok(offsets)
}

fn enough_points(scope: &mut ProblemScope, points: usize, derivative: usize, span: Span) -> Checked<()> {
    if points > derivative {
        return Ok(());
    }
    let fault = format!("a derivative of order {derivative} needs at least {} points", derivative + 1);
    scope.refuse(span, fault, "list more offsets or functions")
}

fn centred(scope: &mut ProblemScope, points: usize, derivative: usize, span: Span) -> Checked<Vec<isize>> {
    enough_points(scope, points, derivative, span)?;
    if points.is_multiple_of(2) || points / 2 > limits::REACH {
        let hint = format!("give an odd number, up to {}, or the offsets: `on [-1, 0]`", 2 * limits::REACH + 1);
        return scope.refuse(span, format!("{points} functions make no centred stencil"), hint);
    }
    let reach = (points / 2) as isize;
    Ok((-reach..=reach).collect())
}

/// The functions keep their parameters as symbols, so that mu = 0 can be taken as a limit.
fn fit<'a>(scope: &mut ProblemScope<'a>, functions: &'a [Expression], offsets: Vec<isize>) -> Checked<Rule> {
    let ProblemNames { declarations, overrides, files, dt, .. } = scope.vocabulary;
    let values = all(declarations.params.iter().enumerate().map(|(index, param)| scope.param(index, param.name.span)))?;
    let parameters: Vec<f64> = values.iter().filter_map(Expr::as_constant).collect();
    let mut symbolic = ProblemNames::scope(declarations, overrides, files);
    (symbolic.vocabulary.dt, symbolic.vocabulary.symbolic_parameters) = (dt, true);
    let refused = Uses::NODAL | Uses::TIME | Uses::SYMBOL | Uses::FORCING;
    let functions = all(functions.iter().map(|function| {
        let value = symbolic.number(function, &[])?;
        symbolic.admit(value, function.span, "a fitted function", refused)
    }));
    symbolic.diagnostics.into_iter().for_each(|error| _ = scope.fail::<()>(error));
    Ok(Rule::Fitted { offsets, functions: functions?, parameters })
}
