//! The functions of the language in high precision. Where a formula cancels, the result knows it.

use super::real::{LARGEST_EXPONENT, ROUNDING, Real};
use super::special;
use crate::symbolic::Function;
use astro_float::{BigFloat, Consts, RoundingMode};
use std::cell::RefCell;
use std::f64::consts::LN_2;

/// The value at `a`, or at `a` and `b` for a function of two arguments.
pub fn apply(function: Function, a: &Real, b: &Real) -> Real {
    let one = a.constant(1.0);
    if a.is_nan() || b.is_nan() {
        return a.constant(f64::NAN);
    }
    match function {
        Function::Sin => a.sin(),
        Function::Cos => a.cos(),
        Function::Tan => a.sin() / a.cos(),
        Function::Asin => atan2(a, &(one - a * a).sqrt()),
        Function::Acos => atan2(&(one - a * a).sqrt(), a),
        Function::Atan => atan2(a, &one),
        Function::Atan2 => atan2(a, b),
        Function::Sinh | Function::Cosh => {
            let growing = a.exp();
            let decaying = one / &growing;
            (if function == Function::Sinh { growing - decaying } else { growing + decaying }).times_power_of_two(-1)
        }
        Function::Tanh => {
            let growing = (a + a).exp();
            (&growing - &one) / (growing + one)
        }
        Function::Exp => a.exp(),
        Function::Expm1 => a.exp() - one,
        Function::Log => a.log(),
        Function::Log1p => (one + a).log(),
        Function::Log10 => a.log() / a.constant(10.0).log(),
        Function::Pow => pow(a, b),
        Function::Sqrt => a.sqrt(),
        Function::Cbrt => {
            pow(&a.abs(), &(one / a.constant(3.0))) * a.constant(if a.is_negative() { -1.0 } else { 1.0 })
        }
        Function::Abs => a.abs(),
        Function::Sign if a.is_zero() => a.constant(0.0),
        Function::Sign => a.constant(if a.is_negative() { -1.0 } else { 1.0 }),
        Function::Floor => a.constant(a.to_f64().floor()),
        Function::Min | Function::Max => {
            if (a - b).is_negative() == (function == Function::Min) { a } else { b }.clone()
        }
        Function::Erf => special::erf(a),
        Function::Erfc => special::erfc(a),
        Function::Sinc(order) => special::sinc(order, a),
        Function::BesselJ(order) => special::bessel_j(order, a),
        Function::BesselI(order) => special::bessel_i(order, a),
    }
}

thread_local! {
    /// π and the logarithms, to as many bits as were ever needed.
    static CONSTANTS: RefCell<Consts> = RefCell::new(Consts::new().expect("there is memory for a few words"));
}

type Elementary = fn(&BigFloat, usize, RoundingMode, &mut Consts) -> BigFloat;

/// Correct rounding would cost a second evaluation at times, and a few spare bits do as well.
fn evaluate(function: Elementary, argument: &BigFloat, bits: usize) -> BigFloat {
    CONSTANTS.with_borrow_mut(|constants| function(argument, bits, RoundingMode::None, constants))
}

impl Real {
    pub fn pi(&self) -> Self {
        let value = CONSTANTS.with_borrow_mut(|constants| constants.pi(self.bits(), ROUNDING));
        Self::new(value, 0, f64::NEG_INFINITY, self.bits())
    }

    fn ln_2(&self) -> Self {
        let value = CONSTANTS.with_borrow_mut(|constants| constants.ln_2(self.bits(), ROUNDING));
        Self::new(value, 0, f64::NEG_INFINITY, self.bits())
    }

    pub fn sin(&self) -> Self {
        self.through(BigFloat::sin, 0.0)
    }

    pub fn cos(&self) -> Self {
        self.through(BigFloat::cos, 0.0)
    }

