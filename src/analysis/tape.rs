//! Expressions as a list of steps, to be evaluated and differentiated at many points.

use crate::symbolic::{Atom, Expr, Factor, Function, Node, Operator, Uses};
use smallvec::SmallVec;
use std::collections::HashMap;

#[derive(Default)]
pub struct Tape {
    /// Each comes after its arguments.
    steps: Vec<Step>,
    slots: HashMap<Expr, Slot>,
}

/// The place of an expression on a tape, and of its value among the tape's values.
pub type Slot = usize;

struct Step {
    expr: Expr,
    arguments: SmallVec<[Slot; 4]>,
    /// The derivatives of a function by its arguments.
    slopes: SmallVec<[Slot; 2]>,
}

impl Tape {
    pub fn add(&mut self, expr: &Expr) -> Slot {
        if let Some(&slot) = self.slots.get(expr) {
            return slot;
        }
        let arguments = expr.children().map(|child| self.add(child)).collect();
        self.steps.push(Step { expr: expr.clone(), arguments, slopes: SmallVec::new() });
        self.slots.insert(expr.clone(), self.steps.len() - 1);
        self.steps.len() - 1
    }

    /// Adds an expression with all that [`Self::gradient`] needs for atoms of the kinds in `by`.
    pub fn add_differentiable(&mut self, expr: &Expr, by: Uses) -> Slot {
        let root = self.add(expr);
        for slot in 0..=root {
            let expr = self.steps[slot].expr.clone();
            let Node::Apply(operator @ (Operator::Function(_) | Operator::Lookup { .. }), arguments) = expr.node()
            else {
                continue;
            };
            if expr.has(by) && extremum(operator).is_none() {
                let symbols = (0..arguments.len()).map(|index| Atom::Symbol(index).into()).collect();
                let general = Expr::apply(operator.clone(), symbols);
                let argument =
                    |atom| if let Atom::Symbol(index) = atom { Some(arguments[index].clone()) } else { None };
                self.steps[slot].slopes = (0..arguments.len())
                    .map(|index| self.add(&general.by(Atom::Symbol(index)).substitute(Uses::SYMBOL, argument)))
                    .collect();
            }
        }
        root
    }

    pub fn size(&self) -> usize {
        self.steps.len()
    }

    /// The value in each slot.
    pub fn evaluate(&self, atom: &mut dyn FnMut(Atom) -> f64) -> Vec<f64> {
        let mut values: Vec<f64> = Vec::with_capacity(self.steps.len());
        for step in &self.steps {
            let arguments = step.arguments.iter().map(|&slot| values[slot]);
            values.push(match step.expr.node() {
                Node::Constant(value) => *value,
                Node::Atom(leaf) => atom(*leaf),
                Node::Sum { constant, terms } => {
                    terms.iter().zip(arguments).fold(*constant, |sum, (term, value)| sum + term.weight * value)
                }
                Node::Product(factors) => factors.iter().zip(arguments).fold(1.0, times_power),
                Node::Apply(operator, _) => operator.evaluate(&arguments.collect::<SmallVec<[f64; 4]>>()),
            });
        }
        values
    }

    /// For each slot, the size that it would have if nothing cancelled, which bounds its rounding error.
    pub fn magnitudes(&self, values: &[f64]) -> Vec<f64> {
        let mut sizes: Vec<f64> = Vec::with_capacity(values.len());
        for (step, value) in self.steps.iter().zip(values) {
            let arguments = step.arguments.iter();
            sizes.push(match step.expr.node() {
                Node::Sum { constant, terms } => terms
                    .iter()
                    .zip(arguments)
                    .fold(constant.abs(), |sum, (term, &at)| sum + term.weight.abs() * sizes[at]),
                Node::Product(factors) => factors.iter().zip(arguments).fold(1.0, |product, (factor, &at)| {
                    times_power(product, (factor, if factor.power > 0 { sizes[at] } else { values[at].abs() }))
                }),
                Node::Apply(Operator::Select, _) => sizes[step.taken(values)],
                _ => value.abs(),
            });
        }
        sizes
    }

