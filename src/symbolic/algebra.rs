//! Sums, products and powers, simplified as they are built.

use super::{Expr, Factor, Function, Node, Term, Uses};
use std::ops::{Add, Div, Mul, Neg, Sub};

/// Higher integer powers are calls of `pow` rather than repeated multiplication.
const HIGHEST_POWER: i32 = 64;
/// Beyond these a number stays inside its power: apart, the two halves of (x/1e-9)^40 overflow and underflow.
const SAFE_SCALES: std::ops::Range<f64> = 1e-150..1e150;

impl Expr {
    pub fn sum(values: impl IntoIterator<Item = Expr>) -> Self {
        Self::weighted_sum(0.0, values.into_iter().map(|value| Term { weight: 1.0, value }))
    }

    /// Collects like terms.
    pub fn weighted_sum(mut constant: f64, summands: impl IntoIterator<Item = Term>) -> Self {
        let mut flat = Vec::new();
        for Term { weight, value } in summands.into_iter().filter(|term| term.weight != 0.0) {
            match value.node() {
                Node::Constant(number) => constant += weight * number,
                Node::Sum { constant: inner, terms } => {
                    constant += if *inner == 0.0 { 0.0 } else { weight * inner };
                    flat.extend(terms.iter().map(|term| Term::new(weight * term.weight, &term.value)));
                }
                _ => flat.push(Term { weight, value }),
            }
        }
        flat.sort_by_key(|term| term.value.fingerprint());
        let terms: Vec<Term> = flat.chunk_by(|a, b| a.value == b.value).filter_map(collect).collect();
        match terms.as_slice() {
            [] => Self::constant(constant),
            [only] if only.weight == 1.0 && constant == 0.0 => only.value.clone(),
            _ => Self::intern(Node::Sum { constant: constant + 0.0, terms }),
        }
    }

    /// Collects like factors. It does not multiply out sums, which would lose the accuracy of differences.
    pub fn product(factors: impl IntoIterator<Item = Factor>) -> Self {
        let (mut above, mut below) = (1.0, 1.0);
        let mut bases = Vec::new();
        for Factor { base, power } in factors.into_iter().filter(|factor| factor.power != 0) {
            let Term { weight, value } = base.split_scale();
            let scale = libm::pow(weight, power.abs().into());
            if power.abs() > 1 && value.as_constant().is_none() && !SAFE_SCALES.contains(&scale.abs()) {
                bases.push(Factor { base: Self::call(Function::Pow, [base, f64::from(power).into()]), power: 1 });
                continue;
            }
            *(if power > 0 { &mut above } else { &mut below }) *= scale;
            if value.as_constant().is_none() {
                bases.push(Factor { base: value, power });
            }
        }
        // Ratios of fields stay apart: (a/b)·(a/b) is harmless in a limiter where a²/b² is 0/0.
        let keep_ratios = bases.iter().filter(|factor| factor.divides_by_field()).count() > 1;
        let mut flat = Vec::new();
        for factor in bases {
            match factor.base.node() {
                Node::Product(inner) if factor.power.abs() == 1 && !(keep_ratios && factor.divides_by_field()) => {
                    flat.extend(inner.iter().map(|each| Factor::new(&each.base, each.power * factor.power)));
                }
                _ => flat.push(factor),
            }
        }
        flat.sort_by_key(|factor| factor.base.fingerprint());
        let merged = flat.chunk_by(|a, b| a.base == b.base).filter_map(|like| {
            let (base, power) = (&like[0].base, like.iter().map(|factor| factor.power).sum::<i32>());
            match power {
                0 => None,
                _ if power.abs() <= HIGHEST_POWER => Some(Factor::new(base, power)),
                _ => Some(Factor::new(&Self::call(Function::Pow, [base.clone(), f64::from(power).into()]), 1)),
            }
        });
        let factors: Vec<Factor> = merged.collect();
        let value = match factors.as_slice() {
            [] => Self::one(),
            [only] if only.power == 1 => only.base.clone(),
            _ => Self::intern(Node::Product(factors)),
        };
        value.scaled(above / below)
    }

    pub fn scaled(&self, weight: f64) -> Self {
        if weight == 1.0 { self.clone() } else { Self::weighted_sum(0.0, [Term::new(weight, self)]) }
    }

    pub fn powi(&self, power: i32) -> Self {
        Self::product([Factor::new(self, power)])
    }

    pub fn pow(&self, exponent: &Expr) -> Self {
        let small = |power: f64| power.abs() <= f64::from(HIGHEST_POWER);
        match exponent.as_constant().filter(|_| self.as_constant().is_none()) {
            Some(power) if small(power) && power.fract() == 0.0 => self.powi(power as i32),
            Some(power) if small(2.0 * power) && power.fract().abs() == 0.5 => {
                Self::call(Function::Sqrt, [self.clone()]).powi((2.0 * power) as i32)
            }
            _ => Self::call(Function::Pow, [self.clone(), exponent.clone()]),
        }
    }

    /// The terms of a sum, its constant included; anything else is its own only term.
    pub fn summands(&self) -> Vec<Expr> {
        match self.node() {
            Node::Sum { constant, terms } => {
                let constant = (*constant != 0.0).then(|| Self::constant(*constant));
                terms.iter().map(|term| term.value.scaled(term.weight)).chain(constant).collect()
            }
            Node::Constant(0.0) => Vec::new(),
            _ => vec![self.clone()],
        }
    }

