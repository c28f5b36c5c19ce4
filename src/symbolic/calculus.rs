//! Exact differentiation.

use super::{Atom, Expr, Factor, Function, Node, Operator, Relation, Term, Uses};
use std::collections::HashMap;
use std::f64::consts::{FRAC_2_SQRT_PI, LN_10};

impl Expr {
    /// The partial derivative by one atom.
    pub fn by(&self, atom: Atom) -> Expr {
        self.differentiate(atom.uses(), &|found| Expr::constant(f64::from(found == atom)))
    }

    /// The same for a Jacobian, which must be finite: a root is taken to be flat where its argument is zero.
    pub fn by_avoiding_poles(&self, atom: Atom) -> Expr {
        let of_atom = |found| Expr::constant(f64::from(found == atom));
        Chain { within: atom.uses(), of_atom: &of_atom, avoids_poles: true, done: HashMap::new() }.derivative(self)
    }

    /// Whether it takes a root of the current state, whose slope has no bound.
    pub fn has_root(&self) -> bool {
        let mut found = false;
        self.walk(Uses::CURRENT, |part| {
            found |= matches!(part.node(), Node::Apply(Operator::Function(function), arguments)
                if is_root(*function, arguments) && arguments[0].has(Uses::CURRENT));
        });
        found
    }

    /// The derivative by an axis's coordinate, at whatever node it is taken.
    pub fn by_coordinate(&self, axis: usize) -> Expr {
        self.differentiate(Uses::axis(axis), &|_| Expr::one())
    }

    /// The chain rule, given the derivative of each atom of the kinds in `within`.
    pub fn differentiate(&self, within: Uses, of_atom: &dyn Fn(Atom) -> Expr) -> Expr {
        Chain { within, of_atom, avoids_poles: false, done: HashMap::new() }.derivative(self)
    }
}

struct Chain<'a> {
    within: Uses,
    of_atom: &'a dyn Fn(Atom) -> Expr,
    avoids_poles: bool,
    done: HashMap<Expr, Expr>,
}

impl Chain<'_> {
    fn derivative(&mut self, expr: &Expr) -> Expr {
        if !expr.has(self.within) {
            return Expr::zero();
        }
        if let Some(known) = self.done.get(expr) {
            return known.clone();
        }
        let result = match expr.node() {
            Node::Constant(_) => Expr::zero(),
            Node::Atom(atom) => (self.of_atom)(*atom),
            Node::Sum { terms, .. } => {
                let terms = terms.iter().map(|term| Term { weight: term.weight, value: self.derivative(&term.value) });
                Expr::weighted_sum(0.0, terms)
            }
            Node::Product(factors) => Expr::sum((0..factors.len()).map(|index| self.product_term(factors, index))),
            Node::Apply(operator, arguments) => self.applied(expr, operator, arguments),
        };
        self.done.insert(expr.clone(), result.clone());
        result
    }

    fn product_term(&mut self, factors: &[Factor], index: usize) -> Expr {
        let Factor { base, power } = &factors[index];
        if let Some(growth) = self.growth_rate(base).filter(|_| *power < 0) {
            return Expr::product(factors.iter().cloned().chain([Factor::new(&growth, 1)])).scaled((*power).into());
        }
        let inner = self.derivative(base);
        if inner.is_zero() {
            return inner;
        }
        let mut lowered = factors.to_vec();
        lowered[index].power -= 1;
        lowered.push(Factor { base: inner, power: 1 });
        Expr::product(lowered).scaled(factors[index].power.into())
    }

    /// The derivative of cosh(a) or c + w·exp(a) over itself, in a form that stays finite where they overflow.
    /// The quotient rule would make the far tails of solitons and fronts ∞/∞.
    fn growth_rate(&mut self, base: &Expr) -> Option<Expr> {
        let (rate, argument) = match base.node() {
            Node::Apply(Operator::Function(Function::Cosh), arguments) => {
                (Expr::call(Function::Tanh, [arguments[0].clone()]), &arguments[0])
            }
            Node::Sum { constant, terms } if *constant != 0.0 && terms.len() == 1 => {
                let Node::Apply(Operator::Function(Function::Exp), arguments) = terms[0].value.node() else {
                    return None;
                };
                let decay = Expr::call(Function::Exp, [-arguments[0].clone()]).scaled(constant / terms[0].weight);
                ((Expr::one() + decay).powi(-1), &arguments[0])
            }
            _ => return None,
        };
        Some(rate * self.derivative(argument))
    }

    fn applied(&mut self, whole: &Expr, operator: &Operator, arguments: &[Expr]) -> Expr {
        let avoids_poles = self.avoids_poles;
        let mut inner = |index: usize| self.derivative(&arguments[index]);
        match operator {
            Operator::Compare(_) | Operator::And | Operator::Or | Operator::Not => Expr::zero(),
            Operator::Select => Expr::select(arguments[0].clone(), inner(1), inner(2)),
            Operator::Function(function @ (Function::Min | Function::Max)) => {
                let first = Expr::compare(Relation::LessOrEqual, &arguments[0], &arguments[1]);
                let taken = usize::from(*function == Function::Max);
                Expr::select(first, inner(taken), inner(1 - taken))
            }
            Operator::Derivative { .. } | Operator::Shift(_) | Operator::Fallback => {
                Expr::apply(operator.clone(), (0..arguments.len()).map(inner).collect())
            }
            Operator::Function(function) if avoids_poles && is_root(*function, arguments) => {
                let is_at_pole = Expr::compare(Relation::Equal, &arguments[0], &Expr::zero());
                let outer =
                    |index| Expr::select(is_at_pole.clone(), Expr::zero(), slope(*function, whole, arguments, index));
                chain((0..arguments.len()).map(inner), outer)
            }
            Operator::Function(function) => {
                chain((0..arguments.len()).map(inner), |index| slope(*function, whole, arguments, index))
            }
            Operator::Lookup { samples, slopes } => chain((0..arguments.len()).map(inner), |index| {
                let lookup = Operator::Lookup { samples: samples.clone(), slopes: slopes | 1 << index };
                if slopes >> index & 1 == 1 { Expr::zero() } else { Expr::apply(lookup, arguments.to_vec()) }
            }),
        }
    }
}

