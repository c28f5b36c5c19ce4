//! Divides the implicit terms by direction, for ADI methods.

use super::limits;
use super::problem::{Field, Placed, Problem, Role, Rule};
use crate::symbolic::{Expr, Node, Operator, Uses};
use crate::syntax::Diagnostic;

impl Problem {
    /// The number of directions that the implicit part divides into. Without a grid there is one.
    pub fn directions(&self) -> usize {
        self.axes.len().max(1)
    }

    /// The implicit terms of a field's equation, for each direction.
    pub fn by_direction(&self, field: &Field) -> Result<Vec<Vec<Placed>>, Diagnostic> {
        let mut directions = vec![Vec::new(); self.directions()];
        for term in field.terms.iter().filter(|term| term.role == Role::Implicit) {
            let whole = self.axes_of(&term.value);
            let pieces = match term.along {
                Some(axis) if whole.iter().all(|&other| other == axis) => None,
                _ => term.value.expand(&|expr| expr.has(Uses::CURRENT), limits::TERMS),
            };
            for value in pieces.unwrap_or_else(|| vec![term.value.clone()]) {
                let span = term.span;
                let shown = self.names.show(&value);
                match (self.axes_of(&value).as_slice(), term.along) {
                    ([], None) => {
                        let share = Placed { value: value.scaled(1.0 / directions.len() as f64), span };
                        directions.iter_mut().for_each(|terms| terms.push(share.clone()));
                    }
                    ([], Some(axis)) | (&[axis], None) => directions[axis].push(Placed { value, span }),
                    (&[axis], Some(named)) if axis == named => directions[axis].push(Placed { value, span }),
                    (&[axis], Some(named)) => {
                        let (own, named) = (&self.axes[axis].name, &self.axes[named].name);
                        let fault = format!("`{shown}` acts along {own}, but its part says `along {named}`");
                        return Err(Diagnostic::error(span, fault).hint(format!("move it to a part `along {own}`")));
                    }
                    _ => {
                        let fault = format!("`{shown}` acts along several axes, so it cannot be factored by direction");
                        return Err(Diagnostic::error(span, fault)
                            .hint("move it to an explicit part, or use a method that does not factor"));
                    }
                }
            }
        }
        Ok(directions)
    }

    /// The axes along which an expression reads the current state at other nodes.
    fn axes_of(&self, expr: &Expr) -> Vec<usize> {
        let moves = |expr: &Expr, axis| expr.derivative_order(axis, |_| true) + expr.shift_distance(axis, |_| true) > 0;
        let mut by_hand = Vec::new();
        expr.walk(Uses::CURRENT, |part| {
            if let Node::Apply(Operator::Derivative { axis, order }, _) = part.node()
                && let Some(Rule::ByHand(body)) = self.stencil(*axis, *order).map(|stencil| &stencil.rule)
            {
                by_hand.push(body);
            }
        });
        (0..self.axes.len()).filter(|&axis| moves(expr, axis) || by_hand.iter().any(|body| moves(body, axis))).collect()
    }
}
