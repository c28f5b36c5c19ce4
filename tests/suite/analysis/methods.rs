//! Orders, error constants and stability of methods, against their textbook values.

use super::{analysis, number};
use crate::support::{assert_close, schemec, schemec_in};
use serde_json::{Value, json};

fn of_library(method: &str) -> Value {
    schemec(&["analyze", "--method", method, "--json"]).json()
}

fn of_own(equations: &str) -> Value {
    let problem = "time t in [0, 1] step 0.1\nfield u\nequation u_t = -u\ninitial u = 1\nsolve with own";
    analysis(&format!("{problem}\nmethod own {{\nlet F(s) = f(s) + g(s)\n{equations}\n}}"), &[])
}

#[test]
fn error_constants() {
    let constants = [
        ("ftcs", 0.5),
        ("crank_nicolson", -1.0 / 12.0),
        ("ab3", 3.0 / 8.0),
        ("bdf2", -1.0 / 3.0),
        ("rk4", 1.0 / 120.0),
    ];
    for (method, constant) in constants {
        assert_close(number(&of_library(method)["error_constant"]["overall"]), constant, 1e-12);
    }
}

#[test]
fn limits_on_the_axes() {
    let limits = [
        ("forward_euler", 2.0, 0.0),
        ("heun", 2.0, 0.0),
        ("ssp_rk3", 2.512_745_327, 3f64.sqrt()),
        ("rk4", 2.785_293_563, 8f64.sqrt()),
        ("ab2", 1.0, 0.0),
        ("ab3", 6.0 / 11.0, 12.0 / 275f64.sqrt()),
        ("cnlf", 0.0, 1.0),
    ];
    for (method, real, imaginary) in limits {
        let found = &of_library(method)["explicit_limits"];
        assert_close(number(&found["real"]), real, 1e-7);
        assert_close(number(&found["imaginary"]), imaginary, 1e-7);
    }
}

#[test]
fn kinds_of_stability() {
    let kinds = |findings: Value| (findings["a_stable"] == true, findings["l_stable"] == true);
    for method in ["backward_euler", "bdf2", "ars222", "ars232", "ars443", "ssp222", "ssp433", "ark324", "ark436"] {
        assert_eq!(kinds(of_library(method)), (true, true), "{method}");
    }
    for method in ["crank_nicolson", "theta(0.7)", "am2_ab3", "cnlf", "douglas", "peaceman_rachford"] {
        assert_eq!(kinds(of_library(method)), (true, false), "{method}");
    }
    for method in ["theta(0.499)", "rk4", "sbdf3", "douglas(0.4)", "douglas factor x, y, z"] {
        assert_eq!(kinds(of_library(method)), (false, false), "{method}");
    }
    assert_close(number(&of_library("sbdf3")["a_alpha"]), 86.032_367, 1e-5);
    assert_close(number(&of_library("sbdf4")["a_alpha"]), 73.351_670, 1e-5);
    assert_close(number(&of_library("theta(0.7)")["growth_at_infinity"]), 3.0 / 7.0, 1e-6);
}

#[test]
fn backward_differences_are_zero_stable_up_to_six_steps() {
    let six = of_own(
        "147*u[n+1] - 360*u[n] + 450*u[n-1] - 400*u[n-2] + 225*u[n-3] - 72*u[n-4] + 10*u[n-5] = 60*dt*F(u[n+1])",
    );
    assert_eq!((&six["order"]["overall"], &six["zero_stable"]), (&json!(6), &json!(true)));
    assert_close(number(&six["a_alpha"]), 17.839_778, 1e-4);
    assert_close(number(&six["error_constant"]["overall"]), -1.0 / 7.0, 1e-9);
    let seven = of_own(
        "1089*u[n+1] - 2940*u[n] + 4410*u[n-1] - 4900*u[n-2] + 3675*u[n-3] - 1764*u[n-4] + 490*u[n-5] - 60*u[n-6] = 420*dt*F(u[n+1])",
    );
    assert_eq!((&seven["zero_stable"], &seven["max_stable_dt"]), (&json!(false), &json!(0.0)));
}

#[test]
fn a_double_root_on_the_circle_is_not_zero_stable() {
    assert_eq!(of_own("u[n+1] + u[n] - u[n-1] - u[n-2] = 4*dt*F(u[n])")["zero_stable"], false);
    assert_eq!(of_own("u[n+1] = u[n-1] + dt/3*(F(u[n+1]) + 4*F(u[n]) + F(u[n-1]))")["zero_stable"], true);
}

#[test]
fn the_coupling_conditions_count() {
    let uncoupled = of_own("stage y = u[n] + dt*(f(u[n]) + g(y)/2)\nu[n+1] = u[n] + dt*(f(u[n])/2 + f(y)/2 + g(y))");
    assert_eq!(uncoupled["order"], json!({ "overall": 1, "explicit": 2, "implicit": 2 }));
    assert_eq!(of_library("douglas")["order"], json!({ "overall": 1, "explicit": 1, "implicit": 2 }));
    assert_eq!(of_library("peaceman_rachford")["order"], json!({ "overall": 2, "explicit": null, "implicit": 2 }));
}

#[test]
fn factoring_limits_the_order_to_two() {
    assert_eq!(of_library("crank_nicolson factor x, y")["order"]["overall"], 2);
    assert_eq!(of_library("sbdf4 factor x, y")["order"]["overall"], 2);
}

#[test]
fn a_transform_method_takes_no_steps() {
    assert_eq!(of_library("laplace_fd")["takes_steps"], false);
    assert!(schemec(&["analyze", "sine_decay_1d", "--method", "laplace_fv"]).stdout.contains("takes no steps"));
}

#[test]
fn regions_are_drawn_with_labels() {
    let folder = tempfile::tempdir().unwrap();
    let options = ["analyze", "--method", "sbdf2", "--plot", "a.svg", "--plot", "a.png", "--stiffness", "-2,-1+3i"];
    assert_eq!(schemec_in(folder.path(), &options).status, Some(0));
    let svg = std::fs::read_to_string(folder.path().join("a.svg")).unwrap();
    for label in ["sbdf2: explicit part", "sbdf2: implicit part", "implicit z = -1+3i", "Im z"] {
        assert!(svg.contains(label), "{label}");
    }
    assert!(std::fs::read(folder.path().join("a.png")).unwrap().starts_with(b"\x89PNG"));
    let nothing = ["analyze", "--method", "rk4", "--plot", "b.svg", "--panels", "stencils"];
    schemec_in(folder.path(), &nothing).assert_refused(1, "nothing to draw");
}

#[test]
fn wrong_usage_is_refused() {
    schemec(&["analyze"]).assert_refused(2, "FILE");
    schemec(&["analyze", "--method", "rk5"]).assert_refused(1, "unknown method");
    schemec(&["analyze", "--method", "rk4", "--cells", "8"]).assert_refused(2, "need a scheme file");
    schemec(&["analyze", "--method", "rk4", "--plot", "a.gif"]).assert_refused(2, ".svg");
}
