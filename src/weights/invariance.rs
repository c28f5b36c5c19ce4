//! Finds from the form of the functions, without visiting any node, that a fit does not vary along an axis.

use crate::symbolic::{Expr, Factor, Function, Node, Operator, Uses};
use std::collections::HashSet;

/// Whether independent `functions` of the coordinate `axis` span a space that a shift along `direction` leaves as
/// it is. `false` only means that this was not proved.
///
/// Smooth functions do if their span holds their derivatives. That is so if they and their derivatives are made of
/// no more distinct terms than there are functions.
pub fn is_invariant(functions: &[Expr], axis: usize, direction: usize) -> bool {
    if !functions.iter().any(|function| function.has(Uses::axis(direction))) {
        return true;
    }
    if !functions.iter().all(|function| is_smooth(function, direction)) {
        return false;
    }
    let mut found = HashSet::new();
    functions.iter().flat_map(|function| [function.clone(), function.by_coordinate(direction)]).all(|expr| {
        terms(&expr, axis, functions.len()).is_some_and(|terms| {
            found.extend(terms);
            found.len() <= functions.len()
        })
    })
}

fn is_smooth(function: &Expr, direction: usize) -> bool {
    use Function::{Cos, Cosh, Exp, Pow, Sin, Sinh};
    let mut is_smooth = true;
    function.walk(Uses::axis(direction), |part| {
        if let Node::Apply(operator, _) = part.node() {
            is_smooth &= matches!(operator, Operator::Function(Sin | Cos | Sinh | Cosh | Exp | Pow));
        }
    });
    is_smooth
}

/// The terms of an expression when multiplied out, without their factors that are free of the axis.
/// `None` if there are more than `most`.
fn terms(expr: &Expr, axis: usize, most: usize) -> Option<HashSet<Expr>> {
    expr.fold(|part, children: &[Option<HashSet<Expr>>]| {
        let mut found = HashSet::new();
        match part.node() {
            _ if part.is_zero() => {}
            _ if !part.has(Uses::axis(axis)) => found.extend([Expr::one()]),
            Node::Sum { constant, .. } => {
                found.extend((*constant != 0.0).then(Expr::one));
                for child in children {
                    found.extend(child.clone()?);
                }
            }
            Node::Product(factors) => {
                found.insert(Expr::one());
                for (Factor { base, power }, child) in factors.iter().zip(children) {
                    if *power < 0 && base.has(Uses::axis(axis)) {
                        found = found.iter().map(|term| term * base.powi(*power)).collect();
                    }
                    for _ in 0..*power {
                        let child = child.as_ref().filter(|_| found.len() <= most)?;
                        found = found.iter().flat_map(|term| child.iter().map(move |other| term * other)).collect();
                    }
                }
            }
            _ => found.extend([part.clone()]),
        }
        (found.len() <= most).then_some(found)
    })
}