fn is_root(function: Function, arguments: &[Expr]) -> bool {
    match function {
        Function::Sqrt | Function::Cbrt => true,
        Function::Pow => arguments[1].as_constant().is_none_or(|exponent| exponent < 1.0),
        _ => false,
    }
}

fn chain(inner: impl Iterator<Item = Expr>, outer: impl Fn(usize) -> Expr) -> Expr {
    Expr::sum(inner.enumerate().filter(|(_, inner)| !inner.is_zero()).map(|(index, inner)| outer(index) * inner))
}

/// The partial derivative of `whole`, a call of `function`, by one of its arguments.
fn slope(function: Function, whole: &Expr, arguments: &[Expr], index: usize) -> Expr {
    use Function::*;
    let (a, one) = (&arguments[0], Expr::one());
    let of_a = |function| Expr::call(function, [a.clone()]);
    match function {
        Sin => of_a(Cos),
        Cos => -of_a(Sin),
        Tan => one + whole.powi(2),
        Asin => Expr::call(Sqrt, [one - a.powi(2)]).powi(-1),
        Acos => -slope(Asin, whole, arguments, index),
        Atan => (one + a.powi(2)).powi(-1),
        Atan2 => (if index == 0 { arguments[1].clone() } else { -a.clone() }) / (a.powi(2) + arguments[1].powi(2)),
        Sinh => of_a(Cosh),
        Cosh => of_a(Sinh),
        Tanh => one - whole.powi(2),
        Exp | Expm1 => of_a(Exp),
        Log => a.powi(-1),
        Log1p => (one + a).powi(-1),
        Log10 => a.powi(-1).scaled(1.0 / LN_10),
        Pow if index == 0 => &arguments[1] * a.pow(&(&arguments[1] - one)),
        Pow => whole * of_a(Log),
        Sqrt => whole.powi(-1).scaled(0.5),
        Cbrt => whole.powi(-2).scaled(1.0 / 3.0),
        Abs => of_a(Sign),
        // The extrema are differentiated by branch, before they get here.
        Sign | Floor | Min | Max => Expr::zero(),
        Erf => Expr::call(Exp, [-a.powi(2)]).scaled(FRAC_2_SQRT_PI),
        Erfc => -slope(Erf, whole, arguments, index),
        Sinc(order) => of_a(Sinc(order.saturating_add(1))),
        BesselJ(0) => -of_a(BesselJ(1)),
        BesselJ(order) => (of_a(BesselJ(order - 1)) - of_a(BesselJ(order.saturating_add(1)))).scaled(0.5),
        BesselI(0) => of_a(BesselI(1)),
        BesselI(order) => (of_a(BesselI(order - 1)) + of_a(BesselI(order.saturating_add(1)))).scaled(0.5),
    }
}

#[cfg(test)]
mod tests {
    use crate::symbolic::{Atom, Expr, Function};

    #[test]
    fn every_function_has_the_slope_of_its_differences() {
        let x = Expr::atom(Atom::coordinate(0));
        for function in Function::names().filter_map(Function::named) {
            let arguments = [x.powi(2).scaled(0.7), Expr::constant(1.3) - &x];
            let mut expr = Expr::call(function, &arguments[..function.arity()]) / (&x + Expr::one());
            for _ in 0..3 {
                let at = |expr: &Expr, x: f64| expr.evaluate(|_| x);
                let difference = (at(&expr, 0.6 + 1e-6) - at(&expr, 0.6 - 1e-6)) / 2e-6;
                expr = expr.by_coordinate(0);
                assert!((at(&expr, 0.6) - difference).abs() < 1e-7 * (1.0 + difference.abs()), "{function}");
            }
        }
    }
}
