use super::{Index, MAX_AXES, NodeBox, ORIGIN};

/// Values in a cache line, and in the widest vector.
pub const LINE: usize = 8;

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
    /// All of the shape's nodes.
    pub nodes: NodeBox,
    /// Extra nodes at both ends of each axis.
    pub halo: [usize; MAX_AXES],
    pub strides: Index,
    /// The node of each row that starts a cache line.
    pub aligned: usize,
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
            nodes: shape.all(),
            halo,
            aligned,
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

    /// Copies the nodes in a box to their images in the halos of periodic axes.
    ///
    /// # Safety
    /// `first` must be the address of node (0, 0, 0) in an array of this layout. Nothing else may be writing the
    /// nodes, or using their images. The box must span every periodic axis but the last.
    #[inline]
    pub unsafe fn mirror(&self, first: *mut f64, within: &NodeBox) {
        let mut nodes = *within;
        for axis in (0..MAX_AXES).filter(|&axis| self.halo[axis] > 0) {
            let (count, halo) = (self.shape.nodes[axis] as isize, self.halo[axis] as isize);
            for image in (-halo..0).chain(count..count + halo) {
                let source = image.rem_euclid(count);
                if !within.range(axis).contains(&source) {
                    continue;
                }
                let (layer, distance) =
                    (nodes.with_range(axis, source..source + 1), (image - source) * self.strides[axis]);
                let length = layer.extent(0);
                layer.rows().map(|row| first.wrapping_offset(self.distance(row))).for_each(|from| match length {
                    // SAFETY: the node and its image lie in the array, and the caller has them to itself.
                    1 => unsafe { *from.offset(distance) = *from },
                    // SAFETY: as above, and they are different rows.
                    _ => unsafe { from.copy_to_nonoverlapping(from.offset(distance), length) },
                });
            }
            nodes = nodes.with_range(axis, -halo..count + halo);
        }
    }

    /// The nodes together with the halo.
    #[cfg(test)]
    pub fn stored(&self) -> NodeBox {
        NodeBox {
            start: self.halo.map(|width| -(width as isize)),
            end: std::array::from_fn(|axis| (self.shape.nodes[axis] + self.halo[axis]) as isize),
        }
    }
}
