//! Matrices that transforms would solve but for their rows near some sides, such as those of Robin conditions
//! and of one-sided stencils.
//!
//! Let S be the matrix with mirrored stencils in those rows, the rim. Then A x = b is S x = b + z for sources z on
//! the rim alone, and GMRES finds them. Each iteration is one solve with S, and needs no vector over the grid.

mod gmres;
mod mirrored;
mod solver;

pub use solver::Rim;
