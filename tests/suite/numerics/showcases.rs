//! The shipped schemes that have no exact solution of their own, against what is known of them.
//!
//! The spot values for the problems of Neves (2013) come from closed forms and spectral computations.

use super::harness::{assert_within, final_field, run, shipped};
use std::f64::consts::PI;

#[test]
fn weno5_follows_the_characteristics_and_does_not_overshoot() {
    // Seen from the mean flow, the shock stands at 1, and a characteristic from s reaches s + t·sin(πs).
    let solution = |x: f64| {
        let place = (x - 0.3).rem_euclid(2.0);
        let (mut low, mut high) = (0.0, 1.0);
        for _ in 0..60 {
            let middle: f64 = (low + high) / 2.0;
            *(if middle + 0.6 * (PI * middle).sin() < place.min(2.0 - place) { &mut low } else { &mut high }) = middle;
        }
        0.5 + (1.0 - place).signum() * (PI * low).sin()
    };
    for (node, value) in final_field(&shipped("burgers_weno5"), "u").into_iter().enumerate() {
        let x = node as f64 / 200.0;
        assert!((solution(1.3001)..solution(1.2999)).contains(&value), "{value} at {x}");
        if (x - 1.3).abs() > 0.1 {
            assert_within(value, solution(x), 1e-7);
        }
    }
}

#[test]
fn the_fitted_boundary_layer_is_exact_however_thin() {
    for eps in [1.0, 1e-2, 1e-5] {
        assert!(run(&shipped("boundary_layer").set("eps", eps)).errors["u"].max < 1e-13);
    }
}

#[test]
fn gaussians_keep_their_mass_and_follow_the_drift() {
    let kicked = run(&shipped("kicked_gaussian")).observed;
    assert_within(kicked["mass"], PI.sqrt() / 2.0, 1e-12);
    assert_within(kicked["centre"], -2.0 * (-2.0f64).exp(), 5e-5);
    assert_within(kicked["at_origin"], 0.276047, 1e-4);
    let released = run(&shipped("released_gaussian_2d").set("Q0", -0.5)).observed;
    assert_within(released["mass"], PI.sqrt(), 1e-10);
    assert_within(released["centre_x"], (1.0 + (-2.0f64).exp()) / 2.0, 1e-4);
    assert_within(released["centre_y"], -(1.0 + (-2.0f64).exp()) / 2.0, 1e-4);
}

#[test]
fn varying_drifts_give_the_spot_values() {
    let wells = run(&shipped("periodic_potential")).observed;
    assert_within(wells["on_hill"], 0.010325, 1e-5);
    assert_within(wells["in_well"], 0.255507, 1e-4);
    let inflow = run(&shipped("exponential_inflow")).observed;
    assert_within(inflow["at_half"], 1.130111, 5e-4);
    assert_within(inflow["at_one"], 0.959654, 5e-4);
    assert_within(inflow["at_three"], 0.028137, 1e-5);
}

/// The ringing behind a jump has the wavelength of the grid, so a smooth window averages it out.
#[test]
fn jumps_ring_about_the_closed_form() {
    let smoothed = |values: &[f64], centre: usize| {
        let weight = |distance: usize| (-(distance as f64 / 4.0).powi(2)).exp();
        let window = centre - 16..=centre + 16;
        let total: f64 = window.clone().map(|node| weight(node.abs_diff(centre))).sum();
        window.map(|node| weight(node.abs_diff(centre)) * values[node]).sum::<f64>() / total
    };
    let step = final_field(&shipped("step_inflow_hyperbolic"), "u");
    assert_within(smoothed(&step, 50), 0.899932, 1e-4);
    assert_within(smoothed(&step, 100), 0.800549, 1e-4);
    let axis: Vec<f64> = final_field(&shipped("channel_inflow_2d"), "u").into_iter().skip(25).step_by(51).collect();
    assert_within(smoothed(&axis, 50), 0.491968, 1e-3);
    assert_within(smoothed(&axis, 100), 0.263101, 1e-3);
}
