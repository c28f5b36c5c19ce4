use super::{Index, MAX_AXES, NodeBox, ORIGIN};

/// Values in a cache line, and in the widest vector.
pub(super) const LINE: usize = 8;

/// How many nodes a grid has, and which of its axes close into a ring.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Shape {
    pub axes: usize,
    pub nodes: [usize; MAX_AXES],
    pub periodic: [bool; MAX_AXES],
}

impl Shape {
    pub fn all(&self) -> NodeBox {
        NodeBox { start: ORIGIN, end: self.nodes.map(|count| count as isize) }
    }

    /// The axis that varies slowest in memory. Work is divided into slabs across it.
    pub fn outer_axis(&self) -> usize {
        self.axes.saturating_sub(1)
    }

    /// The node that an index past the end of a periodic axis stands for.
    pub fn wrap(&self, node: Index) -> Index {
        std::array::from_fn(|axis| match self.periodic[axis] {
            true => node[axis].rem_euclid(self.nodes[axis] as isize),
            false => node[axis],
        })
    }
}

/// Where each node lies in an [`Array`](super::Array). The first axis is contiguous.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    pub shape: Shape,
    /// Extra nodes at both ends of each axis.
    pub halo: [usize; MAX_AXES],
    pub strides: Index,
    /// The position of node (0, 0, 0).
    pub origin: usize,
    /// The length of an array, with two spare cache lines at each end.
    pub len: usize,
}

impl Layout {
    /// A layout in which node `aligned` of every row starts a cache line.
    pub fn new(shape: Shape, halo: [usize; MAX_AXES], aligned: usize) -> Self {
        let extent = |axis: usize| shape.nodes[axis] + 2 * halo[axis];
        // An odd number of cache lines keeps neighbouring rows and planes in different cache sets.
        let padded = |values: usize| (values.div_ceil(LINE) | 1) * LINE;
        let row = padded(extent(0));
        let plane = padded(row * extent(1));
        let lead = (2 * LINE + halo[0] + aligned).next_multiple_of(LINE) - aligned;
        Self {
            shape,
            halo,
            strides: [1, row as isize, plane as isize],
            origin: lead + halo[1] * row + halo[2] * plane,
            len: lead + plane * extent(2) + 2 * LINE,
        }
    }

    /// The distance in memory that an offset between nodes amounts to.
    pub fn distance(&self, offset: Index) -> isize {
        (0..MAX_AXES).map(|axis| offset[axis] * self.strides[axis]).sum()
    }

    pub fn position(&self, node: Index) -> usize {
        self.origin.wrapping_add_signed(self.distance(node))
    }

    /// The nodes together with the halo.
    pub fn stored(&self) -> NodeBox {
        NodeBox {
            start: self.halo.map(|width| -(width as isize)),
            end: std::array::from_fn(|axis| (self.shape.nodes[axis] + self.halo[axis]) as isize),
        }
    }
}
