//! Built-in functions in terms of the kernel's own instructions, so that they vectorise on every back end.
//!
//! Arguments that a formula does not cover go to [`Function::apply`], lane by lane.

use super::builder::{Bits, Operand, SIGN};
use super::ir::{Binary, Op, TRUE, Unary};
use super::{Builder, Comparison, Value};
use crate::symbolic::Function;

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
            _ => {
                let always = Bits(TRUE).value(self);
                self.push(Op::Call(function), &[always, x, y, x])
            }
        }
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
