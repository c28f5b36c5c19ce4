use crate::grid::{Index, Layout, MAX_AXES, NodeBox};

/// A square matrix given as stencils. It has a row and a column for each field at each of its unknown nodes.
///
/// It includes an identity, so a row far below the rounding error of one counts as zero.
#[derive(Clone, Debug)]
pub struct Matrix {
    pub layout: Layout,
    /// For each field, the nodes at which it is unknown. A box spans the whole of a periodic axis.
    pub unknowns: Vec<NodeBox>,
    /// The patches of a field tile its box.
    pub patches: Vec<Patch>,
}

/// The rows of `field` at `nodes`.
#[derive(Clone, Debug)]
pub struct Patch {
    pub field: usize,
    pub nodes: NodeBox,
    pub entries: Vec<Entry>,
}

/// The column of `field` at `offset` from the row's node.
///
/// Offsets wrap on periodic axes. Entries that meet in one column add up, and those that fall outside the
/// unknowns are ignored.
#[derive(Clone, Debug)]
pub struct Entry {
    pub field: usize,
    pub offset: Index,
    pub weights: Weights,
}

/// The values of an entry over its patch, stored along only the axes on which they vary, the first fastest.
#[derive(Clone, Debug)]
pub struct Weights {
    pub varies: [bool; MAX_AXES],
    /// May be longer than needed.
    pub values: Vec<f64>,
}

impl Weights {
    /// The distance in `values` between neighbours along each axis, for a patch over `nodes`.
    pub fn strides(&self, nodes: &NodeBox) -> Index {
        nodes.compact_strides(self.varies)
    }
}

/// Where the value of `node` lies, if that of `origin` comes first.
#[inline(always)]
pub(super) fn position(node: Index, origin: Index, strides: Index) -> usize {
    let along = |axis: usize| (node[axis] - origin[axis]) * strides[axis];
    (along(0) + along(1) + along(2)) as usize
}
