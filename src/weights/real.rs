//! Numbers of any precision and almost any size, which know how many of their bits are right.

use astro_float::{BigFloat, RoundingMode, WORD_BIT_SIZE};
use std::ops::{Add, Div, Mul, Neg, Sub};

pub const ROUNDING: RoundingMode = RoundingMode::ToEven;

/// The number mantissa · 2^exponent, with an error of at most 2^(noise + exponent), to first order.
///
/// A number that cancellation has left without a right bit becomes zero and keeps its error. NaN stands for
/// what is undefined and for what the precision cannot bound.
#[derive(Clone, Debug)]
pub struct Real {
    /// Zero, NaN, or from 1/2 up to 1 in size.
    mantissa: BigFloat,
    /// Far wider than the mantissa's own, which `exp(x/1e-10)` would overflow.
    exponent: i128,
    noise: f64,
    bits: usize,
}

pub const LARGEST_EXPONENT: i128 = 1 << 120;
const EXACT: f64 = f64::NEG_INFINITY;

impl Real {
    pub fn exact(value: f64, bits: usize) -> Self {
        let (fraction, exponent) = libm::frexp(if value.is_finite() { value } else { f64::NAN });
        Self { mantissa: BigFloat::from_f64(fraction, 64), exponent: exponent.into(), noise: EXACT, bits }
    }

    /// The number `rounded` · 2^exponent, which had an error of 2^(noise + exponent) before it was rounded.
    pub fn new(mut rounded: BigFloat, mut exponent: i128, mut noise: f64, bits: usize) -> Self {
        let Some(shift) = rounded.exponent().filter(|_| exponent.abs() < LARGEST_EXPONENT && noise < f64::INFINITY)
        else {
            return Self::exact(f64::NAN, bits);
        };
        if !rounded.is_zero() {
            rounded.set_exponent(0);
            exponent += i128::from(shift);
            noise = both(noise - f64::from(shift), -(bits as f64));
            if noise < -4.0 {
                return Self { mantissa: rounded, exponent, noise, bits };
            }
            noise = both(noise, 0.0);
        }
        let zero = Self::exact(0.0, bits);
        if noise == EXACT {
            zero
        } else {
            Self { exponent: exponent.saturating_add(noise.ceil() as i128), noise: 0.0, ..zero }
        }
    }

    /// An exact number that computes in the same precision.
    pub fn constant(&self, value: f64) -> Self {
        Self::exact(value, self.bits)
    }

    pub fn bits(&self) -> usize {
        self.bits
    }

    pub fn is_nan(&self) -> bool {
        self.mantissa.is_nan()
    }

    /// Whether it cannot be told from zero.
    pub fn is_zero(&self) -> bool {
        self.mantissa.is_zero()
    }

    pub fn is_exactly_zero(&self) -> bool {
        self.is_zero() && self.noise == EXACT
    }

    pub fn is_negative(&self) -> bool {
        !self.is_zero() && self.mantissa.is_negative()
    }

    /// The least power of two above its size, unless it is zero.
    pub fn magnitude(&self) -> Option<i128> {
        (!self.is_zero()).then_some(self.exponent)
    }

    /// The binary logarithm of its error, in units of 2^unit.
    pub fn error(&self, unit: i128) -> f64 {
        self.noise + self.exponent.saturating_sub(unit) as f64
    }

    /// Its value in units of 2^unit, or zero if that is too small for any precision.
    pub fn in_units(&self, unit: i128) -> BigFloat {
        const RANGE: i128 = 1 << 24;
        let (mut value, shift) = (self.mantissa.clone(), self.exponent.saturating_sub(unit));
        match shift {
            _ if self.is_zero() || self.is_nan() => {}
            RANGE.. => value = BigFloat::nan(None),
            _ if shift < -RANGE => value = BigFloat::new(64),
            _ => value.set_exponent(shift as i32),
        }
        value
    }

    pub fn times_power_of_two(mut self, power: i128) -> Self {
        self.exponent += power;
        self
    }

    pub fn abs(&self) -> Self {
        Self { mantissa: self.mantissa.abs(), ..*self }
    }

