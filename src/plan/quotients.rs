//! Quotients with one denominator take one division, and a product each.

use super::cost::reachable;
use crate::symbolic::{Expr, Function, Node, Operator, Uses};
use std::collections::{HashMap, HashSet};

/// The bases and powers of the factors below the line.
#[derive(PartialEq, Eq, Hash)]
pub struct Denominator<'a>(Vec<(&'a Expr, i32)>);

pub fn denominator(expr: &Expr) -> Option<Denominator<'_>> {
    let Node::Product(factors) = expr.node() else { return None };
    let below: Vec<_> = factors.iter().filter(|each| each.power < 0).map(|each| (&each.base, each.power)).collect();
    (!below.is_empty()).then_some(Denominator(below))
}

/// The quotients of a kernel that are to be computed through a reciprocal.
///
/// That rounds twice, so a/a may miss 1. Those that a jump depends on, and given data, are left as they are.
pub fn through_reciprocals(roots: &[Expr]) -> HashSet<Expr> {
    let all = reachable(roots, &HashSet::new());
    let is_jump = |expr: &&&Expr| {
        matches!(
            expr.node(),
            Node::Apply(Operator::Compare(_) | Operator::Function(Function::Floor | Function::Sign), _)
        )
    };
    let jumps: Vec<Expr> = all.iter().filter(is_jump).map(|&expr| expr.clone()).collect();
    let exact = reachable(&jumps, &HashSet::new());
    let mut alike: HashMap<Denominator, Vec<&Expr>> = HashMap::new();
    for &expr in all.difference(&exact).filter(|expr| expr.has(Uses::BUFFER)) {
        denominator(expr).into_iter().for_each(|below| alike.entry(below).or_default().push(expr));
    }
    alike.into_values().filter(|quotients| quotients.len() > 1).flatten().cloned().collect()
}
