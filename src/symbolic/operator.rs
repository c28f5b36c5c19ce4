//! Everything that is applied to arguments: functions, conditions, stencils and tables.

use super::{Expr, Function, Node, Samples, Uses};
use crate::grid::{Index, ORIGIN};
use std::sync::Arc;

#[derive(Clone, Debug)]
pub enum Operator {
    Function(Function),
    /// Conditions evaluate to 0 or 1, and stand only in other conditions or first in a `Select`.
    Compare(Relation),
    And,
    Or,
    Not,
    Select,
    /// To be taken with the axis's stencil.
    Derivative {
        axis: usize,
        order: usize,
    },
    Shift(Index),
    /// The first argument where it stays inside the grid, else the second.
    Fallback,
    /// See [`Samples::at`].
    Lookup {
        samples: Arc<Samples>,
        slopes: u8,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    Less,
    LessOrEqual,
    Equal,
    NotEqual,
}

impl Expr {
    pub fn call(function: Function, arguments: impl Into<Vec<Expr>>) -> Self {
        Self::apply(Operator::Function(function), arguments.into())
    }

    pub fn compare(relation: Relation, left: &Expr, right: &Expr) -> Self {
        Self::apply(Operator::Compare(relation), vec![left.clone(), right.clone()])
    }

    pub fn select(condition: Expr, then: Expr, otherwise: Expr) -> Self {
        Self::apply(Operator::Select, vec![condition, then, otherwise])
    }

    pub fn lookup(samples: Arc<Samples>, arguments: Vec<Expr>) -> Self {
        Self::apply(Operator::Lookup { samples, slopes: 0 }, arguments)
    }

    pub fn shifted(&self, offset: Index) -> Self {
        Self::apply(Operator::Shift(offset), vec![self.clone()])
    }

    /// The derivative along an axis: exact if the expression is free of fields, else left to a stencil.
    pub fn along(&self, axis: usize, order: usize) -> Self {
        Self::apply(Operator::Derivative { axis, order }, vec![self.clone()])
    }

    pub fn apply(operator: Operator, arguments: Vec<Expr>) -> Self {
        let constant = |index: usize| arguments[index].as_constant();
        match &operator {
            Operator::Derivative { order: 0, .. } | Operator::Shift(ORIGIN) => return arguments[0].clone(),
            Operator::Derivative { axis, order } if !arguments[0].has(Uses::NODAL | Uses::FORCING) => {
                return (0..*order).fold(arguments[0].clone(), |value, _| value.by_coordinate(*axis));
            }
            Operator::Shift(_) | Operator::Fallback if !arguments[0].has(Uses::NODAL | Uses::FORCING | Uses::SPACE) => {
                return arguments[0].clone();
            }
            Operator::Select if arguments[1] == arguments[2] => return arguments[1].clone(),
            Operator::Select => {
                if let Some(condition) = constant(0) {
                    return arguments[if condition != 0.0 { 1 } else { 2 }].clone();
                }
            }
            Operator::And | Operator::Or => {
                if let Some(known) = (0..2).find(|&index| constant(index).is_some()) {
                    let decides = arguments[known].is_zero() == matches!(operator, Operator::And);
                    return arguments[if decides { known } else { 1 - known }].clone();
                }
            }
            _ => {}
        }
        match arguments.iter().map(Expr::as_constant).collect::<Option<Vec<f64>>>() {
            Some(values) => Self::constant(operator.evaluate(&values)),
            None => Self::intern(Node::Apply(operator, arguments)),
        }
    }
}

impl Operator {
    /// The value for arguments that are the same at every node.
    pub fn evaluate(&self, arguments: &[f64]) -> f64 {
        let argument = |index: usize| arguments.get(index).copied().unwrap_or(0.0);
        let (a, b) = (argument(0), argument(1));
        match self {
            Self::Function(function) => function.apply(a, b),
            Self::Compare(Relation::Less) => f64::from(a < b),
            Self::Compare(Relation::LessOrEqual) => f64::from(a <= b),
            Self::Compare(Relation::Equal) => f64::from(a == b),
            Self::Compare(Relation::NotEqual) => f64::from(a != b),
            Self::And => f64::from(a != 0.0 && b != 0.0),
            Self::Or => f64::from(a != 0.0 || b != 0.0),
            Self::Not => f64::from(a == 0.0),
            Self::Select => argument(if a != 0.0 { 1 } else { 2 }),
            Self::Derivative { .. } => 0.0,
            Self::Shift(_) | Self::Fallback => a,
            Self::Lookup { samples, slopes } => samples.at(arguments, *slopes),
        }
    }

    /// Whether it commutes with sums and with other derivatives.
    pub fn is_stencil(&self) -> bool {
        matches!(self, Self::Derivative { .. } | Self::Shift(_) | Self::Fallback)
    }

    /// Whether its result is true or false, and not a number.
    pub fn is_condition(&self) -> bool {
        matches!(self, Self::Compare(_) | Self::And | Self::Or | Self::Not)
    }

    pub(super) fn uses(&self, of_arguments: Uses, arguments: &[Expr]) -> Uses {
        match self {
            Self::Select => of_arguments.without(Uses::NON_FINITE) | arguments[0].uses(),
            Self::Lookup { .. } => of_arguments | Uses::LOOKUP,
            _ if self.is_stencil() => of_arguments | Uses::STENCIL,
            _ => of_arguments,
        }
    }

    pub(super) fn encode(&self, bytes: &mut Vec<u8>) {
        match self {
            Self::Function(function) => bytes.extend(format!("{function}(").bytes()),
            Self::Compare(relation) => bytes.extend([0, *relation as u8]),
            Self::And => bytes.push(1),
            Self::Or => bytes.push(2),
            Self::Not => bytes.push(3),
            Self::Select => bytes.push(4),
            Self::Derivative { axis, order } => bytes.extend([5, *axis as u8, *order as u8]),
            Self::Shift(offset) => {
                bytes.push(6);
                bytes.extend(offset.iter().flat_map(|&distance| (distance as i64).to_le_bytes()));
            }
            Self::Fallback => bytes.push(7),
            Self::Lookup { samples, slopes } => {
                bytes.extend([8, *slopes]);
                bytes.extend(samples.fingerprint().to_le_bytes());
            }
        }
    }
}
