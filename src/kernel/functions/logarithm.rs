//! Logarithms and powers.
//!
//! With x = 2ᵉ(1 + f) and s = f/(2 + f), ln x = e ln 2 + 2s + 2s³/3 + 2s⁵/5 + …, where |s| < 0.172.

use super::exponential::LN_2;
use crate::kernel::builder::Bits;
use crate::kernel::ir::{Binary, Unary};
use crate::kernel::{Builder, Comparison, Value};
use crate::symbolic::Function;
use std::f64::consts::{FRAC_1_SQRT_2, LOG10_E};

/// A Chebyshev fit in s² of the series from its cubic term on, divided by s³.
const FROM_CUBIC: [f64; 7] = [
    0.666666666666667,
    0.39999999999899444,
    0.2857142862600327,
    0.22222211130259878,
    0.18182889455674947,
    0.15331710618210773,
    0.14616585424888623,
];

/// The same from the next term on, divided by s⁵.
const FROM_QUINTIC: [f64; 7] = [
    0.40000000000000024,
    0.2857142857133851,
    0.2222222227110234,
    0.18181808247544543,
    0.15385574796462032,
    0.13285957435193352,
    0.1291361767218225,
];

const TWO_THIRDS: [f64; 2] = [2.0 / 3.0, 3.700743415417188e-17];
const PRECISE_LOG10_E: [f64; 2] = [LOG10_E, 1.098319650216765e-17];

/// A number to twice the precision, as the sum of its rounded value and the rest.
#[derive(Clone, Copy)]
struct Extended {
    high: Value,
    low: Value,
}

impl Builder {
    pub(super) fn log(&mut self, x: Value) -> Value {
        let result = self.log_of_normal(x);
        self.call_unless_normal(Function::Log, x, result)
    }

    pub(super) fn log1p(&mut self, x: Value) -> Value {
        let sum = self.add(x, 1.0);
        let kept = self.sub(sum, 1.0);
        let gained = self.sub(kept, x);
        let correction = self.div(gained, sum);
        let log = self.log_of_normal(sum);
        let result = self.sub(log, correction);
        let is_tiny = self.compare(Comparison::Equal, sum, 1.0);
        let result = self.select(is_tiny, x, result);
        let unusual = self.is_not_positive_normal(sum);
        self.call_where(unusual, Function::Log1p, [x, x], result)
    }

    /// The extra precision makes it exact at powers of ten.
    pub(super) fn log10(&mut self, x: Value) -> Value {
        let log = self.extended_log(x);
        let product = self.times_constant(log, PRECISE_LOG10_E);
        let result = self.add(product.high, product.low);
        self.call_unless_normal(Function::Log10, x, result)
    }

    pub(super) fn pow(&mut self, x: Value, y: Value) -> Value {
        let log = self.extended_log(x);
        let exponent = self.times(log, y);
        // It is only larger than this where the result is zero or infinite anyway.
        let correction = self.clamp(exponent.low, [-1e-9, 1e-9]);
        let result = self.exp(exponent.high, Some(correction));

        // Fields that vanish over whole regions are common, so a positive power of +0 stays on the fast path.
        let (is_zero, signed_one) = (self.compare(Comparison::Equal, x, 0.0), self.constant(1.0));
        let signed_one = self.times_sign_of(signed_one, x);
        let least = self.binary(Binary::Lesser, signed_one, y);
        let both_positive = self.compare(Comparison::Less, 0.0, least);
        let vanishes = self.and(is_zero, both_positive);
        let result = self.select(vanishes, 0.0, result);

        let unusual_base = self.is_not_positive_normal(x);
        let unusual_base = self.binary(Binary::Xor, unusual_base, vanishes);
        let tame = self.clamp(y, [-1e300, 1e300]);
        let unusual_power = self.compare(Comparison::NotEqual, tame, y);
        let unusual = self.or(unusual_base, unusual_power);
        let x = self.flushed(x);
        self.call_where(unusual, Function::Pow, [x, y], result)
    }

