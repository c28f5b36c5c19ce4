//! Observed orders, and the difference between solutions on two grids.

use super::threshold::bisect;
use crate::model::{Axis, NodeWeight};
use crate::runtime::Norms;
use ndarray::ArrayD;

/// A field on its grid.
pub struct Nodal {
    pub axes: Vec<Axis>,
    pub values: ArrayD<f64>,
}

/// Interpolation through this many nodes errs less than the stencils that are in common use.
const INTERPOLATION_NODES: isize = 10;

/// The p for which errors are proportional to sizeᵖ.
pub fn order_of_errors(sizes: [f64; 2], errors: [f64; 2]) -> Option<f64> {
    Some((errors[0] / errors[1]).ln() / (sizes[0] / sizes[1]).ln()).filter(|order| order.is_finite())
}

/// The p for which errors proportional to sizeᵖ would give these differences between successive runs.
pub fn order_of_differences(sizes: [f64; 3], differences: [f64; 2]) -> Option<f64> {
    const LARGEST: f64 = 40.0;
    let (first, second) = ((sizes[0] / sizes[1]).ln(), (sizes[1] / sizes[2]).ln());
    let ratio =
        |order: f64| if order == 0.0 { first / second } else { (order * first).exp_m1() / -(-order * second).exp_m1() };
    let is_below = |order: f64| (ratio(order) < differences[0] / differences[1]) == (first > 0.0);
    let is_bracketed = first * second > 0.0 && is_below(-LARGEST) && !is_below(LARGEST);
    is_bracketed.then(|| bisect(0.0, 2.0 * LARGEST, &|shifted| is_below(shifted - LARGEST)) - LARGEST)
}

impl Nodal {
    /// The norms of the difference, on the nodes of the coarser grid.
    pub fn distance(&self, other: &Self) -> Norms {
        let (coarse, fine) = if self.values.len() <= other.values.len() { (self, other) } else { (other, self) };
        let mut values = fine.values.clone();
        for (index, (to, from)) in coarse.axes.iter().zip(&fine.axes).enumerate() {
            let mut shape = values.raw_dim();
            shape[index] = to.nodes();
            let (mut resampled, along) = (ArrayD::zeros(shape), ndarray::Axis(index));
            for node in 0..to.nodes() {
                for NodeWeight { node: source, weight } in
                    interpolation(from, node as f64 * from.cells as f64 / to.cells as f64)
                {
                    resampled
                        .index_axis_mut(along, node)
                        .scaled_add(weight, &values.index_axis(along, source as usize));
                }
            }
            values = resampled;
        }
        let gaps = || values.iter().zip(&coarse.values).map(|(fine, coarse)| (fine - coarse).abs());
        let (volume, sum): (f64, f64) = (coarse.axes.iter().map(Axis::spacing).product(), gaps().sum());
        Norms {
            max: gaps().fold(0.0, f64::max),
            l1: volume * sum,
            l2: (volume * gaps().map(|gap| gap * gap).sum::<f64>()).sqrt(),
            mean: sum / values.len() as f64,
        }
    }
}

/// Lagrange weights for a position that is counted in cells.
fn interpolation(axis: &Axis, position: f64) -> Vec<NodeWeight> {
    if position.fract() == 0.0 {
        return vec![NodeWeight { node: position as isize, weight: 1.0 }];
    }
    let (nodes, centred) = (axis.nodes() as isize, position as isize + 1 - INTERPOLATION_NODES / 2);
    let count = if axis.periodic { INTERPOLATION_NODES } else { INTERPOLATION_NODES.min(nodes) };
    let first = if axis.periodic { centred } else { centred.clamp(0, nodes - count) };
    let weighted = |node: isize| {
        let others = (first..first + count).filter(|&other| other != node);
        let weight = others.map(|other| (position - other as f64) / (node - other) as f64).product();
        NodeWeight { node: node.rem_euclid(nodes), weight }
    };
    (first..first + count).map(weighted).collect()
}
