//! Rules of the language that a wrong reading would turn into a wrong answer.

use super::harness::{assert_same_values, assert_within, final_field, run, scheme};
use crate::support::{assert_close, schemec_in};
use std::f64::consts::PI;

/// Ten Crank-Nicolson steps of 0.01 on the lowest mode of the heat equation, on ten cells.
fn decayed_mode() -> f64 {
    let half = 0.005 * 400.0 * (PI / 20.0).sin().powi(2);
    ((1.0 - half) / (1.0 + half)).powi(10)
}

#[test]
fn every_spelling_of_the_heat_equation_is_the_same() {
    for spelling in [
        "equation u_xx = u_t",
        "equation (1 + x)*u_xx - (1 + x)*u_t = 0",
        "implicit g = u_xx; explicit f = u_xx; equation 2*u_t = f/2 + 3*g/2",
        "implicit g = u_x; equation u_t = g_x",
        "let q = -2*u_x; equation u_t + q_x/2 = 0",
        "let laplacian(q) = q_xx; equation u_t = laplacian(u)",
        "let P = x; let F(x) = x*P; equation u_t = u_xx + F(2) - 2*x",
        "equation u_t = (u[i+1] - 2*u + u[i-1])/dx^2",
        "equation u_t = u_xx + if(u > 2, sqrt(u - 2), 0)",
        "equation 0*u_tt + u_t = u_xx; initial u_t = 7",
        "param order = 2; param n = 1; param i = 1; param mu_x = 1; stencil xx order order; equation u_t = n*i*mu_x*u_xx",
    ] {
        let report = run(&scheme(&format!(
            "grid x in [0, 1] cells 10; time t in [0, 0.1] step 0.01; field u; {spelling}
             initial u = sin(pi*x); boundary u = 0; observe middle = at(u, x = 0.5); solve with crank_nicolson"
        )));
        assert!((report.observed["middle"] - decayed_mode()).abs() < 1e-13, "{spelling}");
    }
}

#[test]
fn axes_and_time_may_have_any_letter() {
    for text in [
        "grid i in [0, 1] cells 10; time τ in [0, 0.1] step 0.01; field θ; equation θ_τ = (θ[i+1] - 2*θ + θ[i-1])/di^2
         initial θ = sin(pi*i); boundary θ = 0; observe middle = at(θ, i = 0.5)",
        "grid t in [0, 1] cells 10; time z in [0, 0.1] step dt/10; field u_1; equation u_1_z = u_1_tt
         initial u_1 = sin(pi*t); boundary u_1 = 0; observe middle = at(u_1, t = 0.5)",
    ] {
        let report = run(&scheme(&format!("{text}; solve with crank_nicolson")));
        assert_close(report.observed["middle"], decayed_mode(), 1e-13);
    }
}

#[test]
fn at_a_corner_dirichlet_wins_and_then_the_later_statement() {
    let problem = scheme(
        "grid x in [0, 1] cells 1; grid y in [0, 1] cells 1; time t in [0, 1] step 1; field u; equation u_t = 0
         initial u = 9; boundary u = 1 at y = 0; boundary u = 2 + t at x = 0; boundary u_n = 0; solve with ftcs",
    );
    assert_eq!(final_field(&problem, "u"), [3.0, 3.0, 1.0, 9.0]);
}

#[test]
fn a_fallback_holds_at_just_the_nodes_that_need_it() {
    let text = "grid x in [0, 4] cells 4; time t in [0, 1] step 1; field u; initial u = x; boundary u free
                equation u_t = 100*u[i-2] else 10*u[i-1] + 5 else -1; solve with ftcs";
    assert_same_values(&final_field(&scheme(text), "u"), &[-1.0, 6.0, 2.0, 103.0, 204.0], 0.0, text);
}

#[test]
fn a_ring_conserves_mass_even_if_a_coefficient_jumps_at_its_seam() {
    for flux in ["if(x < 0.5, 1, 3)*u_x", "(1 + sqrt(x))*u_x", "x*u"] {
        let report = run(&scheme(&format!(
            "grid x in [0, 1] cells 10 periodic; time t in [0, 0.1] step 0.01; field u; equation u_t = ({flux})_x
             initial u = 1 + sin(2*pi*x); observe mass = integral(u); solve with crank_nicolson"
        )));
        assert_within(report.observed["mass"], 1.0, 1e-14);
    }
}

#[test]
fn a_step_that_does_not_divide_the_interval_is_shortened() {
    let report = run(&scheme(
        "time t in [-1, 0] step 0.3; field u; equation u_t = dt; initial u = 0; observe value = u; solve with ftcs",
    ));
    assert_eq!((report.steps, report.dt, report.t, report.observed["value"]), (4, Some(0.25), 0.0, 0.25));
}

#[test]
fn observations_integrate_interpolate_and_differentiate() {
    let observed = run(&scheme(
        "grid x in [0, 1] cells 2; grid y in [0, 2] cells 4; time t in [0, 1] step 0.5; field u; equation u_t = x
         initial u = x^2*y; boundary u free; solve with ftcs
         observe total = integral(u); observe between = at(u, x = 0.25, y = 0.75); observe slope = at(u_x, x = 1, y = 2)
         observe range = maximum(u) - minimum(u); observe rate = maximum(u_t); observe change = maximum(u - u[n-1])",
    ))
    .observed;
    for (name, value) in
        [("total", 1.75), ("between", 0.34375), ("slope", 5.0), ("range", 3.0), ("rate", 1.0), ("change", 0.5)]
    {
        assert_close(observed[name], value, 1e-14);
    }
}

#[test]
fn formulas_survive_where_their_pieces_overflow() {
    let observed = run(&scheme(
        "grid x in [-1000, 1000] cells 4000; time t in [0, 1] step 1; field u; equation u_t = 0
         initial u = 1e9; boundary u free; solve with ftcs
         observe soliton = minimum((1/cosh(x)^2)_xx); observe front = maximum((1/(1 + exp(x)))_xxx)
         observe power = maximum((u/1e9)^40)",
    ))
    .observed;
    for (name, value) in [("soliton", -2.0), ("front", 0.125), ("power", 1.0)] {
        assert_close(observed[name], value, 1e-13);
    }
}

#[test]
fn a_using_file_replaces_params_grids_time_and_method() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("parts")).unwrap();
    for (name, text) in [
        (
            "parts/base.scheme",
            "param a = 1; param b = 2*a; grid x in [0, 1] cells 4; grid y in [0, 1] cells 5; time t in [0, 9] step 3
             field u; equation u_t = -b*u; initial u = 1; boundary u free; observe total = integral(u); solve with rk4",
        ),
        ("parts/middle.scheme", "use \"base.scheme\"; param a = 5"),
        (
            "top.scheme",
            "param a = 1/2; grid x in [0, 3] cells 2; time t in [0, 1] step 1; solve with backward_euler
             use \"parts/middle.scheme\"; use \"parts/base.scheme\"",
        ),
    ] {
        std::fs::write(folder.path().join(name), text.replace(';', "\n")).unwrap();
    }
    let report = schemec_in(folder.path(), &["run", "top.scheme", "--json"]).json();
    assert_eq!(report["cells"], serde_json::json!([2, 5]));
    assert_close(report["observed"]["total"].as_f64().unwrap(), 1.5, 1e-14);
}
