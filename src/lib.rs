//! A compiler for PDE schemes. A scheme states a problem and a time-stepping method as text; it is checked,
//! compiled to native stencil loops and run.
//!
//! ```
//! let text = "
//!     param nu = 1
//!     grid x in [0, 1] cells 50
//!     time t in [0, 0.1] step 0.001
//!     field u
//!     equation u_t = nu*u_xx
//!     exact u = exp(-nu*pi^2*t)*sin(pi*x)
//!     initial u = exact
//!     boundary u = 0
//!     solve with crank_nicolson
//! ";
//! let mut simulation = schemec::Scheme::from_text("heat", text).set("nu", 0.5).compile()?;
//! simulation.run()?;
//! assert!(simulation.report()?.errors["u"].max < 1e-3);
//! assert_eq!(simulation.field("u")?.shape(), [51]);
//! # Ok::<(), schemec::Error>(())
//! ```

mod analysis;
mod api;
mod cli;
mod data;
mod discretize;
mod grid;
mod kernel;
mod model;
mod output;
mod plan;
mod runtime;
mod solve;
mod symbolic;
mod syntax;
mod weights;

pub use api::{Error, ErrorKind, Report, Scheme, Seconds, Simulation};
#[doc(hidden)]
pub use cli::main as command_line;
pub use ndarray;
pub use runtime::Norms;
