//! Fitted weights against closed forms.

use super::*;
use crate::grid::NodeBox;
use crate::symbolic::Function::{self, *};
use crate::symbolic::{Atom, Expr, Uses};
use std::f64::consts::PI;

const H: f64 = 0.1;
const CENTRED: &[isize] = &[-1, 0, 1];

fn x() -> Expr {
    Atom::coordinate(0).into()
}

fn mu() -> Expr {
    Atom::Parameter(0).into()
}

fn of(function: Function, argument: Expr) -> Expr {
    Expr::call(function, [argument])
}

fn waves(frequency: Expr) -> Vec<Expr> {
    vec![Expr::one(), of(Sin, &frequency * x()), of(Cos, frequency * x())]
}

fn layer() -> Vec<Expr> {
    vec![Expr::one(), x(), of(Exp, mu() * x())]
}

/// On the inner nodes in x of [0, 1] × [−0.5, 0.5].
fn fit(functions: &[Expr], mu: f64, derivative: usize, offsets: &[isize]) -> Result<Vec<Expr>, FitError> {
    let axes = [0.0, -0.5].map(|start| AxisNodes { start, spacing: H, nodes: 11 });
    let nodes = NodeBox { start: [1, 0, 0], end: [10, 11, 1] };
    fitted(&Fit { functions, parameters: &[mu], axes: &axes, axis: 0, derivative, offsets, nodes })
}

fn constants(functions: &[Expr], mu: f64, derivative: usize, offsets: &[isize]) -> Vec<f64> {
    let weights = fit(functions, mu, derivative, offsets).unwrap_or_else(|error| panic!("mu = {mu}: {error:?}"));
    weights.iter().map(|weight| weight.as_constant().unwrap()).collect()
}

fn at(expr: &Expr, point: [f64; 2], mu: f64) -> f64 {
    expr.evaluate(|atom| if let Atom::Coordinate { axis, .. } = atom { point[axis] } else { mu })
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let agree = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance * b.abs();
    assert!(found.len() == expected.len() && found.iter().zip(expected).all(agree), "{found:?} is not {expected:?}");
}

fn wave_weights(mu: f64, derivative: usize) -> [f64; 3] {
    let sinc = |z| Sinc(0).apply(z, 0.0);
    match derivative {
        1 => [-0.5, 0.0, 0.5].map(|weight| weight / (H * sinc(mu * H))),
        _ => [1.0, -2.0, 1.0].map(|weight| weight / (H * sinc(mu * H / 2.0)).powi(2)),
    }
}

#[test]
fn trigonometric_weights_hold_down_to_zero_frequency() {
    for frequency in [25.0, 3.0, 1e-4, -1e-9, 1e-30, 1e-300, 0.0] {
        for derivative in [1, 2] {
            let weights = constants(&waves(mu()), frequency, derivative, CENTRED);
            assert_close(&weights, &wave_weights(frequency, derivative), 2e-15);
            assert_eq!(weights[0].abs(), weights[2].abs());
        }
    }
}

/// For u_xx − mu·u_x, they are Il'in's scheme: (B(−z), −B(−z) − B(z), B(z))/dx² with B(z) = z/(e^z − 1).
#[test]
fn exponential_weights_give_the_scheme_of_ilin() {
    for rate in [0.0, 1e-12, 2.0, -300.0, 1e4, 1e10, -1e25] {
        let [first, second] = [1, 2].map(|derivative| constants(&layer(), rate, derivative, CENTRED));
        let bernoulli = |z: f64| if z == 0.0 { 1.0 } else { z / z.exp_m1() } / (H * H);
        let (left, right) = (bernoulli(-rate * H), bernoulli(rate * H));
        for ((first, second), expected) in first.iter().zip(second).zip([left, -left - right, right]) {
            assert!((second - rate * first - expected).abs() < 1e-15 * (left + right), "mu = {rate}");
        }
    }
}

