//! Iteration, for matrices that are too large or too short-lived to factor.

mod bicgstab;
mod coarsen;
mod cycle;
mod faces;
mod iterative;
mod multigrid;
mod operator;
mod scaling;
mod space;
mod stencil;
mod wavefront;

pub use iterative::Krylov;
