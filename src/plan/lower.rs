//! From expressions to kernel instructions. The order of operations, and which are fused, is decided here.

use super::launch::View;
use super::quotients::through_reciprocals;
use super::regroup::regrouped;
use super::{Place, Store};
use crate::grid::{Index, MAX_AXES};
use crate::kernel::{Builder, Comparison, Kernel, Stream, StreamId, Value};
use crate::symbolic::{Atom, Expr, Factor, Node, Operator, Relation, Term};
use std::collections::{HashMap, HashSet};

pub struct Lowering {
    builder: Builder,
    streams: HashMap<Place, (View, StreamId)>,
    done: HashMap<Expr, Value>,
    through_reciprocals: HashSet<Expr>,
    regrouped: HashMap<Expr, Vec<Term>>,
    cost: usize,
}

/// The cost of a division or a function, in additions.
const SLOW_OPERATION: usize = 12;
/// One over the largest numbers is subnormal, and would be taken as zero. This much over them is not.
const RECIPROCAL_SCALE: f64 = 4.0;

impl Lowering {
    pub fn new(streams: impl Iterator<Item = (View, Stream)>, stores: &[Store]) -> Self {
        let mut builder = Builder::new();
        let streams = streams.map(|(view, stream)| (view.place, (view, builder.stream(stream)))).collect();
        let roots: Vec<Expr> = stores.iter().map(|store| store.value.clone()).collect();
        let through_reciprocals = through_reciprocals(&roots);
        let mut lowering =
            Self { builder, streams, done: HashMap::new(), through_reciprocals, regrouped: regrouped(&roots), cost: 0 };
        stores.iter().for_each(|store| lowering.store(store));
        lowering
    }

    fn store(&mut self, store: &Store) {
        let value = self.value(&store.value);
        self.builder.store(self.streams[&store.target].1, 0, value);
        if store.watched.is_some() {
            self.builder.watch(value);
        }
    }

    pub fn cost(&self) -> usize {
        self.cost + self.streams.len()
    }

    pub fn finish(self) -> Kernel {
        self.builder.finish()
    }

    fn value(&mut self, expr: &Expr) -> Value {
        if let Some(&known) = self.done.get(expr) {
            return known;
        }
        self.cost += expr.children().count();
        let value = match expr.node() {
            Node::Constant(number) => self.builder.constant(*number),
            Node::Atom(Atom::Buffer { buffer, offset }) => self.load(Place::Buffer(*buffer), *offset),
            Node::Atom(Atom::Table { table, offset }) => self.load(Place::Table(*table), *offset),
            Node::Atom(Atom::Shared { value, offset }) => self.load(Place::Shared(*value), *offset),
            Node::Atom(atom) => unreachable!("{atom:?} has become a buffer or a table"),
            Node::Sum { constant, terms } => self.sum(*constant, self.regrouped.get(expr).unwrap_or(terms).clone()),
            Node::Product(_) if self.through_reciprocals.contains(expr) => self.sum(0.0, vec![Term::new(1.0, expr)]),
            Node::Product(factors) => self.product(factors),
            Node::Apply(operator, arguments) => self.applied(operator, arguments),
        };
        self.done.insert(expr.clone(), value);
        value
    }

    fn load(&mut self, place: Place, offset: Index) -> Value {
        let (view, stream) = self.streams[&place];
        self.builder.load(stream, (0..MAX_AXES).map(|axis| offset[axis] * view.strides[axis]).sum())
    }

    /// Terms with weights of one size, as in a symmetric stencil, share a multiplication.
    fn sum(&mut self, constant: f64, mut terms: Vec<Term>) -> Value {
        for term in terms.iter_mut().filter(|term| self.through_reciprocals.contains(&term.value)) {
            term.weight /= RECIPROCAL_SCALE;
        }
        // Weights of 1 go first, since they start the sum for nothing, and positive ones spare a negation.
        terms.sort_by_key(|term| (term.weight.abs() != 1.0, term.weight.abs().to_bits(), term.weight < 0.0));
        let mut total = (constant != 0.0).then(|| self.builder.constant(constant));
        for like in terms.chunk_by(|a, b| a.weight.abs() == b.weight.abs()) {
            let weight = like[0].weight;
            total = Some(if weight.abs() == 1.0 && (weight > 0.0 || total.is_some()) {
                self.signed_sum(total, like, 1.0)
            } else {
                let sum = self.signed_sum(None, like, weight.signum());
                match total {
                    Some(total) => self.builder.mul_add(sum, weight, total),
                    None => self.builder.mul(sum, weight),
                }
            });
        }
        total.unwrap_or_else(|| self.builder.constant(0.0))
    }