    fn log_of_normal(&mut self, x: Value) -> Value {
        let (e, f) = self.exponent_and_fraction(x);
        let denominator = self.add(f, 2.0);
        let s = self.div(f, denominator);
        let square = self.mul(s, s);
        let series = self.polynomial(square, &FROM_CUBIC);
        // 2s = f - sf, which keeps the rounding of s out of the leading term.
        let factor = self.neg_mul_add(square, series, f);
        let low = self.mul(e, LN_2[1]);
        let small_terms = self.neg_mul_add(s, factor, low);
        let fraction = self.add(f, small_terms);
        self.mul_add(e, LN_2[0], fraction)
    }

    /// Good to about 64 bits, since a power magnifies its error up to 700 times.
    fn extended_log(&mut self, x: Value) -> Extended {
        let (e, f) = self.exponent_and_fraction(x);
        let denominator = self.add(f, 2.0);
        let reciprocal = self.div(1.0, denominator);
        let s = self.mul(f, reciprocal);
        let twice_s = self.add(s, s);
        let remainder = self.sub(f, twice_s);
        let remainder = self.neg_mul_add(s, f, remainder);
        let s_error = self.mul(remainder, reciprocal);

        let square = self.exact_product(s, s);
        let cube = self.times(square, s);
        let cubic = self.times_constant(cube, TWO_THIRDS);
        let whole = self.mul(e, LN_2[0]);
        let linear = self.exact_sum(whole, twice_s);
        let leading = self.exact_sum(linear.high, cubic.high);

        let slope = self.polynomial(square.high, &[2.0, 2.0, 2.0]);
        let low = self.mul_add(s_error, slope, cubic.low);
        let low = self.mul_add(e, LN_2[1], low);
        let low = self.add(low, linear.low);
        let low = self.add(low, leading.low);
        let fifth_power = self.mul(cube.high, square.high);
        let series = self.polynomial(square.high, &FROM_QUINTIC);
        let low = self.mul_add(fifth_power, series, low);
        self.exact_sum(leading.high, low)
    }

    /// e and f, with 1 + f between √½ and √2.
    fn exponent_and_fraction(&mut self, x: Value) -> (Value, Value) {
        const TWO_TO_52: f64 = (1_u64 << 52) as f64;
        let lowest = FRAC_1_SQRT_2.to_bits();
        let shifted = self.binary(Binary::IntegerAdd, x, Bits(1_f64.to_bits() - lowest));
        let biased = self.unary(Unary::ShiftRight(52), shifted);
        let biased = self.binary(Binary::Or, biased, TWO_TO_52);
        let mantissa = self.binary(Binary::And, shifted, Bits((1 << 52) - 1));
        let mantissa = self.binary(Binary::IntegerAdd, mantissa, Bits(lowest));
        (self.sub(biased, TWO_TO_52 + 1023.0), self.sub(mantissa, 1.0))
    }

    fn is_not_positive_normal(&mut self, x: Value) -> Value {
        let clamped = self.clamp(x, [f64::MIN_POSITIVE, f64::MAX]);
        self.compare(Comparison::NotEqual, clamped, x)
    }

    fn call_unless_normal(&mut self, function: Function, x: Value, otherwise: Value) -> Value {
        let unusual = self.is_not_positive_normal(x);
        // The library scales a subnormal up, which goes wrong while those are flushed.
        let x = self.flushed(x);
        self.call_where(unusual, function, [x, x], otherwise)
    }

    /// `large` must be zero, or no smaller in size than `small`.
    fn exact_sum(&mut self, large: Value, small: Value) -> Extended {
        let high = self.add(large, small);
        let taken = self.sub(high, large);
        Extended { high, low: self.sub(small, taken) }
    }

    fn exact_product(&mut self, a: Value, b: Value) -> Extended {
        let high = self.mul(a, b);
        Extended { high, low: self.mul_sub(a, b, high) }
    }

    fn times(&mut self, a: Extended, b: Value) -> Extended {
        let product = self.exact_product(a.high, b);
        Extended { low: self.mul_add(a.low, b, product.low), ..product }
    }

    fn times_constant(&mut self, a: Extended, [high, low]: [f64; 2]) -> Extended {
        let high = self.constant(high);
        let product = self.times(a, high);
        Extended { low: self.mul_add(a.high, low, product.low), ..product }
    }
}
