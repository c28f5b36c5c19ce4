//! The order and the leading error of stencils, against their Taylor series.

use super::analysis;
use crate::support::schemec_in;
use serde_json::Value;

fn text(statements: &str) -> String {
    let problem = "grid x in [0, 1] cells 1000 periodic\ntime t in [0, 1] step 0.1\nfield u\ninitial u = sin(2*pi*x)";
    format!("{problem}\n{statements}\nsolve with backward_euler")
}

fn first_stencil(statements: &str) -> Value {
    analysis(&text(statements), &[])["stencils"][0].clone()
}

#[test]
fn orders_and_leading_terms() {
    let stencils = [
        ("equation u_t = u_xx", 2, "1/12*u_xxxx*dx^2"),
        ("equation u_t = ((1 + u^2)*u_x)_x", 2, "1/12*u_xxxx*dx^2"),
        ("equation u_t = -u_xxxx", 2, "1/6*u_xxxxxx*dx^2"),
        ("equation u_t = u_xx\nstencil xx order 4", 4, "-1/90*u_xxxxxx*dx^4"),
        ("equation u_t = -u_x\nstencil x order 6", 6, "1/140*u_xxxxxxx*dx^6"),
        ("equation u_t = -u_x\nstencil x on [-1, 0]", 1, "-1/2*u_xx*dx"),
        ("equation u_t = -u_x\nstencil x(q) = (3*q - 4*q[i-1] + q[i-2])/(2*dx)", 2, "-1/3*u_xxx*dx^2"),
        ("equation u_t = -u_x\nstencil x fit [1, sin(0.6*x), cos(0.6*x)]", 2, "(0.166667*u_xxx + 0.06*u_x)*dx^2"),
        ("equation u_t = -u_x\nstencil x(q) = (q[i+1] - q[i-1])/dx", 0, "1*u_x"),
    ];
    for (statements, order, term) in stencils {
        let found = first_stencil(statements);
        assert_eq!(
            (found["order"].as_i64(), found["leading_term"].as_str()),
            (Some(order), Some(term)),
            "{statements}"
        );
    }
}

#[test]
fn a_fitted_stencil_is_drawn_beside_the_polynomial_one() {
    let folder = tempfile::tempdir().unwrap();
    let scheme = text("equation u_t = u_xx\nstencil xx fit [1, sin(500*x), cos(500*x)]");
    std::fs::write(folder.path().join("case.scheme"), scheme).unwrap();
    let outcome = schemec_in(folder.path(), &["analyze", "case.scheme", "--plot", "a.svg", "--panels", "stencils"]);
    assert_eq!(outcome.status, Some(0), "{}", outcome.stderr);
    let svg = std::fs::read_to_string(folder.path().join("a.svg")).unwrap();
    assert!(svg.contains("Modified wave number") && svg.contains("u_xx, polynomial") && !svg.contains("Im z"));
}
