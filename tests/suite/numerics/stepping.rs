//! Starting, second order in time, stored levels, and methods that a file writes itself.

use super::harness::{Manufactured, assert_order_between, assert_within, run, scheme, worst_error};
use crate::support::assert_close;
use schemec::Scheme;

fn assert_order_in_time(problem: &Scheme, method: &str, dt: f64, order: f64) {
    let [coarse, fine] = [dt, dt / 2.0].map(|dt| problem.clone().method(method).dt(dt));
    assert_order_between(&coarse, &fine, order, method);
}

/// The stencils are exact on its solution, so all of the error is that of the method. dt/dx² is in the hundreds.
fn stiff_heat() -> Scheme {
    scheme(
        "grid x in [0, 1] cells 200; time t in [0, 0.5] step 0.01; field u
         explicit f = -u^2; implicit g = u_xx/10 + forcing(u); equation u_t = f + g
         exact u = cos(3*t) + x^2*exp(-t); initial u = exact; boundary u = exact at x = 0; boundary u_x = exact at x = 1
         solve with sbdf2",
    )
}

#[test]
fn multistep_methods_start_themselves_at_full_order_on_a_stiff_problem() {
    for (method, order) in [("sbdf2", 2.0), ("sbdf3", 3.0), ("sbdf4", 4.0), ("bdf2", 2.0), ("mcnab2", 2.0)] {
        assert_order_in_time(&stiff_heat(), method, 0.0125, order);
    }
}

#[test]
fn a_start_of_first_order_costs_accuracy() {
    assert_order_in_time(&stiff_heat(), "sbdf4 start imex_euler", 0.005, 2.0);
}

#[test]
fn the_start_damps_a_stiff_transient() {
    let problem = scheme(
        "time t in [0, 0.3] step 0.1; field u; implicit g = -1e9*(u - cos(t)) - sin(t); equation u_t = g
         initial u = 5; observe gap = u - cos(t); solve with sbdf4",
    );
    assert_within(run(&problem).observed["gap"], 0.0, 1e-7);
}

#[test]
fn every_kind_of_method_steps_a_damped_wave() {
    let statements =
        "explicit f = -u^2; implicit g = u_xx + forcing(u); equation (1 + t*x)*u_tt + (2 + sin(t))*u_t = f + g
                      initial u_t = exact; boundary u = exact at x = 0; boundary u_x + u = exact at x = 1";
    for method in [
        "rk4",
        "ab3",
        "crank_nicolson",
        "bdf2",
        "sbdf3",
        "am2_ab3",
        "cnlf",
        "ars222",
        "ssp433",
        "ark324",
        "hundsdorfer_verwer",
    ] {
        Manufactured::LINE.assert_order(statements, method, 2.0);
    }
}

#[test]
fn vanishing_inertia_gives_the_parabolic_answer() {
    let problem = scheme(
        "param theta = 0; grid x in [0, 1] cells 10; time t in [0, 0.1] step 0.01; field u; implicit g = u_xx - u^2
         equation theta*u_tt + u_t = g; initial u = sin(pi*x); initial u_t = 0; boundary u = 0
         observe middle = at(u, x = 0.5); solve with sbdf2",
    );
    for method in ["backward_euler", "crank_nicolson", "sbdf3", "cnab2", "am2_ab3", "ars222", "ars443", "douglas"] {
        let middle = |theta: f64| run(&problem.clone().method(method).set("theta", theta)).observed["middle"];
        for theta in [1e-6, 1e-12, 1e-100] {
            assert_within(middle(theta), middle(0.0), 20.0 * theta + 1e-13);
        }
    }
}

