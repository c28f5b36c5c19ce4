//! Each complex solver, on solutions for which the stencils are exact, so that any error is the solver's.

use super::{ROD, assert_below, error, number, run};

const PLATE: &str = "grid x in [0, 1] cells 24; grid y in [0, 2] cells 20; time t in [0, 1]; field u
    exact u = exp(-t)*(x^2 + x*y + y^2) + t; initial u = exact;";
const CUBE: &str = "grid x in [0, 1] cells 14; grid y in [0, 1] cells 14; grid z in [0, 1] cells 14; time t in [0, 1]
    field u; exact u = exp(-t)*(x^2 + y*z); initial u = exact; boundary u = exact;";

#[track_caller]
fn assert_exact(statements: &str, options: &[&str], solver: &str) {
    let report = run(statements, options);
    assert_eq!(report["solver"], format!("complex {solver}"));
    assert_below(error(&report), 1e-10);
}

#[test]
fn lines_with_every_kind_of_side() {
    let start = format!("{ROD} exact u = exp(-t)*x^2 + t^3*x + sin(t - 1); initial u = exact;");
    let heat = format!("{start} equation (1 + x)*u_t = ((2 + x)*u_x)_x - u + forcing(u);");
    assert_exact(&format!("{heat} boundary u = exact"), &[], "tridiagonal");
    let drift = format!("{start} equation u_t = u_xx - x*u_x + forcing(u); boundary u_x = exact at x = 0;");
    assert_exact(&format!("{drift} boundary u_x + 2*u = exact at x = 1"), &[], "tridiagonal");
    assert_exact(&format!("{drift} boundary u = exact at x = 1; stencil x, xx order 4"), &[], "sparse LU");
    let outflow = "equation u_t = -u_x + forcing(u); boundary u = exact at x = 0; boundary u free at x = 1";
    assert_exact(&format!("{start} {outflow}"), &[], "sparse LU");
    let beam = "equation u_t = -u_xxxx + forcing(u); boundary u = exact; boundary u_x = exact";
    assert_exact(&format!("{start} {beam}"), &["--cells", "20"], "sparse LU");
}

#[test]
fn planes_that_fall_apart_are_transformed() {
    let heat = format!("{PLATE} equation u_t = u_xx + u_yy + forcing(u);");
    for (sides, solver) in [
        ("boundary u = exact", "sine transform + tridiagonal"),
        ("boundary u_n = exact", "cosine transform + tridiagonal"),
        ("boundary u = exact; boundary u_n = exact at y = 2", "sine transform + tridiagonal"),
        ("boundary u = exact; boundary u_n = exact at y = 0", "cosine transform + tridiagonal"),
        ("boundary u_n + u = exact", "sparse LU"),
    ] {
        assert_exact(&format!("{heat} {sides}"), &[], solver);
    }
}

#[test]
fn wide_stencils_and_systems_in_a_plane() {
    let mixed = "stencil x, xx, y, yy order 4; equation u_t = u_xx + (1 + x)*u_yy + 0.3*u_xy - y*u_x + forcing(u)";
    assert_exact(&format!("{PLATE} {mixed}; boundary u = exact"), &[], "sparse LU");
    let pair =
        "field v; equation u_t = u_xx + u_yy + v + forcing(u); equation v_tt + v_t = v_xx + v_yy - u + forcing(v)
        exact v = x*sin(t); initial v = exact; initial v_t = exact; boundary v_n = exact; boundary u = exact
        observe speed = v_t";
    assert_exact(&format!("{PLATE} {pair}"), &[], "sparse LU");
}

#[test]
fn solids() {
    let heat = format!("{CUBE} equation u_t = u_xx + u_yy + u_zz + forcing(u)");
    assert_exact(&heat, &[], "sine transform + tridiagonal");
    assert_exact(&format!("{heat} - y*u_x + x*u_z"), &[], "BiCGStab + incomplete LU");
    assert_exact(&format!("{heat} - y*u_x + x*u_z"), &["--cells", "8"], "sparse LU");
}

#[test]
fn rings() {
    let torus =
        "grid x in [0, 2*pi] cells 24 periodic; grid y in [0, 2*pi] cells 21 periodic; time t in [0, 1]; field u
        let decay = (2 - 2*cos(dx))/dx^2 + (2 - 2*cos(dy))/dy^2; equation u_t = u_xx + u_yy - c*u_x
        exact u = exp(-decay*t)*sin(x - c*t*sin(dx)/dx)*cos(y); initial u = exact; param c = 0";
    assert_exact(torus, &[], "Fourier transform");
    assert_exact(torus, &["--set", "c=1"], "sparse LU");
}

/// At the first sample, s is 10⁻⁹ of the diagonal.
#[test]
fn a_fine_grid_keeps_its_mass_for_a_long_time() {
    for grid in ["cells 4000 periodic", "cells 4000; boundary u_x = 0"] {
        let statements = format!(
            "grid x in [0, 2*pi] {grid}; time t in [0, 10000]; field u; equation u_t = u_xx
             initial u = 1 + cos(x); observe mean = integral(u)/(2*pi)"
        );
        assert_below(number(&run(&statements, &[])["observed"]["mean"]) - 1.0, 1e-10);
    }
}

#[test]
fn a_varying_drift_agrees_with_time_stepping() {
    let swirl = "grid x in [-2, 2] cells 30; grid y in [-2, 2] cells 30; time t in [1, 2] step 0.002; field u
        equation u_t = (y*u)_x - (x*u)_y + 0.1*(u_xx + u_yy) + sin(3*t - x); initial u = exp(-4*(x - 1)^2 - 4*y^2)
        boundary u = 0; observe spot = at(u, x = 0.4, y = 0.8)";
    let spot = |options: &[&str]| run(swirl, options)["observed"]["spot"].clone();
    assert_below(number(&spot(&[])) - number(&spot(&["--method", "rk4"])), 1e-9);
    assert_eq!(spot(&["--threads", "1"]), spot(&["--threads", "3"]));
}

#[test]
fn a_penalty_does_not_hide_the_residual_of_the_other_rows() {
    let plane = "grid x in [0, 1] cells 14; grid y in [0, 1] cells 14; observe edge = at(u, x = 0, y = 0.25)";
    let solid = &plane.replace("observe", "grid z in [0, 1] cells 14; observe").replace("0.25", "0.25, z = 0.5");
    for (space, operator) in [(plane, "u_xx + u_yy"), (solid, "(1 + x*y*z)*u_xx + u_yy + u_zz")] {
        let edge = |condition: &str| {
            let text = format!(
                "{space}; time t in [0, 0.1]; field u; equation u_t = {operator}; initial u = 0
                 boundary u_n + 10*u = 0; boundary {condition} at y = 0"
            );
            number(&run(&text, &[])["observed"]["edge"])
        };
        let fixed = edge("u = 1");
        for penalty in [1e12, 1e18] {
            assert_below(edge(&format!("u_n + {penalty:e}*(u - 1) = 0")) - fixed, 1e-9);
        }
    }
}
