//! Walks over expressions. Each visits a shared subexpression once, so its cost is that of the graph.

use super::{Atom, Expr, Factor, Node, Operator, Term, Uses};
use std::collections::{HashMap, HashSet};
use std::convert::Infallible;

impl Expr {
    /// The same operation on new children, simplified anew.
    pub fn try_map<E>(&self, mut map: impl FnMut(&Expr) -> Result<Expr, E>) -> Result<Expr, E> {
        let children = self.children().map(&mut map).collect::<Result<Vec<Expr>, E>>()?;
        if self.children().eq(&children) {
            return Ok(self.clone());
        }
        Ok(match self.node() {
            Node::Constant(_) | Node::Atom(_) => self.clone(),
            Node::Sum { constant, terms } => {
                Expr::weighted_sum(*constant, terms.iter().zip(&children).map(|(old, new)| Term::new(old.weight, new)))
            }
            Node::Product(factors) => {
                Expr::product(factors.iter().zip(&children).map(|(old, new)| Factor::new(new, old.power)))
            }
            Node::Apply(operator, _) => Expr::apply(operator.clone(), children),
        })
    }

    pub fn map(&self, mut map: impl FnMut(&Expr) -> Expr) -> Expr {
        let Ok(mapped) = self.try_map(|child| Ok::<_, Infallible>(map(child)));
        mapped
    }

    /// Applies `rule` from the leaves up, to the subexpressions that hold any of `within`.
    pub fn rewrite(&self, within: Uses, mut rule: impl FnMut(&Expr) -> Option<Expr>) -> Expr {
        self.rewrite_with(within, &mut rule, &mut HashMap::new())
    }

    fn rewrite_with(
        &self,
        within: Uses,
        rule: &mut dyn FnMut(&Expr) -> Option<Expr>,
        done: &mut HashMap<Expr, Expr>,
    ) -> Expr {
        if !self.has(within) {
            return self.clone();
        }
        if let Some(known) = done.get(self) {
            return known.clone();
        }
        let mapped = self.map(|child| child.rewrite_with(within, rule, done));
        // A node that collapsed into one of its children has been through the rule already.
        let same_kind = match (self.node(), mapped.node()) {
            (Node::Apply(old, _), Node::Apply(new, _)) => std::mem::discriminant(old) == std::mem::discriminant(new),
            (old, new) => std::mem::discriminant(old) == std::mem::discriminant(new),
        };
        let result = if same_kind { rule(&mapped).unwrap_or(mapped) } else { mapped };
        done.insert(self.clone(), result.clone());
        result
    }

    /// Replaces atoms of the kinds in `within`.
    pub fn substitute(&self, within: Uses, mut rule: impl FnMut(Atom) -> Option<Expr>) -> Expr {
        self.rewrite(within, |expr| expr.as_atom().and_then(&mut rule))
    }

    pub fn replace(&self, atom: Atom, value: &Expr) -> Expr {
        self.substitute(atom.uses(), |found| (found == atom).then(|| value.clone()))
    }

    /// Calls `visit` on each distinct subexpression that holds any of `within`, parents first.
    pub fn walk(&self, within: Uses, mut visit: impl FnMut(&Expr)) {
        let (mut seen, mut pending) = (HashSet::new(), vec![self]);
        while let Some(expr) = pending.pop() {
            if expr.has(within) && seen.insert(expr) {
                visit(expr);
                pending.extend(expr.children());
            }
        }
    }

    /// The number of distinct subexpressions that are not constants.
    pub fn size(&self) -> usize {
        let mut size = 0;
        self.walk(Uses::ANYTHING, |_| size += 1);
        size
    }

    /// The distinct atoms of the kinds in `within`.
    pub fn atoms(&self, within: Uses) -> Vec<Atom> {
        let mut atoms = Vec::new();
        self.walk(within, |expr| atoms.extend(expr.as_atom()));
        atoms.sort_by_key(|atom| atom.code());
        atoms
    }

