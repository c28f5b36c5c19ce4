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
/// That rounds twice, so a/a may miss 1. Given data are left as they are, and so are plain ratios a/b and all that
/// a condition or a function depends on, since 1 − a/b may decide a branch or stand under a root.
pub fn through_reciprocals(roots: &[Expr]) -> HashSet<Expr> {
    let all = reachable(roots, &HashSet::new());
    let is_sensitive = |expr: &&&Expr| match expr.node() {
        Node::Apply(Operator::Select | Operator::Function(Function::Abs | Function::Min | Function::Max), _) => false,
        node => matches!(node, Node::Apply(..)),
    };
    let sensitive: Vec<Expr> = all.iter().filter(is_sensitive).map(|&expr| expr.clone()).collect();
    let exact = reachable(&sensitive, &HashSet::new());
    let mut alike: HashMap<Denominator, Vec<&Expr>> = HashMap::new();
    for &expr in all.difference(&exact).filter(|expr| expr.has(Uses::BUFFER) && !is_plain_ratio(expr)) {
        denominator(expr).into_iter().for_each(|below| alike.entry(below).or_default().push(expr));
    }
    alike.into_values().filter(|quotients| quotients.len() > 1).flatten().cloned().collect()
}

pub fn is_plain_ratio(expr: &Expr) -> bool {
    matches!(expr.node(), Node::Product(factors) if matches!(factors.as_slice(), [a, b] if a.power * b.power == -1))
}
