//! The public interface, which the command line uses too.

mod error;
mod report;
mod restart;
mod scheme;
mod simulation;

pub use error::{Error, ErrorKind};
pub use report::{Report, Seconds};
pub use scheme::Scheme;
pub(crate) use scheme::on_large_stack;
pub use simulation::Simulation;
