//! Nested dissection of a grid: the two halves of a box are eliminated before the slab that parts them.

use super::Pattern;
use crate::grid::{MAX_AXES, NodeBox};
use std::ops::Range;

/// The order of elimination, and what each of its steps works on.
pub struct Dissection {
    /// The unknown at each position.
    pub order: Vec<u32>,
    /// Each comes right after those whose remainders it takes up.
    pub fronts: Vec<Front>,
}

/// A dense matrix over the pivots and then the border.
pub struct Front {
    /// The positions that it eliminates.
    pub pivots: Range<usize>,
    /// The later positions that those are coupled to, increasing.
    pub border: Vec<u32>,
    /// The entries of the sparse matrix that are first needed here.
    pub entries: Vec<FrontEntry>,
    /// For each child, the last one first, where its border lies in this front.
    pub children: Vec<Vec<u32>>,
}

pub struct FrontEntry {
    pub index: u32,
    pub row: u32,
    pub column: u32,
}

/// Boxes with no more unknowns than this are not divided.
const LEAF: usize = 20;

impl Dissection {
    pub fn new(pattern: &Pattern) -> Self {
        let mut dissection = Self { order: Vec::with_capacity(pattern.count()), fronts: Vec::new() };
        let hull = pattern.boxes.iter().fold(pattern.boxes[0], |hull, nodes| hull.hull(nodes));
        dissection.divide(pattern, std::array::from_fn(|axis| pattern.reach(axis)), hull, pattern.shape.periodic);
        dissection.distribute(pattern);
        dissection
    }

    /// The memory that one solve takes.
    pub fn bytes(&self) -> usize {
        let kept: usize = self.fronts.iter().map(|front| (front.pivots.len() + 4) * (front.border.len() + 1)).sum();
        let largest = self.fronts.iter().map(|front| (front.pivots.len() + front.border.len()).pow(2)).max();
        16 * (kept + 3 * largest.unwrap_or(0))
    }

    fn divide(&mut self, pattern: &Pattern, reach: [isize; MAX_AXES], nodes: NodeBox, mut rings: [bool; MAX_AXES]) {
        let length =
            |axis: &usize| nodes.extent(*axis) * 64 / (reach[*axis].max(1) as usize * (1 + usize::from(rings[*axis])));
        let longest = (0..MAX_AXES).filter(|&axis| nodes.extent(axis) > 1).max_by_key(length);
        let (mut slab, mut parts) = (nodes, Vec::new());
        if let Some(axis) = longest.filter(|_| nodes.count() * pattern.boxes.len() > LEAF) {
            let Range { start, end } = nodes.range(axis);
            // A ring is first cut open.
            let cut = if std::mem::take(&mut rings[axis]) {
                start..start + reach[axis]
            } else {
                let first = start + ((end - start) / 2).max(1);
                first..slab_end(pattern, &nodes, axis, first)
            };
            slab = nodes.with_range(axis, cut.start..cut.end.min(end));
            parts = vec![nodes.with_range(axis, start..cut.start), nodes.with_range(axis, cut.end..end)];
            parts.retain(|part| !part.is_empty());
        }
        parts.iter().for_each(|&part| self.divide(pattern, reach, part, rings));
        let first = self.order.len();
        for (field, unknowns) in pattern.boxes.iter().enumerate() {
            self.order.extend(slab.intersect(unknowns).nodes().map(|node| pattern.unknown(field, node) as u32));
        }
        let children = vec![Vec::new(); parts.len()];
        self.fronts.push(Front { pivots: first..self.order.len(), border: Vec::new(), entries: Vec::new(), children });
    }

    /// Gives each front its entries and its border.
    fn distribute(&mut self, pattern: &Pattern) {
        let (mut positions, mut owners) = (vec![0; self.order.len()], vec![0; self.order.len()]);
        self.order.iter().enumerate().for_each(|(position, &unknown)| positions[unknown as usize] = position as u32);
        self.fronts.iter().enumerate().for_each(|(index, front)| owners[front.pivots.clone()].fill(index));
        for (unknown, &row) in positions.iter().enumerate() {
            for index in pattern.row(unknown) {
                let column = positions[pattern.columns[index] as usize];
                self.fronts[owners[row.min(column) as usize]].entries.push(FrontEntry {
                    index: index as u32,
                    row,
                    column,
                });
            }
        }
        let mut waiting: Vec<Vec<u32>> = Vec::new();
        for Front { pivots, border, entries, children } in &mut self.fronts {
            children.iter_mut().for_each(|child| *child = waiting.pop().expect("children come first"));
            let coupled =
                entries.iter().flat_map(|entry| [entry.row, entry.column]).chain(children.iter().flatten().copied());
            border.extend(coupled.filter(|&position| position as usize >= pivots.end));
            border.sort_unstable();
            border.dedup();
            let places = entries.iter_mut().flat_map(|entry| [&mut entry.row, &mut entry.column]);
            for place in places.chain(children.iter_mut().flatten()) {
                *place =
                    border.binary_search(place).map_or_else(|_| *place as usize - pivots.start, |k| pivots.len() + k)
                        as u32;
            }
            waiting.push(border.clone());
        }
    }
}

/// Where a slab that starts at `first` must end, for no entry to reach across it.
fn slab_end(pattern: &Pattern, nodes: &NodeBox, axis: usize, first: isize) -> isize {
    let mut end = first;
    for footprint in &pattern.footprints {
        let rows = footprint.nodes.intersect(nodes);
        for distance in footprint.neighbours.iter().map(|neighbour| neighbour.offset[axis]).filter(|_| !rows.is_empty())
        {
            if distance > 0 && rows.start[axis] < first {
                end = end.max(rows.end[axis].min(first) + distance);
            } else if distance < 0 && rows.start[axis] < first - distance {
                end = end.max(rows.end[axis].min(first - distance));
            }
        }
    }
    end
}
