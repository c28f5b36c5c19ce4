//! Complex arithmetic on grids and off them: the linear systems of Laplace-transform methods, which are each
//! solved once, continued fractions, and small dense matrices.
//!
//! | Structure | Method |
//! |---|---|
//! | one field, nearest neighbours on a line | `tridiagonal` |
//! | one field, constant and symmetric along all axes but one | `separable`: transforms, and lines along that |
//! | a solid grid | `iterative`: BiCGStab with incomplete LU |
//! | anything else, and whatever those fail on | `frontal`: sparse LU in the order of `dissection` |

mod dissection;
mod eigenvalues;
mod fraction;
mod frontal;
mod iterative;
mod matrix;
mod separable;
mod solver;
mod system;
mod tridiagonal;

pub use fraction::{Fractions, GROUP, Sum};
pub use matrix::Matrix;
pub use solver::ComplexSolver;
pub use system::{Footprint, Neighbour, Pattern, System};
