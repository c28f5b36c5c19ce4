//! Checks that the functions of a fit are independent, and makes up their number with powers of the coordinate.

use super::elimination::Elimination;
use super::evaluate::Point;
use super::invariance::is_invariant;
use super::node::{PRECISIONS, irregular};
use super::real::Real;
use super::{Fit, FitError};
use crate::symbolic::{Atom, Expr};

/// The functions of the fit, followed by the lowest independent powers if there are more offsets.
pub fn completed(fit: &Fit) -> Result<Vec<Expr>, FitError> {
    let mut functions = fit.functions.to_vec();
    if functions.len() != fit.offsets.len() {
        check_independence(fit)?;
    }
    let coordinate = Expr::atom(Atom::coordinate(fit.axis));
    // Each function can make at most one power dependent, and usually it is none but those that are listed.
    let powers = (0..fit.offsets.len() as i32).map(|degree| coordinate.powi(degree));
    let powers = powers.filter(|power| !fit.functions.contains(power));
    let missing = fit.offsets.len().saturating_sub(functions.len());
    let usual: Vec<Expr> = functions.iter().cloned().chain(powers.clone().take(missing)).collect();
    if missing == 0 || is_independent(fit, &usual, 64 * (usual.len() + 2)) == Some(true) {
        return Ok(usual);
    }
    for power in powers {
        if functions.len() < fit.offsets.len() {
            functions.push(power);
            if is_independent(fit, &functions, 64 * (functions.len() + 2)) == Some(false) {
                functions.pop();
            }
        }
    }
    if functions.len() < fit.offsets.len() { Err(FitError::Dependent) } else { Ok(functions) }
}

/// Refuses functions that are dependent whatever the parameters. Those that are undefined are left to the nodes.
pub fn check_independence(fit: &Fit) -> Result<(), FitError> {
    let is_dependent = PRECISIONS.iter().all(|&bits| is_independent(fit, fit.functions, bits) == Some(false));
    if is_dependent { Err(FitError::Dependent) } else { Ok(()) }
}

/// Samples the functions at irregular places around the first node, with the parameters as they are and then
/// with others. `None` if they are undefined both times.
fn is_independent(fit: &Fit, functions: &[Expr], bits: usize) -> Option<bool> {
    let is_movable = is_invariant(fit.functions, fit.axis, fit.axis);
    let reach = |pick: fn(isize, isize) -> isize| fit.offsets.iter().copied().fold(0, pick) as f64;
    let (lowest, highest) = if is_movable { (-1.0, 1.0) } else { (reach(isize::min), reach(isize::max)) };
    let coordinate = |axis: usize, sample: usize| {
        let (line, first) = (&fit.axes[axis], fit.nodes.start[axis]);
        let node = line.coordinate(first);
        if axis == fit.axis {
            let offset =
                lowest + (highest - lowest).max(1.0) * (sample as f64 + irregular(sample)) / functions.len() as f64;
            Real::exact(if is_movable { 0.0 } else { node }, bits) + Real::exact(offset * line.spacing, bits)
        } else {
            Real::exact(node + line.spacing * irregular(axis) * if first > 0 { -1.0 } else { 1.0 }, bits)
        }
    };
    let mut verdict = None;
    for change in [0.0, 0.1] {
        let moved = |(index, &value): (usize, &f64)| value + change * irregular(index) * value.abs().max(1.0);
        let parameters: Vec<Real> =
            fit.parameters.iter().enumerate().map(|each| Real::exact(moved(each), bits)).collect();
        let mut points: Vec<Point> = (0..functions.len())
            .map(|sample| {
                Point::new((0..fit.axes.len()).map(|axis| coordinate(axis, sample)).collect(), parameters.clone())
            })
            .collect();
        let rows: Vec<Vec<Real>> =
            functions.iter().map(|function| points.iter_mut().map(|point| point.value(function)).collect()).collect();
        if !rows.iter().flatten().any(Real::is_nan) {
            if Elimination::new(rows, functions.len()).rank() == functions.len() {
                return Some(true);
            }
            verdict = Some(false);
        }
    }
    verdict
}
