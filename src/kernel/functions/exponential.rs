//! The exponential, and the functions that follow from it.

use super::ROUNDER;
use crate::kernel::ir::{Binary, Unary};
use crate::kernel::{Builder, Comparison, Value};
use crate::symbolic::Function;
use std::f64::consts::LOG2_E;

/// ln 2 in two parts. The first has 40 bits, so its product with any exponent is exact.
pub(super) const LN_2: [f64; 2] = [0.6931471805592082, 7.371002565167799e-13];

/// A Chebyshev fit of (eʳ - 1 - r)/r² for |r| ≤ ln(2)/2, from the constant term up.
const SERIES: [f64; 10] = [
    0.5000000000000001,
    0.16666666666666669,
    0.04166666666662413,
    0.008333333333330062,
    0.0013888888917213717,
    0.00019841269863053618,
    2.4801521295954376e-05,
    2.7557268459997064e-06,
    2.7620088445409746e-07,
    2.510038549551032e-08,
];

const EXPONENT_BIAS: f64 = 1023.0;
/// Beyond these, the exponential is zero and infinite.
const RANGE: [f64; 2] = [-746.0, 710.0];
/// Up to here it is finite.
const LARGEST_SAFE: f64 = 709.0;

/// x = k ln 2 + r, for a whole number k.
struct Reduced {
    /// Its low bits hold k plus a bias.
    exponent: Value,
    r: Value,
}

impl Builder {
    /// The exponential of `x` plus a `correction` that is far below 1.
    pub(super) fn exp(&mut self, x: Value, correction: Option<Value>) -> Value {
        let x = self.clamp(x, RANGE);
        let Reduced { exponent, r } = self.reduce_by_ln_2(x, 2.0 * EXPONENT_BIAS);
        let r = correction.map_or(r, |correction| self.add(r, correction));
        let excess = self.expm1_near_zero(r);
        // 2ᵏ may be out of range where the result is not, so it is applied in two halves.
        let half = self.unary(Unary::ShiftRight(1), exponent);
        let rest = self.binary(Binary::IntegerSub, exponent, half);
        let (half, rest) = (self.power_of_two(half), self.power_of_two(rest));
        let partly_scaled = self.mul_add(excess, half, half);
        self.mul(partly_scaled, rest)
    }

    pub(super) fn expm1(&mut self, x: Value) -> Value {
        // Half of it first, since 2ᵏ overflows a little before the result does.
        let clamped = self.clamp(x, [-40.0, RANGE[1]]);
        let half = self.scaled_expm1(clamped, -1);
        let result = self.add(half, half);
        let size = self.abs(x);
        let is_tiny = self.compare(Comparison::Less, size, 1e-20);
        self.select(is_tiny, x, result)
    }

    pub(super) fn tanh(&mut self, x: Value) -> Value {
        let size = self.abs(x);
        let size = self.binary(Binary::Lesser, 20.0, size);
        let twice = self.add(size, size);
        let excess = self.scaled_expm1(twice, 0);
        let denominator = self.add(excess, 2.0);
        let result = self.div(excess, denominator);
        self.times_sign_of(result, x)
    }

    pub(super) fn sinh(&mut self, x: Value) -> Value {
        let size = self.abs(x);
        let excess = self.scaled_expm1(size, 0);
        let growing = self.add(excess, 1.0);
        let shortfall = self.div(excess, growing);
        let twice = self.add(excess, shortfall);
        let result = self.mul(twice, 0.5);
        let result = self.times_sign_of(result, x);
        self.call_beyond(LARGEST_SAFE, Function::Sinh, x, result)
    }

    pub(super) fn cosh(&mut self, x: Value) -> Value {
        let size = self.abs(x);
        let excess = self.scaled_expm1(size, 0);
        let growing = self.add(excess, 1.0);
        let decaying = self.div(0.5, growing);
        let result = self.mul_add(growing, 0.5, decaying);
        self.call_beyond(LARGEST_SAFE, Function::Cosh, x, result)
    }

    /// (eˣ - 1)·2^`power`, where eˣ·2^`power` is within the normal range.
    fn scaled_expm1(&mut self, x: Value, power: i32) -> Value {
        let Reduced { exponent, r } = self.reduce_by_ln_2(x, EXPONENT_BIAS + f64::from(power));
        let excess = self.expm1_near_zero(r);
        let scale = self.power_of_two(exponent);
        let offset = self.sub(scale, 2_f64.powi(power));
        self.mul_add(scale, excess, offset)
    }

    fn reduce_by_ln_2(&mut self, x: Value, bias: f64) -> Reduced {
        let exponent = self.mul_add(x, LOG2_E, ROUNDER + bias);
        let k = self.sub(exponent, ROUNDER + bias);
        Reduced { exponent, r: LN_2.into_iter().fold(x, |rest, part| self.neg_mul_add(k, part, rest)) }
    }

    fn expm1_near_zero(&mut self, r: Value) -> Value {
        let square = self.mul(r, r);
        let series = self.polynomial(r, &SERIES);
        self.mul_add(square, series, r)
    }

    /// The number whose biased exponent is in the low bits of `exponent`.
    fn power_of_two(&mut self, exponent: Value) -> Value {
        self.unary(Unary::ShiftLeft(52), exponent)
    }
}