#[test]
fn a_files_own_methods_have_their_order() {
    let methods = "
        method midpoint order 2 {
          u[n+1] = u[n] + dt*(f((u[n] + u[n+1])/2) + g((u[n] + u[n+1])/2))
        }
        method slopes order 3 {
          let F(s) = f(s) + g(s)
          stage k1 = F(u[n])
          stage k2 = F(u[n] + dt/2*k1)
          stage k3 = F(u[n] - dt*k1 + 2*dt*k2)
          u[n+1] = u[n] + dt/6*(k1 + 4*k2 + k3)
        }
        method predict_correct order 3 {
          let F(s) = f(s) + g(s)
          stage p = u[n] + dt/2*(3*F(u[n]) - F(u[n-1]))
          u[n+1] = u[n] + dt/12*(5*F(p) + 8*F(u[n]) - F(u[n-1]))
        }
        method dirk(w = 1/2 + sqrt(3)/6) order 3 {
          let F(s) = f(s) + g(s)
          stage a = u[n] + w*dt*F(a)
          stage b = u[n] + dt*((1 - 2*w)*F(a) + w*F(b))
          u[n+1] = u[n] + dt/2*(F(a) + F(b))
        }
        method implicit_slope order 2 {
          stage k = f(u[n] + dt/2*k) + g(u[n] + dt/2*k)
          u[n+1] = u[n] + dt*k
        }
        method tr_bdf2 order 2 {
          let w = 2 - sqrt(2)
          let F(s) = f(s) + g(s)
          stage y = u[n] + w*dt/2*(F(u[n]) + F(y))
          (2 - w)*u[n+1] - y/w + (1 - w)^2/w*u[n] = (1 - w)*dt*F(u[n+1])
        }";
    let problem = scheme(&format!(
        "time t in [0, 1] step 0.1; field u, v; explicit f = u*v*cos(t) + forcing(u); implicit g = -(1 + t)*u^3
         equation u_t = f + g; equation v_tt = -sin(v) + u + forcing(v); exact u = exp(sin(2*t)); exact v = cos(3*t)
         initial u = exact; initial v = exact; initial v_t = exact; {methods}; solve with midpoint"
    ));
    for (method, order) in [
        ("midpoint", 2.0),
        ("slopes", 3.0),
        ("predict_correct", 3.0),
        ("dirk", 3.0),
        ("implicit_slope", 2.0),
        ("tr_bdf2", 2.0),
    ] {
        assert_order_in_time(&problem, method, 0.002, order);
    }
}

#[test]
fn stored_levels_are_those_of_the_step_at_every_stage_and_old_slope() {
    let problem = scheme(
        "time t in [0, 0.6] step 0.1; field u; equation u_t = -u[n]*u + u[n-2]*t; initial u = 1; observe value = u
         solve with heun",
    );
    for is_multistep in [false, true] {
        let mut levels = [1.0; 3];
        for step in 0..6 {
            let (t, [now, before, oldest]) = (0.1 * f64::from(step), levels);
            let slope = |u: f64, t: f64| -now * u + oldest * t;
            let euler = now + 0.1 * slope(now, t);
            let new = match (is_multistep, step) {
                (false, _) => (now + euler + 0.1 * slope(euler, t + 0.1)) / 2.0,
                (true, 0) => euler,
                (true, _) => now + 0.15 * slope(now, t) - 0.05 * slope(before, t - 0.1),
            };
            levels = [new, now, before];
        }
        let method = if is_multistep { "ab2 start forward_euler" } else { "heun" };
        assert_close(run(&problem.clone().method(method)).observed["value"], levels[0], 1e-14);
    }
}

#[test]
fn each_part_sees_the_coefficient_of_u_t_at_its_own_time() {
    let problem = scheme(
        "time t in [0, 1] step 1; field u; explicit f = 3; implicit g = -u; equation (1 + t)*u_t = f + g; initial u = 1
         observe value = u; solve with imex_euler",
    );
    assert_close(run(&problem).observed["value"], (1.0 + 3.0) / (1.0 + 0.5), 1e-15);
}

#[test]
fn a_run_may_be_shorter_than_the_start() {
    assert!(worst_error(&run(&stiff_heat().method("sbdf4 start exact").until(0.02))) < 1e-14);
}
