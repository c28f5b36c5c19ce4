//! The order of factored methods, with data that move on every side. `dense.rs` checks their algebra.

use super::harness::{DIRICHLET, Manufactured, NEUMANN, assert_order_between, implicit, run, scheme};
use crate::support::assert_close;

const SQUARE: Manufactured = Manufactured::SQUARE;
const CUBE: Manufactured = Manufactured::CUBE;
const MIXED_SIDES: &str = "boundary u = exact; boundary u_n + 2*u = exact at x = 1; boundary u_y = exact at y = 0";

#[test]
fn every_family_has_order_2_with_varying_coefficients() {
    for (problem, backwards) in [(SQUARE, "y, x"), (CUBE, "z, y, x")] {
        let equation = implicit(&(problem.sum("((1 + x*y/2 + t)*u_@)_@") + " - u_x - u"));
        let factored = ["crank_nicolson", "sbdf2", "ars222"].map(|method| format!("{method} factor {backwards}"));
        let own = ["douglas", "craig_sneyd", "modified_craig_sneyd", "hundsdorfer_verwer"];
        for method in own.into_iter().chain(factored.iter().map(String::as_str)) {
            for sides in [DIRICHLET, NEUMANN] {
                problem.assert_order(&format!("{equation}; {sides}"), method, 2.0);
            }
        }
    }
}

#[test]
fn sides_of_different_kinds_may_meet() {
    for method in ["douglas", "crank_nicolson factor y, x", "peaceman_rachford", "hundsdorfer_verwer"] {
        SQUARE.assert_order(&format!("{}; {MIXED_SIDES}", implicit("u_xx + (1 + x)*u_yy")), method, 2.0);
    }
    CUBE.assert_order(&format!("{}; {MIXED_SIDES}", implicit("u_xx + u_yy + u_zz")), "douglas", 2.0);
}

#[test]
fn an_explicit_mixed_derivative_keeps_order_2_under_a_corrector() {
    let statements = "explicit f = u_xy/2 - u^2; implicit g = u_xx + u_yy + forcing(u); equation u_t = f + g";
    for method in ["craig_sneyd", "modified_craig_sneyd", "hundsdorfer_verwer"] {
        SQUARE.assert_order(&format!("{statements}; {DIRICHLET}"), method, 2.0);
    }
}

#[test]
fn wide_stencils_show_order_4_once_the_step_is_short() {
    for sides in [DIRICHLET, NEUMANN] {
        let statements =
            format!("stencil x, xx order 4; stencil y, yy order 4; {}; {sides}", implicit("u_xx + u_yy - u_y"));
        let text = SQUARE.text(&statements, "douglas");
        let [coarse, fine] = [12, 24].map(|cells| scheme(&text).cells(&[cells]).dt("dx^2/4"));
        assert_order_between(&coarse, &fine, 4.0, &text);
    }
}

#[test]
fn second_order_in_time_is_factored_either_way() {
    for (problem, sweeps) in [(SQUARE, "x, y"), (SQUARE, "y, x"), (CUBE, "y, z, x")] {
        for sides in [DIRICHLET, NEUMANN] {
            let statements = format!(
                "implicit g = {} + forcing(u); equation (1 + x*y)*u_tt + (1 + t + y)*u_t = g; initial u_t = exact; {sides}",
                problem.sum("u_@@")
            );
            problem.assert_order(&statements, &format!("crank_nicolson factor {sweeps}"), 2.0);
        }
    }
}

#[test]
fn an_extrapolated_coefficient_sees_the_data_of_its_levels() {
    let operator = SQUARE.sum("((1 + (3*u[n] - u[n-1])^2/36)*u_@)_@");
    for method in ["douglas", "crank_nicolson factor y, x", "hundsdorfer_verwer", "peaceman_rachford"] {
        SQUARE.assert_order(&format!("{}; {DIRICHLET}", implicit(&operator)), method, 2.0);
    }
}

#[test]
fn coupled_fields_are_swept_together() {
    let statements = "field v; exact v = cos(x - t) + x*t*y; initial v = exact; boundary u = exact; boundary v = exact
                      implicit a = u_xx + u_yy + v + forcing(u); implicit b = v_xx + v_yy + u_xx/2 - u + forcing(v)
                      equation u_t = a; equation v_t = b";
    SQUARE.assert_order(statements, "douglas", 2.0);
}

#[test]
fn a_term_without_a_derivative_is_shared_unless_it_has_a_direction() {
    let one_step = |parts: &str| {
        let text = format!(
            "grid x in [0, 1] cells 4 periodic; grid y in [0, 1] cells 4 periodic; time t in [0, 1] step 1; field u
             {parts}; equation u_t = g + u_xx + u_yy; initial u = 1; observe mean = integral(u); solve with douglas(1)"
        );
        run(&scheme(&text)).observed["mean"]
    };
    assert_close(one_step("implicit g = -2*u"), 1.0 - 2.0 / (2.0 * 2.0), 1e-13);
    assert_close(one_step("implicit g along y = -2*u"), 1.0 - 2.0 / 3.0, 1e-13);
}
