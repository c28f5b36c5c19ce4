//! Takes out of a kernel whatever varies along fewer axes than the kernel runs along, time being one of them.
//!
//! So exp(−t)·sin(x)·u costs one exponential per step, one sine per column and two products per node.

use super::Pass;
use crate::grid::{Index, MAX_AXES, NodeBox, ORIGIN, add};
use crate::symbolic::{Atom, Expr, Factor, Node, Operator, TableId, Uses};
use std::collections::HashMap;

/// Values over a box, stored along only the axes on which they vary.
pub struct Table {
    pub source: Source,
    pub axes: [bool; MAX_AXES],
    /// Whether it has other values at each step.
    pub is_timed: bool,
    /// It has one node along the other axes.
    pub nodes: NodeBox,
    /// Whether some use of it lies outside the branches of every `if`.
    pub is_certainly_used: bool,
}

pub enum Source {
    /// A coordinate, a time, a reduction or a lookup, which the runtime evaluates itself.
    Given(Expr),
    /// An expression in earlier tables, and its launch once it is compiled.
    Computed(Expr, Option<super::Launch>),
}

#[derive(Default)]
pub struct Hoister {
    pub tables: Vec<Table>,
    known: HashMap<Expr, TableId>,
    /// For the piece at hand.
    done: HashMap<(Expr, Context), Expr>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Context {
    /// What the enclosing kernel runs along.
    varies: Uses,
    nodes: NodeBox,
    is_conditional: bool,
}

impl Context {
    /// Which of the kernel's axes an expression varies along.
    fn mask(&self, expr: &Expr) -> Uses {
        expr.uses().only(self.varies)
    }
}

/// An expression of this size in smaller tables is quicker to work out than to load from one over the whole grid.
const CHEAP: usize = 5;

impl Hoister {
    pub fn hoist_from(&mut self, pass: &mut Pass) {
        for piece in &mut pass.pieces {
            self.done.clear();
            let context = Context { varies: piece.varies, nodes: piece.nodes, is_conditional: false };
            piece.stores.iter_mut().for_each(|store| store.value = self.hoist(&store.value, context));
        }
    }

    fn hoist(&mut self, expr: &Expr, context: Context) -> Expr {
        let key = (expr.clone(), context);
        if let Some(known) = self.done.get(&key) {
            return known.clone();
        }
        let result = match expr.node() {
            Node::Constant(_) | Node::Atom(Atom::Buffer { .. }) => expr.clone(),
            Node::Atom(_) | Node::Apply(Operator::Lookup { .. }, _) => self.table(expr, context, true),
            Node::Apply(operator, _) if operator.is_condition() => self.descend(expr, context),
            _ if expr.has(Uses::BUFFER) || context.mask(expr) == context.varies => self.descend(expr, context),
            _ => self.table(expr, context, false),
        };
        self.done.insert(key, result.clone());
        result
    }

    fn table(&mut self, expr: &Expr, context: Context, is_given: bool) -> Expr {
        // One table serves all shifts of an expression, such as the conductivities at both faces of a cell.
        let shift = least_offsets(expr);
        let unshifted = shifted(expr, shift.map(|distance| -distance));
        let axes = expr.uses().axes();
        let moved = context.nodes.shifted(shift);
        let nodes = (0..MAX_AXES).filter(|&axis| !axes[axis]).fold(moved, |nodes, axis| nodes.with_range(axis, 0..1));
        let source = if is_given {
            Source::Given(unshifted.clone())
        } else {
            let varies = context.mask(expr);
            let value = self.descend(&unshifted, Context { varies, nodes, ..context });
            if axes.iter().filter(|&&varies| varies).count() > 1 && is_cheap(&value) {
                return shifted(&value, shift);
            }
            Source::Computed(value, None)
        };
        let table = *self.known.entry(unshifted).or_insert(TableId(self.tables.len()));
        if table.0 == self.tables.len() {
            let is_timed = expr.has(Uses::TIME | Uses::SYMBOL);
            self.tables.push(Table { source, axes, is_timed, nodes, is_certainly_used: false });
        }
        let known = &mut self.tables[table.0];
        known.nodes = known.nodes.hull(&nodes);
        known.is_certainly_used |= !context.is_conditional;
        Atom::Table { table, offset: shift }.into()
    }

