//! Scales a constant drift away, so that sines apply.
//!
//! With u = rⁱ·v and r² the ratio of the weights to the left and right, both neighbours of v have one weight.

use crate::grid::{MAX_AXES, NodeBox};
use crate::solve::{Block, Matrix, Part};

pub struct Balance {
    /// The matrix for v, with the block's patches only.
    pub matrix: Matrix,
    hull: NodeBox,
    /// For each axis that drifts, rⁱ over the hull and its reciprocal.
    scales: [Option<[Vec<f64>; 2]>; MAX_AXES],
}

/// The solution loses as many digits as the scales span, which leaves it as accurate as an iterative one.
const WIDEST_SPAN: f64 = 1e3;

impl Balance {
    /// `None` if nothing drifts along the inner axes, or too strongly. The outer axis keeps its drift.
    pub fn new(block: Block) -> Option<Self> {
        let (hull, outer) = (block.hull(), block.shape().outer_axis());
        let varies_inside = |varies: [bool; MAX_AXES]| varies[..outer].contains(&true);
        if block.patches().flat_map(|(_, patch)| &patch.entries).any(|entry| varies_inside(entry.weights.varies)) {
            return None;
        }
        let (_, interior) = block.patches().max_by_key(|(_, patch)| patch.nodes.count())?;
        let ratios: [f64; MAX_AXES] = std::array::from_fn(|axis| {
            let weight = |side| interior.entries.iter().find(|entry| entry.offset == crate::grid::along(axis, side));
            match (weight(-1), weight(1)) {
                (Some(left), Some(right)) if axis < outer => (left.weights.values[0] / right.weights.values[0]).sqrt(),
                _ => 1.0,
            }
        });
        let drifts = |axis: &usize| ratios[*axis] != 1.0;
        let span: f64 = (0..outer).map(|axis| ratios[axis].ln().abs() * hull.extent(axis) as f64).sum();
        let is_possible =
            span <= WIDEST_SPAN.ln() && !(0..outer).filter(drifts).any(|axis| block.shape().periodic[axis]);
        if span == 0.0 || !is_possible {
            return None;
        }
        let mut patches: Vec<_> = block.patches().map(|(_, patch)| patch.clone()).collect();
        for entry in patches.iter_mut().flat_map(|patch| &mut patch.entries) {
            let factor: f64 = (0..outer).map(|axis| ratios[axis].powi(entry.offset[axis] as i32)).product();
            entry.weights.values.iter_mut().for_each(|value| *value *= factor);
        }
        let scales = std::array::from_fn(|axis| {
            let powers =
                |sign: f64| (0..hull.extent(axis)).map(|index| libm::pow(ratios[axis], sign * index as f64)).collect();
            drifts(&axis).then(|| [powers(1.0), powers(-1.0)])
        });
        let matrix = Matrix { layout: block.matrix.layout, unknowns: block.matrix.unknowns.clone(), patches };
        Some(Self { matrix, hull, scales })
    }

    /// Goes from u to v along one axis, or back.
    pub fn scale(&self, axis: usize, to_balanced: bool, part: Part, boxes: &[NodeBox]) {
        let Some(scales) = self.scales[axis].as_ref().map(|both| &both[usize::from(to_balanced)]) else { return };
        for (field, unknowns) in boxes.iter().enumerate() {
            let nodes = part.nodes.intersect(unknowns);
            for first in nodes.rows() {
                let (row, scales) = (
                    part.row(field, first, nodes.extent(0)),
                    &scales[(first[axis] - self.hull.start[axis]) as usize..],
                );
                match axis {
                    0 => row.iter().zip(scales).for_each(|(cell, scale)| cell.set(cell.get() * scale)),
                    _ => row.iter().for_each(|cell| cell.set(cell.get() * scales[0])),
                }
            }
        }
    }
}
