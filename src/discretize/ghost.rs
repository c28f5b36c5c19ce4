//! Nodes beyond a side, solved for from the conditions on derivatives there.

use super::site::{Fault, Mode, Outcome, Site, on_level};
use crate::grid::{Index, add, along};
use crate::model::Side;
use crate::symbolic::{Atom, Expr, FieldId, Level};
use crate::syntax::Diagnostic;

/// The nodes beyond `node`, which lies on the side.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Elimination {
    field: FieldId,
    level: Level,
    pub side: Side,
    node: Index,
}

/// Symbols below this belong to observations.
const FIRST_SYMBOL: usize = usize::MAX / 4;

fn symbol(elimination: usize, depth: usize) -> Atom {
    Atom::Symbol(FIRST_SYMBOL + elimination * crate::model::limits::REACH + depth)
}

impl Site<'_> {
    pub(super) fn ghost(&mut self, field: FieldId, level: Level, side: Side, offset: Index, mode: Mode) -> Outcome {
        let conditions = &self.problem.fields[field.0].boundary[side].derivatives;
        let depth = self.depth_beyond(side, offset).unwrap_or(0);
        let own = Elimination { field, level, side, node: add(offset, along(side.axis, -depth * side.outward())) };
        let open = self.eliminations.iter().position(|open| (open.field, open.side) == (field, side));
        match open {
            _ if depth as usize > conditions.len() => return Err(Fault::PastSide { side, stencil: None }),
            Some(index) if self.eliminations[index] == own => return Ok(symbol(index, depth as usize - 1).into()),
            Some(_) => return Err(Fault::PastSide { side, stencil: None }),
            None => {}
        }
        // What is worked out in terms of the symbols must not be remembered.
        let memory = std::mem::take(self.memory);
        self.eliminations.push(own);
        let residuals: Result<Vec<Expr>, Fault> =
            conditions.iter().map(|condition| self.at(&on_level(&condition.value, level), own.node, mode)).collect();
        self.eliminations.pop();
        *self.memory = memory;

        let unknowns: Vec<Atom> = (0..conditions.len()).map(|depth| symbol(self.eliminations.len(), depth)).collect();
        solve(residuals?, &unknowns).map(|values| values[depth as usize - 1].clone()).ok_or_else(|| {
            let (name, place) = (&self.problem.fields[field.0].name, side.describe(&self.problem.axes));
            let error = Diagnostic::error(
                conditions[0].span,
                format!("the conditions on `{name}` at {place} do not fix its values there"),
            );
            Fault::Other(
                error.hint("give independent conditions, whose derivatives have coefficients that are not zero").into(),
            )
        })
    }
}

/// The zero of linear expressions, by elimination.
fn solve(mut residuals: Vec<Expr>, unknowns: &[Atom]) -> Option<Vec<Expr>> {
    let Some((&last, others)) = unknowns.split_last() else { return Some(Vec::new()) };
    if !residuals.iter().all(|residual| residual.is_affine_in(|atom| unknowns.contains(&atom))) {
        return None;
    }
    // A constant pivot cannot vanish at some node or time.
    let quality = |residual: &Expr| residual.by(last).as_constant().map_or(f64::MIN_POSITIVE, f64::abs);
    let best = (0..residuals.len()).max_by(|&a, &b| quality(&residuals[a]).total_cmp(&quality(&residuals[b])))?;
    let pivot = residuals.swap_remove(best);
    let slope = Some(pivot.by(last)).filter(|slope| !slope.is_zero())?;
    let value = -pivot.replace(last, &Expr::zero()) / slope;
    let mut values = solve(residuals.iter().map(|residual| residual.replace(last, &value)).collect(), others)?;
    values.push(others.iter().zip(&values).fold(value, |value, (&unknown, known)| value.replace(unknown, known)));
    Some(values)
}
