//! Whether a grid is too fine for double precision.
//!
//! The weights of a p-th derivative grow as 1/dxᵖ, while what they do to a long wave stays the same. Their
//! rounding acts on that wave as a false rate, in every step alike.

use super::block::{Block, stencil_symbol};
use super::warnings::significant;
use crate::grid::ORIGIN;
use crate::model::Problem;
use crate::syntax::Diagnostic;
use std::f64::consts::PI;

/// A smaller share of the solution is let pass.
const TOLERATED: f64 = 1e-3;

pub fn rounding_warning(problem: &Problem, blocks: &[Block]) -> Option<Diagnostic> {
    let rows = blocks.iter().flat_map(|block| (0..block.unknowns.len()).map(move |row| (block, row)));
    let shares = rows.filter_map(|(block, row)| Doubt::of_row(problem, block, row));
    let Doubt { share, axis } =
        shares.filter(|doubt| doubt.share > TOLERATED).max_by(|a, b| a.share.total_cmp(&b.share))?;
    let extent = if share < 1.0 {
        format!("{}% of the solution", significant(100.0 * share, 1))
    } else {
        "the whole solution".into()
    };
    let warning = Diagnostic::warning(
        problem.axes[axis].span,
        format!("this grid is so fine that the rounding of the stencils' weights may change {extent}"),
    );
    Some(warning.hint("take fewer cells: from here on, more of them make the error larger"))
}

struct Doubt {
    /// Of the longest wave, over the time for which it remembers an error.
    share: f64,
    /// That of the largest weight.
    axis: usize,
}

impl Doubt {
    /// From what a field does to its own equation.
    fn of_row(problem: &Problem, block: &Block, row: usize) -> Option<Self> {
        let field = problem.owner(block.unknowns[row]);
        let own = block.weights.iter().filter(|weight| weight.row == row && block.unknowns[weight.column] == field);
        let stencil: Vec<_> = own.copied().collect();
        let neighbours = || stencil.iter().filter(|weight| weight.offset != ORIGIN);
        let largest = neighbours().max_by(|a, b| a.value.abs().total_cmp(&b.value.abs()))?;
        let false_rate = f64::EPSILON * neighbours().map(|weight| weight.value.abs()).sum::<f64>();
        let longest = std::array::from_fn(|axis| problem.axes.get(axis).map_or(0.0, |axis| PI / axis.cells as f64));
        let order_in_time = if field == block.unknowns[row] { 1 } else { 2 };
        let rate =
            stencil_symbol(&stencil, longest).norm() + (problem.time.end - problem.time.start).powi(-order_in_time);
        Some(Self { share: false_rate / rate, axis: largest.offset.iter().position(|&distance| distance != 0)? })
    }
}
