//! The von Neumann limit, against formulas and against runs.

use super::{analysis, assert_sharp, number};
use crate::support::assert_close;
use serde_json::Value;
use std::f64::consts::PI;

const RING: &str = "grid x in [0, 1] cells 100 periodic\ntime t in [0, 1] step 1e-5\n";
const DX: f64 = 0.01;
const RK4_REAL: f64 = 2.785_293_563;

fn scalar(statements: &str, method: &str) -> Value {
    analysis(&format!("{RING}field u\n{statements}\ninitial u = 1 + sin(2*pi*x)"), &["--method", method])
}

#[test]
fn scalar_equations_have_their_classical_limits() {
    let limits = [
        ("equation u_t = u_xx", "ftcs", DX * DX / 2.0),
        ("equation u_t = -u_xxxx", "rk4", RK4_REAL * DX.powi(4) / 16.0),
        ("equation u_t = -3*u_x", "rk4", 8f64.sqrt() * DX / 3.0),
        ("equation u_t = -u_xxx", "crank_nicolson", f64::INFINITY),
        ("equation u_t = -u_x\nstencil x on [-1, 0]", "ftcs", DX),
        ("equation u_t = -u_x + 0.001*u_xx", "ftcs", 0.002),
        ("equation u_t = -u_x + 0.001*u_xx", "imex_euler", 0.002),
        ("equation u_t = -u*u_x", "cnlf", DX / 2.0),
        ("equation u_t = -(u^2/2)_x", "ssp_rk3", 3f64.sqrt() * DX / 2.0),
        ("equation u_t = (u^2*u_x)_x", "ftcs", DX * DX / 8.0),
        ("equation u_t = ((2 + cos(2*pi*x))*u_x)_x", "sbdf3", f64::INFINITY),
        ("equation u_t = u_xx - u^3", "imex_euler", 2.0 / 12.0),
        ("equation u_t = u_xx + 100*u", "ftcs", 2.0 / (4e4 - 100.0)),
        ("equation u_t = u_xx + 100*u", "crank_nicolson", f64::INFINITY),
        ("equation u_t = u_xx[n]", "backward_euler", DX * DX / 2.0),
        ("equation u_t = -u_x^2/2", "cnlf", DX * DX / (2.0 * PI * DX).sin()),
    ];
    for (statements, method, limit) in limits {
        let found = scalar(statements, method)["max_stable_dt"].as_f64().unwrap_or(f64::INFINITY);
        assert!(found == limit || (found / limit - 1.0).abs() < 1e-4, "{statements}, {method}: {found}, not {limit}");
    }
}

#[test]
fn the_limiting_wave_is_named() {
    let wave = |statements, method| scalar(statements, method)["limiting_wave"].clone();
    assert_close(number(&wave("equation u_t = u_xx", "ftcs")["wave_number"][0]), PI / DX, 1e-3);
    let burgers = wave("equation u_t = -u*u_x", "rk4");
    assert_close(number(&burgers["angle"][0]), PI / 2.0, 1e-3);
    assert_close(number(&burgers["at"][0]), 0.25, 1e-12);
}

#[test]
fn a_stiff_implicit_part_neither_hides_a_limit_nor_fakes_one() {
    let fine = |equation: &str, method| {
        let text = format!("{RING}field u\nequation u_t = {equation}\ninitial u = 1");
        analysis(&text, &["--cells", "100000", "--method", method])["max_stable_dt"].clone()
    };
    assert_close(number(&fine("-u_xxxx - 1000*u", "imex_euler")), 0.002, 1e-6);
    for method in ["crank_nicolson", "ark436", "ssp433", "sbdf4", "cnlf"] {
        assert_eq!(fine("-u_xxxx + u_xx", method), Value::Null, "{method}");
    }
}

#[test]
fn a_weak_instability_has_the_limit_zero() {
    for method in ["forward_euler", "heun", "ab2"] {
        assert_eq!(scalar("equation u_t = -u_x", method)["max_stable_dt"], 0.0, "{method}");
    }
    // A step multiplies by √(1 + (dt/dx)²), and the run may multiply by 10.
    let tolerable = number(&scalar("equation u_t = -u_x", "forward_euler")["tolerable_dt"]);
    assert_close(tolerable, 2.0 * 10f64.ln() * DX * DX, 5e-3);
}

#[test]
fn growth_from_the_stencils_is_not_taken_for_that_of_the_equation() {
    for statements in ["equation u_t = -u_x\nstencil x on [0, 1]", "equation u_t = -(u[i+1] - u)/dx"] {
        let findings = scalar(statements, "rk4");
        assert_eq!(findings["max_stable_dt"], 0.0);
        assert_close(number(&findings["spatial_growth_rate"]), 2.0 / DX, 1e-9);
    }
    assert_eq!(scalar("equation u_t = -u_x\nstencil x on [-3, -2, -1, 0]", "rk4")["max_stable_dt"], 0.0);
}

#[test]
fn limiters_and_switches_are_judged_as_upwind_differences() {
    let limiters = [
        "if(a*b <= 0, 0, sign(a)*min(abs(a), abs(b)))",
        "max(0, min(a, b)) + min(0, max(a, b))",
        "if(a*b > 0, 2*a*b/(a + b), 0)",
    ];
    for limiter in limiters {
        let statements = format!(
            "let slope(a, b) = {limiter}\nlet face = u + slope(u - u[i-1], u[i+1] - u)/2\nequation u_t = -(face - face[i-1])/dx"
        );
        assert_close(number(&scalar(&statements, "ftcs")["max_stable_dt"]), DX, 1e-6);
    }
    let godunov =
        "let flux = if(u <= u[i+1], min(u^2, u[i+1]^2), max(u^2, u[i+1]^2))/2\nequation u_t = -(flux - flux[i-1])/dx";
    assert_close(number(&scalar(godunov, "ftcs")["max_stable_dt"]), DX / 2.0, 1e-6);
}

