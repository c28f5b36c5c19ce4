//! What can be said of a scheme without running it, and the arithmetic of convergence studies.
//!
//! `docs/analysis.md` gives the meaning of each answer, and its thresholds.

mod block;
mod convergence;
mod exact;
mod feedback;
mod growth;
mod lattice;
mod linearise;
mod recurrence;
mod rounding;
mod stability;
mod stencil;
mod survey;
mod tape;
mod threshold;
mod warnings;
mod wave;

pub use convergence::{Nodal, order_of_differences, order_of_errors};
pub use feedback::{WithStep, step_limit};
pub use recurrence::Recurrence;
pub use stability::{AxisLimits, Stability, root_fault};
pub use stencil::{StencilAccuracy, Weights, stencil_accuracies};
pub use survey::{Effort, StepLimit, Survey};
pub use warnings::{is_step_unstable, rounded_down, significant, tolerable_step, warnings};
