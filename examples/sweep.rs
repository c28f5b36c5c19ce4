//! A parameter sweep: how the error of a shipped scheme depends on the viscosity and on the method.
//!
//! Run it with `cargo run --release --example sweep`.

use schemec::{Error, Scheme};

fn main() -> Result<(), Error> {
    let methods = ["imex_euler", "am2_ab3", "adams_imex(b = 5/6, c = 1)"];
    println!("{:>8}{}", "nu", methods.map(|method| format!("{method:>28}")).concat());
    for nu in [0.5, 0.25, 0.125, 0.0625] {
        print!("{nu:8}");
        for method in methods {
            let mut simulation = Scheme::from_file("burgers_am2ab3.scheme").set("nu", nu).method(method).compile()?;
            simulation.run()?;
            print!("{:28.4e}", simulation.report()?.errors["u"].max);
        }
        println!();
    }
    Ok(())
}
