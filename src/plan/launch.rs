//! A kernel together with the arrays that its streams run over.

use crate::grid::{MAX_AXES, NodeBox};
use crate::kernel::KernelId;
use crate::symbolic::{Atom, BufferId, SharedId, TableId};

/// The axes of the grid, and the steps of a batch.
pub const DIMENSIONS: usize = MAX_AXES + 1;

#[derive(Clone, Debug, PartialEq)]
pub struct Launch {
    pub kernel: KernelId,
    /// The axis along which the kernel's rows run, the axis across them, and the two that the caller loops over.
    pub axes: [usize; DIMENSIONS],
    /// One for each stream.
    pub views: Vec<View>,
    /// Roughly, operations per node.
    pub cost: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Place {
    Buffer(BufferId),
    Table(TableId),
    Shared(SharedId),
    /// Stored compactly over the nodes of its piece.
    Output(usize),
}

/// The value at an index lies `origin` plus the index times the strides past the start of the place.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct View {
    pub place: Place,
    pub origin: isize,
    pub strides: [isize; DIMENSIONS],
}

/// Nodes at some steps of a batch.
#[derive(Clone, Copy, Debug)]
pub struct Block {
    pub start: [isize; DIMENSIONS],
    pub extents: [usize; DIMENSIONS],
}

impl Place {
    /// Where a kernel finds an atom.
    pub fn read_by(atom: Atom) -> Option<Self> {
        match atom {
            Atom::Buffer { buffer, .. } => Some(Self::Buffer(buffer)),
            Atom::Table { table, .. } => Some(Self::Table(table)),
            Atom::Shared { value, .. } => Some(Self::Shared(value)),
            _ => None,
        }
    }
}

impl Block {
    #[inline]
    pub fn new(nodes: &NodeBox, first_step: usize, steps: usize) -> Self {
        Self {
            start: [nodes.start[0], nodes.start[1], nodes.start[2], first_step as isize],
            extents: [nodes.extent(0), nodes.extent(1), nodes.extent(2), steps],
        }
    }
}

impl View {
    /// Values over a box that are stored along the chosen axes only, the first fastest.
    pub fn compact(place: Place, nodes: &NodeBox, axes: [bool; MAX_AXES], is_timed: bool) -> Self {
        let [i, j, k] = nodes.compact_strides(axes);
        let strides = [i, j, k, if is_timed { nodes.collapsed(axes).count() as isize } else { 0 }];
        Self { place, origin: -(0..MAX_AXES).map(|axis| nodes.start[axis] * strides[axis]).sum::<isize>(), strides }
    }

    #[inline]
    pub fn position(&self, index: [isize; DIMENSIONS]) -> isize {
        self.origin + (0..DIMENSIONS).map(|axis| index[axis] * self.strides[axis]).sum::<isize>()
    }
}
