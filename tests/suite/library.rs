//! The Rust interface.

use crate::command::HEAT;
use crate::support::on_text;
use schemec::{ErrorKind, Scheme};

#[test]
fn fields_are_indexed_in_the_order_of_the_grid_lines() {
    let text = "
        grid y in [0, 1] cells 2
        grid x in [0, 4] cells 4 periodic
        grid z in [1, 4] cells 3
        time t in [0, 1] step 0.5
        field u
        equation u_t = 1
        initial u = 100*y + 10*x + z
        boundary u = 100*y + 10*x + z + t
        observe twice = 2*u
        solve with heun";
    let mut simulation = Scheme::from_text("ramp", text).compile().unwrap();
    simulation.step().unwrap();
    let [y, x, z] = [0, 1, 2].map(|axis| simulation.coordinates(axis).unwrap());
    let twice = simulation.field("twice").unwrap().to_owned();
    let u = simulation.field("u").unwrap();
    assert_eq!(u.shape(), [3, 4, 4]);
    for (index, &value) in u.indexed_iter() {
        assert_eq!(value, 100.0 * y[index[0]] + 10.0 * x[index[1]] + z[index[2]] + 0.5);
        assert_eq!(twice[index], 2.0 * value);
    }
    assert!(simulation.field("w").unwrap_err().to_string().contains("u, twice"));
}

#[test]
fn stepping_gives_what_the_command_does() {
    let mut simulation = Scheme::from_text("heat", HEAT)
        .set("nu", "1/3")
        .cells(&[31])
        .dt(0.01)
        .until(0.2)
        .method("sbdf3")
        .compile()
        .unwrap();
    simulation.run_until(0.05).unwrap();
    assert_eq!(simulation.report().unwrap().steps, 5);
    while !simulation.is_finished() {
        simulation.step().unwrap();
    }
    let options = ["--set", "nu=1/3", "--cells", "31", "--dt", "0.01", "--until", "0.2", "--method", "sbdf3", "--json"];
    let report = simulation.report().unwrap();
    assert_eq!((report.t, report.steps), (0.2, 20));
    assert_eq!(on_text("run", HEAT, &options).json()["errors"]["u"]["l2"], report.errors["u"].l2);
}

#[test]
fn errors_have_a_kind_and_a_failed_run_gives_no_result() {
    let error = Scheme::from_text("heat", HEAT.replace("nu*u_xx", "mu*u_xx")).compile().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Scheme);
    assert!(error.to_string().contains("heat:6:16"));
    let mut unstable = Scheme::from_text("heat", HEAT).method("ftcs").dt(0.1).until(100).compile().unwrap();
    assert_eq!(unstable.run().unwrap_err().kind(), ErrorKind::Numerics);
    assert!(unstable.step().is_err() && unstable.report().is_err() && unstable.field("u").is_err());
}

#[test]
fn a_simulation_moves_between_threads() {
    let mut simulation = Scheme::from_text("heat", HEAT).compile().unwrap();
    let finished = std::thread::spawn(move || simulation.run().map(|()| simulation)).join().unwrap();
    assert_eq!(finished.unwrap().time(), 0.1);
}
