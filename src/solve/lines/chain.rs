use super::{MAX_GROWTH, NeedsPivoting};
use crate::grid::NodeBox;
use crate::solve::simd::{Number, Vector, vectorised};
use crate::solve::{Block, Part, part::Row};

/// A single tridiagonal line.
///
/// Each node waits for the one before it, so the time of a sweep is latency and nothing else. Eliminating from
/// both ends towards the middle gives the processor two chains to overlap.
pub struct Chain {
    nodes: NodeBox,
    /// For each node: its lower weight over the pivot, one over the pivot, and its upper weight over the pivot.
    rows: Vec<[f64; 3]>,
}

impl Chain {
    pub fn new(block: Block) -> Self {
        Self { nodes: block.hull(), rows: Vec::new() }
    }

    pub fn bytes_needed(&self) -> usize {
        self.nodes.count() * size_of::<[f64; 3]>()
    }

    pub fn factor(&mut self, block: Block) -> Result<(), NeedsPivoting> {
        self.rows.clear();
        self.rows.resize(self.nodes.count(), [0.0; 3]);
        for coupling in block.couplings(self.nodes) {
            let column = (coupling.offset[0] + 1) as usize;
            coupling.add_to(&mut self.rows.as_flattened_mut()[column..], self.nodes.start, [3, 0, 0]);
        }
        let (count, mut stable) = (self.rows.len(), true);
        let mut eliminate = |row: &mut [f64; 3], below: f64, above: f64| {
            let [lower, diagonal, upper] = *row;
            let (from_below, from_above) = (lower * below, upper * above);
            let pivot = if above == 0.0 { diagonal - from_below } else { diagonal - from_below - from_above };
            let reciprocal = 1.0 / pivot;
            let allowed = MAX_GROWTH * (lower.abs() + diagonal.abs() + upper.abs());
            stable &= reciprocal.is_finite() && from_below.abs() + from_above.abs() <= allowed;
            *row = [lower * reciprocal, reciprocal, upper * reciprocal];
            *row
        };
        let (middle, mut below, mut above) = (count / 2, 0.0, 0.0);
        for k in 0..middle {
            below = eliminate(&mut self.rows[k], below, 0.0)[2];
            if count - 1 - k > middle {
                above = eliminate(&mut self.rows[count - 1 - k], 0.0, above)[0];
            }
        }
        eliminate(&mut self.rows[middle], below, above);
        if stable { Ok(()) } else { Err(NeedsPivoting) }
    }

    pub fn solve(&self, part: Part) {
        let values = part.row(0, self.nodes.start, self.rows.len());
        vectorised!(V => sweep::<<V as Vector>::Single>(&self.rows, values));
    }
}

#[inline(always)]
fn sweep<N: Number<Stored = f64>>(rows: &[[f64; 3]], values: Row) {
    let (middle, pairs) = (rows.len() / 2, (rows.len() - 1) / 2);
    let (low_rows, low) = (&rows[middle - pairs..][..pairs], &values[middle - pairs..][..pairs]);
    let (high_rows, high) = (&rows[middle + 1..][..pairs], &values[middle + 1..][..pairs]);
    let at = N::splat;
    let (mut below, mut above) = (at(0.0), at(0.0));
    // An even number of nodes leaves the first without a partner.
    if middle > pairs {
        below = at(values[0].get() * rows[0][1]);
    }
    let first = below;
    for ((low_row, low), (high_row, high)) in low_rows.iter().zip(low).zip(high_rows.iter().zip(high).rev()) {
        below = at(low.get() * low_row[1]).minus(at(low_row[0]), below);
        above = at(high.get() * high_row[1]).minus(at(high_row[2]), above);
        low.set(below.stored());
        high.set(above.stored());
    }
    let [lower, reciprocal, upper] = rows[middle];
    below = at(values[middle].get() * reciprocal).minus(at(lower), below).minus(at(upper), above);
    above = below;
    values[middle].set(below.stored());
    for ((low_row, low), (high_row, high)) in low_rows.iter().zip(low).rev().zip(high_rows.iter().zip(high)) {
        below = at(low.get()).minus(at(low_row[2]), below);
        above = at(high.get()).minus(at(high_row[0]), above);
        low.set(below.stored());
        high.set(above.stored());
    }
    if middle > pairs {
        values[0].set(first.minus(at(rows[0][2]), below).stored());
    }
}
