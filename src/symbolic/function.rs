//! The built-in functions of one or two real arguments.

use std::f64::consts::PI;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Function {
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Atan2,
    Sinh,
    Cosh,
    Tanh,
    Exp,
    Expm1,
    Log,
    Log1p,
    Log10,
    Pow,
    Sqrt,
    Cbrt,
    Abs,
    Sign,
    Floor,
    /// NaN if either argument is, so that a fault cannot hide behind a limiter.
    Min,
    Max,
    Erf,
    Erfc,
    /// That derivative of sin(z)/z.
    Sinc(u8),
    BesselJ(u8),
    BesselI(u8),
}

const NAMES: [(&str, Function); 31] = [
    ("sin", Function::Sin),
    ("cos", Function::Cos),
    ("tan", Function::Tan),
    ("asin", Function::Asin),
    ("acos", Function::Acos),
    ("atan", Function::Atan),
    ("atan2", Function::Atan2),
    ("sinh", Function::Sinh),
    ("cosh", Function::Cosh),
    ("tanh", Function::Tanh),
    ("exp", Function::Exp),
    ("expm1", Function::Expm1),
    ("log", Function::Log),
    ("ln", Function::Log),
    ("log1p", Function::Log1p),
    ("log10", Function::Log10),
    ("pow", Function::Pow),
    ("sqrt", Function::Sqrt),
    ("cbrt", Function::Cbrt),
    ("abs", Function::Abs),
    ("sign", Function::Sign),
    ("floor", Function::Floor),
    ("min", Function::Min),
    ("max", Function::Max),
    ("erf", Function::Erf),
    ("erfc", Function::Erfc),
    ("sinc", Function::Sinc(0)),
    ("bessel_j0", Function::BesselJ(0)),
    ("bessel_j1", Function::BesselJ(1)),
    ("bessel_i0", Function::BesselI(0)),
    ("bessel_i1", Function::BesselI(1)),
];

impl Function {
    pub fn named(name: &str) -> Option<Self> {
        NAMES.iter().find(|(known, _)| *known == name).map(|&(_, function)| function)
    }

    pub fn names() -> impl Iterator<Item = &'static str> {
        NAMES.iter().map(|&(name, _)| name)
    }

    pub fn arity(self) -> usize {
        match self {
            Self::Atan2 | Self::Pow | Self::Min | Self::Max => 2,
            _ => 1,
        }
    }

    /// The value at `a`, or at `a` and `b` for a function of two arguments.
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Sin => libm::sin(a),
            Self::Cos => libm::cos(a),
            Self::Tan => libm::tan(a),
            Self::Asin => libm::asin(a),
            Self::Acos => libm::acos(a),
            Self::Atan => libm::atan(a),
            Self::Atan2 => libm::atan2(a, b),
            Self::Sinh => libm::sinh(a),
            Self::Cosh => libm::cosh(a),
            Self::Tanh => libm::tanh(a),
            Self::Exp => libm::exp(a),
            Self::Expm1 => libm::expm1(a),
            Self::Log => libm::log(a),
            Self::Log1p => libm::log1p(a),
            Self::Log10 => libm::log10(a),
            Self::Pow => libm::pow(a, b),
            Self::Sqrt => a.sqrt(),
            Self::Cbrt => libm::cbrt(a),
            Self::Abs => a.abs(),
            Self::Sign if a == 0.0 => 0.0,
            Self::Sign => a.signum(),
            Self::Floor => a.floor(),
            Self::Min | Self::Max if a.is_nan() || b.is_nan() => f64::NAN,
            Self::Min => a.min(b),
            Self::Max => a.max(b),
            Self::Erf => libm::erf(a),
            Self::Erfc => libm::erfc(a),
            Self::Sinc(order) => sinc_derivative(order, a),
            Self::BesselJ(order) => libm::jn(order.into(), a),
            Self::BesselI(order) => bessel_i(order, a),
        }
    }
}

impl std::fmt::Display for Function {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match *self {
            Self::Sinc(order) => write!(out, "sinc{}", "'".repeat(order.into())),
            Self::BesselJ(order) => write!(out, "bessel_j{order}"),
            Self::BesselI(order) => write!(out, "bessel_i{order}"),
            _ => out.write_str(NAMES.iter().find(|(_, known)| known == self).map_or("?", |entry| entry.0)),
        }
    }
}

fn sinc_derivative(order: u8, z: f64) -> f64 {
    let order = i32::from(order);
    if order == 0 {
        return if z == 0.0 { 1.0 } else { libm::sin(z) / z };
    }
    if z.abs() < 3.0 {
        // The recurrence below cancels near 0, so sum the differentiated Taylor series.
        let (mut sum, mut term) = (0.0, 1.0);
        for power in 0..32 {
            let degree = power + order;
            if degree % 2 == 0 {
                sum += if degree % 4 == 0 { term } else { -term } / f64::from(degree + 1);
            }
            term *= z / f64::from(power + 1);
        }
        return sum;
    }
    // Differentiating z·sinc(z) = sin(z) k times gives each derivative from the one before.
    let (sin, cos) = libm::sincos(z);
    (1..=order).fold(sin / z, |lower, k| ([sin, cos, -sin, -cos][k as usize % 4] - f64::from(k) * lower) / z)
}

fn bessel_i(order: u8, z: f64) -> f64 {
    let (nu, size) = (f64::from(order), z.abs());
    let value = if size < 40.0 {
        let mut term = (1..=order).fold(1.0, |term, k| term * size / 2.0 / f64::from(k));
        let mut sum = term;
        for k in (1..100).map(f64::from) {
            term *= size * size / 4.0 / (k * (k + nu));
            sum += term;
            if term <= sum * 1e-17 {
                break;
            }
        }
        sum
    } else {
        // The asymptotic series for large arguments.
        let (mut sum, mut term) = (1.0, 1.0);
        for k in (1..30).map(f64::from) {
            term *= ((2.0 * k - 1.0).powi(2) - 4.0 * nu * nu) / (8.0 * k * size);
            sum += term;
        }
        let half = libm::exp(size / 2.0);
        half * sum / (2.0 * PI * size).sqrt() * half
    };
    if z < 0.0 && order % 2 == 1 { -value } else { value }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Iₙ(z) = (1/π)∫₀^π exp(z cos θ) cos(nθ) dθ, for which the midpoint rule is spectrally accurate.
    #[test]
    fn modified_bessel_functions_match_their_integral() {
        for (order, z) in [(0, 1.0), (1, -2.5), (0, 16.0), (1, 39.0), (0, 41.0), (2, 300.0)] {
            let angles = (0..400).map(|k| (f64::from(k) + 0.5) * PI / 400.0);
            let integral: f64 = angles.map(|a| (z * a.cos()).exp() * (f64::from(order) * a).cos() / 400.0).sum();
            assert!((bessel_i(order, z) / integral - 1.0).abs() < 1e-13, "I{order}({z})");
        }
    }

    #[test]
    fn sinc_derivatives_match_differences() {
        for order in 0..4 {
            for z in [0.0, 1e-9, 0.7, -2.999_999, 3.0, 11.0] {
                let slope = (sinc_derivative(order, z + 1e-5) - sinc_derivative(order, z - 1e-5)) / 2e-5;
                assert!((slope - sinc_derivative(order + 1, z)).abs() < 1e-9, "order {order} at {z}");
            }
        }
    }
}