    pub fn exp(&self) -> Self {
        // Powers of two go straight into the exponent. A double finds only the leading bits of their number.
        let (mut rest, mut power) = (self.clone(), 0);
        while rest.magnitude() > Some(0) {
            let count = (rest.to_f64() / LN_2).round();
            if rest.is_nan() || count.abs() >= LARGEST_EXPONENT as f64 {
                return self.constant(f64::NAN);
            }
            rest = rest - self.constant(count) * self.ln_2();
            power += count as i128;
        }
        rest.through(BigFloat::exp, 2.0).times_power_of_two(power)
    }

    fn log(&self) -> Self {
        let Some(power) = self.magnitude().filter(|_| !self.is_negative()) else { return self.constant(f64::NAN) };
        let whole = Self::new(BigFloat::from_i128(power, 128), 0, f64::NEG_INFINITY, self.bits());
        self.clone().times_power_of_two(-power).through(BigFloat::ln, 1.0) + whole * self.ln_2()
    }

    pub fn sqrt(&self) -> Self {
        match self.magnitude() {
            Some(power) => {
                let root = self.in_units(power / 2 * 2).sqrt(self.bits(), ROUNDING);
                Self::new(root, power / 2, self.error(power / 2 * 2), self.bits())
            }
            None => Self::new(BigFloat::new(64), 0, self.error(0) / 2.0, self.bits()),
        }
    }

    /// Applies a function whose slope is at most 2^steepness nearby.
    fn through(&self, function: Elementary, steepness: f64) -> Self {
        let bits = self.bits();
        if self.is_nan() || self.error(0) > -4.0 {
            return self.constant(f64::NAN);
        }
        Self::new(evaluate(function, &self.in_units(0), bits), 0, self.error(0) + steepness, bits)
    }
}

fn pow(base: &Real, exponent: &Real) -> Real {
    let rounded = exponent.to_f64();
    let is_whole = (exponent - exponent.constant(rounded.round())).is_zero();
    if is_whole && rounded.abs() < 1e9 {
        base.powi(rounded.round() as i32)
    } else if base.is_zero() && rounded > 0.0 {
        Real::new(BigFloat::new(64), 0, base.error(0) * rounded, base.bits())
    } else {
        (exponent * base.log()).exp()
    }
}

fn atan2(y: &Real, x: &Real) -> Real {
    let half_turn = if y.is_negative() { -y.pi() } else { y.pi() };
    if y.magnitude() > x.magnitude() {
        return half_turn.times_power_of_two(-1) - (x / y).through(BigFloat::atan, 0.0);
    }
    let angle = (y / x).through(BigFloat::atan, 0.0);
    if x.is_negative() { angle + half_turn } else { angle }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn every_function() -> impl Iterator<Item = Function> {
        let derived = [Function::Sinc(1), Function::Sinc(4), Function::BesselJ(3), Function::BesselI(2)];
        Function::names().filter_map(Function::named).chain(derived)
    }

    #[test]
    fn every_function_agrees_with_doubles() {
        for function in every_function() {
            for (a, b) in [(0.0, 1.5), (0.3, -2.0), (-0.7, 3.0), (1.0, 0.1), (-5.5, -1.0), (20.0, 0.5), (300.0, 1.0)] {
                let precise = apply(function, &Real::exact(a, 256), &Real::exact(b, 256)).to_f64();
                let double = function.apply(a, b);
                let agree = (precise - double).abs() <= 1e-13 * double.abs() + 1e-70;
                assert!(agree || (precise.is_nan() && !double.is_finite()), "{function}({a}, {b}): {precise} {double}");
            }
        }
    }

    #[test]
    fn errors_are_not_understated() {
        for function in every_function() {
            for a in [1e-12, 0.3, -0.99, 7.0, 13.0, 90.0, 150.0, 1e5] {
                let at =
                    |bits| apply(function, &(Real::exact(a, bits) / Real::exact(1.1, bits)), &Real::exact(0.7, bits));
                let (rough, fine) = (at(192), at(640));
                assert!(fine.is_nan() || (fine - rough).is_zero(), "{function}({a})");
            }
        }
    }
}
