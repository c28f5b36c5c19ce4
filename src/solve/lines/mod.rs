//! Matrices whose rows have neighbours along one axis only, so that each line of nodes is a system of its own.

mod band;
mod banded;
mod chain;
mod coefficients;
mod crossed;
mod pivoted;
mod rows;
mod tiles;
mod twisted;

pub use band::factor as factor_band;
pub use banded::Banded;
pub use chain::Chain;
pub use crossed::Crossed;
pub use rows::{Columns, Rows, sweep_columns};
pub use tiles::{Group, Tiling};
pub use twisted::Twisted;

/// Elimination without pivoting is trusted while no row of |L||U| outgrows that of |A| by more than this.
const MAX_GROWTH: f64 = 64.0;

/// Elimination without pivoting broke down, or lost too much accuracy.
pub struct NeedsPivoting;
