mod sweeps;

use super::coefficients::Coefficients;
use super::{MAX_GROWTH, NeedsPivoting};
use crate::grid::{Array, Index, Layout, MAX_AXES, NodeBox, ORIGIN, Shape, add, along};
use crate::solve::simd::vectorised;
use crate::solve::{Block, Entry};
use std::ops::Range;

/// Tridiagonal lines along the second or third axis, swept in place, a whole row of lines at a time.
///
/// Elimination runs inward from both ends to a junction, and substitution outward from it. So two threads can
/// each keep to one half of the memory, and each pass can be fused with work on the same slabs.
pub struct Twisted {
    nodes: NodeBox,
    axis: usize,
    junction: isize,
    /// Whether the lines differ in their neighbours' weights, and in any weights.
    varies: Variation,
    lower: Coefficients,
    upper: Coefficients,
    reciprocals: Coefficients,
    multipliers: Vec<f64>,
    /// The latest slab of the solution in each half, kept apart because later stages overwrite it.
    carry: Option<Array>,
}

#[derive(Clone, Copy, PartialEq)]
enum Variation {
    None,
    Diagonal,
    All,
}

impl Twisted {
    /// The halves meet as near to `junction` as the unknowns allow.
    pub fn new(block: Block, axis: usize, junction: isize) -> Self {
        let nodes = block.hull();
        let [lower, upper, reciprocals] = Default::default();
        let junction = junction.clamp(nodes.start[axis], nodes.end[axis] - 1);
        Self {
            nodes,
            axis,
            junction,
            varies: variation(block, axis),
            lower,
            upper,
            reciprocals,
            multipliers: Vec::new(),
            carry: None,
        }
    }

    pub fn axis(&self) -> usize {
        self.axis
    }

    pub fn bytes_needed(&self) -> usize {
        let arrays = match self.varies {
            Variation::None => 0,
            Variation::Diagonal => 1,
            Variation::All => 3,
        };
        let (count, len) = (self.nodes.count(), self.nodes.extent(self.axis));
        (arrays * count + 3 * len + 2 * count / len) * size_of::<f64>()
    }

    pub fn factor(&mut self, block: Block) -> Result<(), NeedsPivoting> {
        let (axis, nodes) = (self.axis, self.nodes);
        self.varies = variation(block, axis);
        self.lower.assemble(block, axis, -1, self.varies == Variation::All);
        self.upper.assemble(block, axis, 1, self.varies == Variation::All);
        self.reciprocals.assemble(block, axis, 0, self.varies != Variation::None);
        self.carry.get_or_insert_with(|| {
            let counts = std::array::from_fn(|other| if other == axis { 2 } else { block.shape().nodes[other] });
            Array::new(Layout::new(Shape { nodes: counts, ..*block.shape() }, [0; MAX_AXES], nodes.start[0] as usize))
        });
        let lines = nodes.collapsed([self.varies != Variation::None; MAX_AXES]);
        let order = (nodes.start[axis]..self.junction).chain((self.junction..nodes.end[axis]).rev());
        let mut stable = true;
        for first in order.flat_map(|place| lines.with_range(axis, place..place + 1).rows()) {
            stable &= vectorised!(_V => self.eliminate(first, lines.extent(0)));
        }
        self.multipliers.clear();
        if self.varies == Variation::None {
            let ([lower, upper, reciprocals], junction) = (
                [&self.lower, &self.upper, &self.reciprocals].map(|coefficients| &coefficients.values),
                (self.junction - nodes.start[axis]) as usize,
            );
            self.multipliers.extend((0..reciprocals.len()).map(|k| match k < junction {
                true => k.checked_sub(1).map_or(0.0, |before| lower[k] * reciprocals[before]),
                false => reciprocals.get(k + 1).map_or(0.0, |before| upper[k] * before),
            }));
        }
        if stable { Ok(()) } else { Err(NeedsPivoting) }
    }

    /// Turns a row of diagonal weights into reciprocals of pivots. Returns whether that was stable.
    #[inline(always)]
    fn eliminate(&mut self, first: Index, count: usize) -> bool {
        const RUN: usize = 64;
        let (below, above) = self.eliminated_neighbours(first);
        let mut stable = true;
        for start in (0..count).step_by(RUN) {
            let (len, moved) = (RUN.min(count - start), |node: Index| add(node, along(0, start as isize)));
            let [mut lower, mut upper, mut from_below, mut from_above] = [[0.0; RUN]; 4];
            self.lower.read(moved(first), &mut lower[..len]);
            self.upper.read(moved(first), &mut upper[..len]);
            for (neighbour, back, taken) in
                [(below, &self.upper, &mut from_below), (above, &self.lower, &mut from_above)]
            {
                let Some(node) = neighbour.map(moved) else { continue };
                back.read(node, &mut taken[..len]);
                taken[..len]
                    .iter_mut()
                    .zip(self.reciprocals.onwards(node))
                    .for_each(|(ratio, reciprocal)| *ratio *= reciprocal);
            }
            let here = self.reciprocals.position(moved(first));
            for (i, value) in self.reciprocals.values[here..][..len].iter_mut().enumerate().take(RUN) {
                let (from_below, from_above) = (lower[i] * from_below[i], upper[i] * from_above[i]);
                let allowed = MAX_GROWTH * (lower[i].abs() + value.abs() + upper[i].abs());
                *value = 1.0 / (*value - from_below - from_above);
                stable &= value.is_finite() & (from_below.abs() + from_above.abs() <= allowed);
            }
        }
        stable
    }

    /// The neighbours below and above that are eliminated before this node.
    #[inline(always)]
    fn eliminated_neighbours(&self, node: Index) -> (Option<Index>, Option<Index>) {
        let place = node[self.axis];
        (
            (place <= self.junction && place > self.nodes.start[self.axis]).then(|| self.moved(node, place - 1)),
            (place >= self.junction && place + 1 < self.nodes.end[self.axis]).then(|| self.moved(node, place + 1)),
        )
    }

    #[inline(always)]
    fn moved(&self, [i, j, k]: Index, place: isize) -> Index {
        if self.axis == 1 { [i, place, k] } else { [i, j, place] }
    }

    /// If the lines are equal: for each place along them, how much of the node before it [`Twisted::inward`]
    /// takes away. That is zero at the ends.
    pub fn multipliers(&self) -> Option<&[f64]> {
        (self.varies == Variation::None).then_some(&self.multipliers)
    }

    pub fn places(&self) -> Range<isize> {
        self.nodes.range(self.axis)
    }
}

fn variation(block: Block, axis: usize) -> Variation {
    let uniform =
        |chosen: fn(&Entry) -> bool| (0..MAX_AXES).all(|other| other == axis || block.is_uniform_along(other, chosen));
    if !uniform(|entry| entry.offset != ORIGIN) {
        Variation::All
    } else if !uniform(|entry| entry.offset == ORIGIN) {
        Variation::Diagonal
    } else {
        Variation::None
    }
}
