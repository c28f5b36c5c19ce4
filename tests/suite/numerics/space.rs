//! The order of each kind of stencil and boundary, on manufactured solutions.

use super::harness::{
    DIRICHLET, Manufactured, NEUMANN, ROBIN, assert_same_values, final_field, implicit, run, scheme, worst_error,
};

const LINE: Manufactured = Manufactured::LINE;
const SQUARE: Manufactured = Manufactured::SQUARE;

/// Convection and diffusion with this stencil on every axis, under every kind of condition.
fn on_every_side(stencil: &str, order: f64) {
    for problem in Manufactured::ALL {
        let (stencils, laplacian) = (problem.each_axis(stencil, "; "), problem.sum("u_@@"));
        for sides in [DIRICHLET, NEUMANN, ROBIN] {
            let implicit = format!("explicit f = -u*u_x + forcing(u); implicit g = {laplacian}; equation u_t = f + g");
            let explicit = format!("explicit f = -u*u_x/10 + ({laplacian})/250 + forcing(u); equation u_t = f");
            for equation in [implicit, explicit] {
                problem.assert_order(&format!("{stencils}; {sides}; {equation}"), "sbdf4", order);
            }
        }
    }
}

#[test]
fn central_stencils_have_order_2() {
    on_every_side("", 2.0);
}

#[test]
fn wide_stencils_have_order_4() {
    on_every_side("stencil @, @@ order 4", 4.0);
}

#[test]
fn fitted_stencils_have_order_2_on_other_functions() {
    on_every_side("stencil @, @@ fit [1, sin(@), cos(@)]", 2.0);
}

#[test]
fn hand_written_stencils_have_order_2() {
    for sides in [DIRICHLET, NEUMANN, ROBIN] {
        let stencils = "stencil x(q) = (3*q - 4*q[i-1] + q[i-2])/(2*dx) else (q[i+1] - q[i-1])/(2*dx)
                        stencil yy(q) = (q[j-1] - 2*q + q[j+1])/dy^2";
        SQUARE.assert_order(&format!("{stencils}; {sides}; {}", implicit("u_xx + u_yy + u_x")), "sbdf2", 2.0);
    }
}

#[test]
fn fitted_stencils_are_exact_on_their_functions_up_to_every_kind_of_side() {
    for sides in [DIRICHLET, NEUMANN, ROBIN, "boundary u = exact; boundary u free at x = 1"] {
        let report = run(&scheme(&format!(
            "grid x in [0, 1] cells 7; grid y in [0, 1] cells 5; time t in [0, 0.1] step 0.02; field u
             stencil x, xx fit [1, sin(3*x), cos(3*x)]; stencil y, yy fit [1, y, exp(4*y)]
             equation u_t = u_xx + u_yy - u_x + u_y + u_xy/2 + forcing(u)
             exact u = (1 + t)*sin(3*x + 1)*(y + exp(4*y - 4)); initial u = exact; {sides}; solve with backward_euler"
        )));
        assert!(worst_error(&report) < 1e-12, "{sides}: {report:?}");
    }
}

#[test]
fn stencils_keep_their_order_at_an_outflow() {
    for (stencil, order) in
        [("@ on [-1, 0]", 1.0), ("@ order 2", 2.0), ("@ on [-2, -1, 0, 1]", 3.0), ("@ order 4", 4.0)]
    {
        for problem in [LINE, SQUARE] {
            let statements = format!(
                "{}; boundary u free; {}; equation u_t + {} = forcing(u)",
                problem.each_axis(&format!("stencil {stencil}"), "; "),
                problem.each_axis("boundary u = exact at @ = 0", "; "),
                problem.sum("u_@")
            );
            problem.assert_order(&statements, "rk4", order);
        }
    }
}

#[test]
fn fluxes_have_order_2() {
    for problem in Manufactured::ALL {
        for sides in [DIRICHLET, NEUMANN, ROBIN] {
            for flux in ["((1 + x*@ + t)*u_@ - x*u)_@", "((1 + u^2/4)*u_@)_@", "(u_@/(1 + u^2/4))_@"] {
                problem.assert_order(&format!("{sides}; {}", implicit(&problem.sum(flux))), "bdf2", 2.0);
            }
        }
    }
}

/// A flat stretch has no gradient, so the conductivity must not be found by dividing the flux by it.
#[test]
fn a_flux_that_divides_by_a_field_takes_the_compact_form() {
    let after_a_step = |flux: &str| {
        let text = format!(
            "grid x in [0, 4] cells 4; time t in [0, 0.1] step 0.1; field u; equation u_t = ({flux})_x
             initial u = if(x > 2.5, 1, 0); boundary u_n = 0; solve with forward_euler"
        );
        final_field(&scheme(&text), "u")
    };
    // The conductivity at the jump is the mean of 1 and 1/2.
    for flux in
        ["u_x/(1 + u^2)", "(u_x/(1 + u))*((1 + u^2)/(1 + u^4))", "((u_x + u*(u - 1))/(1 + u))*((1 + u^2)/(1 + u^4))"]
    {
        assert_same_values(&after_a_step(flux), &[0.0, 0.0, 0.075, 0.925, 1.0], 1e-15, flux);
    }
}

