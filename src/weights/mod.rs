//! The weights of difference stencils: for polynomials, and fitted to any functions.

mod basis;
mod derivative;
mod elimination;
mod error;
mod evaluate;
mod fit;
mod functions;
mod invariance;
mod node;
mod polynomial;
mod real;
mod special;
#[cfg(test)]
mod tests;

pub use error::FitError;
pub use fit::{AxisNodes, Fit, fitted};
pub use polynomial::polynomial;
