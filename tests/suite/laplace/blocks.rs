//! `transform` blocks, and the problems that they refuse.

use super::{ROD, assert_below, error, number, run, text};
use crate::support::{assert_close, on_text, schemec};

const DECAY: &str = "equation u_t = 2*u_xx; exact u = exp(-2*t)*sin(x); initial u = exact; boundary u = exact;";

/// Numerov's method for w = 1/12.
const COMPACT: &str = "transform compact(w = 1/12) {
      equation u_t = D*u_xx
      let mean(V) = V + w*(V[i-1] - 2*V + V[i+1])
      on x: mean(s*U - u(0)) = D*(U[i-1] - 2*U + U[i+1])/dx^2
    };";

#[test]
fn a_block_of_ones_own_has_its_own_order() {
    let statements = format!("{ROD} {DECAY} {COMPACT} method second = compact(0, terms = 30); solve with compact");
    let error_on = |cells, method| error(&run(&statements, &["--cells", cells, "--method", method]));
    assert_close(error_on("5", "compact") / error_on("10", "compact"), 16.0, 0.05);
    assert_close(error_on("10", "second"), error_on("10", "laplace_fd"), 1e-6);
    let hiding = format!("{ROD} {DECAY} {}", COMPACT.replace("compact", "laplace_fd"));
    assert_close(error(&run(&hiding, &["--cells", "5"])), error_on("5", "compact"), 1e-12);
}

#[test]
fn the_shipped_variant_has_no_spikes() {
    let error_with =
        |method| number(&schemec(&["run", "own_transform", "--method", method, "--json"]).json()["errors"]["u"]["max"]);
    assert_below(error_with("smooth_volumes"), 1e-5);
    assert!(error_with("laplace_fv") > 0.01);
}

#[test]
fn the_form_is_recognised_however_it_is_written() {
    let start = format!(
        "{ROD} let P = 1 + x^2; exact u = exp(-t)*cos(x); initial u = exact; initial u_t = exact
        boundary u = exact at x = 0; boundary u_x = exact at x = 1;"
    );
    for method in ["laplace_fv", "laplace_pl"] {
        let error_of = |equation: &str, cells| {
            error(&run(&format!("{start} equation {equation} + forcing(u)"), &["--method", method, "--cells", cells]))
        };
        let usual = "0*u_tt + u_t = -(P*u)_x + u_xx/2";
        assert_close(error_of(usual, "20") / error_of(usual, "40"), 4.0, 0.1);
        for equation in ["0*u_tt + 2*u_t + 2*P*u_x = u_xx - 4*x*u", "0*u_tt + u_t = (u_x/2 - P*u)_x"] {
            assert_close(error_of(equation, "20"), error_of(usual, "20"), 1e-6);
        }
    }
}

#[test]
fn a_problem_is_refused_at_the_term_that_does_not_fit() {
    for (method, statements, words, column) in [
        ("laplace_fd", "equation u_t = u_xx + u^2", "not linear", 23),
        ("laplace_fd", "equation u_t = u_xx + t*u", "depends on time", 23),
        ("laplace_fd", "equation (1 + t)*u_t = u_xx", "depends on time", 1),
        ("laplace_fd", "equation u_t = u_xx + sqrt(t)", "no known Laplace transform", 23),
        ("laplace_fd", "equation u_t = u_xx + if(t < 1, 1, 0)", "no known Laplace transform", 23),
        ("laplace_fd", "equation u_t = u_xx + u[n]", "stored time level", 23),
        ("laplace_fd", "boundary u = sin(t^2) at x = 0; equation u_t = u_xx", "no known Laplace transform", 1),
        ("laplace_fd", "equation u_t = u_xx + u_x; stencil x(q) = max(q[i+1] - q, 0)/dx", "not linear", 23),
        ("laplace_fv", "equation u_t = u_xx + u", "does not fit", 23),
        ("laplace_pl", "equation u_t = u_xx + x*u_x", "does not fit", 23),
        ("laplace_pl", "equation u_t = u_xx + u[i+1]", "does not fit", 23),
        ("laplace_pl", "equation u_t = (1 + x)*u_xx", "D varies with x", 16),
        ("laplace_pl", "equation u_t = u_xx + sign(x - 0.5)*u_x", "P may jump", 23),
    ] {
        let outcome = on_text(
            "check",
            &text(&format!("{statements}; {ROD} initial u = 0; boundary u = 0")),
            &["--method", method],
        );
        outcome.assert_refused(1, words);
        outcome.assert_refused(1, &format!("case.scheme:1:{column}]"));
    }
    schemec(&["check", "laplace_sine_decay_2d", "--method", "laplace_pl"]).assert_refused(1, "is for 1D grids");
}

#[test]
fn a_faulty_block_is_refused() {
    for (right, wrong, words) in [
        ("/dx^2", "/dx", "not consistent"),
        ("s*U - u(0)", "s*U + u(0)", "not consistent"),
        ("u_t = D*u_xx", "u_t = D*u_xx + source", "terms in `source`"),
        ("s*U - u(0)", "s*U^2 - u(0)", "not linear"),
        ("s*U - u(0)", "erf(s)*U - u(0)", "applied to a complex number"),
        ("s*U - u(0)", "s*U - u(1)", "`u(0)`"),
        ("= D*(", "= K*(", "unknown name `K`"),
        ("V[i+1]", "V[j+1]", "leaves the grid"),
        ("on x:", "on y:", "not the first axes"),
        ("equation u_t = D*u_xx", "", "no `equation` line"),
        ("u_t = D*u_xx", "u_t = u*u_xx", "not a linear equation"),
    ] {
        let statements = format!("{ROD} {DECAY} {} solve with compact", COMPACT.replace(right, wrong));
        on_text("check", &text(&statements), &[]).assert_refused(1, words);
    }
}

#[test]
fn the_commands_show_a_transform() {
    assert!(schemec(&["list", "laplace_pl"]).stdout.contains("transform laplace_pl {"));
    assert!(schemec(&["check", "laplace_step_parabolic"]).stdout.contains("40 terms or more, period 2"));
    assert!(schemec(&["emit", "laplace_step_parabolic", "--show", "ir"]).stdout.contains("the weight of u[i+1] is"));
}
