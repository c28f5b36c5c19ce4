//! `schemec converge`.

use super::number;
use crate::support::{Outcome, assert_close, on_text, schemec, schemec_in};
use serde_json::{Value, json};
use std::f64::consts::PI;

const HEAT: &str = "
    param nu = 1
    grid x in [0, 1] cells 10
    time t in [0, 0.1] step 1e-3
    field u
    equation u_t = nu*u_xx
    initial u = sin(pi*x)
    boundary u = 0
    solve with ark436";

fn with_exact(options: &[&str]) -> Outcome {
    on_text("converge", &format!("{HEAT}\nexact u = exp(-nu*pi^2*t)*sin(pi*x)"), options)
}

/// The value at x = 1/2 and t = 0.1 if only space is discretised.
fn semi_discrete(nu: f64, cells: f64) -> f64 {
    (-0.4 * nu * (cells * (PI / (2.0 * cells)).sin()).powi(2)).exp()
}

#[test]
fn table_1_of_zarzur() {
    let methods = "ftcs,crank_nicolson,ai2_ab3 start ftcs,am2_ab3 start ftcs";
    let options = ["--cells", "100,250,2000", "--norm", "mean", "--method", methods, "--no-times"];
    let table = schemec(&[&["converge", "burgers_am2ab3"], &options[..]].concat()).stdout;
    let errors = |line: &str| line.split_whitespace().filter(|word| word.len() > 6).collect::<Vec<_>>().join(" ");
    let published = [
        "2.23521e-02 2.19635e-02 2.19648e-02 2.19640e-02",
        "1.79243e-03 1.72960e-03 1.72987e-03 1.72967e-03",
        "unstable 2.28338e-05 2.29383e-05 2.28462e-05",
    ];
    assert_eq!(table.lines().skip(3).map(errors).collect::<Vec<_>>(), published);
}

#[test]
fn a_sweep_gives_one_study_for_each_value() {
    let report = with_exact(&["--sweep", "nu=1/2,max(1, 2)", "--json"]).json();
    for (study, nu) in [(&report["studies"][0], 0.5), (&report["studies"][1], 2.0)] {
        let error = |cells| semi_discrete(nu, cells) - (-0.1 * nu * PI * PI).exp();
        assert_eq!(study["runs"][2]["cells"], json!([40]));
        assert_close(number(&study["runs"][2]["errors"]["u"]["max"]), error(40.0), 1e-5);
        assert_close(number(&study["orders"]["u"]["max"][0]), (error(10.0) / error(20.0)).log2(), 1e-5);
    }
}

#[test]
fn steps_are_refined_alone_or_with_the_grid() {
    let alone = with_exact(&["--cells", "2000", "--dt", "0.01,0.005,0.002", "--method", "backward_euler", "--json"]);
    assert_close(number(&alone.json()["orders"]["u"]["l2"][1]), 1.0, 0.02);
    let together = with_exact(&["--cells", "10,20", "--dt", "dx^2/4", "--method", "ftcs", "--json"]).json();
    assert_close(number(&together["runs"][1]["dt"]), 1.0 / 1600.0, 1e-12);
    assert_close(number(&together["orders"]["u"]["max"][0]), 2.0, 0.01);
}

#[test]
fn without_an_exact_solution_runs_are_compared_on_any_grids() {
    let report = on_text("converge", HEAT, &["--cells", "20,26,50", "--json"]).json();
    let difference = semi_discrete(1.0, 20.0) - semi_discrete(1.0, 26.0);
    assert_close(number(&report["runs"][1]["differences"]["u"]["max"]), difference, 1e-5);
    assert_close(number(&report["orders"]["u"]["max"][0]), 2.0, 1e-3);
}

#[test]
fn grids_with_several_axes_are_compared() {
    let text = "
        grid x in [0, 1] cells 8 periodic
        grid y in [0, 1] cells 8
        time t in [0, 0.01] step 1e-3
        field u
        equation u_t = u_xx + u_yy
        initial u = cos(2*pi*x)*cos(pi*y)
        boundary u_y = 0
        solve with ark436";
    let report = on_text("converge", text, &["--cells", "20x10,30x15,44x22", "--json"]).json();
    assert_close(number(&report["orders"]["u"]["max"][0]), 2.0, 0.005);
}

