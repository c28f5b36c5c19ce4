//! The matrices of the multigrid, each from the one before. They are thought of as networks: the part that the
//! two links across a face have in common is a conductance, and the rest is a flow.

use super::level::Stencil;
use super::operator::Operator;
use super::space::Space;
use crate::grid::{Index, Layout, MAX_AXES, NodeBox, Shape, add, along};
use crate::solve::Block;
use crate::solve::block::Coupling;
use crate::solve::matrix::position;

/// For each axis, whether pairs of nodes are merged along it.
pub type Halved = [bool; MAX_AXES];

/// Where links hold no more than this of any diagonal, smoothing needs no coarser grid.
const WEAK: f32 = 0.6;

impl Stencil {
    /// The nearest-neighbour matrix with the same row sums and second moments as a field's own rows.
    /// `sums` is scratch memory of zeros, and left so.
    pub fn approximate(&mut self, block: Block, operator: &Operator, field: usize, sums: &mut [f64]) {
        let space = &operator.spaces[field];
        let (layout, back) = (&space.layout, operator.corner.map(|start| -start));
        self.reset(space);
        let own = |coupling: &Coupling| coupling.row_field == field && coupling.column_field == field;
        for coupling in block.couplings(block.hull()).filter(own) {
            coupling.add_to(&mut sums[layout.origin..], operator.corner, layout.strides);
            for axis in (0..layout.shape.axes).filter(|&axis| coupling.offset[axis] != 0) {
                let (offset, count) = (coupling.offset[axis], coupling.nodes.extent(0));
                let moment = (offset * offset) as f32;
                for first in coupling.nodes.rows() {
                    let links =
                        &mut self.links[axis][usize::from(offset > 0)][layout.position(add(first, back))..][..count];
                    let weights = &coupling.values[position(first, coupling.nodes.start, coupling.strides)..];
                    match coupling.strides[0] {
                        0 => links.iter_mut().for_each(|link| *link -= moment * weights[0] as f32),
                        _ => links.iter_mut().zip(weights).for_each(|(link, &weight)| *link -= moment * weight as f32),
                    }
                }
            }
        }
        self.mass.iter_mut().zip(sums).for_each(|(mass, sum)| *mass = std::mem::take(sum).abs() as f32);
        for axis in 0..layout.shape.axes {
            // Central differences of a strong drift give a negative link. Diffusion lifts it to zero.
            let [lower, upper] = &mut self.links[axis];
            for (lower, upper) in lower.iter_mut().zip(upper) {
                let lift = lower.min(*upper).min(0.0);
                (*lower, *upper) = (*lower - lift, *upper - lift);
            }
            self.separate_leaks(space, axis);
        }
    }

    /// What the mass has at a side over that of the next node is a link to a known value outside.
    fn separate_leaks(&mut self, space: &Space, axis: usize) {
        for (side, here, inner) in sides(space, axis) {
            let leak = (self.mass[here] - self.mass[inner]).max(0.0);
            self.mass[here] -= leak;
            self.links[axis][side][here] = leak;
        }
    }

    /// How much of a cell each row balances. A mirrored ghost node doubles the row of a half cell.
    pub fn volumes(&self, space: &Space, volumes: &mut Vec<f32>) {
        volumes.clear();
        volumes.resize(space.layout.len, 1.0);
        for axis in 0..space.layout.shape.axes {
            for (side, here, inner) in sides(space, axis) {
                if self.links[axis][1 - side][here] > 1.5 * self.links[axis][side][inner] {
                    volumes[here] /= 2.0;
                }
            }
        }
    }

    /// The axes along which links are strong, if any are. Smoothing is no use along the weak ones.
    pub fn axes_to_halve(&self, space: &Space) -> Option<Halved> {
        let (axes, count) = (space.layout.shape.axes, space.nodes.extent(0));
        let (mut shares, mut dominant) = ([0.0; MAX_AXES], true);
        // A sample of the rows is enough, since this only decides how fast the iteration converges.
        for first in space.nodes.rows().step_by(if space.nodes.count() > 1024 { 7 } else { 1 }) {
            for at in (space.layout.position(first)..).take(count) {
                let along =
                    |axis: usize| if axis < axes { self.links[axis][0][at] + self.links[axis][1][at] } else { 0.0 };
                let links = [along(0), along(1), along(2)];
                let scale = 1.0 / (self.mass[at] + links[0] + links[1] + links[2]);
                dominant &= self.mass[at] * scale >= 1.0 - WEAK;
                (0..MAX_AXES).for_each(|axis| shares[axis] += f64::from(links[axis] * scale));
            }
        }
        (0..MAX_AXES).filter(|&axis| space.nodes.extent(axis) == 1).for_each(|axis| shares[axis] = 0.0);
        let strongest = shares.into_iter().fold(0.0, f64::max);
        (!dominant && strongest > 0.0).then(|| shares.map(|share| share > 0.4 * strongest))
    }

