use crate::grid::Array;
use std::ops::Range;

/// One right-hand side, and what to do with the solution.
pub struct Job<'a> {
    pub arrays: &'a [&'a Array],
    /// For each field, the array that holds its right-hand side.
    pub rhs: &'a [usize],
    /// Writes slabs of the right-hand side, just before they are needed and so that they are still in cache.
    /// It is called from any thread, with ranges that tile the outer axis.
    pub fill: Option<&'a (dyn Fn(Range<isize>) + Sync)>,
    /// One for each field. Without them, the solution replaces the right-hand side.
    pub update: Option<&'a [Update]>,
    /// The residual at which an iterative solver stops, relative to the right-hand side.
    pub tolerance: f64,
}

/// `arrays[out] = arrays[base] + solution` at the unknown nodes, once every slab has been filled.
///
/// `out` may be `base` or the right-hand side, which otherwise is left with no meaning.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Update {
    pub base: usize,
    pub out: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum SolveError {
    #[error("the matrix is singular to working precision")]
    Singular,
    #[error("the linear system or its solution is not finite")]
    NotFinite,
    #[error(
        "the linear solver did not converge: its relative residual is {residual:.1e} after {iterations} iterations"
    )]
    NotConverged { iterations: u64, residual: f64 },
    #[error("the linear solver needs about {:.1} GB of memory", *bytes as f64 / 1e9)]
    TooLarge { bytes: usize },
}
