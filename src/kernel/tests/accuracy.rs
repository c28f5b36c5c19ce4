//! The functions of kernels against [`Function::apply`].

use super::*;
use crate::symbolic::Function;
use std::f64::consts::FRAC_PI_2;

const SAMPLES: usize = 4000;

/// Each function that has a vector form, and how many units in the last place it may differ by.
const TOLERANCES: [(Function, u64); 19] = [
    (Function::Sqrt, 0),
    (Function::Abs, 0),
    (Function::Sign, 0),
    (Function::Floor, 0),
    (Function::Min, 0),
    (Function::Max, 0),
    (Function::Exp, 1),
    (Function::Expm1, 2),
    (Function::Log, 1),
    (Function::Log10, 1),
    (Function::Log1p, 2),
    (Function::Pow, 2),
    (Function::Sin, 2),
    (Function::Cos, 2),
    (Function::Tan, 4),
    (Function::Sinc(0), 3),
    (Function::Sinh, 3),
    (Function::Cosh, 2),
    (Function::Tanh, 4),
];

fn kernel_of(function: Function) -> Kernel {
    let mut builder = Builder::new();
    let streams = [ALONG_ROW; 2].map(|stream| builder.stream(stream));
    let arguments = streams.map(|stream| builder.load(stream, 0));
    let result = builder.call(function, &arguments[..function.arity()]);
    builder.store(streams[0], 0, result);
    builder.finish()
}

fn assert_close(function: Function, tolerance: u64, arguments: &[(f64, f64)]) {
    let (xs, ys): (Vec<_>, Vec<_>) = arguments.iter().copied().unzip();
    for (backend, code, id) in compiled(&kernel_of(function)) {
        let ([results, _], _) = run_row(&code, id, [&xs, &ys]);
        for (&(x, y), result) in arguments.iter().zip(results) {
            let expected = function.apply(x, y);
            let agrees = match function {
                // Which of two zeros is the lesser is left open.
                Function::Min | Function::Max if x == y => result == expected,
                _ if !expected.is_finite() || x == 0.0 => same_bits(result, expected),
                _ => result.to_bits().abs_diff(expected.to_bits()) <= tolerance,
            };
            assert!(agrees, "{backend:?}: {function} at {x:e}, {y:e} is {result:e}, not {expected:e}");
        }
    }
}

#[test]
fn special_values_are_right() {
    let pairs: Vec<_> = AWKWARD.into_iter().flat_map(|x| AWKWARD.map(|y| (x, y))).collect();
    for (function, tolerance) in TOLERANCES {
        assert_close(function, tolerance, &pairs);
    }
}

#[test]
fn errors_are_a_few_units_in_the_last_place() {
    let mut random = Random(1);
    let mut sample = |kind: usize| match kind {
        0 => random.between(-1.5, 1.5),
        1 => random.between(-40.0, 40.0),
        2 => random.between(-750.0, 750.0),
        3 => 1.0 + random.between(-1e-3, 1e-3),
        4 => random.between(-60.0, 30.0).exp(),
        5 => random.between(0.0, 21.0).exp().round() * FRAC_PI_2,
        _ => f64::from_bits(random.bits()),
    };
    let arguments: Vec<_> = (0..7 * SAMPLES).map(|k| (sample(k % 7), sample(k / 7 % 7))).collect();
    for (function, tolerance) in TOLERANCES {
        assert_close(function, tolerance, &arguments);
    }
}

#[test]
fn powers_stay_accurate_up_to_overflow() {
    let mut random = Random(2);
    let bases: Vec<_> = (0..SAMPLES).map(|_| random.between(0.5, 2.0)).collect();
    let arguments: Vec<_> = bases.into_iter().map(|x| (x, random.between(-750.0, 750.0) / x.ln())).collect();
    assert_close(Function::Pow, 2, &arguments);
}

#[test]
fn log10_is_exact_at_powers_of_ten() {
    let powers: Vec<_> = (0..23).map(|k| (10_f64.powi(k), 0.0)).collect();
    assert_close(Function::Log10, 0, &powers);
}

#[test]
fn other_functions_are_called_lane_by_lane() {
    let arguments: Vec<_> = (0..37).map(|k| (f64::from(k) / 20.0 - 0.9, f64::from(k % 5))).collect();
    for function in [Function::Atan2, Function::Erf, Function::BesselJ(1), Function::Sinc(2)] {
        assert_close(function, 0, &arguments);
    }
}
