//! Special functions in high precision: power series, and asymptotic ones where those reach the precision.

use super::real::Real;

pub fn erf(z: &Real) -> Real {
    if is_in_tail(z) {
        return z.constant(1.0) - erfc(z);
    }
    let square = z * z;
    let sum = series(z + z, |k| &square / z.constant(k + 0.5));
    sum * (-square).exp() / z.pi().sqrt()
}

pub fn erfc(z: &Real) -> Real {
    if !is_in_tail(z) {
        return z.constant(1.0) - erf(z);
    }
    let square = z * z;
    let sum = series(z.constant(1.0) / z, |k| z.constant(0.5 - k) / &square);
    sum * (-square).exp() / z.pi().sqrt() + z.constant(if z.is_negative() { 2.0 } else { 0.0 })
}

/// The least term of the asymptotic series is about exp(−z²).
fn is_in_tail(z: &Real) -> bool {
    z.to_f64().powi(2) > 0.7 * z.bits() as f64 + 10.0
}

/// That derivative of sin(z)/z.
pub fn sinc(order: u8, z: &Real) -> Real {
    let n = f64::from(order);
    if z.magnitude() <= Some(0) {
        // The terms are ±z^m / (m! (m + n + 1)), for the m that make m + n even.
        let lowest = order % 2;
        let sign = if order.div_ceil(2).is_multiple_of(2) { 1.0 } else { -1.0 };
        let first = z.powi(lowest.into()) / z.constant(sign * (n + f64::from(lowest) + 1.0));
        return series(first, |k| {
            let m = f64::from(lowest) + 2.0 * k;
            z * z * z.constant(1.0 - m - n) / z.constant(m * (m - 1.0) * (m + n + 1.0))
        });
    }
    let (sin, cos) = (z.sin(), z.cos());
    let of_sine = [sin.clone(), cos.clone(), -sin.clone(), -cos];
    (1..=order).fold(sin / z, |lower, k| (&of_sine[usize::from(k % 4)] - z.constant(k.into()) * lower) / z)
}

pub fn bessel_j(order: u8, z: &Real) -> Real {
    if !is_far(order, z) {
        return bessel_series(order, z, -1.0);
    }
    let size = z.abs();
    let two_steps = |k: f64| -(hankel_ratio(order, k - 1.0, &size) * hankel_ratio(order, k, &size));
    let even = series(z.constant(1.0), |k| two_steps(2.0 * k));
    let odd = series(hankel_ratio(order, 1.0, &size), |k| two_steps(2.0 * k + 1.0));
    let phase = &size - z.pi() * z.constant(f64::from(order) / 2.0 + 0.25);
    with_parity(order, z, (even * phase.cos() - odd * phase.sin()) * (z.constant(2.0) / (z.pi() * size)).sqrt())
}

pub fn bessel_i(order: u8, z: &Real) -> Real {
    if !is_far(order, z) {
        return bessel_series(order, z, 1.0);
    }
    let size = z.abs();
    let sum = series(z.constant(1.0), |k| -hankel_ratio(order, k, &size));
    with_parity(order, z, sum * size.exp() / (z.constant(2.0) * z.pi() * size).sqrt())
}

/// The least term of Hankel's series is about exp(−2|z|).
fn is_far(order: u8, z: &Real) -> bool {
    z.to_f64().abs() > 0.4 * z.bits() as f64 + f64::from(order).powi(2)
}

fn bessel_series(order: u8, z: &Real, sign: f64) -> Real {
    let first = (1..=order).fold(z.constant(1.0), |term, k| term * z / z.constant(2.0 * f64::from(k)));
    series(first, |k| z * z / z.constant(sign * 4.0 * k * (k + f64::from(order))))
}

fn hankel_ratio(order: u8, k: f64, size: &Real) -> Real {
    size.constant(4.0 * f64::from(order).powi(2) - (2.0 * k - 1.0).powi(2)) / (size.constant(8.0 * k) * size)
}

fn with_parity(order: u8, z: &Real, value: Real) -> Real {
    if order % 2 == 1 && z.is_negative() { -value } else { value }
}

/// Sums terms of which the k-th is `ratio(k)` times the one before, until they are lost in the rounding.
fn series(first: Real, ratio: impl Fn(f64) -> Real) -> Real {
    let bits = first.bits();
    let (mut sum, mut term) = (first.clone(), first);
    for k in 1..10 * bits {
        term = term * ratio(k as f64);
        sum = sum + &term;
        if term.magnitude().is_none_or(|size| sum.error(size) > 0.0) {
            return sum;
        }
    }
    sum.constant(f64::NAN)
}
