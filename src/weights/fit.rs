//! Weights that make a stencil exact for given functions, over a box of nodes.

use super::FitError;
use super::basis::{check_independence, completed};
use super::derivative::Differentiated;
use super::invariance::is_invariant;
use super::node::NodeFitter;
use crate::grid::{Index, MAX_AXES, NodeBox};
use crate::symbolic::{Atom, Expr, Samples, Uses};
use std::sync::Arc;

pub struct Fit<'a> {
    /// Of the coordinates, and of `Atom::Parameter(i)`, whose value is `parameters[i]`.
    pub functions: &'a [Expr],
    pub parameters: &'a [f64],
    pub axes: &'a [AxisNodes],
    /// The axis along which the derivative is taken and the offsets count.
    pub axis: usize,
    pub derivative: usize,
    pub offsets: &'a [isize],
    /// Where the stencil is used.
    pub nodes: NodeBox,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AxisNodes {
    pub start: f64,
    pub spacing: f64,
    pub nodes: usize,
}

impl AxisNodes {
    pub fn coordinate(&self, index: isize) -> f64 {
        self.start + index as f64 * self.spacing
    }
}

const MOST_NODES: usize = 1 << 22;

/// One weight for each offset, the spacing included: a constant, or a table over the axes along which it varies.
///
/// If there are fewer functions than offsets, the lowest independent powers of the coordinate are added.
pub fn fitted(fit: &Fit) -> Result<Vec<Expr>, FitError> {
    let allowed = Uses::SPACE | Uses::PARAMETER | Uses::LOOKUP | Uses::NON_FINITE;
    if fit.functions.iter().any(|function| function.has(Uses::ANYTHING.without(allowed))) {
        return Err(FitError::NotSpatial);
    }
    if fit.nodes.is_empty() {
        return Ok(vec![Expr::zero(); fit.offsets.len()]);
    }
    let functions = completed(fit)?;
    let varies: [bool; MAX_AXES] = std::array::from_fn(|direction| !is_invariant(&functions, fit.axis, direction));
    let distinct = (0..MAX_AXES).filter(|&axis| !varies[axis]).fold(fit.nodes, first_layer);
    let nodes = (0..MAX_AXES).fold(1_usize, |count, axis| count.saturating_mul(distinct.extent(axis)));
    if nodes > MOST_NODES {
        return Err(FitError::TooManyNodes { nodes, most: MOST_NODES });
    }
    let columns =
        solve_all(fit, &functions, &varies, distinct).or_else(|error| check_independence(fit).and(Err(error)))?;

    // Weights that are equal or opposite share a table, so that the terms they multiply can be collected.
    let mut weights: Vec<Expr> = Vec::new();
    for column in &columns {
        let twin = columns.iter().zip(&weights).find_map(|(other, weight)| {
            let matches = |sign: &f64| column.iter().zip(other).all(|(a, b)| *a == sign * b);
            [1.0, -1.0].into_iter().find(matches).map(|sign| weight.scaled(sign))
        });
        weights.push(twin.unwrap_or_else(|| tabulated(fit.axes, distinct, column)));
    }
    Ok(weights)
}

/// For each offset, its weight at each node.
fn solve_all(fit: &Fit, functions: &[Expr], varies: &[bool], nodes: NodeBox) -> Result<Vec<Vec<f64>>, FitError> {
    /// A node that needs a high precision slows down no more than this many after it.
    const RUN: usize = 128;
    let basis = Differentiated::new(functions, fit.parameters.len(), fit.axis, fit.derivative);
    let mut columns = vec![vec![0.0; nodes.count()]; fit.offsets.len()];
    for first in first_layer(nodes, fit.axis).nodes() {
        for start in nodes.range(fit.axis).step_by(RUN) {
            let mut fitter = NodeFitter::new(fit, &basis, varies);
            for index in (start..nodes.end[fit.axis]).take(RUN) {
                let mut node = first;
                node[fit.axis] = index;
                for (column, weight) in columns.iter_mut().zip(evened(fitter.weights(node)?)) {
                    column[position(nodes, node)] = weight;
                }
            }
        }
    }
    Ok(columns)
}

/// Gives weights that differ in size only by rounding the same size.
fn evened(mut weights: Vec<f64>) -> Vec<f64> {
    for index in 1..weights.len() {
        if let Some(like) = weights[..index].iter().find(|other| is_rounding_of(other.abs(), weights[index].abs())) {
            weights[index] = like.copysign(weights[index]);
        }
    }
    weights
}

fn tabulated(axes: &[AxisNodes], nodes: NodeBox, values: &[f64]) -> Expr {
    let varies_along = |axis: &usize| {
        nodes.nodes().zip(values).any(|(mut node, &value)| {
            node[*axis] = nodes.start[*axis];
            !is_rounding_of(value, values[position(nodes, node)])
        })
    };
    let (arguments, others): (Vec<usize>, Vec<usize>) = (0..MAX_AXES).partition(varies_along);
    if arguments.is_empty() {
        return Expr::constant(values[0]);
    }
    let kept = others.into_iter().fold(nodes, first_layer).nodes().map(|node| values[position(nodes, node)]);
    let knots = arguments.iter().map(|&axis| nodes.range(axis).map(|index| axes[axis].coordinate(index)).collect());
    let samples = Samples::new("fitted weights".into(), knots.collect(), kept.collect());
    Expr::lookup(Arc::new(samples), arguments.into_iter().map(|axis| Atom::coordinate(axis).into()).collect())
}

fn is_rounding_of(a: f64, b: f64) -> bool {
    (a - b).abs() <= 2.0 * f64::EPSILON * a.abs()
}

fn first_layer(nodes: NodeBox, axis: usize) -> NodeBox {
    nodes.with_range(axis, nodes.start[axis]..nodes.start[axis] + 1)
}

/// The place of a node in `nodes.nodes()`.
fn position(nodes: NodeBox, node: Index) -> usize {
    (0..MAX_AXES).rev().fold(0, |place, axis| place * nodes.extent(axis) + (node[axis] - nodes.start[axis]) as usize)
}