#[test]
fn dirichlet_data_belong_to_the_initial_state() {
    let text = "
        grid x in [0, 1] cells 100
        time t in [0, 1] step 1e-6
        field u
        equation u_t = (u*u_x)_x
        initial u = 0
        boundary u = 2*x
        solve with ftcs";
    assert_close(number(&analysis(text, &[])["max_stable_dt"]), DX * DX / 4.0, 1e-6);
}

#[test]
fn equations_that_hold_the_step_follow_it() {
    let lax_wendroff = "equation u_t = -2*u_x + 4*dt/2*u_xx";
    let lax_friedrichs = "equation u_t = -2*u_x + (u[i+1] - 2*u + u[i-1])/(2*dt)";
    for statements in [lax_wendroff, lax_friedrichs] {
        assert_close(number(&scalar(statements, "ftcs")["max_stable_dt"]), DX / 2.0, 1e-6);
    }
}

#[test]
fn a_growing_component_hides_no_damped_one() {
    // The eigenvalues are 10 and -20.
    let system =
        "field u, v\nequation u_t = -5*u + 15*v + 1e-9*u_xx\nequation v_t = 15*u - 5*v\ninitial u = 1\ninitial v = 0";
    for method in ["ftcs", "imex_euler"] {
        assert_close(number(&analysis(&format!("{RING}{system}"), &["--method", method])["max_stable_dt"]), 0.1, 1e-4);
    }
}

#[test]
fn axes_add_up() {
    let text = "
        grid x in [0, 1] cells 10 periodic
        grid y in [0, 1] cells 20 periodic
        grid z in [0, 1] cells 40 periodic
        time t in [0, 1] step 1e-5
        param nu = 1
        field u
        equation u_t = nu*(u_xx + u_yy + u_zz) - u_x + 2*u_y - 3*u_z
        initial u = 0";
    let limit = |nu, method| number(&analysis(text, &["--set", nu, "--method", method])["max_stable_dt"]);
    assert_close(limit("nu=1", "ftcs"), 1.0 / 4200.0, 1e-6);
    assert_close(limit("nu=0", "rk4"), 8f64.sqrt() / 170.0, 1e-6);
    assert_close(limit("nu=0.001", "ftcs"), 0.002 / 14.0, 1e-3);
}

#[test]
fn limits_of_systems_and_of_second_order_equations_are_sharp() {
    let ring = "grid x in [0, 128] cells 128 periodic\ntime t in [0, 1] step 1\ninitial u = sin(x^2)";
    let pair = "field u, v\ninitial v = cos(x^2)";
    let cases = [
        ("field u\nequation u_tt = 4*u_xx\ninitial u_t = 0".to_owned(), "rk4"),
        ("field u\nexplicit f = u_xx\nequation u_tt + u_t/10 + u/10 = f\ninitial u_t = 0".to_owned(), "imex_euler"),
        ("field u\nexplicit f = u_xx\nequation u_tt + u_t + u/10 = f\ninitial u_t = 0".to_owned(), "sbdf2"),
        (format!("{pair}\nequation u_t = -u_x - 2*v_x\nequation v_t = -v_x/2 - u_x"), "ab3"),
        (format!("{pair}\nequation u_t = -2*v_x + u_xx/10\nequation v_t = -u_x + v_xx/2"), "ars443"),
        (format!("{pair}\nequation u_t = -2*v_x + u_xx/10\nequation v_t = -u_x + v_xx/2"), "am2_ab3"),
    ];
    for (statements, method) in cases {
        let text = format!("{ring}\n{statements}");
        assert_sharp(&text, method, number(&analysis(&text, &["--method", method])["max_stable_dt"]));
    }
}

#[test]
fn limits_of_factored_methods_are_sharp() {
    let torus = "
        grid x in [0, 24] cells 24 periodic
        grid y in [0, 24] cells 24 periodic
        time t in [0, 1] step 1
        initial u = sin(x^2 + x*y^2)";
    let cases = [
        ("field u\nexplicit f = 1.8*u_xy\nimplicit g = u_xx + u_yy\nequation u_t = f + g", "douglas(0.2)"),
        ("field u\nequation u_t = u_xx + u_yy - 3*u_x - 2*u_y", "hundsdorfer_verwer"),
        ("field u\nequation u_tt + u_t = u_xx + 2*u_yy\ninitial u_t = 0", "theta(0.3) factor x, y"),
        (
            "field u, v\nequation u_t = u_xx + u_yy + v_xx\nequation v_t = v_xx + 2*v_yy - u_yy\ninitial v = 0",
            "douglas(0.2)",
        ),
    ];
    for (statements, method) in cases {
        let text = format!("{torus}\n{statements}");
        assert_sharp(&text, method, number(&analysis(&text, &["--method", method])["max_stable_dt"]));
    }
}

#[test]
fn a_system_without_a_grid_is_limited_by_its_eigenvalues() {
    // A cyclic chain, with the eigenvalues -1 + ω for the fifth roots of unity ω.
    let names = ["u", "a", "b", "c", "d"];
    let link = |index: usize| {
        format!("equation {0}_t = {1} - {0}\ninitial {0} = {index} + 1\n", names[index], names[(index + 1) % 5])
    };
    let text =
        format!("time t in [0, 1] step 0.1\nfield {}\n{}", names.join(", "), (0..5).map(link).collect::<String>());
    assert_close(number(&analysis(&text, &["--method", "ftcs"])["max_stable_dt"]), 1.0, 1e-6);
    assert_sharp(&text, "ftcs", 1.0);
}
