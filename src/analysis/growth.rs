//! Tells growth that belongs to the equations from growth that a downwind stencil or a wrong sign causes.

use super::block::{Angles, Block};
use super::wave::Wave;
use crate::model::Problem;
use crate::symbolic::Expr;
use std::f64::consts::FRAC_PI_2;

#[derive(Clone, Copy)]
pub struct TrueGrowth {
    /// The largest true rate among the waves that were looked at, or 0.
    pub seen: f64,
    /// No true rate is larger.
    pub ceiling: f64,
    /// The largest rate, if it is above the ceiling.
    pub false_rate: Option<f64>,
}

impl TrueGrowth {
    /// Without `orders` all growth counts as true.
    pub fn of(block: &Block, waves: &[Wave], orders: Option<&[usize]>) -> Self {
        let largest = |counts: &dyn Fn(&Wave) -> bool| {
            waves.iter().filter(|wave| counts(wave)).map(|wave| wave.growth()).fold(0.0, f64::max)
        };
        let seen = largest(&|_| true);
        let all_true = Self { seen, ceiling: f64::INFINITY, false_rate: None };
        let Some(orders) = orders.filter(|_| seen > 0.0) else { return all_true };
        let order = block.unknowns.iter().map(|unknown| orders[unknown.0 % orders.len()]).max().unwrap_or(0);
        // Derivatives of low order add no growth to that of the reactions, unless the problem is ill-posed. Higher
        // ones may, as in pattern formation, but then the grid must resolve the wave that grows fastest.
        let has_low_order = order <= if block.unknowns.len() == 1 { 3 } else { 1 };
        let resolved = largest(&|wave| wave.angles.iter().all(|angle| angle.abs() <= FRAC_PI_2));
        let ceiling = reaction_bound(block);
        let is_false = (has_low_order || seen > 1.25 * resolved)
            && waves.iter().any(|wave| wave.growth() > ceiling + 1e-6 * wave.fastest);
        if is_false { Self { seen: ceiling, ceiling, false_rate: Some(seen) } } else { all_true }
    }
}

/// A bound on the growth that the terms without derivatives can cause.
fn reaction_bound(block: &Block) -> f64 {
    let (system, size) = (block.symbol(Angles::default()), block.unknowns.len());
    let entry = |row, column| system.terms.iter().map(|term| term.matrix[(row, column)].re).sum::<f64>();
    match size {
        1 => entry(0, 0).max(0.0),
        _ => (0..size * size).map(|index| entry(index / size, index % size).abs()).sum(),
    }
}

/// The order of each field's equation, with a shift by one node counted as a second derivative.
pub fn orders_in_space(problem: &Problem) -> Vec<usize> {
    let order = |term: Expr| {
        let along = |axis| term.derivative_order(axis, |_| true) + 2 * term.shift_distance(axis, |_| true);
        (0..problem.axes.len()).map(along).sum()
    };
    let of_fields =
        problem.fields.iter().map(|field| field.terms.iter().flat_map(|term| term.value.summands()).map(order).max());
    of_fields.map(Option::unwrap_or_default).collect()
}