#[test]
fn tiny_weights_of_steep_functions_are_accurate_too() {
    let z: f64 = 400.0;
    assert_close(&constants(&layer(), z / H, 1, CENTRED), &[-1.0 / H, 1.0 / H, (z - 1.0) * (-z).exp() / H], 1e-12);
    let hyperbolic = [Expr::one(), of(Sinh, mu() * x()), of(Cosh, mu() * x())];
    let weight = z / z.sinh() / (2.0 * H);
    assert_close(&constants(&hyperbolic, z / H, 1, CENTRED), &[-weight, 0.0, weight], 1e-12);
    assert_eq!(constants(&hyperbolic, 1e9, 2, CENTRED), [0.0; 3]);
}

#[test]
fn confluent_and_completed_sets_tend_to_the_classical_weights() {
    let mut twice = waves(mu());
    twice.extend(waves(mu().scaled(2.0)).split_off(1));
    let root = vec![Expr::one(), x(), of(Exp, of(Sqrt, mu()) * x())];
    let scaled = vec![Expr::one(), of(Sin, mu() * x()) / mu(), of(Cos, mu() * x())];
    let sets: [(_, &[isize]); 5] = [
        (twice, &[-2, -1, 0, 1, 2]),
        (waves(mu()), &[0, 1, 2, 3]),
        (layer(), &[-4, -3, -2, -1, 0]),
        (root, CENTRED),
        (scaled, CENTRED),
    ];
    for (functions, offsets) in sets {
        let classical: Vec<f64> = polynomial(2, offsets).iter().map(|weight| weight / (H * H)).collect();
        assert_close(&constants(&functions, 0.0, 2, offsets), &classical, 1e-15);
    }
}

#[test]
fn rounded_constants_do_not_spoil_a_limit() {
    let small = (mu() * x()).scaled(0.3);
    let shifted = Expr::constant(1.7) + &small;
    let powers = |last: i32| [Expr::one(), x(), x().powi(last)];
    for (function, degree) in [
        (of(Erf, small.clone()), 3),
        (of(Erfc, small.clone()), 3),
        (of(Tanh, small), 3),
        (of(Log10, shifted.clone()), 2),
        (of(Cbrt, shifted.clone()), 2),
        (shifted.pow(&Expr::constant(0.1)), 2),
        (shifted.powi(-3).scaled(0.7), 2),
    ] {
        for (rate, derivative) in [(0.0, 1), (1e-20, 1), (1e-20, 2)] {
            let [found, limit] = [[Expr::one(), x(), function.clone()], powers(degree)].map(|functions| {
                let weights = fit(&functions, rate, derivative, CENTRED).unwrap();
                [&weights[0], &weights[2]].map(|weight| at(weight, [0.3, 0.0], rate))
            });
            assert_close(&found, &limit, 1e-15);
        }
    }
}

#[test]
fn a_power_that_the_functions_span_is_not_added() {
    let functions = [Expr::one() + x(), Expr::one() - x()];
    assert_close(&constants(&functions, 0.0, 2, CENTRED), &[100.0, -200.0, 100.0], 1e-15);
}

#[test]
fn a_frequency_may_pass_through_zero_across_the_axis() {
    let weights = fit(&waves(Atom::coordinate(1).into()), 0.0, 1, CENTRED).unwrap();
    assert_eq!(weights[2].uses().only(Uses::SPACE), Uses::axis(1));
    assert!(weights[1].is_zero() && weights[0] == -weights[2].clone());
    for y in [-0.5, -0.1, 0.0, 0.3] {
        assert_close(&[at(&weights[2], [0.5, y], 0.0)], &wave_weights(y, 1)[2..], 1e-15);
    }
}

