//! `schemec emit` shows the weights that are in use.

use crate::support::{assert_close, on_text};

/// The weights under each heading of the listing, for u_t = u_xx on cells of width 1.
fn listed_weights(stencil: &str) -> Vec<Vec<f64>> {
    let text = format!(
        "grid x in [0, 10] cells 10\ntime t in [0, 1] step 0.1\nfield u\n{stencil}\nequation u_t = u_xx\n\
         initial u = 1\nboundary u = 0 at x = 0\nboundary u_x = 0 at x = 10\nsolve with backward_euler"
    );
    let outcome = on_text("emit", &text, &["--show", "weights"]);
    assert_eq!(outcome.status, Some(0), "{}", outcome.stderr);
    let weight = |line: &str| line.trim().strip_prefix('u')?.split_whitespace().last()?.parse().ok();
    outcome.stdout.split(":\n").skip(1).map(|block| block.lines().filter_map(weight).collect()).collect()
}

#[track_caller]
fn assert_listed(listing: &[Vec<f64>], wanted: &[f64]) {
    let is_near = |own: &&Vec<f64>| own.len() == wanted.len() && (own[0] - wanted[0]).abs() < 1e-9;
    let found = listing.iter().find(is_near).unwrap_or_else(|| panic!("{wanted:?} is not in {listing:?}"));
    found.iter().zip(wanted).for_each(|(found, wanted)| assert_close(*found, *wanted, 1e-14));
}

#[test]
fn wide_weights_are_shown_with_their_closure() {
    let listing = listed_weights("stencil xx order 4");
    assert_listed(&listing, &[-1.0, 16.0, -30.0, 16.0, -1.0].map(|weight| weight / 12.0));
    assert_listed(&listing, &[10.0, -15.0, -4.0, 14.0, -6.0, 1.0].map(|weight| weight / 12.0));
}

#[test]
fn a_neumann_side_shows_its_eliminated_node() {
    assert_listed(&listed_weights(""), &[2.0, -2.0]);
}

#[test]
fn fitted_weights_match_their_formula_down_to_no_frequency() {
    for z in [2.0, 0.3, 1e-7_f64] {
        let scale = (z / 2.0 / (z / 2.0).sin()).powi(2);
        let listing = listed_weights(&format!("stencil xx fit [1, sin({z}*x), cos({z}*x)]"));
        assert_listed(&listing, &[scale, -2.0 * scale, scale]);
    }
}