#[test]
fn an_unstable_entry_is_marked_and_the_table_goes_on() {
    // The first overflows, the second stays finite, and the third is too short to show its growth.
    let options = ["--cells", "400,40,23,10,20", "--method", "ftcs"];
    let report = with_exact(&[&options[..], &["--until", "0.2", "--json"]].concat()).json();
    let each = |key: &str| report["runs"].as_array().unwrap().iter().map(|run| run[key].clone()).collect::<Value>();
    assert_eq!(each("unstable"), json!([true, true, false, false, false]));
    assert_eq!(each("exceeds_limit"), json!([true, true, true, false, false]));
    assert_eq!(report["orders"]["u"]["max"][1], Value::Null);
    assert!(with_exact(&options).stdout.contains("* the step exceeds the stability limit"));
}

#[test]
fn tables_in_each_format() {
    let error = |cells| semi_discrete(1.0, cells) - (-0.1 * PI * PI).exp();
    let table = |format| with_exact(&["--cells", "10,20", "--no-times", "--format", format]).stdout;
    let digits = format!("{:.5}", 1e4 * error(20.0));
    assert!(table("text").ends_with(&format!("   20  0.001    {digits}e-04   2.00\n")), "{}", table("text"));
    assert!(table("markdown").contains(&format!("| 20 | 0.001 | {digits}e-04 | 2.00 |\n")));
    assert!(table("latex").contains(&format!("20 & 0.001 & ${digits} \\times 10^{{-4}}$ & 2.00 \\\\\n")));
    let csv = table("csv");
    assert!(csv.starts_with("method,cells,dt,field,norm,against,error,order,status\nark436,10,0.001,u,max,exact,"));
    assert_close(csv.lines().nth(2).unwrap().split(',').nth(6).unwrap().parse().unwrap(), error(20.0), 1e-6);
}

#[test]
fn commas_within_a_method_do_not_divide_the_list() {
    let methods = "adams_imex(0, 1/8),crank_nicolson factor y, x,douglas";
    let report = schemec(&["converge", "sinh_decay_2d", "--cells", "8,16", "--method", methods, "--json"]).json();
    let labels: Value = report["studies"].as_array().unwrap().iter().map(|study| study["label"].clone()).collect();
    assert_eq!(labels, json!(["adams_imex(0, 1/8)", "crank_nicolson factor y, x", "douglas"]));
}

#[test]
fn figures_have_labels_and_a_legend() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("heat.scheme"), HEAT).unwrap();
    for (against, label) in [("spacing", "order 2"), ("time", "run time in seconds")] {
        let options = ["converge", "heat.scheme", "--method", "bdf2,ars222", "--plot", "a.svg", "--against", against];
        assert_eq!(schemec_in(folder.path(), &options).status, Some(0));
        let svg = std::fs::read_to_string(folder.path().join("a.svg")).unwrap();
        assert!([label, "bdf2", "ars222", "max difference in u"].iter().all(|words| svg.contains(words)), "{against}");
    }
}

#[test]
fn wrong_lists_are_refused() {
    with_exact(&["--cells", "10,20,40", "--dt", "0.1,0.01"]).assert_refused(2, "as many of each");
    with_exact(&["--dt", "0.1,,0.01"]).assert_refused(2, "empty entry");
    with_exact(&["--sweep", "nu"]).assert_refused(2, "c=0,0.5,1.5");
    with_exact(&["--sweep", "mu=1,2"]).assert_refused(1, "`mu`");
    with_exact(&["--method", "ftcs,rk5"]).assert_refused(1, "unknown method");
    with_exact(&["--dt", "0.002,0.001", "--until", "10*dt"]).assert_refused(1, "one run ends at");
}

#[test]
fn a_transform_method_converges_in_space_beside_a_stepping_one() {
    let report = with_exact(&["--method", "laplace_fd,ark436", "--json"]).json();
    let error = semi_discrete(1.0, 40.0) - (-0.1 * PI * PI).exp();
    for study in report["studies"].as_array().unwrap() {
        assert_close(number(&study["runs"][2]["errors"]["u"]["max"]), error, 1e-4);
        assert_close(number(&study["orders"]["u"]["max"][1]), 2.0, 1e-3);
    }
}
