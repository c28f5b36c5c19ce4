//! Linear solvers. They know nothing of schemes, spans or files.
//!
//! A [`Matrix`] is a set of stencils. The [`Solver`] splits it into blocks of coupled fields, and gives each
//! the first of these that applies:
//!
//! | Structure | Method |
//! |---|---|
//! | no neighbours | `pointwise`: a small inverse for each node |
//! | neighbours along one axis | `lines`: tridiagonal, banded or cyclic, vectorised across lines |
//! | constant and symmetric along all axes but one | `transform` along those, and lines along that |
//! | the same but for rows near the sides | `rim`: GMRES for those rows, each iteration by transforms |
//! | small | `sparse` LU |
//! | anything else | `krylov`: BiCGStab with multigrid, and sparse LU where that fails |
//!
//! `schedule` fuses these with the caller's kernels, and `conditioning` tells whether a matrix is singular.
//! No method writes outside the unknowns, rounds differently with more threads, or remembers an earlier solve.

mod block;
pub mod complex;
mod conditioning;
mod course;
mod job;
mod krylov;
mod lines;
mod matrix;
mod method;
mod part;
mod pointwise;
mod rim;
mod schedule;
mod simd;
mod solver;
mod sparse;
mod stage;
#[cfg(test)]
mod tests;
mod transform;
mod workers;

use block::Block;
pub use job::{Job, SolveError, Update};
pub use matrix::{Entry, Matrix, Patch, Weights};
use part::Part;
pub use solver::{Reuse, Solver};
use workers::Workers;
