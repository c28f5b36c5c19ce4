//! What is said before a run, and what is not.

use crate::support::{on_text, schemec};
use schemec::Scheme;

fn warnings(scheme: Scheme) -> String {
    scheme.threads(1).compile().unwrap().warnings().concat()
}

fn of_text(text: &str) -> String {
    warnings(Scheme::from_text("case", text))
}

#[track_caller]
fn assert_says(warnings: &str, words: &str) {
    assert!(warnings.contains(words), "`{words}` is missing from:\n{warnings}");
}

fn on_a_ring(statements: &str, step: &str, method: &str) -> String {
    format!(
        "grid x in [0, 1] cells 100 periodic\ntime t in [0, 1] step {step}\nfield u\n{statements}\ninitial u = sin(2*pi*x)\nsolve with {method}"
    )
}

#[test]
fn every_shipped_scheme_is_clean() {
    let catalogue = schemec(&["list", "--json"]).json();
    for entry in catalogue["schemes"].as_array().unwrap() {
        let name = entry["name"].as_str().unwrap();
        assert_eq!(warnings(Scheme::from_file(name)), "", "{name}");
    }
}

#[test]
fn a_long_step_is_pointed_at_and_the_suggested_one_will_do() {
    let text = on_a_ring("equation u_t = u_xx", "5.1e-5", "ftcs");
    for command in ["check", "run"] {
        let messages = on_text(command, &text, &["--until", "0.51"]).stderr;
        assert_says(&messages, "exceeds the stability limit 5e-5");
        assert_says(&messages, "case.scheme:2:");
    }
    let warning = of_text(&text);
    let suggested = warning.split_once("`--dt ").unwrap().1.split('`').next().unwrap();
    assert_eq!(warnings(Scheme::from_text("case", &text).dt(suggested)), "");
    assert_eq!(warnings(Scheme::from_text("case", &text).dt("dx^2/2")), "");
}

/// The wave decays by exp(−(2π)⁴t), so the true errors are known: a warning goes with a large one.
#[test]
fn a_grid_too_fine_for_double_precision_is_mentioned() {
    let statements = "implicit g = -u_xxxx/1559\nequation u_t = g\nexact u = exp(-(2*pi)^4/1559*t)*sin(2*pi*x)";
    let text = on_a_ring(statements, "0.01", "bdf2");
    for (cells, is_too_fine) in [(1000, false), (3001, false), (30_001, true)] {
        let mut simulation = Scheme::from_text("case", &text).cells(&[cells]).threads(1).compile().unwrap();
        assert_eq!(simulation.warnings().concat().contains("rounding"), is_too_fine, "{cells} cells");
        simulation.run().unwrap();
        assert_eq!(simulation.report().unwrap().errors["u"].max > 1e-3, is_too_fine, "{cells} cells");
    }
    let plain = on_a_ring("equation u_t = u_xx", "0.01", "bdf2");
    assert_eq!(warnings(Scheme::from_text("case", &plain).cells(&[1_000_000])), "");
}

#[test]
fn a_weak_instability_is_mentioned_once_it_matters() {
    let advection = |step, method| of_text(&on_a_ring("equation u_t = -u_x", step, method));
    assert_says(&advection("dx/2", "forward_euler"), "unstable on this problem with every step");
    assert_eq!(advection("dx/100", "forward_euler"), "");
    assert_eq!(advection("dx/4", "heun"), "");
}

#[test]
fn a_weakly_unstable_branch_of_a_switch_is_let_pass() {
    let eno = "let a = u - u[i-1]\nlet b = u[i+1] - u\nlet face = u + if(abs(a) < abs(b), a, b)/2\nequation u_t = -(face - face[i-1])/dx";
    assert_eq!(of_text(&on_a_ring(eno, "dx/4", "ftcs")), "");
    assert_says(&of_text(&on_a_ring(eno, "2*dx", "ftcs")), "unstable");
}

#[test]
fn true_growth_is_no_instability() {
    let growing = [
        ("equation u_t = u_xx + 20*u", "dx^2/4", "ftcs"),
        ("equation u_t = u_xx + 20*u", "0.1", "backward_euler"),
        ("equation u_t = -u_x + 20*u", "dx", "rk4"),
        ("equation u_t = 0.001*u_xx + 10*(u - u^3)", "0.01", "sbdf2"),
        ("equation u_t = -u*u_x - 0.1*u_xx - 1e-4*u_xxxx", "0.001", "ars222"),
        ("equation u_t = (u^3 - u - 0.001*u_xx)_xx", "0.0001", "backward_euler"),
    ];
    for (statements, step, method) in growing {
        assert_eq!(of_text(&on_a_ring(statements, step, method)), "", "{statements}");
    }
    assert_says(&of_text(&on_a_ring("equation u_t = -u_x + 20*u", "4*dx", "rk4")), "stability limit");
}

#[test]
fn a_downwind_stencil_is_unstable() {
    let text = on_a_ring("equation u_t = -u_x\nstencil x on [0, 1]", "dx/10", "rk4");
    assert_says(&of_text(&text), "unstable however short the step");
}

#[test]
fn a_method_that_is_not_zero_stable() {
    let method = "method wild {\nu[n+1] = -4*u[n] + 5*u[n-1] + dt*(4*f(u[n]) + 2*f(u[n-1]))\n}";
    let found = of_text(&on_a_ring(&format!("equation u_t = -u\n{method}"), "0.1", "wild"));
    assert_says(&found, "`wild` is not zero-stable: its characteristic polynomial has a root of modulus 5");
}

