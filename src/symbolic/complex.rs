//! Complex expressions, as pairs of real ones that any back end can compile.

use super::{Atom, Expr, Function, Node, Operator, Relation, Uses};
use num_complex::Complex64;

#[derive(Clone, Debug, PartialEq)]
pub struct ComplexExpr {
    pub re: Expr,
    pub im: Expr,
}

/// What has been applied to a complex number, and has no meaning there.
#[derive(Clone, Copy, Debug)]
pub enum RealOnly {
    Function(Function),
    Comparison,
}

impl ComplexExpr {
    /// The complex variable, as it stands in an expression that is yet to be split.
    pub const VARIABLE: Atom = Atom::Symbol(0);

    /// The variable once it is split: its parts are the symbols 0 and 1.
    pub fn variable() -> Self {
        Self { re: Atom::Symbol(0).into(), im: Atom::Symbol(1).into() }
    }

    /// The parts of an expression in [`Self::VARIABLE`]. All else in it is real.
    pub fn split(expr: &Expr) -> Result<Self, RealOnly> {
        expr.fold(|expr, inner: &[Result<Self, RealOnly>]| {
            if !expr.has(Uses::SYMBOL) {
                return Ok(Self::real(expr.clone()));
            }
            let inner = inner.iter().cloned().collect::<Result<Vec<Self>, RealOnly>>()?;
            Ok(match expr.node() {
                Node::Constant(_) | Node::Atom(_) => Self::variable(),
                Node::Sum { constant, terms } => {
                    let weighted = terms.iter().zip(&inner).map(|(term, value)| value.scaled(&term.weight.into()));
                    weighted.fold(Self::real((*constant).into()), |sum, term| sum.plus(&term))
                }
                Node::Product(factors) => {
                    let product = |sign: i32| {
                        let own = factors.iter().zip(&inner).filter(|(factor, _)| factor.power.signum() == sign);
                        own.fold(Self::real(Expr::one()), |product, (factor, base)| {
                            product.times(&base.power(factor.power.unsigned_abs()))
                        })
                    };
                    product(1).over(&product(-1))
                }
                Node::Apply(operator, _) => Self::applied(operator, &inner)?,
            })
        })
    }

    pub fn real(re: Expr) -> Self {
        Self { re, im: Expr::zero() }
    }

    pub fn constant(value: Complex64) -> Self {
        Self { re: value.re.into(), im: value.im.into() }
    }

    pub fn is_zero(&self) -> bool {
        self.re.is_zero() && self.im.is_zero()
    }

    pub fn map(&self, map: impl Fn(&Expr) -> Expr) -> Self {
        Self { re: map(&self.re), im: map(&self.im) }
    }

    pub fn scaled(&self, factor: &Expr) -> Self {
        self.map(|part| part * factor)
    }

    pub fn plus(&self, other: &Self) -> Self {
        Self { re: &self.re + &other.re, im: &self.im + &other.im }
    }

    pub fn times(&self, other: &Self) -> Self {
        Self { re: &self.re * &other.re - &self.im * &other.im, im: &self.re * &other.im + &self.im * &other.re }
    }

    pub fn over(&self, other: &Self) -> Self {
        if other.im.is_zero() {
            return self.map(|part| part / &other.re);
        }
        let square = other.square_modulus();
        self.times(&Self { re: &other.re / &square, im: -(&other.im / &square) })
    }

    pub fn power(&self, exponent: u32) -> Self {
        match exponent {
            0 => Self::real(Expr::one()),
            _ if exponent % 2 == 1 => self.power(exponent - 1).times(self),
            _ => {
                let half = self.power(exponent / 2);
                half.times(&half)
            }
        }
    }

    pub fn exp(&self) -> Self {
        Self { re: call(Function::Cos, &self.im), im: call(Function::Sin, &self.im) }
            .scaled(&call(Function::Exp, &self.re))
    }

