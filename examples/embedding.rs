//! A scheme inside a program, which steps it until the centre of a hot plate has cooled to one half.
//!
//! Run it with `cargo run --release --example embedding`.

use schemec::{Error, Scheme};

const PLATE: &str = "
    grid x in [0, 1] cells 64
    grid y in [0, 1] cells 64
    time t in [0, 1] step 1e-4
    field u
    equation u_t = u_xx + u_yy
    initial u = sin(pi*x)*sin(pi*y)
    boundary u = 0
    solve with douglas
";

fn main() -> Result<(), Error> {
    let mut simulation = Scheme::from_text("plate", PLATE).compile()?;
    while !simulation.is_finished() && simulation.field("u")?[[32, 32]] > 0.5 {
        simulation.step()?;
    }
    let theory = 2f64.ln() / (2.0 * std::f64::consts::PI.powi(2));
    println!("half as hot at t = {:.4}; in theory at {theory:.4}", simulation.time());
    println!("the mean is then {:.4}", simulation.field("u")?.mean().unwrap_or(0.0));
    Ok(())
}
