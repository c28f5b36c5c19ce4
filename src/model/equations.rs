//! Equations: their time derivatives, and the split of their other terms into explicit and implicit.

use super::elaborate::{Checked, all};
use super::limits;
use super::problem::{Placed, Role, Term};
use super::vocabulary::ProblemScope;
use crate::grid::MAX_AXES;
use crate::symbolic::{Atom, Expr, FieldId, Node, Uses};
use crate::syntax::tree::{Equality, Expression, ExpressionKind};
use crate::syntax::{Diagnostic, Span};

/// inertia·u_tt + damping·u_t = the sum of the terms.
pub struct Equation {
    pub field: FieldId,
    pub span: Span,
    pub inertia: Option<Expr>,
    pub damping: Expr,
    pub terms: Vec<Term>,
}

/// One equation for each field, in the order of the fields.
pub fn equations(scope: &mut ProblemScope) -> Checked<Vec<Equation>> {
    let declarations = scope.vocabulary.declarations;
    let parts = all((0..declarations.parts.len()).map(|index| part_terms(scope, index)));
    let mut used = vec![false; declarations.parts.len()];
    let stated = all(declarations.equations.iter().map(|stated| {
        let summands = both_sides(scope, stated.what)?;
        mark_used(scope, &summands, &mut used);
        equation(scope, &summands, parts.as_ref().map_err(|reported| *reported)?, stated.span)
    }))?;
    parts?;
    let mut ordered: Vec<Option<Equation>> = declarations.fields.iter().map(|_| None).collect();
    for equation in stated {
        let (name, span) = (scope.vocabulary.field_name(equation.field), equation.span);
        if let Some(other) = ordered[equation.field.0].replace(equation) {
            let error =
                Diagnostic::error(span, format!("`{name}` has two equations")).also(other.span, "the other one");
            return scope.fail(error.hint("give each field one equation"));
        }
    }
    for (part, _) in declarations.parts.iter().zip(used).filter(|(_, used)| !used) {
        let warning = Diagnostic::warning(part.name.span, format!("no equation uses the part `{}`", part.name.text));
        scope.diagnostics.push(warning.hint("add it to an equation, or remove it"));
    }
    all(ordered.into_iter().zip(&declarations.fields).map(|(equation, name)| match equation {
        Some(equation) => Ok(equation),
        None => {
            let hint = format!("add `equation {}_{} = …`", name.text, scope.vocabulary.time_name());
            scope.refuse(name.span, format!("the field `{}` has no equation", name.text), hint)
        }
    }))
}

/// Marks the parts that equations name, even if a parameter that is zero then removes them.
fn mark_used(scope: &ProblemScope, summands: &[Summand], used: &mut [bool]) {
    let declarations = scope.vocabulary.declarations;
    let mut pending: Vec<&Expression> = summands.iter().map(|summand| summand.written).collect();
    let mut seen_lets = vec![false; declarations.lets.len()];
    while let Some(expression) = pending.pop() {
        for name in super::names_in(expression) {
            let is_named = |declared: &str| {
                name.strip_prefix(declared).is_some_and(|rest| rest.is_empty() || rest.starts_with('_'))
            };
            for (part, used) in declarations.parts.iter().zip(&mut *used) {
                if is_named(&part.name.text) && !std::mem::replace(used, true) {
                    pending.push(&part.value);
                }
            }
            for (definition, seen) in declarations.lets.iter().zip(&mut seen_lets) {
                if is_named(&definition.name.text) && !std::mem::replace(seen, true) {
                    pending.push(&definition.value);
                }
            }
        }
    }
}

/// A term of a sum as it is written.
struct Summand<'a> {
    value: Expr,
    written: &'a Expression,
}

fn summands<'a>(scope: &mut ProblemScope<'a>, sum: &'a Expression) -> Checked<Vec<Summand<'a>>> {
    match &sum.kind {
        ExpressionKind::Sum(terms) => {
            Ok(all(terms.iter().map(|term| summands(scope, term)))?.into_iter().flatten().collect())
        }
        _ => Ok(vec![Summand { value: scope.number(sum, &[])?, written: sum }]),
    }
}