    fn descend(&mut self, expr: &Expr, context: Context) -> Expr {
        match expr.node() {
            Node::Sum { .. } if expr.has(Uses::BUFFER) => self.collected(expr.summands(), Uses::BUFFER, context),
            Node::Sum { .. } => {
                let groups = grouped(expr.summands(), |term| class(term, context));
                let hoisted = groups.into_iter().map(|(class, terms)| match class == context.varies {
                    true => {
                        self.collected(terms, if class.any(Uses::TIME) { Uses::TIME } else { Uses::ANYTHING }, context)
                    }
                    false => self.hoist(&Expr::sum(terms), context),
                });
                Expr::sum(hoisted.collect::<Vec<_>>())
            }
            Node::Product(factors) => {
                let class_of = |factor: &Factor| {
                    if factor.base.has(Uses::BUFFER) { context.varies } else { class(&factor.base, context) }
                };
                let mut hoisted = Vec::new();
                for (class, factors) in grouped(factors.clone(), class_of) {
                    match class == context.varies {
                        true => hoisted.extend(
                            factors.iter().map(|factor| Factor::new(&self.hoist(&factor.base, context), factor.power)),
                        ),
                        false => hoisted.push(Factor::new(&self.hoist(&Expr::product(factors), context), 1)),
                    }
                }
                Expr::product(hoisted)
            }
            Node::Apply(Operator::Select, arguments) => {
                let branch = Context { is_conditional: true, ..context };
                Expr::select(
                    self.hoist(&arguments[0], context),
                    self.hoist(&arguments[1], branch),
                    self.hoist(&arguments[2], branch),
                )
            }
            _ => expr.map(|child| self.hoist(child, context)),
        }
    }

    /// Adds up the coefficients of the terms that agree in the factors that hold any of `kept`.
    fn collected(&mut self, terms: Vec<Expr>, kept: Uses, context: Context) -> Expr {
        let split = terms.iter().map(|term| {
            let scaled = term.split_scale();
            let (own, other): (Vec<_>, Vec<_>) =
                scaled.value.factors().into_iter().partition(|factor| factor.base.has(kept));
            (Expr::product(own), Expr::product(other).scaled(scaled.weight))
        });
        let hoisted = grouped(split.collect(), |(own, _)| own.clone()).into_iter().map(|(own, like)| {
            let coefficient = Expr::sum(like.into_iter().map(|(_, coefficient)| coefficient)).split_scale();
            (self.hoist(&coefficient.value, context) * self.hoist(&own, context)).scaled(coefficient.weight)
        });
        Expr::sum(hoisted.collect::<Vec<_>>())
    }
}

/// Subexpressions of one class are hoisted together. In the time loop, all that never change are one class.
fn class(expr: &Expr, context: Context) -> Uses {
    let mask = context.mask(expr);
    if context.varies.any(Uses::TIME) && !mask.any(Uses::TIME) { Uses::NOTHING } else { mask }
}

/// The items with equal keys, in the order in which the keys first appear.
fn grouped<T, K: std::hash::Hash + Eq + Clone>(items: Vec<T>, key: impl Fn(&T) -> K) -> Vec<(K, Vec<T>)> {
    let (mut groups, mut positions): (Vec<(K, Vec<T>)>, _) = (Vec::new(), HashMap::new());
    for item in items {
        let position = *positions.entry(key(&item)).or_insert_with_key(|key| {
            groups.push((key.clone(), Vec::new()));
            groups.len() - 1
        });
        groups[position].1.push(item);
    }
    groups
}

fn is_cheap(expr: &Expr) -> bool {
    let mut is_simple = true;
    expr.walk(Uses::ANYTHING, |part| match part.node() {
        Node::Apply(..) => is_simple = false,
        Node::Product(factors) => is_simple &= factors.iter().all(|factor| factor.power > 0),
        _ => {}
    });
    is_simple && expr.size() <= CHEAP
}

fn least_offsets(expr: &Expr) -> Index {
    let mut least = [None; MAX_AXES];
    for atom in expr.atoms(Uses::SPACE) {
        if let Atom::Coordinate { axis, offset } = atom {
            least[axis] = Some(least[axis].map_or(offset, |least: isize| least.min(offset)));
        }
    }
    least.map(|least| least.unwrap_or(0))
}

fn shifted(expr: &Expr, shift: Index) -> Expr {
    if shift == ORIGIN {
        return expr.clone();
    }
    expr.substitute(Uses::SPACE | Uses::TABLE, |atom| match atom {
        Atom::Coordinate { axis, offset } => Some(Atom::Coordinate { axis, offset: offset + shift[axis] }.into()),
        Atom::Table { table, offset } => Some(Atom::Table { table, offset: add(offset, shift) }.into()),
        _ => None,
    })
}
