//! Boundary conditions: which field and sides each belongs to, its kind, and whether there are enough.

use super::elaborate::{Checked, all};
use super::equations::Equation;
use super::problem::{Axis, Boundary, Conditions, Dirichlet, Placed, Side};
use super::solutions::{Formulas, exact_local};
use super::vocabulary::{ProblemScope, normal};
use crate::symbolic::{Atom, Expr, FieldId, Level, Uses, number};
use crate::syntax::tree::{self, Condition};
use crate::syntax::{Diagnostic, Span};

pub struct Statement {
    field: FieldId,
    side: Option<Side>,
    /// The left side minus the right side, or `None` for `free`.
    residual: Option<Expr>,
    span: Span,
}

pub fn statements(scope: &mut ProblemScope, axes: &[Axis], exact: &Checked<Formulas>) -> Checked<Vec<Statement>> {
    all(scope.vocabulary.declarations.boundaries.iter().map(|stated| {
        let span = stated.span;
        let side = stated.what.side.as_ref().map(|side| named_side(scope, axes, side)).transpose();
        let (field, residual) = match &stated.what.condition {
            Condition::Free(name) => (scope.field_named(name)?, None),
            Condition::Holds(equality) => {
                let left = scope.number(&equality.left, &[]).and_then(|left| scope.without_parts(&left, span))?;
                let locals = exact_local(scope, exact, &left, &equality.right)?;
                let right =
                    scope.number(&equality.right, &locals).and_then(|right| scope.without_parts(&right, span))?;
                let residual = left - right;
                (first_field(scope, equality, &residual, span)?, Some(residual))
            }
        };
        if Side::all(axes).next().is_none() && side?.is_none() {
            let warning = Diagnostic::warning(span, "this condition holds nowhere, since the grid has no sides");
            scope.diagnostics.push(warning.hint("a periodic axis needs no boundary condition"));
        }
        Ok(Statement { field, side: side?, residual, span })
    }))
}

fn named_side<'a>(scope: &mut ProblemScope<'a>, axes: &[Axis], side: &'a tree::Binding) -> Checked<Side> {
    let axis = scope.axis_named(&side.name)?;
    let Axis { name, start, end, periodic, .. } = &axes[axis];
    if *periodic {
        let hint = "remove the condition, or `periodic` from the `grid` line";
        return scope.refuse(side.name.span, format!("the axis {name} is periodic and has no sides"), hint);
    }
    let value = scope.constant(&side.value, &[], "the position of a side")?;
    match [start, end].iter().position(|&position| (value - position).abs() <= 1e-9 * (end - start)) {
        Some(index) => Ok(Side { axis, upper: index == 1 }),
        None => {
            let hint = format!("the sides are {name} = {} and {name} = {}", number(*start), number(*end));
            scope.refuse(side.value.span, format!("{name} = {} is not a side of the grid", number(value)), hint)
        }
    }
}

fn first_field(scope: &mut ProblemScope, equality: &tree::Equality, residual: &Expr, span: Span) -> Checked<FieldId> {
    let present = residual.current_fields();
    let lets = &scope.vocabulary.declarations.lets;
    let mut pending: Vec<&str> = [&equality.right, &equality.left]
        .into_iter()
        .flat_map(|side| super::names_in(side).into_iter().rev())
        .collect();
    let mut opened = Vec::new();
    while let Some(name) = pending.pop() {
        let stems = || std::iter::once(name).chain(name.rmatch_indices('_').map(|(position, _)| &name[..position]));
        let Some(stem) = stems().find(|stem| scope.declares(stem, &[])) else { continue };
        if let Some(field) = scope.vocabulary.field(stem) {
            if present.contains(&field) {
                return Ok(field);
            }
            let hint = "give the field a coefficient that is not zero; `u_t` has no place in a condition";
            return scope.refuse(span, format!("this condition says nothing about `{stem}`"), hint);
        }
        if let Some(definition) = lets.iter().find(|each| each.name.text == stem && !opened.contains(&stem)) {
            opened.push(stem);
            pending.extend(super::names_in(&definition.value).into_iter().rev());
        }
    }
    match present.first() {
        Some(field) => Ok(*field),
        None => scope.refuse(span, "this condition names no field", "write it as `boundary u = …`"),
    }
}

/// The conditions of one field.
pub fn boundary(
    scope: &mut ProblemScope,
    field: FieldId,
    statements: &[Statement],
    axes: &[Axis],
    equations: &[Equation],
) -> Checked<Boundary> {
    let mut boundary = Boundary::default();
    let right_sides =
        Expr::sum(equations.iter().flat_map(|equation| &equation.terms).enumerate().map(|(index, term)| {
            // The tags keep terms of different equations from cancelling.
            &term.value * Expr::atom(Atom::Symbol(index))
        }));
    let applying = |side: Side| {
        let on =
            |wanted| statements.iter().enumerate().filter(move |(_, each)| (each.field, each.side) == (field, wanted));
        on(on(Some(side)).next().map(|_| side)).collect::<Vec<_>>()
    };
    all(Side::all(axes).map(|side| {
        let own = applying(side);
        let opposite = applying(Side { upper: !side.upper, ..side });
        let place = Place { field, side, axes, equation: equations[field.0].span };
        place.check_count(scope, &own, &opposite, &right_sides)?;
        let conditions = &mut boundary.0[side.axis][usize::from(side.upper)];
        all(own.iter().map(|(rank, statement)| place.add(scope, statement, *rank, conditions)))
    }))?;
    Ok(boundary)
}

