//! Iteration, for matrices that are too large or too short-lived to factor.

mod bicgstab;
mod coarsen;
mod iterative;
mod level;
mod multigrid;
mod operator;
mod space;

pub use iterative::Krylov;
