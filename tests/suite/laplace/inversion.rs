//! The inversion: growth, oscillation, jumps, its settings, and several times in one run.

use super::{ROD, assert_below, error, number, run, text};
use crate::support::{assert_close, on_text, schemec};
use schemec::Scheme;

/// A standing wave, exact on the grid.
const STRING: &str = "let w = sqrt(2 - 2*cos(pi*dx))/dx; equation u_tt = u_xx; boundary u = 0
    initial u = 0; initial u_t = w*sin(pi*x); observe off = at(u, x = 0.5) - sin(w*t)";
const COOLING: &str = "equation u_t = u_xx; initial u = sin(pi*x); boundary u = 0
    observe off = at(u, x = 0.5) - exp(-(2 - 2*cos(pi*dx))/dx^2*t)";

#[test]
fn growth_is_found_without_being_told() {
    let reactor = "param seed = 1; equation u_t = u_xx + 12*u; initial u = seed*sin(pi*x) + sin(2*pi*x); boundary u = 0
        observe ratio = at(u, x = 0.5)/(seed*exp((12 - (2 - 2*cos(pi*dx))/dx^2)*t))";
    for (time, seed) in [("1", "seed=1"), ("5", "seed=1"), ("100", "seed=1"), ("30", "seed=1e-4")] {
        let report = run(&format!("{ROD} {reactor}"), &["--until", time, "--set", seed]);
        assert_close(number(&report["observed"]["ratio"]), 1.0, 1e-8);
    }
    on_text("run", &text(&format!("{ROD} {reactor}")), &["--until", "1000"]).assert_refused(3, "grows too fast");
}

#[test]
fn a_growing_spiral() {
    let spiral = "time t in [0, 1]; field u, v; equation u_t = 0.3*u - 2*v; equation v_t = 2*u + 0.3*v
        exact u = exp(0.3*t)*cos(2*t); exact v = exp(0.3*t)*sin(2*t); initial u = exact; initial v = exact";
    for time in [1.0, 20.0, 100.0, 500.0_f64] {
        assert_below(error(&run(spiral, &["--until", &time.to_string()])) / (0.3 * time).exp(), 1e-8);
    }
}

#[test]
fn waves_are_followed_over_many_periods_or_warned_of() {
    let string = format!("{ROD} {STRING}");
    for time in ["1", "10", "100"] {
        assert_below(number(&run(&string, &["--until", time])["observed"]["off"]), 1e-9);
    }
    let outcome = on_text("run", &text(&string), &["--until", "100", "--method", "laplace_fd(terms = 40)", "--json"]);
    assert_eq!(outcome.json()["inversion"]["settled"], false);
    assert!(outcome.stderr.contains("too fast"), "{}", outcome.stderr);
}

#[test]
fn oscillating_data_cost_the_same_at_any_time() {
    let wall = format!(
        "{ROD} equation u_t = u_xx + forcing(u); exact u = sin(2*t + 1)*(x^2 + 1) + x*cos(3*t)^2 + x/2^t
         initial u = exact; boundary u = exact"
    );
    let [early, late] = ["30", "10000"].map(|time| run(&wall, &["--until", time]));
    assert_below(error(&early).max(error(&late)), 1e-10);
    assert_eq!(early["work"], late["work"]);
    let resonance = "time t in [0, 500]; field u; equation u_tt = -4*u + cos(2*t); exact u = t*sin(2*t)/4
        initial u = 0; initial u_t = 0; observe off = u_t - sin(2*t)/4 - t*cos(2*t)/2";
    let report = run(resonance, &[]);
    assert_below(error(&report).max(number(&report["observed"]["off"]).abs()), 1e-9);
}

#[test]
fn a_jump_is_warned_of_at_its_place() {
    let outcome = schemec(&["run", "laplace_step_hyperbolic"]);
    assert!(outcome.stdout.contains("(not settled)"), "{}", outcome.stdout);
    assert!(outcome.stderr.contains("has not settled") && outcome.stderr.contains("x = 1"), "{}", outcome.stderr);
}

#[test]
fn a_decay_below_the_error_is_warned_of() {
    let outcome = on_text("run", &text(&format!("{ROD} {COOLING}")), &["--until", "10"]);
    assert!(outcome.stderr.contains("lost in the error"), "{}", outcome.stderr);
}

#[test]
fn the_settings_take_effect_and_the_estimate_covers_the_error() {
    let cooling = format!("{ROD} {COOLING}");
    for (arguments, terms, period, least) in [
        ("()", 40, 0.2, 0.0),
        ("(8)", 8, 0.2, 1e-6),
        ("(tolerance = 1e-3)", 40, 0.2, 1e-6),
        ("(period = 0.15)", 40, 0.15, 0.0),
    ] {
        let report = run(&cooling, &["--until", "0.1", "--dt", "0.01", "--method", &format!("laplace_fd{arguments}")]);
        let (inversion, off) = (&report["inversion"], number(&report["observed"]["off"]).abs());
        assert_eq!((inversion["terms"].as_u64(), number(&inversion["period"])), (Some(terms), period));
        assert!(least <= off && off < number(&inversion["error_estimate"]), "{arguments}: {off:e} in {inversion}");
        assert!(report["dt"].is_null());
    }
}

#[test]
fn pausing_changes_no_result() {
    let scheme = Scheme::from_text("string", text(&format!("{ROD} {STRING}"))).until(30);
    let (mut paused, mut direct) = (scheme.compile().unwrap(), scheme.compile().unwrap());
    for time in [0.0, 0.37, 11.0, 16.0, 29.0] {
        paused.run_until(time).unwrap();
        assert_eq!((paused.time(), paused.is_finished()), (time, false));
        assert_below(paused.report().unwrap().observed["off"], 1e-8);
    }
    paused.run_until(f64::INFINITY).unwrap();
    direct.step().unwrap();
    assert!(paused.is_finished() && direct.is_finished());
    assert_eq!(paused.field("u").unwrap(), direct.field("u").unwrap());
}

#[test]
fn nearby_times_share_their_samples() {
    let cooling = format!("{ROD} {COOLING}");
    let saved = run(&cooling, &["--out", "u.csv", "--save-at", "0.6,0.7,0.8,0.9"]);
    assert_eq!(saved["work"], run(&cooling, &[])["work"]);
}

#[test]
fn what_belongs_to_steps_is_refused() {
    let cooling = text(&format!("{ROD} {COOLING}"));
    for (options, words) in [
        (["--checkpoint", "state"], "`--checkpoint` needs a method that takes steps"),
        (["--resume", "state"], "`--resume` needs a method that takes steps"),
        (["--method", "laplace_fd start heun"], "needs no `start`"),
        (["--method", "laplace_fd factor x"], "no implicit stage"),
        (["--method", "ab2 start laplace_fd"], "cannot start a method"),
        (["--method", "laplace_fd(terms = 2.5)"], "whole number"),
        (["--method", "laplace_fd(period = 0.4)"], "must exceed"),
        (["--method", "laplace_fd(tolerance = 0)"], "`tolerance` is 0"),
        (["--method", "laplace_fe"], "did you mean `laplace_f"),
    ] {
        on_text("run", &cooling, &options).assert_refused(1, words);
    }
}

#[test]
fn samples_that_do_not_fit_are_refused() {
    let options = ["--cells", "10000000", "--method", "laplace_fd(terms = 1e6)"];
    on_text("check", &text(&format!("{ROD} {COOLING}")), &options).assert_refused(1, "of memory");
}
