//! Roughly how long expressions take to compute, counted in additions.

use super::Place;
use super::quotients::{denominator, is_plain_ratio};
use crate::symbolic::{Expr, Function, Node, Operator};
use std::collections::HashSet;

/// Of storing a value for a later kernel, of reading it back, and of a pass over an input.
pub const STORE: usize = 8;
pub const LOAD: usize = 2;
const INPUT: usize = 3;
const DIVISION: usize = 16;

/// The distinct subexpressions, without looking inside `opaque` ones.
pub fn reachable<'a>(roots: &'a [Expr], opaque: &HashSet<&Expr>) -> HashSet<&'a Expr> {
    let (mut seen, mut pending): (HashSet<_>, Vec<_>) = (HashSet::new(), roots.iter().collect());
    while let Some(expr) = pending.pop() {
        if seen.insert(expr) && !opaque.contains(expr) {
            pending.extend(expr.children());
        }
    }
    seen
}

/// The cost of a kernel that is given the values of `free`.
pub fn of_kernel(roots: &[Expr], free: &HashSet<&Expr>) -> usize {
    let computed: Vec<_> = reachable(roots, free).into_iter().filter(|expr| !free.contains(expr)).collect();
    let inputs: HashSet<_> = computed.iter().filter_map(|expr| Place::read_by(expr.as_atom()?)).collect();
    let quotients: Vec<_> =
        computed.iter().filter(|expr| !is_plain_ratio(expr)).filter_map(|expr| denominator(expr)).collect();
    let spared = quotients.len() - quotients.iter().collect::<HashSet<_>>().len();
    computed.into_iter().map(of_operation).sum::<usize>() + INPUT * inputs.len() - (DIVISION - 1) * spared
}

/// The cost of the outermost operation alone.
pub fn of_operation(expr: &Expr) -> usize {
    match expr.node() {
        Node::Constant(_) | Node::Atom(_) => 0,
        Node::Sum { terms, .. } => terms.len(),
        Node::Product(factors) => {
            let products: usize = factors.iter().map(|factor| 1 + factor.power.unsigned_abs().ilog2() as usize).sum();
            products - 1 + if factors.iter().any(|factor| factor.power < 0) { DIVISION } else { 0 }
        }
        Node::Apply(Operator::Function(function), _) => match function {
            Function::Abs | Function::Floor => 1,
            Function::Sign | Function::Min | Function::Max => 3,
            Function::Sqrt => DIVISION,
            _ => 2 * DIVISION,
        },
        Node::Apply(..) => 1,
    }
}