    /// Whether it chooses between branches by atoms of the kinds in `by`.
    pub fn has_switches(&self, by: Uses) -> bool {
        self.steps.iter().any(|step| match step.expr.node() {
            Node::Apply(operator, _) if step.expr.has(by) => {
                matches!(operator, Operator::Compare(_)) || extremum(operator).is_some()
            }
            _ => false,
        })
    }

    /// The derivatives of `root` that are not zero, along the branches that are taken with the values `deciding`.
    pub fn gradient(&self, root: Slot, by: Uses, values: &[f64], deciding: &[f64]) -> Vec<(Atom, f64)> {
        let is_fixed = self.fixed_slots(root, by, deciding);
        let mut shares = vec![0.0; root + 1];
        shares[root] = 1.0;
        let mut gradient = Vec::new();
        for slot in (0..=root).rev().filter(|&slot| !is_fixed[slot]) {
            let (step, share) = (&self.steps[slot], shares[slot]);
            if share == 0.0 {
                continue;
            }
            match step.expr.node() {
                Node::Atom(atom) => gradient.push((*atom, share)),
                _ if let Some(branch) = step.branch(deciding, &is_fixed) => shares[branch] += share,
                _ => {
                    for (index, &argument) in step.arguments.iter().enumerate().filter(|(_, at)| !is_fixed[**at]) {
                        shares[argument] += share * step.slope(index, values);
                    }
                }
            }
        }
        gradient
    }

    /// Which slots stay as they are when the atoms in `by` change a little.
    fn fixed_slots(&self, root: Slot, by: Uses, values: &[f64]) -> Vec<bool> {
        let mut is_fixed: Vec<bool> = Vec::with_capacity(root + 1);
        for step in &self.steps[..=root] {
            is_fixed.push(match step.branch(values, &is_fixed) {
                Some(branch) => is_fixed[branch],
                None if step.arguments.is_empty() => !step.expr.has(by),
                None => step.arguments.iter().all(|&slot| is_fixed[slot]),
            });
        }
        is_fixed
    }
}

impl Step {
    /// The argument that an `if` takes.
    fn taken(&self, values: &[f64]) -> Slot {
        self.arguments[if values[self.arguments[0]] != 0.0 { 1 } else { 2 }]
    }

    /// The argument that it passes on, if it chooses one. A tie goes to the fixed one, so that a limiter is off on
    /// level data however it is written.
    fn branch(&self, values: &[f64], is_fixed: &[bool]) -> Option<Slot> {
        let Node::Apply(operator, _) = self.expr.node() else { return None };
        if matches!(operator, Operator::Select) {
            return Some(self.taken(values));
        }
        let (function, first, second) = (extremum(operator)?, self.arguments[0], self.arguments[1]);
        let takes_first = match values[first] == values[second] {
            true => is_fixed[first],
            false => (values[first] < values[second]) == (function == Function::Min),
        };
        Some(if takes_first { first } else { second })
    }

    fn slope(&self, argument: usize, values: &[f64]) -> f64 {
        match self.expr.node() {
            Node::Sum { terms, .. } => terms[argument].weight,
            Node::Product(factors) => {
                let lowered = factors.iter().zip(&self.arguments).enumerate();
                let powers =
                    lowered.map(|(index, (factor, &at))| values[at].powi(factor.power - i32::from(index == argument)));
                f64::from(factors[argument].power) * powers.product::<f64>()
            }
            _ => self.slopes.get(argument).map_or(0.0, |&slot| values[slot]),
        }
    }
}

fn extremum(operator: &Operator) -> Option<Function> {
    match operator {
        Operator::Function(function @ (Function::Min | Function::Max)) => Some(*function),
        _ => None,
    }
}

fn times_power(product: f64, (factor, value): (&Factor, f64)) -> f64 {
    match factor.power {
        1 => product * value,
        ..=0 => product / value.powi(-factor.power),
        _ => product * value.powi(factor.power),
    }
}