    /// Sums the rows and columns of each merged group of `fine` nodes. The distance between groups is then
    /// twice as long, so the conductance of a face is put in series with half of each pair beside it.
    pub fn merge(&mut self, coarse: &Space, fine: &Stencil, space: &Space, halved: Halved, volumes: &[f32]) {
        self.reset(coarse);
        let volume = |at: usize| volumes.get(at).copied().unwrap_or(1.0);
        for first in space.nodes.rows() {
            let (from, to) = (space.layout.position(first), coarse.layout.position(parent(first, space, halved)));
            for i in 0..space.nodes.extent(0) {
                self.mass[to + (i >> usize::from(halved[0]))] += volume(from + i) * fine.mass[from + i];
            }
        }
        for axis in 0..space.layout.shape.axes {
            let (count, periodic) = (space.nodes.extent(axis) as isize, space.layout.shape.periodic[axis]);
            if periodic && coarse.nodes.extent(axis) == 1 {
                continue;
            }
            let (start, stride) = (space.nodes.start[axis], space.layout.strides[axis]);
            let link = |side: usize, at: usize| volume(at) * fine.links[axis][side][at];
            let step = if halved[axis] { 2 } else { 1 };
            let line_starts = space.nodes.with_range(axis, start..start + 1);
            // The face below the group that starts at `place`, for the lines that start at `first`.
            let mut face = |first: Index, lines: usize, place: isize| {
                let below = if place > 0 { Some(place - 1) } else { periodic.then_some(count - 1) };
                let above = if place < count { Some(place) } else { None };
                let locate = |place: isize| {
                    let node = add(first, along(axis, place));
                    let paired = halved[axis] && (place | 1) < count;
                    (space.layout.position(node), coarse.layout.position(parent(node, space, halved)), paired)
                };
                let (below, above) = (below.map(locate), above.map(locate));
                for i in 0..lines {
                    let within = |low: usize| 1.0 / (link(1, low) + link(0, low.wrapping_add_signed(stride)));
                    let (mut up, mut down, mut resistance) = (None, None, 0.0);
                    if let Some((at, _, paired)) = below {
                        up = Some(link(1, at + i));
                        resistance += if paired { within((at + i).wrapping_add_signed(-stride)) } else { 0.0 };
                    }
                    if let Some((at, _, paired)) = above {
                        down = Some(link(0, at + i));
                        resistance += if paired { within(at + i) } else { 0.0 };
                    }
                    let (up, down) = (up.or(down).unwrap_or(0.0), down.or(up).unwrap_or(0.0));
                    let conductance = (up + down) / 2.0;
                    let lost = (conductance - 1.0 / (1.0 / conductance + resistance)).min(up).min(down);
                    let shift = i >> usize::from(halved[0]);
                    below.inspect(|&(_, to, _)| self.links[axis][1][to + shift] += up - lost);
                    above.inspect(|&(_, to, _)| self.links[axis][0][to + shift] += down - lost);
                }
            };
            for first in line_starts.rows() {
                let places = (0..count).step_by(step).chain((!periodic).then_some(count));
                places.for_each(|place| face(first, line_starts.extent(0), place));
            }
        }
    }
}

pub fn coarser(space: &Space, halved: Halved) -> Space {
    let nodes = std::array::from_fn(|axis| space.nodes.extent(axis).div_ceil(1 + usize::from(halved[axis])));
    let shape = Shape { nodes, ..space.layout.shape };
    Space {
        layout: Layout::new(shape, std::array::from_fn(|axis| usize::from(axis < shape.axes)), 0),
        nodes: shape.all(),
    }
}

/// The coarse node that a node of `space` is merged into.
#[inline(always)]
pub fn parent(node: Index, space: &Space, halved: Halved) -> Index {
    let along = |axis: usize| (node[axis] - space.nodes.start[axis]) >> usize::from(halved[axis]);
    [along(0), along(1), along(2)]
}

/// The nodes that are merged into a row of coarse nodes.
#[inline(always)]
pub fn children([_, j, k]: Index, space: &Space, halved: Halved) -> NodeBox {
    let range = |axis: usize, place: isize| {
        let (start, width) = (space.nodes.start[axis], 1 + isize::from(halved[axis]));
        start + place * width..space.nodes.end[axis].min(start + (place + 1) * width)
    };
    space.nodes.with_range(1, range(1, j)).with_range(2, range(2, k))
}

/// For each node on an open side: which side, its position, and that of the next node inward.
fn sides(space: &Space, axis: usize) -> impl Iterator<Item = (usize, usize, usize)> {
    let (range, layout) = (space.nodes.range(axis), &space.layout);
    let open = !layout.shape.periodic[axis] && range.len() > 2;
    [(0, range.start, 1), (1, range.end - 1, -1)].into_iter().filter(move |_| open).flat_map(
        move |(side, place, inward)| {
            let nodes = space.nodes.with_range(axis, place..place + 1).nodes();
            nodes.map(move |node| (side, layout.position(node), layout.position(add(node, along(axis, inward)))))
        },
    )
}