/// The terms of the right side minus the left side.
fn both_sides<'a>(scope: &mut ProblemScope<'a>, equality: &'a Equality) -> Checked<Vec<Summand<'a>>> {
    let (left, right) = (summands(scope, &equality.left), summands(scope, &equality.right));
    Ok(left?.into_iter().map(|summand| Summand { value: -summand.value, ..summand }).chain(right?).collect())
}

fn part_terms(scope: &mut ProblemScope, index: usize) -> Checked<Vec<Term>> {
    let part = scope.vocabulary.declarations.parts[index];
    let along = part.along.as_ref().map(|name| match part.role {
        Role::Implicit => scope.axis_named(name),
        Role::Explicit => {
            scope.refuse(name.span, "an explicit part has no direction", "remove `along`, or make the part implicit")
        }
    });
    let summands = summands(scope, &part.value)?;
    // This finds a part that is defined through itself.
    scope.without_parts(&Atom::Part(index).into(), part.name.span)?;
    let along = along.transpose()?;
    all(summands.iter().map(|summand| {
        let span = summand.written.span;
        let value = scope.without_parts(&summand.value, span)?;
        Ok(Term { value: scope.admit(value, span, "a part", Uses::RATE | Uses::SYMBOL)?, span, role: part.role, along })
    }))
}

fn equation(scope: &mut ProblemScope, summands: &[Summand], parts: &[Vec<Term>], span: Span) -> Checked<Equation> {
    let mut rates = Vec::new();
    let mut terms = Vec::new();
    for summand in summands {
        let span = summand.written.span;
        let value = scope.admit(summand.value.clone(), span, "an equation", Uses::SYMBOL)?;
        for piece in pieces(scope, &value, Uses::RATE | Uses::PART, span)? {
            let piece = Placed { value: piece, span };
            if piece.value.has(Uses::RATE) {
                rates.push(rate_term(scope, &piece)?);
            } else if piece.value.has(Uses::PART) {
                terms.extend(named_terms(scope, &piece, parts)?);
            } else {
                terms.extend(split_automatically(scope, &piece)?);
            }
        }
    }
    terms.retain(|term| !term.value.is_zero());
    let time = scope.vocabulary.time_name();
    let coefficient =
        |order| -Expr::sum(rates.iter().filter(|rate| rate.order == order).map(|rate| rate.coefficient.clone()));
    let (damping, inertia) = (coefficient(1), Some(coefficient(2)).filter(|inertia| !inertia.is_zero()));
    let Some(field) = rates.first().map(|rate| rate.field).filter(|_| inertia.is_some() || !damping.is_zero()) else {
        let hint = format!(
            "write it as `u_{time} = …`; a steady problem is the limit of large {time}, and `let` names a formula"
        );
        return scope.refuse(span, "this equation has no time derivative", hint);
    };
    if let Some(other) = rates.iter().find(|rate| rate.field != field) {
        let hint = "solve the system for each time derivative; mass matrices are not supported";
        return scope.refuse(other.span, "this equation has time derivatives of two fields", hint);
    }
    let mut equation = Equation { field, span, inertia, damping, terms };
    // The sides may be written the other way round.
    if equation.inertia.as_ref().unwrap_or(&equation.damping).as_constant().is_some_and(|leading| leading < 0.0) {
        equation.inertia = equation.inertia.map(|inertia| -inertia);
        equation.damping = -equation.damping;
        equation.terms.iter_mut().for_each(|term| term.value = term.value.scaled(-1.0));
    }
    Ok(equation)
}

fn pieces(scope: &mut ProblemScope, value: &Expr, of: Uses, span: Span) -> Checked<Vec<Expr>> {
    if !value.has(of) {
        return Ok(vec![value.clone()]);
    }
    match value.expand(&|expr| expr.has(of), limits::TERMS) {
        Some(pieces) => Ok(pieces),
        None => {
            scope.refuse(span, "this multiplies out to too many terms", "name it as an `explicit` or `implicit` part")
        }
    }
}