    /// The value where the variable is `variable`, and the other atoms are as `atom` says.
    pub fn evaluate(&self, variable: Complex64, atom: impl Fn(Atom) -> f64) -> Complex64 {
        let value = |found| match found {
            Atom::Symbol(0) => variable.re,
            Atom::Symbol(1) => variable.im,
            _ => atom(found),
        };
        Complex64::new(self.re.evaluate(value), self.im.evaluate(value))
    }

    fn square_modulus(&self) -> Expr {
        self.re.powi(2) + self.im.powi(2)
    }

    fn applied(operator: &Operator, arguments: &[Self]) -> Result<Self, RealOnly> {
        use Function::*;
        if arguments.iter().all(|argument| argument.im.is_zero()) {
            return Ok(Self::real(Expr::apply(
                operator.clone(),
                arguments.iter().map(|each| each.re.clone()).collect(),
            )));
        }
        let z = &arguments[0];
        let function = match operator {
            Operator::Function(function) => *function,
            Operator::Select => {
                let choose = |a: &Expr, b: &Expr| Expr::select(z.re.clone(), a.clone(), b.clone());
                let (then, otherwise) = (&arguments[1], &arguments[2]);
                return Ok(Self { re: choose(&then.re, &otherwise.re), im: choose(&then.im, &otherwise.im) });
            }
            _ => return Err(RealOnly::Comparison),
        };
        let pair = |[a, b, c, d]: [Function; 4], sign: f64| Self {
            re: call(a, &z.re) * call(b, &z.im),
            im: (call(c, &z.re) * call(d, &z.im)).scaled(sign),
        };
        Ok(match function {
            Exp => z.exp(),
            Expm1 => z.expm1(),
            Sqrt => z.sqrt(),
            Log => z.log(),
            Pow => z.log().times(&arguments[1]).exp(),
            Abs => Self::real(call(Sqrt, &z.square_modulus())),
            Sin => pair([Sin, Cosh, Cos, Sinh], 1.0),
            Cos => pair([Cos, Cosh, Sin, Sinh], -1.0),
            Sinh => pair([Sinh, Cos, Cosh, Sin], 1.0),
            Cosh => pair([Cosh, Cos, Sinh, Sin], 1.0),
            Tan => pair([Sin, Cosh, Cos, Sinh], 1.0).over(&pair([Cos, Cosh, Sin, Sinh], -1.0)),
            // The addition theorem, which stays finite for a large real part.
            Tanh => {
                let (a, b) = (call(Tanh, &z.re), call(Tan, &z.im));
                Self { re: a.clone(), im: b.clone() }.over(&Self { re: Expr::one(), im: a * b })
            }
            _ => return Err(RealOnly::Function(function)),
        })
    }

    /// Without cancellation for a small argument.
    fn expm1(&self) -> Self {
        let versine = call(Function::Sin, &self.im.scaled(0.5)).powi(2).scaled(2.0);
        Self { re: call(Function::Expm1, &self.re) * call(Function::Cos, &self.im) - versine, im: self.exp().im }
    }

    /// The root whose real part is not negative. Its larger part is found first, so nothing cancels.
    fn sqrt(&self) -> Self {
        let modulus = call(Function::Sqrt, &self.square_modulus());
        let large = call(Function::Sqrt, &(modulus + call(Function::Abs, &self.re)).scaled(0.5));
        let small = (&self.im / &large).scaled(0.5);
        let is_negative = |part: &Expr| Expr::compare(Relation::Less, part, &Expr::zero());
        let signed = Expr::select(is_negative(&self.im), -large.clone(), large.clone());
        Self {
            re: Expr::select(is_negative(&self.re), call(Function::Abs, &small), large),
            im: Expr::select(is_negative(&self.re), signed, small),
        }
    }

    fn log(&self) -> Self {
        let angle = Expr::call(Function::Atan2, [self.im.clone(), self.re.clone()]);
        Self { re: call(Function::Log, &self.square_modulus()).scaled(0.5), im: angle }
    }
}

fn call(function: Function, argument: &Expr) -> Expr {
    Expr::call(function, [argument.clone()])
}
