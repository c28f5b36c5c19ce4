//! The equation between neighbours, with what the problem puts in for its operands.

use super::form::Form;
use super::vocabulary::{BlockNames, Line, Operand, axis_of};
use super::{Row, Summand};
use crate::grid::Index;
use crate::model::elaborate::Checked;
use crate::model::vocabulary::ProblemScope;
use crate::model::{Placed, Problem, Side};
use crate::symbolic::{Atom, ComplexExpr, Expr, FieldId, RealOnly, Uses};
use crate::syntax::{Diagnostic, Span, tree};

/// An operand at a neighbour, with its weight in the left side minus the right side.
pub struct Weighted {
    pub operand: Operand,
    pub offset: Index,
    pub weight: ComplexExpr,
}

/// The equation that a block gives for a grid with this many axes.
pub fn for_axes<'a>(
    scope: &mut ProblemScope,
    block: &'a tree::Transform,
    axes: usize,
    used_at: Span,
) -> Checked<&'a tree::Equality> {
    for (index, row) in block.rows.iter().enumerate() {
        if let Some((_, name)) = row.axes.iter().enumerate().find(|(axis, name)| axis_of(&name.text) != Some(*axis)) {
            return scope.refuse(
                name.span,
                "these are not the first axes",
                "write `on x:`, `on x, y:` or `on x, y, z:`",
            );
        }
        if let Some(other) = block.rows[..index].iter().find(|other| other.axes.len() == row.axes.len()) {
            let error = Diagnostic::error(row.equality.left.span, "two equations are for the same grid");
            return scope.fail(
                error
                    .also(other.equality.left.span, "the other one")
                    .hint("remove one, or name its axes with `on x, y:`"),
            );
        }
    }
    let named = |count: usize| block.rows.iter().find(|row| row.axes.len() == count);
    let Some(row) = named(axes).or_else(|| named(0)) else {
        let covered: Vec<String> = block.rows.iter().map(|row| format!("{}D", row.axes.len())).collect();
        let fault =
            format!("`{}` is for {} grids, and this problem is {axes}D", block.name.text, covered.join(" and "));
        return scope.refuse(
            used_at,
            fault,
            "take a transform that covers this grid; `schemec list` shows the library",
        );
    };
    Ok(&row.equality)
}

pub fn read(
    outer: &mut ProblemScope,
    block: &tree::Transform,
    equality: &tree::Equality,
    names: &BlockNames,
) -> Checked<Vec<Weighted>> {
    let (mut scope, span) = (names.scope(block, Line::Row), equality.left.span.to(equality.right.span));
    let (left, right) = (scope.number(&equality.left, &[]), scope.number(&equality.right, &[]));
    outer.diagnostics.append(&mut scope.diagnostics);
    let residual = outer.within_limits(left? - right?, span)?;
    let is_homogeneous = residual.data_part().is_zero();
    if !residual.is_affine(Uses::CURRENT) || !is_homogeneous || residual.has(Uses::STENCIL) {
        let hint = "each term holds one of `U`, `u(0)`, `u_t(0)`, `source` and `rhs(U)`, perhaps shifted";
        return outer.refuse(span, "this equation is not linear in the transformed and the initial values", hint);
    }
    let weighted = residual.atoms(Uses::CURRENT).into_iter().filter_map(|atom| {
        let (operand, offset) = Operand::of(atom)?;
        Some(ComplexExpr::split(&residual.by(atom)).map(|weight| Weighted { operand, offset, weight }))
    });
    weighted.collect::<Result<_, _>>().or_else(|real_only| match real_only {
        RealOnly::Function(function) => {
            let hint = "of `s` one can take powers, sqrt, exp, expm1, log, abs, sin, cos, tan, sinh, cosh and tanh";
            outer.refuse(span, format!("`{function}` is applied to a complex number here"), hint)
        }
        RealOnly::Comparison => outer.refuse(span, "a complex number is compared here", "compare its `abs`"),
    })
}

/// The row of a field. `rest` are the terms that `rhs(u)` or `source` stands for.
pub fn of_field(problem: &Problem, id: FieldId, weighted: &[Weighted], rest: &[Placed]) -> Row {
    let field = &problem.fields[id.0];
    let mut row = Row { summands: Vec::new(), known: ComplexExpr::real(Expr::zero()) };
    let own = [Placed { value: Expr::field(id), span: field.equation }];
    for Weighted { operand, offset, weight } in weighted {
        let (transformed, initial): (&[Placed], _) = match operand {
            Operand::Solution => (&own, None),
            Operand::Source | Operand::RightSide => (rest, None),
            Operand::Initial => (&[], Some(&field.initial)),
            Operand::InitialRate => (&[], field.initial_rate.as_ref()),
        };
        row.summands.extend(transformed.iter().map(|term| Summand {
            weight: weight.clone(),
            operand: Placed { value: term.value.shifted(*offset), span: term.span },
        }));
        if let Some(initial) = initial {
            let value = initial.value.replace(Atom::Time, &problem.time.start.into()).shifted(*offset);
            row.known = row.known.plus(&weight.scaled(&value));
        }
    }
    row
}

/// The transform of a field's equation as it stands.
pub fn plain(problem: &Problem, id: FieldId) -> Row {
    let field = &problem.fields[id.0];
    let (s, inertia) = (Expr::atom(ComplexExpr::VARIABLE), field.inertia.clone().unwrap_or_else(Expr::zero));
    let weights = [
        (Operand::Solution, &inertia * s.powi(2) + &field.damping * &s),
        (Operand::Initial, -(&inertia * &s + &field.damping)),
        (Operand::InitialRate, -inertia),
        (Operand::RightSide, (-1.0).into()),
    ];
    let weighted = weights.map(|(operand, weight)| Weighted {
        operand,
        offset: crate::grid::ORIGIN,
        weight: ComplexExpr::split(&weight).expect("a polynomial has complex values"),
    });
    let terms: Vec<Placed> =
        field.terms.iter().map(|term| Placed { value: term.value.clone(), span: term.span }).collect();
    of_field(problem, id, &weighted, &terms)
}

/// A form that has its own differences in space is for one field, and needs a neighbour on every side.
pub fn check_room(scope: &mut ProblemScope, form: &Form, problem: &Problem, name: &str, used_at: Span) -> Checked<()> {
    if form.takes_stencils() {
        return Ok(());
    }
    let hint = "a transform whose `equation` has `rhs(u)` takes any linear problem; `schemec list` shows the library";
    if let Some(second) = problem.fields.get(1) {
        let error =
            Diagnostic::error(second.equation, format!("`{name}` applies to a single equation, and this is a second"));
        return scope.fail(error.also(used_at, "the method").hint(hint));
    }
    let is_free = |side: &Side| {
        let conditions = &problem.fields[0].boundary[*side];
        conditions.dirichlet.is_none() && conditions.derivatives.is_empty()
    };
    if let Some(side) = Side::all(&problem.axes).find(is_free) {
        let fault = format!("`{name}` needs a condition on every side, and {} is free", side.describe(&problem.axes));
        return scope.refuse(used_at, fault, hint);
    }
    if let Some(stencil) = problem.stencils.first() {
        let warning = Diagnostic::warning(stencil.span, format!("`{name}` does not use this stencil in the equation"));
        scope.diagnostics.push(warning.hint("it has its own equation between neighbours"));
    }
    Ok(())
}