struct RateTerm {
    field: FieldId,
    order: usize,
    coefficient: Expr,
    span: Span,
}

/// The coefficient of an atom that is a plain factor of a term.
fn cofactor(term: &Expr, atom: Atom) -> Option<Expr> {
    let cofactor = term / Expr::atom(atom);
    (!cofactor.has(atom.uses())).then_some(cofactor)
}

fn rate_term(scope: &mut ProblemScope, term: &Placed) -> Checked<RateTerm> {
    let atom = term.value.atoms(Uses::RATE)[0];
    match (atom, cofactor(&term.value, atom).filter(|coefficient| !coefficient.has(Uses::NODAL | Uses::FORCING))) {
        (Atom::Rate { field, order: order @ ..=2 }, Some(coefficient)) => {
            Ok(RateTerm { field, order, coefficient, span: term.span })
        }
        (_, Some(_)) => {
            scope.refuse(term.span, "a time derivative is of first or second order", "write a system, with more fields")
        }
        (_, None) if is_under_stencil(&term.value) => {
            let hint = "solve the equation for the time derivative at one node";
            scope.refuse(term.span, "this needs a mass matrix, which is not supported", hint)
        }
        (_, None) => {
            let hint = "divide the equation by the coefficient, or add a field for the time derivative";
            scope.refuse(term.span, "a time derivative must stand by itself, with a coefficient free of fields", hint)
        }
    }
}

fn is_under_stencil(term: &Expr) -> bool {
    let mut found = false;
    term.walk(Uses::RATE, |part| found |= matches!(part.node(), Node::Apply(operator, _) if operator.is_stencil()));
    found
}

fn named_terms(scope: &mut ProblemScope, term: &Placed, parts: &[Vec<Term>]) -> Checked<Vec<Term>> {
    let atoms = term.value.atoms(Uses::PART);
    let indices: Vec<usize> =
        atoms.iter().filter_map(|atom| if let Atom::Part(index) = atom { Some(*index) } else { None }).collect();
    if let Some(scale) = cofactor(&term.value, atoms[0]) {
        return Ok(parts[indices[0]].iter().map(|each| Term { value: &scale * &each.value, ..each.clone() }).collect());
    }
    let first = &parts[indices[0]][0];
    if indices.iter().any(|&index| parts[index][0].role != first.role) {
        return scope.refuse(term.span, "this term mixes explicit and implicit parts", "write it as a part of its own");
    }
    Ok(vec![Term { value: scope.without_parts(&term.value, term.span)?, span: term.span, ..first.clone() }])
}

fn split_automatically(scope: &mut ProblemScope, term: &Placed) -> Checked<Vec<Term>> {
    let is_stiff = |piece: &Expr| {
        piece.is_affine(Uses::CURRENT) && (0..MAX_AXES).any(|axis| piece.derivative_order(axis, |_| true) >= 2)
    };
    let whole = |value, role| Term { value, span: term.span, role, along: None };
    if !term.value.has(Uses::STENCIL) || matches!(term.value.node(), Node::Apply(..)) {
        return Ok(vec![whole(
            term.value.clone(),
            if is_stiff(&term.value) { Role::Implicit } else { Role::Explicit },
        )]);
    }
    let (implicit, explicit): (Vec<Expr>, Vec<Expr>) =
        pieces(scope, &term.value, Uses::CURRENT, term.span)?.into_iter().partition(is_stiff);
    // What needs no splitting keeps its brackets, which save work and rounding.
    Ok(match (implicit.is_empty(), explicit.is_empty()) {
        (true, _) => vec![whole(term.value.clone(), Role::Explicit)],
        (_, true) => vec![whole(term.value.clone(), Role::Implicit)],
        _ => vec![whole(Expr::sum(explicit), Role::Explicit), whole(Expr::sum(implicit), Role::Implicit)],
    })
}
