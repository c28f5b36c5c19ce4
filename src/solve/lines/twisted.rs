use super::coefficients::Coefficients;
use super::{MAX_GROWTH, NeedsPivoting};
use crate::grid::{Array, Index, Layout, MAX_AXES, NodeBox, ORIGIN, Shape, along};
use crate::solve::simd::{Vector, each_vector, prefetch, vectorised};
use crate::solve::{Block, Entry, Part, part::Row};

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
    /// The latest slab of the solution in each half, kept apart because later stages overwrite it.
    carry: Option<Array>,
}

#[derive(Clone, Copy, PartialEq)]
enum Variation {
    None,
    Diagonal,
    All,
}

/// Calls a sweep that is generic over whether the neighbours' weights and the pivots differ between lines.
macro_rules! specialised {
    ($self:ident.$sweep:ident($($argument:expr),*)) => {
        match $self.varies {
            Variation::None => vectorised!(V => $self.$sweep::<V, false, false>($($argument),*)),
            Variation::Diagonal => vectorised!(V => $self.$sweep::<V, false, true>($($argument),*)),
            Variation::All => vectorised!(V => $self.$sweep::<V, true, true>($($argument),*)),
        }
    };
}

impl Twisted {
    /// The halves meet as near to `junction` as the unknowns allow.
    pub fn new(block: Block, axis: usize, junction: isize) -> Self {
        let nodes = block.hull();
        let [lower, upper, reciprocals] = Default::default();
        let junction = junction.clamp(nodes.start[axis], nodes.end[axis] - 1);
        Self { nodes, axis, junction, varies: variation(block, axis), lower, upper, reciprocals, carry: None }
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
            stable &= self.eliminate(first, lines.extent(0));
        }
        if stable { Ok(()) } else { Err(NeedsPivoting) }
    }

    /// Turns a row of diagonal weights into reciprocals of pivots. Returns whether that was stable.
    fn eliminate(&mut self, first: Index, count: usize) -> bool {
        let (below, above) = self.eliminated_neighbours(first);
        let step = self.lower.strides[0] as usize;
        let (lower, upper) = (self.lower.onwards(first), self.upper.onwards(first));
        let upper_below = below.map(|node| (self.upper.onwards(node), self.reciprocals.position(node)));
        let lower_above = above.map(|node| (self.lower.onwards(node), self.reciprocals.position(node)));
        let (here, values, mut stable) = (self.reciprocals.position(first), &mut self.reciprocals.values, true);
        for i in 0..count {
            let ratio =
                |side: Option<(&[f64], usize)>| side.map_or(0.0, |(weights, at)| weights[i * step] * values[at + i]);
            let (lower, diagonal, upper) = (lower[i * step], values[here + i], upper[i * step]);
            let (from_below, from_above) = (lower * ratio(upper_below), upper * ratio(lower_above));
            let allowed = MAX_GROWTH * (lower.abs() + diagonal.abs() + upper.abs());
            values[here + i] = 1.0 / (diagonal - from_below - from_above);
            stable &= values[here + i].is_finite() && from_below.abs() + from_above.abs() <= allowed;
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

    /// The step along the second axis to the row that a sweep takes next. The processor does not foresee it.
    #[inline(always)]
    fn next_row(&self, ascending: bool) -> isize {
        if ascending || self.axis == 2 { 1 } else { -1 }
    }

    /// Solves the lines of a part that spans them.
    pub fn solve(&self, part: Part) {
        let (nodes, other) = (part.nodes.intersect(&self.nodes), 3 - self.axis);
        // One plane of lines at a time stays in cache between the passes.
        for layer in nodes.range(other) {
            let part = part.within(&nodes.with_range(other, layer..layer + 1));
            self.inward(part);
            self.join(part);
            self.outward(part, false);
        }
    }

    /// Eliminates the slabs of a part. Those between it and the nearer end must be done.
    pub fn inward(&self, part: Part) {
        let nodes = part.nodes.intersect(&self.nodes);
        let (start, end) = (nodes.start[self.axis], nodes.end[self.axis]);
        for place in (start..end.min(self.junction)).chain((start.max(self.junction + 1)..end).rev()) {
            specialised!(self.eliminate_slab(&part, nodes.with_range(self.axis, place..place + 1)));
        }
    }

    /// Solves for the junction, once both halves are eliminated.
    pub fn join(&self, part: Part) {
        let slab = part.nodes.intersect(&self.nodes).with_range(self.axis, self.junction..self.junction + 1);
        specialised!(self.eliminate_slab(&part, slab));
        for first in slab.rows() {
            for half in 0..2 {
                let carry = self.carry(&part, first, half, slab.extent(0));
                carry.iter().zip(part.row(0, first, carry.len())).for_each(|(kept, value)| kept.set(value.get()));
            }
        }
    }

    /// Substitutes into the slabs of a part. Those between it and the junction must be done.
    ///
    /// With `finish` it also does the work of [`Part::finish`]. Returns whether the result is finite.
    pub fn outward(&self, part: Part, finish: bool) -> bool {
        let nodes = part.nodes.intersect(&self.nodes);
        let (start, end) = (nodes.start[self.axis], nodes.end[self.axis]);
        let mut finite = true;
        for place in (start..end.min(self.junction)).rev().chain(start.max(self.junction)..end) {
            let part = part.within(&nodes.with_range(self.axis, place..place + 1));
            if place != self.junction {
                finite &= specialised!(self.substitute_slab(&part, finish));
            } else if finish {
                finite &= part.finish(0);
            }
        }
        finite
    }

    #[inline(always)]
    fn carry<'a>(&'a self, part: &Part<'a>, first: Index, half: isize, count: usize) -> Row<'a> {
        part.row_of(self.carry.as_ref().expect("factored before solving"), self.moved(first, half), count)
    }

    #[inline(always)]
    fn eliminate_slab<V: Vector, const WEIGHTS: bool, const PIVOTS: bool>(&self, part: &Part, slab: NodeBox) {
        let count = slab.extent(0);
        for first in slab.rows() {
            let (values, reciprocals) = (part.row(0, first, count), self.reciprocals.row::<V, PIVOTS>(first, count));
            let (below, above) = self.eliminated_neighbours(first);
            if let (Some(_), Some(above)) = (below, above) {
                let (weights, neighbours) = (self.upper.row::<V, WEIGHTS>(first, count), part.row(0, above, count));
                each_vector!(i < count => i.write(i.read::<V>(values).minus(weights.at(i), i.read(neighbours)), values));
            }
            let Some(neighbour) = below.or(above) else {
                each_vector!(i < count => i.write(i.read::<V>(values) * reciprocals.at(i), values));
                continue;
            };
            let weights = if below.is_some() { &self.lower } else { &self.upper }.row::<V, WEIGHTS>(first, count);
            let (neighbours, onward) = (part.row(0, neighbour, count), self.next_row(below.is_some()));
            each_vector!(i < count => {
                reciprocals.prefetch(i, onward * count as isize);
                let value = i.read::<V>(values).minus(weights.at(i), i.read(neighbours));
                i.write(value * reciprocals.at(i), values);
            });
        }
    }

    #[inline(always)]
    fn substitute_slab<V: Vector, const WEIGHTS: bool, const PIVOTS: bool>(&self, part: &Part, finish: bool) -> bool {
        let (count, zero) = (part.nodes.extent(0), V::splat(0.0));
        let mut poison = zero;
        for first in part.nodes.rows() {
            let above = first[self.axis] > self.junction;
            let weights = if above { &self.lower } else { &self.upper }.row::<V, WEIGHTS>(first, count);
            let (values, reciprocals) = (part.row(0, first, count), self.reciprocals.row::<V, PIVOTS>(first, count));
            let carry = self.carry(part, first, isize::from(above), count);
            let update = if finish { part.update_rows(0, first, count) } else { None };
            let onward = self.next_row(above);
            let upcoming = part.upcoming(0, first, along(1, onward));
            each_vector!(i < count => {
                upcoming.iter().for_each(|row| prefetch(row.wrapping_add(i.start)));
                reciprocals.prefetch(i, onward * count as isize);
                let mut value = i.read::<V>(values).minus(weights.at(i) * reciprocals.at(i), i.read(carry));
                i.write(value, carry);
                match update {
                    Some([base, out]) => {
                        value = value + i.read(base);
                        i.write(value, out);
                    }
                    None => i.write(value, values),
                }
                poison = poison + value * zero;
            });
        }
        poison.sum() == 0.0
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
