//! The problems of Neves (2013). The values come from closed forms, a spectral method or extrapolation.

use super::{assert_below, error, number, run};
use crate::support::{assert_close, schemec};
use schemec::Scheme;
use std::f64::consts::PI;

const METHODS: [&str; 3] = ["laplace_fd", "laplace_fv", "laplace_pl"];

/// Each place must be a node.
#[track_caller]
fn assert_spots(scheme: Scheme, spots: &[(f64, f64)], tolerance: f64) {
    let mut simulation = scheme.compile().unwrap();
    simulation.run().unwrap();
    let (nodes, u) = (simulation.coordinates(0).unwrap(), simulation.field("u").unwrap());
    for &(x, wanted) in spots {
        let found = u[nodes.iter().position(|node| (node - x).abs() < 1e-9).expect("a node")];
        assert!((found - wanted).abs() < tolerance, "u({x}) is {found}, not {wanted}");
    }
}

fn step(theta: f64, drift: &str) -> Scheme {
    let text = format!(
        "grid x in [0, 3] cells 600; time t in [0, 1]; field u; equation {theta}*u_tt + u_t = -({drift}*u)_x + u_xx
         initial u = 0; initial u_t = 0; boundary u = 1 at x = 0; boundary u = 0 at x = 3; solve with laplace_pl"
    );
    Scheme::from_text("step", text.replace(';', "\n"))
}

#[test]
fn the_kicked_gaussian() {
    let spots = [(-2.0, 0.079798), (-1.0, 0.335447), (0.0, 0.276047), (1.0, 0.134628), (2.0, 0.053990)];
    for method in METHODS {
        assert_spots(Scheme::from_file("laplace_kicked_gaussian").method(method).cells(&[4000]), &spots, 5e-6);
    }
}

#[test]
fn the_hyperbolic_step() {
    for (theta, drift, values, tolerance) in [
        (1.0, "0", [0.899932, 0.800549, 0.702528], 1e-6),
        (1.0, "2", [1.068826, 1.180643, 1.360644], 1e-6),
        (1.0, "(-2)", [0.648276, 0.434334, 0.303601], 1e-6),
        (0.25, "1", [0.957235, 0.904249, 0.840516], 1e-6),
        (0.5, "(-2*x)", [0.930878, 0.765506, 0.556961], 1e-5),
        (0.5, "2*exp(-x)", [1.121547, 1.172827, 1.147292], 1e-5),
    ] {
        assert_spots(step(theta, drift), &[(0.25, values[0]), (0.5, values[1]), (0.75, values[2])], tolerance);
    }
}

#[test]
fn a_strong_drift_underflows_harmlessly() {
    for theta in [0.0, 1.0] {
        assert_spots(step(theta, "(-1000)").cells(&[150]), &[(0.02, (-20.0_f64).exp()), (2.0, 0.0)], 1e-18);
    }
    for method in ["laplace_fd", "laplace_fv"] {
        assert_spots(step(0.0, "(-1000)").cells(&[150]).method(method), &[(0.02, -9.0 / 11.0)], 1e-9);
    }
}

#[test]
fn the_exponential_profile() {
    let spots = [(0.5, 1.130111), (1.0, 0.959654), (3.0, 0.028137)];
    for method in METHODS {
        assert_spots(Scheme::from_file("laplace_exponential_inflow").method(method), &spots, 1e-4);
    }
}

#[test]
fn the_periodic_potential_at_early_times() {
    for (alpha, time, values, tolerance) in [
        (1, 1, [0.110963, 0.270143, 0.263616, 0.002186], 2e-6),
        (1, 3, [0.010325, 0.021731, 0.075510, 0.255507], 2e-6),
        (16, 1, [0.068946, 5.509757, 0.269208, 0.001980], 1e-3),
        (16, 2, [-0.096138, -2.455787, 0.326113, 0.035960], 1e-3),
    ] {
        let text = "use \"schemes/laplace_periodic_potential.scheme\"\ngrid x in [-3*pi, 3*pi] cells 49152";
        let spots: Vec<(f64, f64)> = [0.0, PI / 4.0, PI / 2.0, PI].into_iter().zip(values).collect();
        assert_spots(Scheme::from_text("early", text).set("alpha", alpha).until(time), &spots, tolerance);
    }
}

#[test]
fn the_periodic_potential_at_late_times() {
    for (name, time, values, tolerance) in [
        ("laplace_periodic_potential", 100, [0.008882, 0.056140, 0.007715, 0.041730], 2e-6),
        ("laplace_periodic_potential", 500, [0.004066, 0.025957, 0.003949, 0.024465], 2e-6),
        ("laplace_steep_potential", 500, [4.60e-6, 0.096039, 2.35e-6, 0.002122], 2e-5),
    ] {
        let spots: Vec<(f64, f64)> = [0.0, PI, 2.0 * PI, 3.0 * PI].into_iter().zip(values).collect();
        assert_spots(Scheme::from_file(name).until(time), &spots, tolerance);
    }
}

#[test]
fn a_late_time_takes_no_more_solves_than_an_early_one() {
    let solves = |time| {
        let report =
            schemec(&["run", "laplace_periodic_potential", "--cells", "6144", "--until", time, "--json"]).json();
        number(&report["work"]["solves"])
    };
    assert!(solves("10000") <= solves("1"));
}

#[test]
fn the_channel_with_a_sine_inflow() {
    let channel = "grid x in [0, 1.5] cells 96; grid y in [0, 1] cells 64; time t in [0, 1]; field u
        equation u_tt + u_t = -u_x + u_xx + u_yy; initial u = 0; initial u_t = 0
        boundary u = 0; boundary u = sin(pi*y) at x = 0; observe near = at(u, x = 0.25, y = 0.5)
        observe middle = at(u, x = 0.5, y = 0.5); solve with laplace_fd(terms = 40)";
    let observed = &run(channel, &[])["observed"];
    assert_below(number(&observed["near"]) - 0.491968, 5e-3);
    assert_below(number(&observed["middle"]) - 0.263101, 5e-3);
}

#[test]
fn spatial_errors_match_the_tables() {
    for (name, method, cells, wanted) in [
        ("laplace_step_parabolic", "laplace_fd", "128", 2.595751e-4),
        ("laplace_step_parabolic", "laplace_fv", "128", 1.724815e-4),
        ("laplace_sine_decay_2d", "laplace_fd", "40", 3.896518e-5),
        ("laplace_sine_decay_2d", "laplace_fv", "40", 1.559191e-4),
    ] {
        assert_close(
            error(&schemec(&["run", name, "--method", method, "--cells", cells, "--json"]).json()),
            wanted,
            1e-4,
        );
    }
    assert_below(error(&schemec(&["run", "laplace_step_parabolic", "--set", "P=-2", "--json"]).json()), 1e-11);
}

#[test]
fn finite_volumes_carry_a_drift_the_right_way_in_the_plane() {
    let square = "grid x in [0, 1] cells 16; grid y in [0, 1] cells 16; time t in [0, 0.1]; field u
        equation u_t = -1.5*u_x + u_y + u_xx + u_yy; exact u = exp(-(5 + 3.25/4)*t + (1.5*x - y)/2)*cos(x)*cos(2*y)
        initial u = exact; boundary u = exact; solve with laplace_fv";
    assert_close(error(&run(square, &[])), 4.9749e-4, 1e-4);
    assert_close(error(&run(square, &["--cells", "32"])), 1.2447e-4, 1e-4);
}