    pub fn to_f64(&self) -> f64 {
        let Some(words) = self.mantissa.mantissa_digits() else { return f64::NAN };
        let leading = words.iter().rev().chain(std::iter::repeat(&0)).take(128 / WORD_BIT_SIZE);
        let top = leading.fold(0_u128, |top, &word| top << WORD_BIT_SIZE | u128::from(word));
        let size = libm::scalbn(top as f64, self.exponent.clamp(-2000, 2000) as i32 - 128);
        if self.is_negative() { -size } else { size }
    }

    pub fn powi(&self, power: i32) -> Self {
        match power {
            ..0 => self.constant(1.0) / self.powi(-power),
            0 => self.constant(1.0),
            1 => self.clone(),
            _ => {
                let half = self.powi(power / 2);
                if power % 2 == 0 { &half * &half } else { &half * &half * self }
            }
        }
    }
}

/// The sum of two errors, all three as binary logarithms.
fn both(a: f64, b: f64) -> f64 {
    let (low, high) = if a < b { (a, b) } else { (b, a) };
    if low < high - 20.0 || low == EXACT { high } else { high + libm::log2(1.0 + libm::exp2(low - high)) }
}

fn add(a: &Real, b: &Real) -> Real {
    if a.is_exactly_zero() || b.is_nan() {
        return b.clone();
    }
    if b.is_exactly_zero() || a.is_nan() {
        return a.clone();
    }
    let (large, small) = if a.exponent < b.exponent { (b, a) } else { (a, b) };
    let (unit, bits) = (large.exponent, a.bits);
    let sum = if small.exponent < unit.saturating_sub(bits as i128 + 2) {
        large.mantissa.clone()
    } else {
        BigFloat::add(&large.mantissa, &small.in_units(unit), bits, ROUNDING)
    };
    Real::new(sum, unit, both(large.noise, small.error(unit)), bits)
}

fn subtract(a: &Real, b: &Real) -> Real {
    add(a, &-b.clone())
}

fn multiply(a: &Real, b: &Real) -> Real {
    let noise = if a.is_exactly_zero() || b.is_exactly_zero() { EXACT } else { both(a.noise, b.noise) };
    let product = BigFloat::mul(&a.mantissa, &b.mantissa, a.bits, ROUNDING);
    Real::new(product, a.exponent.saturating_add(b.exponent), noise, a.bits)
}

fn divide(a: &Real, b: &Real) -> Real {
    if b.is_zero() {
        return a.constant(f64::NAN);
    }
    let noise = if a.is_exactly_zero() { EXACT } else { both(a.noise + 1.0, b.noise + 2.0) };
    let quotient = BigFloat::div(&a.mantissa, &b.mantissa, a.bits, ROUNDING);
    Real::new(quotient, a.exponent.saturating_sub(b.exponent), noise, a.bits)
}

macro_rules! arithmetic {
    ($($operator:ident $method:ident $function:ident),*) => {$(
        impl<Other: std::borrow::Borrow<Real>> $operator<Other> for Real {
            type Output = Real;

            fn $method(self, other: Other) -> Real {
                $function(&self, other.borrow())
            }
        }

        impl<Other: std::borrow::Borrow<Real>> $operator<Other> for &Real {
            type Output = Real;

            fn $method(self, other: Other) -> Real {
                $function(self, other.borrow())
            }
        }
    )*};
}

arithmetic!(Add add add, Sub sub subtract, Mul mul multiply, Div div divide);

impl Neg for Real {
    type Output = Real;

    fn neg(mut self) -> Real {
        self.mantissa.inv_sign();
        self
    }
}

#[cfg(test)]
mod tests {
    use super::Real;

    #[test]
    fn doubles_survive_the_round_trip() {
        for value in [0.0, -1.0, 0.1, 5e-324, -1.7e308] {
            assert_eq!(Real::exact(value, 128).to_f64(), value);
        }
    }

    #[test]
    fn cancellation_is_noticed() {
        let remainder = |bits| {
            let [one, three, tiny] = [1.0, 3.0, 1e-50].map(|value| Real::exact(value, bits));
            (&one / &three + tiny) * three - one
        };
        assert!(remainder(128).is_zero() && remainder(128).error(0) > -128.0);
        assert_eq!(remainder(256).to_f64(), 3.0 * 1e-50);
    }
}
