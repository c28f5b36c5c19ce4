//! What is too large, too deep or without meaning is refused with a reason.

use crate::command::HEAT;
use crate::support::on_text;

fn with_term(definitions: &str, term: &str) -> String {
    format!("{definitions}\n{}", HEAT.replace("nu*u_xx", &format!("nu*u_xx + {term}")))
}

/// `let a0 = u`, and then `count` definitions that each use the one before, which `step` calls `A`.
fn chain(count: usize, step: &str) -> String {
    let definitions =
        (1..=count).map(|index| format!("let a{index} = {}\n", step.replace('A', &format!("a{}", index - 1))));
    with_term(&format!("let a0 = u\n{}", definitions.collect::<String>()), &format!("a{count}"))
}

#[test]
fn sizes_steps_and_parameters_must_make_sense() {
    let cases = [
        (["--cells", "0"], "number of cells"),
        (["--cells", "100000000000"], "memory"),
        (["--cells", "4x4"], "axes"),
        (["--dt", "0"], "positive"),
        (["--dt", "-1"], "positive"),
        (["--dt", "1/0"], "not finite"),
        (["--dt", "1e-300"], "too many"),
        (["--until", "0"], "after the start"),
        (["--until", "1e308*10"], "not finite"),
        (["--set", "nu=sqrt(-1)"], "not finite"),
    ];
    for (options, reason) in cases {
        on_text("run", HEAT, &options).assert_refused(1, reason);
    }
    for (grid, reason) in
        [("[0, 1] cells -3", "cells"), ("[0, 1] cells 2.5", "whole"), ("[1, 1] cells 4", "after the start")]
    {
        on_text("run", &HEAT.replace("[0, 1] cells 20", grid), &[]).assert_refused(1, reason);
    }
}

#[test]
fn text_that_is_too_long_or_too_deep_is_refused() {
    on_text("check", &format!("{HEAT}{}", "# filler\n".repeat(200_000)), &[]).assert_refused(1, "case.scheme");
    on_text("check", &with_term("", &format!("{}u{}", "(".repeat(5000), ")".repeat(5000))), &[])
        .assert_refused(1, "deep");
    on_text("check", &chain(5000, "sin(A)"), &[]).assert_refused(1, "too large");
}

#[test]
fn growth_through_definitions_is_refused() {
    let functions = (1..60).map(|index| format!("let h{index}(q) = h{0}(q + 1)*h{0}(sin(q))\n", index - 1));
    on_text("check", &with_term(&format!("let h0(q) = q\n{}", functions.collect::<String>()), "h59(u)"), &[])
        .assert_refused(1, "too large");
    on_text("check", &chain(40, "(sin(A)*exp(A))_x").replace("a0 = u", "a0 = x"), &[]).assert_refused(1, "too large");
    let ring = |text: String| text.replace("cells 20", "cells 20 periodic").replace("boundary u = 0", "");
    on_text("check", &ring(chain(100, "(A^2)_x")), &[]).assert_refused(1, "too far");
    on_text("check", &with_term("", "u[i+1000000]"), &[]).assert_refused(1, "too far");
}

#[test]
fn sharing_keeps_nested_definitions_small() {
    // Written out, this has 2^60 terms.
    assert_eq!(on_text("run", &chain(60, "sin(A)*cos(A)"), &["--json"]).json()["steps"], 100);
}
