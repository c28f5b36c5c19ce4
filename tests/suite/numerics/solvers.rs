//! Which solver a problem gets, how much work it does, and how it fails.

use super::harness::{DIRICHLET, Manufactured, NEUMANN, assert_within, implicit, run, scheme, shipped, worst_error};
use crate::support::{on_text, schemec};
use schemec::Report;

#[derive(Debug, serde::Deserialize)]
struct Work {
    factorisations: u64,
    solves: u64,
    linear_iterations: u64,
    newton_iterations: u64,
}

fn work(report: &Report) -> Work {
    serde_json::from_value(serde_json::to_value(report).unwrap()["work"].take()).unwrap()
}

fn solved(problem: Manufactured, operator: &str, sides: &str, method: &str, cells: usize) -> Report {
    let text = problem.text(&format!("{}; {sides}", implicit(operator)), method);
    run(&scheme(&text).cells(&[cells]).dt(0.05))
}

#[test]
fn the_structure_of_the_matrix_picks_the_solver() {
    let [line, square, cube] = Manufactured::ALL;
    let clamped = "boundary u = exact; boundary u_x = exact";
    for (problem, operator, sides, method, solver) in [
        (line, "u_xx/1000", DIRICHLET, "rk4", "none (explicit)"),
        (line, "(1 + x)*u_xx", NEUMANN, "backward_euler", "tridiagonal"),
        (line, "-u_xxxx", clamped, "backward_euler", "banded"),
        (line, "u_xx - u^3", DIRICHLET, "backward_euler", "Newton with tridiagonal"),
        (square, "u_xx + u_yy", DIRICHLET, "backward_euler", "sine transform"),
        (square, "u_xx + u_yy", NEUMANN, "backward_euler", "cosine transform"),
        (square, "(1 + x*y)*u_xx + u_yy", DIRICHLET, "backward_euler", "sparse LU"),
        (square, "(1 + x*y)*u_xx + u_yy", DIRICHLET, "douglas", "tridiagonal along each of 2 axes"),
        (cube, "(1 + x*y*z*t)*u_xx + u_yy + u_zz", DIRICHLET, "backward_euler", "BiCGStab + multigrid"),
    ] {
        let found = solved(problem, operator, sides, method, 16).solver;
        assert!(found.starts_with(solver), "{operator} by {method} gets {found}");
    }
    assert_eq!(run(&shipped("kuramoto_sivashinsky").until(0.1)).solver, "cyclic banded");
    assert!(run(&shipped("gray_scott").until(3)).solver.starts_with("Fourier transform"));
}

#[test]
fn a_fixed_matrix_is_factored_once_however_many_stages_share_it() {
    for (method, stages) in [("crank_nicolson", 1), ("ars443", 4), ("ark436", 5), ("hundsdorfer_verwer", 2)] {
        let work = work(&solved(Manufactured::SQUARE, "(1 + x*y)*u_xx + u_yy", DIRICHLET, method, 16));
        assert_eq!((work.factorisations, work.solves, work.newton_iterations), (1, 5 * stages, 0), "{method}");
    }
}

#[test]
fn a_lagged_coefficient_takes_one_linear_solve_a_step() {
    let work = work(&solved(Manufactured::LINE, "(u[n]*u_x)_x", DIRICHLET, "backward_euler", 16));
    assert_eq!((work.factorisations, work.solves, work.newton_iterations), (5, 5, 0));
}

#[test]
fn newton_keeps_its_jacobian_over_many_steps() {
    let report = run(&shipped("burgers_cn").until(1));
    let work = work(&report);
    assert!(work.factorisations * 20 < report.steps && work.newton_iterations < 8 * report.steps, "{work:?}");
}

