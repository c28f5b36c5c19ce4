//! Expressions: building, simplifying, differentiating and evaluating them.

mod function;
mod samples;

pub use function::Function;
pub use samples::Samples;