    /// Computes a value for each distinct subexpression from those of its children.
    pub fn fold<T: Clone>(&self, mut combine: impl FnMut(&Expr, &[T]) -> T) -> T {
        type Combine<'a, T> = &'a mut dyn FnMut(&Expr, &[T]) -> T;
        fn fold<T: Clone>(expr: &Expr, combine: Combine<T>, done: &mut HashMap<Expr, T>) -> T {
            if let Some(known) = done.get(expr) {
                return known.clone();
            }
            let children: Vec<T> = expr.children().map(|child| fold(child, combine, done)).collect();
            let value = combine(expr, &children);
            done.insert(expr.clone(), value.clone());
            value
        }
        fold(self, &mut combine, &mut HashMap::new())
    }

    /// The value, given those of the atoms. Stencils must have been discretised.
    pub fn evaluate(&self, atom: impl Fn(Atom) -> f64) -> f64 {
        let combine = |expr: &Expr, values: &[f64]| match expr.node() {
            Node::Constant(value) => *value,
            Node::Atom(leaf) => atom(*leaf),
            Node::Sum { constant, terms } => {
                terms.iter().zip(values).fold(*constant, |sum, (term, value)| sum + term.weight * value)
            }
            Node::Product(factors) => factors.iter().zip(values).fold(1.0, |product, (factor, value)| {
                if factor.power < 0 { product / value.powi(-factor.power) } else { product * value.powi(factor.power) }
            }),
            Node::Apply(operator, _) => operator.evaluate(values),
        };
        if self.depth() == 1 { combine(self, &[]) } else { self.fold(combine) }
    }

    /// Whether it is a linear function of the atoms in `unknowns`, plus a part free of them.
    pub fn is_affine(&self, unknowns: Uses) -> bool {
        self.is_affine_in(|atom| atom.uses().any(unknowns))
    }

    pub fn is_affine_in(&self, is_unknown: impl Fn(Atom) -> bool) -> bool {
        const NONLINEAR: u32 = 2;
        let degree = self.fold(|expr, degrees: &[u32]| {
            let highest = degrees.iter().copied().max().unwrap_or(0);
            match expr.node() {
                Node::Atom(atom) => u32::from(is_unknown(*atom)),
                _ if highest == 0 => 0,
                Node::Sum { .. } => highest,
                Node::Product(factors) => {
                    let degree = |(factor, &degree): (&Factor, &u32)| degree * if factor.power == 1 { 1 } else { 2 };
                    factors.iter().zip(degrees).map(degree).sum::<u32>().min(NONLINEAR)
                }
                Node::Apply(Operator::Select, _) if degrees[0] == 0 => highest,
                Node::Apply(operator, _) if operator.is_stencil() => highest,
                _ => NONLINEAR,
            }
        });
        degree < NONLINEAR
    }

    /// The terms after multiplying out each product whose only factor that `matters` is a sum.
    /// It gives up, with `None`, at more than `most` terms.
    pub fn expand(&self, matters: &dyn Fn(&Expr) -> bool, most: usize) -> Option<Vec<Expr>> {
        let (mut terms, mut pending) = (Vec::new(), self.summands());
        while let Some(summand) = pending.pop() {
            let Term { weight, value } = summand.split_scale();
            let (inner, outer): (Vec<_>, Vec<_>) =
                value.factors_opening(matters).into_iter().partition(|each| matters(&each.base));
            match inner.as_slice() {
                [Factor { base, power: 1 }] if matches!(base.node(), Node::Sum { .. }) => {
                    let coefficient = Expr::product(outer).scaled(weight);
                    // The coefficient may be a sum itself, which stays whole.
                    for term in base.summands() {
                        if matters(&term) { &mut pending } else { &mut terms }.push(&coefficient * term);
                    }
                }
                _ => terms.push(summand),
            }
            if terms.len() + pending.len() > most {
                return None;
            }
        }
        terms.reverse();
        Some(terms)
    }
}
