//! The links of a coarse grid along one axis, from those of the fine grid.

use super::coarsen::{Halved, parent};
use super::space::Space;

pub struct Faces<'a> {
    pub fine: &'a Space,
    pub coarse: &'a Space,
    pub halved: Halved,
    pub axis: usize,
    /// The fine links to the lower and the upper neighbour.
    pub links: &'a [Vec<f32>; 2],
    /// The weight of each fine row, or nothing if all are one.
    pub volumes: &'a [f32],
}

/// The nodes on one side of a face.
#[derive(Clone, Copy)]
struct Bank {
    fine: usize,
    coarse: usize,
    /// Whether they are merged with the nodes behind them.
    paired: bool,
}

/// The links up and down across a face, as their mean and half their difference.
#[derive(Clone, Copy)]
struct Face {
    conductance: f32,
    flow: f32,
}

impl Faces<'_> {
    /// Adds the links across every face between two groups, and between a group and the outside.
    pub fn add_to(&self, coarse_links: &mut [Vec<f32>; 2]) {
        let (nodes, axis) = (self.fine.nodes, self.axis);
        let (count, periodic) = (nodes.extent(axis) as isize, self.fine.layout.shape.periodic[axis]);
        if periodic && self.coarse.nodes.extent(axis) == 1 {
            return;
        }
        let starts = nodes.with_range(axis, nodes.start[axis]..nodes.start[axis] + 1);
        for first in starts.rows() {
            let fine = self.fine.layout.position(first);
            let coarse = self.coarse.layout.position(parent(first, self.fine, self.halved));
            let bank = |place: isize| Bank {
                fine: fine + (place * self.fine.layout.strides[axis]) as usize,
                coarse: coarse + ((place >> u8::from(self.halved[axis])) * self.coarse.layout.strides[axis]) as usize,
                paired: self.halved[axis] && (place | 1) < count,
            };
            let step = 1 + usize::from(self.halved[axis]);
            for place in (0..count).step_by(step).chain((!periodic).then_some(count)) {
                let below = if place > 0 { Some(place - 1) } else { periodic.then_some(count - 1) };
                let (below, above) = (below.map(bank), (place < count).then(|| bank(place)));
                for line in 0..starts.extent(0) {
                    let (face, merged) = (self.stretched(below, above, line), line >> u8::from(self.halved[0]));
                    below.inspect(|bank| coarse_links[1][bank.coarse + merged] += face.conductance + face.flow);
                    above.inspect(|bank| coarse_links[0][bank.coarse + merged] += face.conductance - face.flow);
                }
            }
        }
    }

    #[inline(always)]
    fn link(&self, side: usize, at: usize) -> f32 {
        self.volumes.get(at).copied().unwrap_or(1.0) * self.links[side][at]
    }

    #[inline(always)]
    fn between(&self, low: usize, high: usize) -> Face {
        let (up, down) = (self.link(1, low), self.link(0, high));
        Face { conductance: (up + down) / 2.0, flow: (up - down) / 2.0 }
    }

    /// A face once it reaches to the middle of the pairs beside it: conductances in series, and the mean flow.
    /// The conductance stays large enough to keep both links positive.
    #[inline(always)]
    fn stretched(&self, below: Option<Bank>, above: Option<Bank>, line: usize) -> Face {
        let stride = self.fine.layout.strides[self.axis] as usize;
        let pairs = [
            below.filter(|bank| bank.paired).map(|bank| self.between(bank.fine + line - stride, bank.fine + line)),
            above.filter(|bank| bank.paired).map(|bank| self.between(bank.fine + line, bank.fine + line + stride)),
        ];
        let total = |part: fn(&Face) -> f32| pairs[0].as_ref().map_or(0.0, part) + pairs[1].as_ref().map_or(0.0, part);
        let series = |conductance: f32| 1.0 / (1.0 / conductance + total(|pair| 0.5 / pair.conductance));
        let leak = match (below, above) {
            (Some(below), Some(above)) => {
                let face = self.between(below.fine + line, above.fine + line);
                let flow = face.flow * (1.0 - total(|_| 0.25)) + total(|pair| pair.flow / 4.0);
                return Face { conductance: series(face.conductance).max(flow.abs()), flow };
            }
            _ => {
                below.map_or(0.0, |bank| self.link(1, bank.fine + line))
                    + above.map_or(0.0, |bank| self.link(0, bank.fine + line))
            }
        };
        // A link to the outside keeps what flows through it.
        Face { conductance: series(leak).max(leak.min(total(|pair| 2.0 * pair.flow.abs()))), flow: 0.0 }
    }
}