/// The text has a parameter `printed`, which is 1 for the formula as it was published.
#[track_caller]
fn assert_misprint_is_caught(text: &str, words: &str) {
    assert_says(&warnings(Scheme::from_text("case", text).set("printed", 1)), words);
    assert_eq!(warnings(Scheme::from_text("case", text).set("printed", 0)), "");
}

#[test]
fn the_sign_in_equations_27_and_28_of_zarzur() {
    let text = "
        param printed = 0
        param nu = 1/4000
        grid x in [0, 1] cells 8
        grid y in [0, 1] cells 8
        time t in [0, 1] step 0.001
        field u, v
        equation u_t = -u*u_x - v*u_y + nu*(u_xx + u_yy)
        equation v_t = -u*v_x - v*v_y + nu*(v_xx + v_yy)
        let E = exp(-2*nu*pi^2*t)
        let phi = 100 + x*y + E*sin(pi*y)*(cos(pi*x) + (1 - 2*printed)*sin(pi*x))
        exact u = -2*nu*(y + pi*E*sin(pi*y)*(cos(pi*x) - sin(pi*x)))/phi
        exact v = -2*nu*(x + pi*E*cos(pi*y)*(cos(pi*x) + sin(pi*x)))/phi
        initial u = exact
        initial v = exact
        boundary u = exact
        boundary v = exact
        solve with am2_ab3";
    assert_misprint_is_caught(text, "`u` does not satisfy its equation");
}

#[test]
fn the_prefactor_in_equation_4_97_of_neves() {
    let text = "
        param printed = 0
        grid x in [-10, 10] cells 16
        grid y in [-10, 10] cells 16
        time t in [0, 1] step 0.1
        field u
        equation u_t = u_xx + u_yy
        exact u = exp(-(x^2 + y^2)/(1 + 4*t))/(1 + 4*t)^(1 - printed/2)
        initial u = exact
        boundary u = 0";
    for method in ["crank_nicolson", "laplace_fd"] {
        assert_misprint_is_caught(&format!("{text}\nsolve with {method}"), "does not satisfy its equation");
    }
}

#[test]
fn the_boundary_data_in_equation_5_6_of_d_ambrosio() {
    let text = "
        param printed = 0
        grid x in [0, 5*pi/2] cells 40
        grid y in [0, 5*pi/2] cells 40
        time t in [0, 1] step 0.01
        field u
        equation u_t = (u_xx + u_yy + u_x + u_y)/4 + u + 5/4*cos(3*y) - cos(2*x)/2 + 3/4*sin(3*y)
        exact u = sin(2*x) + cos(3*y)
        initial u = sin(2*x) + cos(3*y)
        boundary u = cos(3*y) at x = 0
        boundary u = cos(3*y) + printed at x = 5*pi/2
        boundary u = sin(2*x) + 1 at y = 0
        boundary u = sin(2*x) + printed*sqrt(2)/2 at y = 5*pi/2
        solve with imex_euler";
    assert_misprint_is_caught(text, "does not satisfy the boundary data: it is off by 1 at x = 7.854");
    assert_misprint_is_caught(text, "does not satisfy the boundary data: it is off by 0.707");
}

#[test]
fn each_kind_of_data_is_compared() {
    let text = "
        param a = 0
        param b = 0
        param c = 0
        grid x in [0, 1] cells 20
        time t in [0, 1] step 0.01
        field u
        equation u_tt = u_xx
        exact u = sin(x - t)
        initial u = sin(x) + a
        initial u_t = -cos(x) + b
        boundary u = exact at x = 0
        boundary u_x + 2*u = cos(1 - t) + 2*sin(1 - t) + c at x = 1
        solve with rk4";
    assert_eq!(of_text(text), "");
    for (name, what, line) in [("a", "initial", 10), ("b", "initial", 11), ("c", "boundary", 13)] {
        let found = warnings(Scheme::from_text("case", text).set(name, 0.002));
        assert_says(&found, &format!("does not satisfy the {what} data: it is off by 0.002"));
        assert_says(&found, &format!("case:{line}:"));
    }
    let open_ring = on_a_ring("equation u_t = -u_x\nexact u = sin(2*pi*(x - t)) + x - t", "dx", "rk4");
    assert_says(&of_text(&open_ring), "does not satisfy the periodic boundary condition: it is off by 1");
}

#[test]
fn a_singular_start_and_a_cut_domain_are_let_pass() {
    let text = "
        param length = 10
        grid x in [0, length] cells 50
        time t in [0, 1] step 0.01
        field u
        equation u_t = u_xx
        exact u = erfc(x/(2*sqrt(t)))
        initial u = 0
        boundary u = 1 at x = 0
        boundary u = 0 at x = length
        solve with backward_euler";
    assert_eq!(of_text(text), "");
    assert_says(&warnings(Scheme::from_text("case", text).set("length", 4)), "off by 0.00468 at x = 4, t = 1");
}

#[test]
fn a_thin_front_is_not_missed() {
    let text = "
        param printed = 0
        param nu = 0.002
        grid x in [-10, 10] cells 100
        time t in [0, 1] step 0.001
        field u
        equation u_t = -u*u_x + nu*u_xx
        exact u = 1 - tanh((x - t)/((2 - printed)*nu))
        initial u = exact
        boundary u = exact
        solve with crank_nicolson";
    assert_misprint_is_caught(text, "does not satisfy its equation");
}
