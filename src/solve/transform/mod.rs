//! Sine, cosine and Fourier transforms, which turn a separable matrix into independent lines.

mod balance;
mod basis;
mod butterflies;
mod complex;
mod fft;
mod reduction;
mod separable;
mod strip;
mod symmetry;
mod waves;

pub use basis::{Basis, End};
pub use complex::{Complex, Pair};
pub use reduction::Reduction;
pub use separable::Separable;
pub use waves::{Direction, Transform};
