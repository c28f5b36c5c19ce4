//! Nodes that stand for a grid of any size.

use crate::grid::{Index, MAX_AXES, NodeBox, ORIGIN};

/// At most `most` evenly spread nodes of a box, with its corners and its middle.
pub fn lattice(nodes: NodeBox, most: usize) -> Vec<Index> {
    let mut by_extent: [usize; MAX_AXES] = std::array::from_fn(|axis| axis);
    by_extent.sort_by_key(|&axis| nodes.extent(axis));
    let (mut counts, mut left) = ([1; MAX_AXES], most.max(1));
    for (done, axis) in by_extent.into_iter().enumerate() {
        let share = ((left as f64).powf(1.0 / (MAX_AXES - done) as f64) + 1e-9) as usize;
        counts[axis] = nodes.extent(axis).min((share - 1) | 1);
        left /= counts[axis];
    }
    let place = |axis: usize, index: isize| {
        let fraction = if counts[axis] == 1 { 0.5 } else { index as f64 / (counts[axis] - 1) as f64 };
        nodes.start[axis] + (fraction * (nodes.extent(axis) - 1) as f64).round() as isize
    };
    let indices = NodeBox { start: ORIGIN, end: counts.map(|count| count as isize) };
    indices.nodes().map(|index| std::array::from_fn(|axis| place(axis, index[axis]))).collect()
}