    /// Adds the terms whose weights have the given sign, and subtracts the others.
    fn signed_sum(&mut self, start: Option<Value>, terms: &[Term], sign: f64) -> Value {
        let (mut total, rest) = match start {
            Some(total) => (total, terms),
            None if self.through_reciprocals.contains(&terms[0].value) => {
                let (above, reciprocal) = self.scaled_quotient(&terms[0].value);
                (self.builder.mul(above, reciprocal), &terms[1..])
            }
            None => (self.value(&terms[0].value), &terms[1..]),
        };
        for term in rest {
            let adds = term.weight.signum() == sign;
            total = match (self.two_factors(&term.value), adds) {
                (Some((a, b)), true) => self.builder.mul_add(a, b, total),
                (Some((a, b)), false) => self.builder.neg_mul_add(a, b, total),
                (None, _) => {
                    let value = self.value(&term.value);
                    if adds { self.builder.add(total, value) } else { self.builder.sub(total, value) }
                }
            };
        }
        total
    }

    /// Two factors whose product is `RECIPROCAL_SCALE` times a quotient.
    fn scaled_quotient(&mut self, quotient: &Expr) -> (Value, Value) {
        let factors = quotient.factors();
        let [above, below] =
            [1, -1].map(|sign| self.powers(&factors, sign).unwrap_or_else(|| self.builder.constant(1.0)));
        self.cost += SLOW_OPERATION / 2;
        (above, self.builder.div(RECIPROCAL_SCALE, below))
    }

    /// A term of a sum as its last multiplication, which an addition can absorb.
    fn two_factors(&mut self, expr: &Expr) -> Option<(Value, Value)> {
        let Node::Product(factors) = expr.node() else { return None };
        if self.through_reciprocals.contains(expr) {
            return Some(self.scaled_quotient(expr));
        }
        let mut others = factors.iter().all(|factor| factor.power > 0).then(|| factors.clone())?;
        let last = others.last_mut()?;
        let base = self.value(&last.base);
        last.power -= 1;
        self.cost += 1;
        Some((self.powers(&others, 1)?, base))
    }

    fn product(&mut self, factors: &[Factor]) -> Value {
        let above = self.powers(factors, 1).unwrap_or_else(|| self.builder.constant(1.0));
        let Some(below) = self.powers(factors, -1) else { return above };
        self.cost += SLOW_OPERATION;
        self.builder.div(above, below)
    }

    /// The product of the factors whose powers have the given sign, without that sign.
    fn powers(&mut self, factors: &[Factor], sign: i32) -> Option<Value> {
        factors.iter().filter(|factor| factor.power.signum() == sign).fold(None, |product, factor| {
            let base = self.value(&factor.base);
            let power = self.power(base, factor.power.unsigned_abs());
            Some(product.map_or(power, |product| self.builder.mul(product, power)))
        })
    }

    fn power(&mut self, base: Value, exponent: u32) -> Value {
        if exponent == 1 {
            return base;
        }
        let half = self.power(base, exponent / 2);
        let square = self.builder.mul(half, half);
        if exponent % 2 == 1 { self.builder.mul(square, base) } else { square }
    }

    fn applied(&mut self, operator: &Operator, arguments: &[Expr]) -> Value {
        let values: Vec<Value> = arguments.iter().map(|argument| self.value(argument)).collect();
        match operator {
            Operator::Function(function) => {
                self.cost += SLOW_OPERATION;
                self.builder.call(*function, &values)
            }
            Operator::Compare(relation) => {
                let comparison = match relation {
                    Relation::Less => Comparison::Less,
                    Relation::LessOrEqual => Comparison::LessOrEqual,
                    Relation::Equal => Comparison::Equal,
                    Relation::NotEqual => Comparison::NotEqual,
                };
                self.builder.compare(comparison, values[0], values[1])
            }
            Operator::And => self.builder.and(values[0], values[1]),
            Operator::Or => self.builder.or(values[0], values[1]),
            Operator::Not => self.builder.not(values[0]),
            Operator::Select => self.builder.select(values[0], values[1], values[2]),
            _ => unreachable!("stencils have been applied, and lookups have become tables"),
        }
    }
}
