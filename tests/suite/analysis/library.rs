//! What is predicted of every library method, against runs of it.

use super::{GROWN, analysis, assert_sharp, growth, number};
use crate::support::schemec;
use schemec::Scheme;
use serde_json::Value;

struct LibraryMethod {
    name: String,
    /// With arguments, if it needs any.
    call: String,
    findings: Value,
}

/// Those that take steps.
fn library() -> Vec<LibraryMethod> {
    let catalogue = schemec(&["list", "--json"]).json();
    let method = |entry: &Value| {
        let (name, signature) = (entry["name"].as_str().unwrap(), entry["signature"].as_str().unwrap());
        let with_arguments = format!("{name}({})", vec!["0.3"; signature.split(',').count()].join(", "));
        let analysed = |call: &str| {
            let outcome = schemec(&["analyze", "--method", call, "--json"]);
            (outcome.status == Some(0)).then(|| (call.to_owned(), outcome.json()))
        };
        let (call, findings) = analysed(name).or_else(|| analysed(&with_arguments)).expect(name);
        LibraryMethod { name: name.into(), call, findings }
    };
    let methods = catalogue["methods"].as_array().unwrap().iter().map(method);
    let methods: Vec<_> = methods.filter(|method| method.findings["takes_steps"] == true).collect();
    assert!(methods.len() >= 32);
    methods
}

fn accepts(text: &str, method: &str) -> bool {
    Scheme::from_text("case", text).method(method).threads(1).compile().is_ok()
}

const NONLINEAR: &str = "
    time t in [0, 1] step 0.1
    field u, v
    explicit fu = u*v*cos(t) + exp(t)*sin(3*t)
    implicit gu = -u^3*(1 + t) + v + forcing(u)
    explicit fv = sin(u) - t*v^2 + forcing(v)
    implicit gv = -u*v + cos(2*t)
    equation u_t = fu + gu
    equation v_t = fv + gv
    exact u = 1 + sin(3*t)/2
    exact v = exp(-t)*cos(2*t)
    initial u = exact
    initial v = exact";

/// The solution is quadratic in space, so that all of the error is that of the method.
fn on_a_square(parts: &str) -> String {
    format!(
        "grid x in [0, 1] cells 4
        grid y in [0, 1] cells 4
        time t in [0, 1] step 0.1
        field u
        let diffusion = (1 + y + t)*u_xx/20 + (2 + x*cos(t))*u_yy/20
        {parts}
        exact u = 1 + sin(3*t)*x*(1 - x)*y + exp(-t)*y^2
        initial u = exact
        boundary u = exact"
    )
}

#[test]
fn the_measured_order_is_the_predicted_and_the_claimed_one() {
    let problems = [
        NONLINEAR.to_owned(),
        on_a_square("explicit f = -u*u_x*cos(t) + forcing(u)\nimplicit g = diffusion\nequation u_t = f + g"),
        on_a_square("implicit g = diffusion + forcing(u)\nequation u_t = g"),
    ];
    for LibraryMethod { name, call, findings } in library() {
        let text = problems.iter().find(|text| accepts(text, &call)).expect(&name);
        let error = |steps: u32| {
            let scheme = Scheme::from_text("case", text).method(&call).dt(1.0 / f64::from(steps)).threads(1);
            let mut simulation = scheme.compile().unwrap();
            simulation.run().unwrap();
            simulation.report().unwrap().errors.values().map(|norms| norms.max).sum::<f64>()
        };
        let (measured, predicted) = ((error(200) / error(400)).log2(), number(&findings["order"]["overall"]));
        assert!((measured - predicted).abs() < 0.1, "{call} shows order {measured}, not {predicted}");

        let definition = schemec(&["list", &name]).stdout;
        let header = definition.lines().find(|line| line.starts_with("method")).unwrap();
        let claim = header.split_once(" order ").expect(&name).1.split(' ').next().unwrap();
        // A claim that depends on the arguments is a formula.
        assert!(claim.parse() == Ok(predicted) || claim.starts_with("if("), "{call} claims {claim}, not {predicted}");
    }
}

/// Rough data, which hold every wave.
fn on_a_ring(parts: &str) -> String {
    format!("grid x in [0, 128] cells 128 periodic\ntime t in [0, 1] step 1\nfield u\n{parts}\ninitial u = sin(x^2)")
}

#[test]
fn runs_stay_bounded_just_under_the_step_limit_and_grow_just_over_it() {
    let problems = [
        on_a_ring("explicit f = -u_x\nimplicit g = 0.3*u_xx\nequation u_t = f + g"),
        on_a_ring("explicit f = u_xx - u_x/2\nimplicit g = 0.1*u_xx\nequation u_t = f + g"),
    ];
    let implicit_only = "
        grid x in [0, 16] cells 16 periodic
        grid y in [0, 16] cells 16 periodic
        time t in [0, 1] step 1
        field u
        implicit g = u_xx + 2*u_yy - u_x
        equation u_t = g
        initial u = sin(x^2 + x*y^2)";
    for LibraryMethod { call, findings, .. } in library() {
        let accepted: Vec<&str> = problems.iter().map(String::as_str).filter(|text| accepts(text, &call)).collect();
        let mut has_a_limit = false;
        for text in if accepted.is_empty() { vec![implicit_only] } else { accepted } {
            match analysis(text, &["--method", &call])["max_stable_dt"].as_f64() {
                None => {
                    assert!([1.0, 30.0, 1e3].iter().all(|&dt| growth(text, &call, dt, 300).factor < 100.0), "{call}")
                }
                Some(0.0) => assert!(growth(text, &call, 0.01, 5000).factor >= GROWN, "{call}"),
                Some(limit) => {
                    assert_sharp(text, &call, limit);
                    has_a_limit = true;
                }
            }
        }
        assert_eq!(has_a_limit, findings["explicit_limits"]["real"].is_number(), "{call}");
    }
}
