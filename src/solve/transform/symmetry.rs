//! Finds the bases in which a matrix falls apart into lines, by trying each against the rows themselves.

use super::Basis;
use crate::grid::{Index, MAX_AXES, add};
use crate::solve::matrix::position;
use crate::solve::{Block, Patch};

/// A basis for each axis that is transformed.
pub type Bases = [Option<Basis>; MAX_AXES];

/// Weights that were computed in different ways may differ by this much of their row's magnitude.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// Bases along every axis with neighbours except `line_axis`, if the matrix has them.
pub fn find_bases(block: Block, line_axis: usize) -> Option<Bases> {
    let (hull, reach) = (block.hull(), block.reach());
    let mut candidates = vec![[None; MAX_AXES]];
    for axis in (0..MAX_AXES).filter(|&axis| axis != line_axis && reach[axis] > 0) {
        let aligned = block.boxes().all(|nodes| nodes.range(axis) == hull.range(axis));
        if !aligned || hull.extent(axis) < 3 || varies_along(block, axis) {
            return None;
        }
        let bases: &[Basis] = match block.shape().periodic[axis] {
            true => &[Basis::Ring],
            false => &[Basis::SINE, Basis::COSINE, Basis::QUARTER_SINE, Basis::QUARTER_COSINE],
        };
        let extend = |mut chosen: Bases, basis| {
            chosen[axis] = Some(basis);
            chosen
        };
        candidates =
            candidates.into_iter().flat_map(|chosen| bases.iter().map(move |&basis| extend(chosen, basis))).collect();
    }
    let [is, js, ks] = std::array::from_fn(|axis| telling_places(block, axis, reach[axis]));
    let rows = || ks.iter().flat_map(|&k| js.iter().map(move |&j| (j, k)));
    let nodes = || rows().flat_map(|(j, k)| is.iter().map(move |&i| [i, j, k]));
    let fits = |bases: &Bases, node: Index| {
        let mut rows = block.patches().filter(|(_, patch)| patch.nodes.contains(node));
        rows.all(|(_, patch)| row_is_folded_stencil(block, bases, patch, node))
    };
    candidates.into_iter().find(|bases| nodes().all(|node| fits(bases, node)))
}

/// The node in the middle of the transformed axes, whose row is taken for the stencil of all beside it.
pub fn middle(block: Block, bases: &Bases, node: Index) -> Index {
    let hull = block.hull();
    std::array::from_fn(
        |axis| if bases[axis].is_some() { hull.start[axis].midpoint(hull.end[axis]) } else { node[axis] },
    )
}

fn varies_along(block: Block, axis: usize) -> bool {
    let mut patches = block.patches().filter(|(_, patch)| patch.nodes.extent(axis) > 1);
    patches.any(|(_, patch)| patch.entries.iter().any(|entry| entry.weights.varies[axis]))
}

/// Places along an axis whose rows stand for all the others.
fn telling_places(block: Block, axis: usize, reach: usize) -> Vec<isize> {
    let edges: Vec<_> =
        block.patches().flat_map(|(_, patch)| [patch.nodes.start[axis], patch.nodes.end[axis]]).collect();
    let varies = varies_along(block, axis);
    let near_an_edge = |place: isize| edges.iter().any(|edge| edge.abs_diff(place) <= reach + 1);
    block.hull().range(axis).filter(|&place| varies || near_an_edge(place)).collect()
}

/// Whether a row is the stencil of the middle, made symmetric and continued past the ends as the bases are.
fn row_is_folded_stencil(block: Block, bases: &Bases, patch: &Patch, node: Index) -> bool {
    let (hull, centre) = (block.hull(), middle(block, bases, node));
    let is_reference = |other: &&Patch| other.field == patch.field && other.nodes.contains(centre);
    let reference = block.matrix.patches.iter().find(is_reference).expect("patches tile the unknowns");
    let mut differences: Vec<((usize, Index), f64)> = Vec::new();
    let mut magnitude = 0.0;
    let mut record = |field: usize, column: Index, weight: f64| {
        let column = block.shape().wrap(column);
        if block.matrix.unknowns[field].contains(column) {
            magnitude += weight.abs();
            match differences.iter_mut().find(|(known, _)| *known == (field, column)) {
                Some((_, difference)) => *difference += weight,
                None => differences.push(((field, column), weight)),
            }
        }
    };
    for entry in &patch.entries {
        let weight = entry.weights.values[position(node, patch.nodes.start, entry.weights.strides(&patch.nodes))];
        record(entry.field, add(node, entry.offset), weight);
    }
    for entry in &reference.entries {
        let at = position(centre, reference.nodes.start, entry.weights.strides(&reference.nodes));
        let mut images = vec![(add(node, entry.offset), -entry.weights.values[at])];
        for (axis, basis) in bases.iter().enumerate().filter_map(|(axis, basis)| Some((axis, (*basis)?))) {
            let mirror = |(mut column, weight): (Index, f64), side: isize| {
                let place = node[axis] + side * entry.offset[axis] - hull.start[axis];
                let (image, factor) = basis.fold(hull.extent(axis), place);
                column[axis] = hull.start[axis] + image;
                (column, weight * factor / 2.0)
            };
            images = images.into_iter().flat_map(|image| [mirror(image, -1), mirror(image, 1)]).collect();
        }
        images.into_iter().for_each(|(column, weight)| record(entry.field, column, weight));
    }
    differences.iter().all(|(_, difference)| difference.abs() <= ROUNDING * magnitude)
}
