//! The stencils that a problem uses, for people to read.

use super::{Regional, Space};
use crate::grid::NodeBox;
use crate::model::{Placed, Problem};
use crate::symbolic::{Expr, FieldId, Node, Operator, Uses};
use crate::syntax::Diagnostic;

/// One derivative of one field, along the line of nodes through the middle of the grid.
pub struct StencilListing {
    pub axis: usize,
    pub derivative: Expr,
    pub regions: Vec<Regional<Expr>>,
}

pub fn stencils_in_use(problem: &Problem) -> Result<Vec<StencilListing>, Diagnostic> {
    let mut space = Space::new(problem);
    let mut listings: Vec<StencilListing> = Vec::new();
    for (field, term) in
        problem.field_ids().flat_map(|id| problem.fields[id.0].terms.iter().map(move |term| (id, term)))
    {
        for (axis, derivative) in derivatives(&term.value) {
            if listings.iter().all(|listing| listing.derivative != derivative) {
                let placed = Placed { value: derivative.clone(), span: term.span };
                let regions = space.over(middle_line(problem, field, axis), |site| site.result(&placed))?;
                listings.push(StencilListing { axis, derivative, regions });
            }
        }
    }
    Ok(listings)
}

/// Fluxes as they are, and other derivatives on the bare fields that they hold.
fn derivatives(expr: &Expr) -> Vec<(usize, Expr)> {
    let mut found = Vec::new();
    expr.walk(Uses::STENCIL, |part| {
        if let Node::Apply(Operator::Derivative { axis, order }, operand) = part.node() {
            match operand[0].as_flux(*axis) {
                Some(_) if *order == 1 => found.push((*axis, part.clone())),
                _ => found.extend(
                    operand[0]
                        .current_fields()
                        .into_iter()
                        .map(|field| (*axis, Expr::field(field).along(*axis, *order))),
                ),
            }
        }
    });
    found.sort_by_key(|(axis, derivative)| (*axis, derivative.derivative_order(*axis, |_| true)));
    found
}

fn middle_line(problem: &Problem, field: FieldId, along: usize) -> NodeBox {
    (0..problem.axes.len()).filter(|&axis| axis != along).fold(problem.unknown_nodes(field), |nodes, axis| {
        let middle = (nodes.start[axis] + nodes.end[axis]) / 2;
        nodes.with_range(axis, middle..middle + 1)
    })
}