#[test]
fn multigrid_iterations_do_not_grow_with_the_grid() {
    for (problem, sizes) in [(Manufactured::SQUARE, [40, 160]), (Manufactured::CUBE, [16, 40])] {
        for cells in sizes {
            let operator = problem.sum("((1 + 9*x*y + t)*u_@)_@");
            let work = work(&solved(problem, &operator, DIRICHLET, "backward_euler", cells));
            assert!((1..=15 * work.solves).contains(&work.linear_iterations), "{cells} cells: {work:?}");
        }
    }
}

/// The stencils and the method are exact on this solution, so any error is the solver's.
#[test]
fn transforms_serve_robin_sides_and_wide_stencils_too() {
    let wide = "stencil xx, yy order 4";
    let varying = "boundary u_n + (1 + x*y + t)*u = exact";
    for statements in
        ["boundary u_n + 3*u = exact", varying, &format!("{wide}; {DIRICHLET}"), &format!("{wide}; {NEUMANN}")]
    {
        let report = run(&scheme(&format!(
            "grid x in [0, 1] cells 97; grid y in [0, 1] cells 110; time t in [0, 0.1] step 0.02; field u
             exact u = (1 + t)*(x^2 + x + 2)*(y^2 - 3*y + 1); initial u = exact
             {}; {statements}; solve with backward_euler",
            implicit("u_xx + u_yy")
        )));
        assert!(report.solver.ends_with("GMRES at the sides"), "{statements}: {}", report.solver);
        assert!(worst_error(&report) < 1e-11, "{statements}: {report:?}");
    }
}

#[test]
fn a_penalty_does_not_hide_the_residual_of_the_other_rows() {
    for operator in ["u_xx + u_yy", "(1 + x*y*t)*u_xx + u_yy"] {
        let edge = |condition: &str| {
            let text = format!(
                "grid x in [0, 1] cells 100; grid y in [0, 1] cells 90; time t in [0, 0.05] step 0.01; field u
                 equation u_t = {operator}; initial u = 0; boundary u_n + 10*u = 0; boundary {condition} at y = 0
                 observe edge = at(u, x = 0, y = 0.1); solve with backward_euler"
            );
            run(&scheme(&text)).observed["edge"]
        };
        let fixed = edge("u = sin(10*t)");
        for penalty in [1e12, 1e16, 1e25] {
            assert_within(edge(&format!("u_n + {penalty:e}*(u - sin(10*t)) = 0")), fixed, 1e-10);
        }
    }
}

#[test]
fn a_singular_matrix_is_exit_3() {
    let line = "grid x in [0, 1] cells 12";
    for (space, operator) in [
        (String::new(), "0"),
        (format!("{line}; boundary u_n = 0"), "u_xx"),
        (format!("{line} periodic"), "u_xx"),
        (format!("{line}; grid y in [0, 1] cells 9; boundary u_n = 0"), "u_xx + u_yy"),
        (format!("{line}; grid y in [0, 1] cells 9; boundary u_n = 0"), "(1 + x*y)*u_xx + u_yy"),
        ("grid x in [0, 1] cells 60; grid y in [0, 1] cells 60; boundary u_n = 0".into(), "(1 + x*y*t)*u_xx + u_yy"),
        (
            "grid x in [0, 1] cells 70; grid y in [0, 1] cells 70; boundary u_n = 0; stencil xx, yy order 4".into(),
            "u_xx + u_yy",
        ),
    ] {
        // 49*dt is 1 but for its last digit.
        let text = format!(
            "{space}; time t in [0, dt] step 1/49; field u; equation u_t = {operator} + 49*u; initial u = 1
             solve with backward_euler"
        );
        on_text("run", &text.replace(';', "\n"), &[]).assert_refused(3, "singular");
    }
}

#[test]
fn a_blow_up_names_the_field_and_the_step() {
    let outcome = schemec(&["run", "schemes/burgers_ftcs.scheme", "--dt", "0.05"]);
    outcome.assert_refused(3, "`u` is no longer finite in step");
    assert_eq!(outcome.stdout, "");
}
