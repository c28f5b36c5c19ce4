//! The matrices of the multigrid, each from the one before.

use super::faces::Faces;
use super::operator::Operator;
use super::space::Space;
use super::stencil::Stencil;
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
        self.mass.iter_mut().zip(sums).for_each(|(mass, sum)| *mass = std::mem::take(sum) as f32);
        for axis in 0..layout.shape.axes {
            self.separate_leaks(space, axis);
            // Central differences of a strong drift give a negative link. Diffusion lifts it to zero.
            let [lower, upper] = &mut self.links[axis];
            for (lower, upper) in lower.iter_mut().zip(upper) {
                let lift = lower.min(*upper).min(0.0);
                (*lower, *upper) = (*lower - lift, *upper - lift);
            }
        }
        self.mass.iter_mut().for_each(|mass| *mass = mass.abs());
    }

    /// What the mass has at a side over that of the next node is a link to a known value outside.
    fn separate_leaks(&mut self, space: &Space, axis: usize) {
        for (side, here, inner) in sides(space, axis) {
            let leak = (self.mass[here] - self.mass[inner]).max(-self.links[axis][1 - side][here].abs());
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
                if self.links[axis][1 - side][here] > 1.5 * self.links[axis][1 - side][inner] {
                    volumes[here] /= 2.0;
                }
            }
        }
    }

    /// The axes along which links are strong, if any are. Smoothing is no use along the weak ones.
    pub fn axes_to_halve(&self, space: &Space) -> Option<Halved> {
        let (mut shares, mut dominant) = ([0.0; MAX_AXES], true);
        for at in sample(space) {
            let scale = 1.0 / self.diagonal(space, at);
            dominant &= self.mass[at] * scale >= 1.0 - WEAK;
            for (share, [lower, upper]) in shares.iter_mut().zip(&self.links[..space.layout.shape.axes]) {
                *share += f64::from((lower[at] + upper[at]) * scale);
            }
        }
        (0..MAX_AXES).filter(|&axis| space.nodes.extent(axis) == 1).for_each(|axis| shares[axis] = 0.0);
        let strongest = shares.into_iter().fold(0.0, f64::max);
        (!dominant && strongest > 0.0).then(|| shares.map(|share| share > 0.4 * strongest))
    }

    /// Whether flow outweighs diffusion anywhere. Flow makes the links of a node unequal and those of a face too,
    /// where a side or a jump in a coefficient does little more than one of the two.
    pub fn drifts(&self, space: &Space) -> bool {
        sample(space).any(|at| {
            let flows = self.links[..space.layout.shape.axes].iter().zip(space.layout.strides).map(
                |([lower, upper], stride)| {
                    (upper[at] - lower[at]).abs().min((upper[at] - lower[at + stride as usize]).abs())
                },
            );
            flows.sum::<f32>() > 0.6 * self.diagonal(space, at)
        })
    }

    /// Whether a diagonal is more than so many times its mass.
    pub fn is_stiffer_than(&self, space: &Space, ratio: f32) -> bool {
        sample(space).any(|at| self.diagonal(space, at) > ratio * self.mass[at])
    }

    fn diagonal(&self, space: &Space, at: usize) -> f32 {
        self.links[..space.layout.shape.axes]
            .iter()
            .fold(self.mass[at], |sum, [lower, upper]| sum + lower[at] + upper[at])
    }

    /// Sums the rows and columns of each group of `fine` nodes, and corrects the links for their greater length.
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
            Faces { fine: space, coarse, halved, axis, links: &fine.links[axis], volumes }
                .add_to(&mut self.links[axis]);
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

/// The positions of some rows' nodes: enough for choices that only decide how fast the iteration converges.
fn sample(space: &Space) -> impl Iterator<Item = usize> {
    let rows = space.nodes.rows().step_by(if space.nodes.count() > 1024 { 7 } else { 1 });
    rows.flat_map(|first| (space.layout.position(first)..).take(space.nodes.extent(0)))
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
