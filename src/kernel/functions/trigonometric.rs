//! Sine, cosine and their quotients. Those of one argument share nearly all of their instructions.

use super::ROUNDER;
use crate::kernel::builder::Bits;
use crate::kernel::ir::{Binary, Unary};
use crate::kernel::{Builder, Comparison, Value};
use crate::symbolic::Function;
use std::f64::consts::{FRAC_2_PI, FRAC_PI_2};

/// π/2 in three parts.
const QUARTER_TURN: [f64; 3] = [FRAC_PI_2, 6.123233995736766e-17, -1.4973849048591698e-33];
/// Up to here those parts leave the remainder accurate, and the count of turns is rounded well enough.
const LARGEST_REDUCIBLE: f64 = 1e9;

/// A Chebyshev fit in r² of (sin r - r)/r³ for |r| ≤ π/4.
const SINE: [f64; 6] = [
    -0.16666666666666666,
    0.008333333333330948,
    -0.00019841269836756774,
    2.7557316101617874e-06,
    -2.505113165023518e-08,
    1.5918115263265974e-10,
];

/// 1 - r²/2, and the same kind of fit for the rest of cos r.
const COSINE: [f64; 8] = [
    1.0,
    -0.5,
    0.041666666666666664,
    -0.0013888888888887398,
    2.480158729876456e-05,
    -2.7557317271145144e-07,
    2.087614614655861e-09,
    -1.1382623647474604e-11,
];

/// |x| = k π/2 + r, for a whole number k.
struct Reduced {
    /// Its low bits hold k.
    quadrant: Value,
    is_odd: Value,
    /// Of r.
    sin: Value,
    cos: Value,
}

impl Builder {
    pub(super) fn sin(&mut self, x: Value) -> Value {
        let Reduced { quadrant, is_odd, sin, cos } = self.reduce_by_quarter_turns(x);
        let result = self.select(is_odd, cos, sin);
        let result = self.negated_in_lower_half(result, quadrant);
        let result = self.times_sign_of(result, x);
        self.call_beyond(LARGEST_REDUCIBLE, Function::Sin, x, result)
    }

    pub(super) fn cos(&mut self, x: Value) -> Value {
        let Reduced { quadrant, is_odd, sin, cos } = self.reduce_by_quarter_turns(x);
        let result = self.select(is_odd, sin, cos);
        let next_quadrant = self.binary(Binary::IntegerAdd, quadrant, Bits(1));
        let result = self.negated_in_lower_half(result, next_quadrant);
        self.call_beyond(LARGEST_REDUCIBLE, Function::Cos, x, result)
    }

    pub(super) fn tan(&mut self, x: Value) -> Value {
        let Reduced { is_odd, sin, cos, .. } = self.reduce_by_quarter_turns(x);
        let minus_cos = self.neg(cos);
        let (numerator, denominator) = (self.select(is_odd, minus_cos, sin), self.select(is_odd, sin, cos));
        let result = self.div(numerator, denominator);
        let result = self.times_sign_of(result, x);
        self.call_beyond(LARGEST_REDUCIBLE, Function::Tan, x, result)
    }

    pub(super) fn sinc(&mut self, x: Value) -> Value {
        let sin = self.sin(x);
        let quotient = self.div(sin, x);
        let is_zero = self.compare(Comparison::Equal, x, 0.0);
        self.select(is_zero, 1.0, quotient)
    }

    fn reduce_by_quarter_turns(&mut self, x: Value) -> Reduced {
        let size = self.abs(x);
        let quadrant = self.mul_add(size, FRAC_2_PI, ROUNDER);
        let k = self.sub(quadrant, ROUNDER);
        let r = QUARTER_TURN.into_iter().fold(size, |rest, part| self.neg_mul_add(k, part, rest));
        let square = self.mul(r, r);
        let cube = self.mul(square, r);
        let series = self.polynomial(square, &SINE);
        let sin = self.mul_add(cube, series, r);
        let cos = self.polynomial(square, &COSINE);
        // Moved into the exponent, the lowest bit makes a normal number or zero.
        let parity = self.binary(Binary::And, quadrant, Bits(1));
        let parity = self.unary(Unary::ShiftLeft(62), parity);
        Reduced { quadrant, is_odd: self.compare(Comparison::NotEqual, parity, 0.0), sin, cos }
    }

    fn negated_in_lower_half(&mut self, value: Value, quadrant: Value) -> Value {
        let half_turns = self.unary(Unary::ShiftLeft(62), quadrant);
        self.times_sign_of(value, half_turns)
    }
}