#[test]
fn quotients_with_one_denominator_keep_their_range_and_their_ties() {
    let after_a_step = |value: &str, slope: &str| {
        let text = format!(
            "grid x in [0, 1] cells 9 periodic; time t in [0, 1] step 1; field a, b, c, one, p
             equation a_t = 0; equation b_t = 0; equation c_t = 0; equation one_t = 0; equation p_t = {slope}
             initial a = {value}; initial b = {value}; initial c = {value}; initial one = 1; initial p = 0
             solve with forward_euler"
        );
        final_field(&scheme(&text), "p")
    };
    // 49 times its reciprocal is not 1.
    for value in ["1.7e308", "49", "3e-308"] {
        assert_same_values(&after_a_step(value, "one*a/c + one*b/c"), &[2.0; 9], 1e-15, value);
        for slope in [
            "if(one*a/c >= 1, 0, 1) + if(one*b/c >= 1, 0, 1)",
            "sqrt(one*a/c - 1) + sqrt(1 - one*b/c)",
            "a/c + b/c - 2",
        ] {
            assert_same_values(&after_a_step(value, slope), &[0.0; 9], 0.0, slope);
        }
    }
}

#[test]
fn mixed_derivatives_have_order_2_into_the_corners() {
    let oblique = "boundary u_n = exact; boundary u_x + u_y/2 = exact at x = 1";
    for sides in [DIRICHLET, NEUMANN, ROBIN, oblique] {
        for operator in ["u_xx + u_yy + u_xy/2", "((2 + x)*u_x + y/2*u_y)_x + (y/2*u_x + 2*u_y)_y"] {
            SQUARE.assert_order(&format!("{sides}; {}", implicit(operator)), "sbdf2", 2.0);
        }
    }
}

#[test]
fn equations_of_fourth_order_take_every_pair_of_conditions() {
    for [first, second] in [["u", "u_x"], ["u", "u_xx"], ["u_n", "u_nnn"], ["u_xx", "u_xxx"]] {
        let sides = format!("boundary {first} = exact; boundary {second} = exact");
        for operator in ["-u_xxxx", "-((1 + x)*u_xx)_xx", "(u^3/10 - u - u_xx)_xx"] {
            LINE.assert_order(&format!("{sides}; {}", implicit(operator)), "bdf2", 2.0);
        }
        LINE.assert_order(&format!("{sides}; stencil xxxx order 4; {}", implicit("-u_xxxx")), "sbdf4", 4.0);
    }
    for [first, second] in [["u", "u_n"], ["u", "u_nn"], ["u_n", "u_nnn"]] {
        let plate = implicit("-u_xxxx - 2*u_xxyy - u_yyyy");
        SQUARE.assert_order(&format!("boundary {first} = exact; boundary {second} = exact; {plate}"), "sbdf2", 2.0);
    }
}

#[test]
fn a_condition_may_hold_the_normal_derivative_of_a_laplacian() {
    let sides = "let m = u_xx + u_yy; boundary u_n = exact; boundary m_n = exact";
    SQUARE.assert_order(&format!("{sides}; {}", implicit("-m_xx - m_yy")), "sbdf2", 2.0);
}

#[test]
fn a_third_derivative_takes_three_conditions() {
    let sides = "boundary u = exact at x = 0; boundary u = exact at x = 1; boundary u_x = exact at x = 1";
    LINE.assert_order(&format!("{sides}; {}", implicit("-u_xxx - u*u_x")), "bdf2", 2.0);
}

#[test]
fn fields_may_be_coupled_through_their_sides() {
    let system = "field v; exact v = cos(x - t) + x*t + 1; initial v = exact
                  equation u_t = u_xx + forcing(u); equation v_t = 2*v_xx + forcing(v)";
    for sides in [
        "boundary u_n + u - v = exact; boundary v_n + v - u = exact",
        "boundary u = exact at x = 0; boundary v = exact; boundary u - v = exact at x = 1; boundary v_x + u_x = exact at x = 1",
        "boundary u = exact; boundary v - u_x/9 = exact",
        "boundary u_n + u*v = exact; boundary v_n = exact",
    ] {
        for method in ["sbdf2", "crank_nicolson", "ars222"] {
            LINE.assert_order(&format!("{system}; {sides}"), method, 2.0);
        }
    }
}
