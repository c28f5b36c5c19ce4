//! What a problem must be like to have a Laplace transform.

use crate::model::elaborate::{Checked, all};
use crate::model::vocabulary::ProblemScope;
use crate::model::{Placed, Problem, Side};
use crate::symbolic::{Expr, FieldId, Node, Uses};
use crate::syntax::{Diagnostic, Span};

const INSTEAD: &str = "take a time-stepping method, such as `crank_nicolson` or `ars222`, with a `step`";

/// Refuses each term and each condition that has no transform.
pub fn check(scope: &mut ProblemScope, problem: &Problem) -> Checked<()> {
    let mut errors = Vec::new();
    for field in &problem.fields {
        if field.inertia.iter().chain([&field.damping]).any(|coefficient| coefficient.has(Uses::TIME)) {
            errors.push(unsteady_coefficient(field.equation));
        }
        errors.extend(field.terms.iter().filter_map(|term| fault(&term.value, term.span)));
        for conditions in Side::all(&problem.axes).map(|side| &field.boundary[side]) {
            let stated = conditions.dirichlet.iter().map(|dirichlet| &dirichlet.data).chain(&conditions.derivatives);
            errors.extend(stated.filter_map(|Placed { value, span }| fault(value, *span)));
        }
    }
    let observed = problem.observations.iter().map(|each| &each.value);
    let observed = observed.chain(problem.reductions.iter().map(|each| &each.operand));
    errors.extend(observed.filter(|each| each.value.has(Uses::STORED)).map(|each| stored_level(each.span)));
    all(errors.into_iter().map(|error| scope.fail::<()>(error))).map(drop)
}

fn fault(value: &Expr, span: Span) -> Option<Diagnostic> {
    if value.has(Uses::STORED) {
        return Some(stored_level(span));
    }
    if !value.is_affine(Uses::CURRENT) || value.has(Uses::RATE) {
        return Some(not_linear(span));
    }
    if value.differentiate(Uses::CURRENT, &|_| Expr::field(FieldId::OPERAND)).has(Uses::TIME) {
        return Some(unsteady_coefficient(span));
    }
    // A shift does not change how data depend on time.
    let data = value.data_part().rewrite(Uses::STENCIL, |expr| match expr.node() {
        Node::Apply(operator, arguments) if operator.is_stencil() => Some(arguments[0].clone()),
        _ => None,
    });
    data.laplace(0.0).is_none().then(|| no_transform(span))
}

pub fn not_linear(span: Span) -> Diagnostic {
    Diagnostic::error(span, "this is not linear in the fields, and the Laplace transform needs a linear problem")
        .hint(INSTEAD)
}

pub fn unsteady_coefficient(span: Span) -> Diagnostic {
    let fault = "a coefficient here depends on time, and the Laplace transform needs coefficients constant in time";
    Diagnostic::error(span, fault).hint(INSTEAD)
}

pub fn no_transform(span: Span) -> Diagnostic {
    Diagnostic::error(span, "these data have no known Laplace transform")
        .hint("sources and boundary data may be sums of terms c(x)*t^k*exp(a*t)*sin(b*t + phase), with k up to 16")
        .hint(format!("else {INSTEAD}"))
}

fn stored_level(span: Span) -> Diagnostic {
    Diagnostic::error(span, "this reads a stored time level, and the Laplace transform has no time levels")
        .hint(format!("write the field without `[n]` if that is linear; else {INSTEAD}"))
}
