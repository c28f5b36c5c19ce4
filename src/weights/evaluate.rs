//! Expressions in high precision.

use super::functions::apply;
use super::real::Real;
use crate::symbolic::{Atom, Expr, Node, Operator};
use std::collections::HashMap;

/// Values for the coordinates and the parameters, and all that has been computed from them.
pub struct Point {
    coordinates: Vec<Real>,
    parameters: Vec<Real>,
    known: HashMap<Expr, Real>,
}

impl Point {
    pub fn new(coordinates: Vec<Real>, parameters: Vec<Real>) -> Self {
        Self { coordinates, parameters, known: HashMap::new() }
    }

    pub fn value(&mut self, expr: &Expr) -> Real {
        match expr.node() {
            Node::Constant(value) => self.constant(*value),
            Node::Atom(Atom::Coordinate { axis, offset: 0 }) => self.coordinates[*axis].clone(),
            Node::Atom(Atom::Parameter(index)) => self.parameters[*index].clone(),
            _ => self.known.get(expr).cloned().unwrap_or_else(|| {
                let value = self.compound(expr);
                self.known.insert(expr.clone(), value.clone());
                value
            }),
        }
    }

    fn constant(&self, value: f64) -> Real {
        self.coordinates[0].constant(value)
    }

    fn compound(&mut self, expr: &Expr) -> Real {
        match expr.node() {
            Node::Sum { constant, terms } => terms.iter().fold(self.constant(*constant), |sum, term| {
                let value = self.value(&term.value);
                sum + if term.weight == 1.0 { value } else { value * self.constant(term.weight) }
            }),
            Node::Product(factors) => {
                let powers = factors.iter().map(|factor| self.value(&factor.base).powi(factor.power));
                powers.reduce(|product, power| product * power).expect("a product has a factor")
            }
            Node::Apply(Operator::Select, arguments) => {
                let branch = if self.value(&arguments[0]).is_zero() { 2 } else { 1 };
                self.value(&arguments[branch])
            }
            Node::Apply(Operator::Function(function), arguments) => {
                apply(*function, &self.value(&arguments[0]), &self.value(&arguments[arguments.len() - 1]))
            }
            // Conditions and tables see doubles, as they do in the rest of a scheme.
            Node::Apply(operator, arguments) if !operator.is_stencil() => {
                let arguments: Vec<f64> = arguments.iter().map(|argument| self.value(argument).to_f64()).collect();
                self.constant(operator.evaluate(&arguments))
            }
            _ => self.constant(f64::NAN),
        }
    }
}