    /// The factors of a product; anything else is its own only factor.
    pub fn factors(&self) -> Vec<Factor> {
        match self.node() {
            Node::Product(factors) => factors.clone(),
            _ => vec![Factor::new(self, 1)],
        }
    }

    /// The factors, with the chosen ones taken apart among the ratios that a product keeps whole.
    pub fn factors_opening(&self, chosen: &dyn Fn(&Expr) -> bool) -> Vec<Factor> {
        let opened = |factor: Factor| match factor.base.node() {
            Node::Product(_) if factor.power == 1 && chosen(&factor.base) => factor.base.factors_opening(chosen),
            _ => vec![factor],
        };
        self.factors().into_iter().flat_map(opened).collect()
    }

    /// Takes out a number that all terms share, which costs no rounding: 3a − 3b is 3 times a − b.
    pub fn split_scale(&self) -> Term {
        match self.node() {
            Node::Constant(value) => Term { weight: *value, value: Self::one() },
            Node::Sum { constant, terms } if terms[0].weight != 1.0 => {
                let weight = terms[0].weight;
                let shares = |other: f64| other.abs() == weight.abs();
                if terms.iter().all(|term| shares(term.weight)) && (*constant == 0.0 || shares(*constant)) {
                    let sign = |other: f64| other.signum() * weight.signum();
                    let terms = terms.iter().map(|term| Term::new(sign(term.weight), &term.value));
                    let constant = if *constant == 0.0 { 0.0 } else { sign(*constant) };
                    return Term { weight, value: Self::weighted_sum(constant, terms) };
                }
                Term::new(1.0, self)
            }
            _ => Term::new(1.0, self),
        }
    }

    /// Divides each weight, which rounds once where a reciprocal would round twice.
    fn divided(&self, divisor: f64) -> Self {
        match self.node() {
            Node::Constant(value) => Self::constant(value / divisor),
            Node::Sum { constant, terms } => Self::weighted_sum(
                if *constant == 0.0 { 0.0 } else { constant / divisor },
                terms.iter().map(|term| Term::new(term.weight / divisor, &term.value)),
            ),
            _ => self.scaled(1.0 / divisor),
        }
    }
}

/// Adds up like terms. Weights that cancel to within their own rounding cancel exactly.
fn collect(like: &[Term]) -> Option<Term> {
    let weight: f64 = like.iter().map(|term| term.weight).sum();
    let largest = like.iter().map(|term| term.weight.abs()).fold(0.0, f64::max);
    let cancels = weight.is_finite() && weight.abs() <= 2.0 * f64::EPSILON * largest;
    (!cancels).then(|| Term::new(weight, &like[0].value))
}

impl Term {
    pub fn new(weight: f64, value: &Expr) -> Self {
        Self { weight, value: value.clone() }
    }
}

impl Factor {
    pub fn new(base: &Expr, power: i32) -> Self {
        Self { base: base.clone(), power }
    }

    fn divides_by_field(&self) -> bool {
        let divides = |factor: &Factor| factor.power < 0 && factor.base.has(Uses::NODAL);
        divides(self) || matches!(self.base.node(), Node::Product(inner) if inner.iter().any(divides))
    }
}

fn add(a: &Expr, b: &Expr) -> Expr {
    Expr::weighted_sum(0.0, [Term::new(1.0, a), Term::new(1.0, b)])
}

fn subtract(a: &Expr, b: &Expr) -> Expr {
    Expr::weighted_sum(0.0, [Term::new(1.0, a), Term::new(-1.0, b)])
}

fn multiply(a: &Expr, b: &Expr) -> Expr {
    match (a.as_constant(), b.as_constant()) {
        (Some(a), Some(b)) => Expr::constant(a * b),
        (Some(a), None) => b.scaled(a),
        (None, Some(b)) => a.scaled(b),
        (None, None) => Expr::product([Factor::new(a, 1), Factor::new(b, 1)]),
    }
}

fn divide(a: &Expr, b: &Expr) -> Expr {
    match b.as_constant() {
        Some(divisor) => a.divided(divisor),
        None => Expr::product([Factor::new(a, 1), Factor::new(b, -1)]),
    }
}

macro_rules! arithmetic {
    ($($operator:ident $method:ident $function:ident),*) => {$(
        impl<Other: std::borrow::Borrow<Expr>> $operator<Other> for Expr {
            type Output = Expr;

            fn $method(self, other: Other) -> Expr {
                $function(&self, other.borrow())
            }
        }

        impl<Other: std::borrow::Borrow<Expr>> $operator<Other> for &Expr {
            type Output = Expr;

            fn $method(self, other: Other) -> Expr {
                $function(self, other.borrow())
            }
        }
    )*};
}

arithmetic!(Add add add, Sub sub subtract, Mul mul multiply, Div div divide);

impl Neg for Expr {
    type Output = Expr;

    fn neg(self) -> Expr {
        self.scaled(-1.0)
    }
}

#[cfg(test)]
mod tests {
    use crate::symbolic::{Atom, Expr};

    #[test]
    fn arrangement_does_not_matter() {
        let [a, b, c] = [0, 1, 2].map(|index| Expr::atom(Atom::Symbol(index)));
        assert_eq!((&a + &b) + &c, &c + (&b + &a));
        assert_eq!(&a * &b / &a, b);
        assert_eq!((a.scaled(3.0) - b.scaled(3.0)) * &c, (&c * (&b - &a)).scaled(-3.0));
        assert!((a.scaled(0.1) + a.scaled(0.2) - a.scaled(0.3)).is_zero());
    }
}