/// One side of one field.
struct Place<'a> {
    field: FieldId,
    side: Side,
    axes: &'a [Axis],
    equation: Span,
}

impl Place<'_> {
    fn check_count(
        &self,
        scope: &mut ProblemScope,
        own: &[(usize, &Statement)],
        opposite: &[(usize, &Statement)],
        right_sides: &Expr,
    ) -> Checked<()> {
        let (name, side) = (scope.vocabulary.field_name(self.field), self.side.describe(self.axes));
        let Some((_, last)) = own.last() else {
            let hint = format!(
                "add `boundary {name} = … at {side}`, or `boundary {name} free at {side}` if the equation holds there"
            );
            return scope.refuse(
                self.axes[self.side.axis].span,
                format!("`{name}` has no boundary condition at {side}"),
                hint,
            );
        };
        let is_free = |statements: &[(usize, &Statement)]| statements.iter().any(|(_, each)| each.residual.is_none());
        let order = right_sides.derivative_order(self.side.axis, |field| field == self.field);
        let by_hand = right_sides.shift_distance(self.side.axis, |field| field == self.field);
        let (least, most) = match order {
            _ if is_free(own) => (1, 1),
            // An odd order leaves one condition to either side.
            3.. if order % 2 == 1 && !is_free(opposite) && opposite.len() == order / 2 => {
                (order.div_ceil(2), order.div_ceil(2))
            }
            3.. if order % 2 == 1 && !is_free(opposite) && opposite.len() == order.div_ceil(2) => {
                (order / 2, order / 2)
            }
            _ => (order / 2, order.div_ceil(2).max(by_hand).max(1)),
        };
        let axis = &self.axes[self.side.axis].name;
        let reason = format!("the equations are of order {order} in {name} along {axis}");
        if own.len() > most {
            let error = Diagnostic::error(last.span, format!("`{name}` has too many boundary conditions at {side}"));
            let hint =
                format!("{reason}, which leaves room for {most} there; `at {axis} = …` limits a condition to one side");
            return scope.fail(error.also(own[0].1.span, "another one").hint(hint));
        }
        if own.len() < least {
            let error = Diagnostic::error(last.span, format!("`{name}` has too few boundary conditions at {side}"));
            let hint = format!(
                "{reason}, so it needs {least} there, such as `{name}` with `{name}_{axis}` or `{name}_{axis}{axis}`"
            );
            let scope_hint = "conditions without `at` do not apply to a side that has one of its own";
            return scope.fail(error.also(self.equation, "the equation").hint(hint).hint(scope_hint));
        }
        Ok(())
    }

    fn add(
        &self,
        scope: &mut ProblemScope,
        statement: &Statement,
        rank: usize,
        conditions: &mut Conditions,
    ) -> Checked<()> {
        let (Some(residual), span) = (&statement.residual, statement.span) else { return Ok(()) };
        let (name, side) = (scope.vocabulary.field_name(self.field), self.side.describe(self.axes));
        let component = |axis| Expr::constant(if axis == self.side.axis { self.side.outward() as f64 } else { 0.0 });
        let residual =
            (0..self.axes.len()).fold(residual.clone(), |value, axis| value.replace(normal(axis), &component(axis)));
        let residual =
            scope.admit(residual, span, "a boundary condition", Uses::RATE | Uses::SYMBOL | Uses::FORCING)?;
        let is_own = |field| field == self.field;
        if !residual
            .is_affine_in(|atom| matches!(atom, Atom::Field { field, level: Level::Current, .. } if is_own(field)))
        {
            let hint = format!("take the nonlinear factor from the stored level, as in `{name}[n]^3*{name}`");
            return scope.refuse(span, format!("this condition is not linear in `{name}`"), hint);
        }
        // A coefficient that vanishes on this side, as in `x*u_x + u`, changes the kind of the condition.
        let on_side = self.side.restrict(&residual, self.axes);
        if on_side.derivative_order(self.side.axis, is_own) > 0 {
            conditions.derivatives.push(Placed { value: residual, span });
            return Ok(());
        }
        let axis = &self.axes[self.side.axis].name;
        let own = Atom::field(self.field);
        let is_local = (0..self.axes.len())
            .all(|axis| on_side.derivative_order(axis, is_own) + on_side.shift_distance(axis, is_own) == 0);
        if !is_local || on_side.by(own).is_zero() {
            let fault = format!("at {side} this condition gives neither `{name}` nor its derivative across the side");
            return scope.refuse(
                span,
                fault,
                format!("use `{name}`, `{name}_{axis}` or `{name}_n` there; `at` limits a condition to one side"),
            );
        }
        let data = -on_side.replace(own, &Expr::zero()) / on_side.by(own);
        let value = scope.admit(data, span, &format!("the value at {side}"), Uses::STORED)?;
        let moves = value.has(Uses::TIME | Uses::FIELDS);
        match conditions.dirichlet.replace(Dirichlet { data: Placed { value, span }, rank, moves }) {
            None => Ok(()),
            Some(other) => {
                let error = Diagnostic::error(span, format!("`{name}` is given two values at {side}"));
                scope.fail(
                    error.also(other.data.span, "the other one").hint("make one of them a condition on a derivative"),
                )
            }
        }
    }
}
