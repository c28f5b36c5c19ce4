//! Nonlinear solves that are hard, and those that must fail.

use super::harness::{assert_within, final_field, run, scheme};
use crate::support::{assert_close, on_text};

fn bump(x: f64) -> f64 {
    (1.0 - 4.0 * x * x).max(0.0)
}

/// Takes one backward Euler step from a bump, and checks that the result solves that step's equation.
/// `operator` gets a node with its neighbours, and the spacing.
#[track_caller]
fn assert_step_is_solved(written: &str, cells: usize, dt: f64, operator: impl Fn([f64; 3], f64) -> f64) {
    let text = format!(
        "grid x in [-2, 2] cells {cells}; time t in [0, dt] step {dt}; field u; equation u_t = {written}
         initial u = max(1 - 4*x^2, 0); boundary u = 0; solve with backward_euler"
    );
    let (u, h) = (final_field(&scheme(&text), "u"), 4.0 / cells as f64);
    for node in 1..cells {
        let change = dt * operator([u[node - 1], u[node], u[node + 1]], h);
        assert_within(u[node] - change, bump(-2.0 + node as f64 * h), 1e-9);
    }
}

fn second_difference([left, middle, right]: [f64; 3], h: f64) -> f64 {
    (left - 2.0 * middle + right) / (h * h)
}

fn flux_form([left, middle, right]: [f64; 3], h: f64, k: impl Fn(f64) -> f64) -> f64 {
    ((k(right) + k(middle)) * (right - middle) - (k(middle) + k(left)) * (middle - left)) / (2.0 * h * h)
}

#[test]
fn a_degenerate_front_may_cross_hundreds_of_nodes_in_a_step() {
    assert_step_is_solved("(u^2)_xx", 1000, 0.2, |u, h| second_difference(u.map(|u| u * u), h));
    assert_step_is_solved("(max(u - 0.5, 0))_xx", 1000, 0.2, |u, h| {
        second_difference(u.map(|u| (u - 0.5).max(0.0)), h)
    });
}

#[test]
fn roots_may_be_taken_of_zero() {
    assert_step_is_solved("(sqrt(u)*u_x)_x", 100, 0.02, |u, h| flux_form(u, h, f64::sqrt));
    assert_step_is_solved("(abs(u)^0.3*u_x)_x", 100, 0.02, |u, h| flux_form(u, h, |u| u.abs().powf(0.3)));
    assert_step_is_solved("u_xx/100 - sqrt(u_x^2)", 100, 0.02, |u, h| {
        second_difference(u, h) / 100.0 - (u[2] - u[0]).abs() / (2.0 * h)
    });
}

#[test]
fn a_tiny_correction_near_a_root_is_not_taken_for_convergence() {
    let problem = scheme(
        "grid x in [0, 1] cells 1; time t in [0, 1] step 1; field u; equation u_t = 1 - sqrt(u)
         initial u = if(x > 0.5, 1, 1e-200); boundary u free; solve with backward_euler",
    );
    assert_close(final_field(&problem, "u")[0], (3.0 - 5f64.sqrt()) / 2.0, 1e-13);
}

#[test]
fn steep_and_bistable_terms_are_solved() {
    assert_step_is_solved("(exp(8*u)*u_x)_x", 200, 0.2, |u, h| flux_form(u, h, |u| (8.0 * u).exp()));
    assert_step_is_solved("u_xx - exp(30*u) + 1", 200, 0.2, |u, h| second_difference(u, h) - (30.0 * u[1]).exp_m1());
    assert_step_is_solved("u_xx + 1000*u*(1 - u)*(u - 0.3)", 200, 0.2, |u, h| {
        second_difference(u, h) + 1000.0 * u[1] * (1.0 - u[1]) * (u[1] - 0.3)
    });
}

#[test]
fn robertsons_kinetics_resolve_the_scarce_species() {
    let report = run(&scheme(
        "time t in [0, 40] step 0.01; field a, b, c
         equation a_t = -0.04*a + 1e4*b*c; equation b_t = 0.04*a - 1e4*b*c - 3e7*b^2; equation c_t = 3e7*b^2
         initial a = 1; initial b = 0; initial c = 0; observe A = a; observe B = b; solve with bdf2",
    ));
    // From SciPy's Radau method at a tolerance of 1e-12.
    assert_close(report.observed["A"], 0.7158270687, 1e-6);
    assert_close(report.observed["B"], 9.185534765e-6, 1e-6);
}

#[test]
fn a_small_field_is_solved_beside_a_huge_one() {
    let problem = scheme(
        "param N = 1; time t in [0, 1] step 1; field density, T; equation density_t = -1e-9*T
         equation T_t = -density/N*T^3; initial density = N; initial T = 10; solve with backward_euler",
    );
    for density in [1e12, 1e20, 1e40] {
        assert_close(final_field(&problem.clone().set("N", density), "T")[0], 2.0, 1e-14);
    }
}

#[test]
fn a_field_of_mere_rounding_does_not_stop_the_others() {
    let problem = scheme(
        "grid x in [0, 1] cells 9; grid y in [0, 1] cells 7; time t in [0, 0.5] step 0.1; field u, v
         equation u_t = u_xx + u_yy - u^3 - v_y; equation v_t = v_xx + v_yy - u_y; initial u = cos(3*x); initial v = 0
         boundary u_n = 0; boundary v_n = 0; observe flow = maximum(abs(v)); solve with backward_euler",
    );
    assert_within(run(&problem).observed["flow"], 0.0, 1e-14);
}

#[test]
fn a_step_without_a_solution_is_exit_3() {
    let text = "time t in [0, 2] step 1\nfield u\nequation u_t = u^2 + 1\ninitial u = 1\nsolve with backward_euler";
    on_text("run", text, &[]).assert_refused(3, "Newton's method did not converge for `u` in step 1 of 2");
}
