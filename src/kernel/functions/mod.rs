//! Built-in functions in terms of the kernel's own instructions, so that they vectorise on every back end.
//!
//! Arguments that a formula does not cover go to [`Function::apply`], lane by lane.

mod exponential;
mod logarithm;
mod trigonometric;

use super::builder::{Bits, Operand, SIGN};
use super::ir::{Binary, Op, TRUE, Unary};
use super::{Builder, Comparison, Value};
use crate::symbolic::Function;

/// Adding this rounds a number of moderate size to a whole one, which the low bits of the sum then hold.
const ROUNDER: f64 = (3_u64 << 51) as f64;

impl Builder {
    /// # Panics
    /// If the function takes another number of arguments.
    pub fn call(&mut self, function: Function, arguments: &[Value]) -> Value {
        assert_eq!(arguments.len(), function.arity(), "arguments of {function}");
        let (x, y) = (arguments[0], arguments[arguments.len() - 1]);
        match function {
            Function::Sqrt => self.unary(Unary::Sqrt, x),
            Function::Abs => self.abs(x),
            Function::Sign => self.sign(x),
            Function::Floor => {
                let x = self.flushed(x);
                self.unary(Unary::Floor, x)
            }
            Function::Min => self.extremum(Binary::Lesser, x, y),
            Function::Max => self.extremum(Binary::Greater, x, y),
            Function::Exp => self.exp(x, None),
            Function::Expm1 => self.expm1(x),
            Function::Sinh => self.sinh(x),
            Function::Cosh => self.cosh(x),
            Function::Tanh => self.tanh(x),
            Function::Log => self.log(x),
            Function::Log1p => self.log1p(x),
            Function::Log10 => self.log10(x),
            Function::Sin => self.sin(x),
            Function::Cos => self.cos(x),
            Function::Tan => self.tan(x),
            Function::Sinc(0) => self.sinc(x),
            Function::Pow => self.pow(x, y),
            _ => {
                let always = Bits(TRUE).value(self);
                self.call_where(always, function, [x, y], x)
            }
        }
    }

    fn call_where(&mut self, condition: Value, function: Function, [x, y]: [Value; 2], otherwise: Value) -> Value {
        self.push(Op::Call(function), &[condition, x, y, otherwise])
    }

    /// Calls the function where the size of `x` exceeds `limit`.
    fn call_beyond(&mut self, limit: f64, function: Function, x: Value, otherwise: Value) -> Value {
        let size = self.abs(x);
        let is_beyond = self.compare(Comparison::Less, limit, size);
        self.call_where(is_beyond, function, [x, x], otherwise)
    }

    /// The coefficients start with the constant term.
    fn polynomial(&mut self, x: Value, coefficients: &[f64]) -> Value {
        let (&highest, lower) = coefficients.split_last().expect("a polynomial has a coefficient");
        let highest = self.constant(highest);
        lower.iter().rfold(highest, |sum, &coefficient| self.mul_add(sum, x, coefficient))
    }

    /// NaN passes through.
    fn clamp(&mut self, x: Value, [low, high]: [f64; 2]) -> Value {
        let raised = self.binary(Binary::Greater, low, x);
        self.binary(Binary::Lesser, high, raised)
    }

    fn times_sign_of(&mut self, value: Value, signed: Value) -> Value {
        let sign = self.binary(Binary::And, signed, SIGN);
        self.binary(Binary::Xor, value, sign)
    }

    fn abs(&mut self, x: Value) -> Value {
        self.binary(Binary::And, x, Bits(!SIGN.0))
    }

    fn sign(&mut self, x: Value) -> Value {
        let zero_or_nan = self.add(x, 0.0);
        let positive = self.compare(Comparison::Less, 0.0, x);
        let unless_negative = self.select(positive, 1.0, zero_or_nan);
        let negative = self.compare(Comparison::Less, x, 0.0);
        self.select(negative, -1.0, unless_negative)
    }

    /// `pick` gives its second operand if either is NaN, and a NaN survives having more bits set.
    fn extremum(&mut self, pick: Binary, x: Value, y: Value) -> Value {
        let is_number = |value| self.as_constant(value).is_some_and(|number| !number.is_nan());
        let picked = if is_number(x) {
            self.binary(pick, x, y)
        } else if is_number(y) {
            self.binary(pick, y, x)
        } else {
            let (one_way, other_way) = (self.binary(pick, x, y), self.binary(pick, y, x));
            self.or(one_way, other_way)
        };
        self.flushed(picked)
    }

    /// `x`, or zero if it is subnormal and the thread flushes those.
    fn flushed(&mut self, x: Value) -> Value {
        self.mul(x, 1.0)
    }
}
