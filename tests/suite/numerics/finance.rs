//! Option prices against their closed and semi-closed forms.

use super::harness::{assert_within, run, shipped};
use num_complex::Complex64;
use std::f64::consts::{PI, SQRT_2};

const STRIKE: f64 = 100.0;

/// A call at the money with a year to run.
fn black_scholes(rate: f64, volatility: f64) -> f64 {
    let normal = |z: f64| libm::erfc(-z / SQRT_2) / 2.0;
    let upper = rate / volatility + volatility / 2.0;
    STRIKE * (normal(upper) - (-rate).exp() * normal(upper - volatility))
}

#[test]
fn black_scholes_converges_to_its_formula() {
    for (rate, volatility) in [(0.05, 0.2), (0.01, 0.35)] {
        let scheme = shipped("black_scholes").set("r", rate).set("sigma", volatility);
        let [coarse, fine] =
            [scheme.clone(), scheme.cells(&[1600]).dt(0.0025)].map(|scheme| run(&scheme).observed["price"]);
        assert_within(coarse, black_scholes(rate, volatility), 1e-3);
        assert_within((4.0 * fine - coarse) / 3.0, black_scholes(rate, volatility), 2e-6);
    }
}

/// The same call with the parameters of `schemes/heston.scheme`, by Fourier inversion along Im z = −1/2.
fn heston(sigma: f64, rho: f64) -> f64 {
    let (rate, kappa, eta) = (0.025, 1.5, 0.04);
    let characteristic = |z: Complex64| {
        let iz = Complex64::i() * z;
        let drift = kappa - rho * sigma * iz;
        let root = (drift * drift + sigma * sigma * (iz + z * z)).sqrt();
        let (ratio, decay) = ((drift - root) / (drift + root), (-root).exp());
        let of_mean = kappa * eta * (drift - root - 2.0 * ((1.0 - ratio * decay) / (1.0 - ratio)).ln());
        let of_start = eta * (drift - root) * (1.0 - decay) / (1.0 - ratio * decay);
        ((of_mean + of_start) / (sigma * sigma)).exp()
    };
    let width = 0.02;
    let integrand = |w: f64| (Complex64::cis(w * rate) * characteristic(Complex64::new(w, -0.5))).re / (w * w + 0.25);
    let integral: f64 = (0..50_000).map(|point| width * integrand((f64::from(point) + 0.5) * width)).sum();
    STRIKE * (1.0 - (-rate / 2.0).exp() * integral / PI)
}

#[test]
fn the_semi_closed_form_tends_to_black_scholes() {
    assert_within(heston(1e-3, 0.0), black_scholes(0.025, 0.2), 1e-4);
}

#[test]
fn heston_converges_to_its_semi_closed_form() {
    let scheme = shipped("heston");
    let [coarse, fine] = [scheme.clone().cells(&[200, 60]).dt(0.02), scheme].map(|each| run(&each).observed["price"]);
    assert_within(fine, heston(0.3, -0.9), 4e-3);
    assert_within((4.0 * fine - coarse) / 3.0, heston(0.3, -0.9), 5e-4);
}