#[test]
fn varying_weights_are_exact_at_every_node() {
    let y: Expr = Atom::coordinate(1).into();
    for functions in [
        vec![Expr::one(), of(Sqrt, x()), of(Sqrt, Expr::one() - x())],
        vec![Expr::one(), of(Erf, mu() * x()), of(BesselJ(0), x() + &y)],
        vec![x().pow(&mu()), of(Log1p, x())],
        vec![Expr::one(), x(), of(Abs, x() - Expr::constant(0.52)).powi(3)],
        waves(x() * y),
    ] {
        let weights = fit(&functions, 2.5, 1, CENTRED).unwrap();
        for function in &functions {
            for node in 1..10 {
                let point = |offset: isize| [(node + offset) as f64 / 10.0, 0.2];
                let term = |(weight, &offset)| at(weight, point(0), 2.5) * at(function, point(offset), 2.5);
                let sum: f64 = weights.iter().zip(CENTRED).map(term).sum();
                assert!((sum - at(&function.along(0, 1), point(0), 2.5)).abs() < 1e-12, "{function:?} at node {node}");
            }
        }
    }
}

#[test]
fn invariant_spaces_cost_nothing_on_huge_grids() {
    let axes = [AxisNodes { start: 1e3, spacing: H, nodes: 1 << 30 }; 2];
    let nodes = NodeBox { start: [0; 3], end: [1 << 30, 1 << 30, 1] };
    let plane = vec![Expr::one(), x() - mu(), of(Exp, (x() - Expr::atom(Atom::coordinate(1))) / mu())];
    for functions in [&waves(mu()), &layer(), &plane] {
        let request =
            Fit { functions, parameters: &[2.0], axes: &axes, axis: 0, derivative: 2, offsets: &[0, 1, 2, 3], nodes };
        assert!(fitted(&request).unwrap().iter().all(|weight| weight.as_constant().is_some()));
    }
}

#[test]
fn invariance_that_the_form_hides_still_gives_constants() {
    let functions = [Expr::one(), of(Sin, x()).powi(2), of(Sin, x()) * of(Cos, x())];
    assert_close(&constants(&functions, 0.0, 2, CENTRED), &wave_weights(2.0, 2), 1e-15);
}

#[test]
fn surplus_functions_must_be_consistent() {
    let mut functions = waves(mu());
    functions.push(x());
    for frequency in [3.0, 0.0] {
        assert_close(&constants(&functions, frequency, 2, CENTRED), &wave_weights(frequency, 2), 1e-15);
    }
    assert_eq!(fit(&functions, 3.0, 1, CENTRED), Err(FitError::TooManyFunctions { functions: 4, offsets: 3 }));
}

#[test]
fn poles_are_refused_but_their_neighbourhood_is_not() {
    for (turns, derivative) in [(1.0, 1), (2.0, 2), (7.0, 1)] {
        let error = fit(&waves(mu()), turns * PI / H, derivative, CENTRED).unwrap_err();
        assert!(error.message().contains("no solution") && error.hint().contains("pi"), "{error:?}");
    }
    assert_close(&constants(&waves(mu()), PI / H, 2, CENTRED), &wave_weights(PI / H, 2), 1e-15);
    assert_close(&constants(&waves(mu()), 31.415_926, 1, CENTRED), &wave_weights(31.415_926, 1), 1e-7);
}

#[test]
fn unfit_functions_are_refused() {
    let with = |last: Expr| fit(&[Expr::one(), of(Sin, mu() * x()).powi(2), last], 1.0, 1, CENTRED).unwrap_err();
    assert_eq!(with(of(Cos, mu() * x()).powi(2)), FitError::Dependent);
    assert_eq!(with(Expr::zero()), FitError::Dependent);
    assert_eq!(with(x() * Expr::atom(Atom::Time)), FitError::NotSpatial);
    assert!(with(of(Log, x())).message().contains("undefined or out of range at the node (0.1, -0.5)"));
    let steep = [Expr::one(), of(Exp, mu() * x()), of(Exp, (mu() * x()).scaled(2.0))];
    assert!(matches!(fit(&steep, 1e5, 1, &[-2, -1, 0]), Err(FitError::Overflow(_))));
}
