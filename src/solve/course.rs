use crate::grid::{Index, NodeBox, add};

/// Rows that follow each other along the second axis, in either direction.
#[derive(Clone, Copy)]
pub struct Course {
    pub first: Index,
    /// 1 or -1.
    pub step: isize,
    pub rows: usize,
    pub len: usize,
}

impl Course {
    /// The rows of a box, a plane at a time, in such an order that `axis` is passed in a direction, 1 or -1.
    #[inline(always)]
    pub fn through(nodes: NodeBox, axis: usize, direction: isize) -> impl Iterator<Item = Self> {
        let place = move |along: usize, count: isize| match along == axis && direction < 0 {
            true => nodes.end[along] - 1 - count,
            false => nodes.start[along] + count,
        };
        let planes = if nodes.is_empty() { 0 } else { nodes.extent(2) as isize };
        (0..planes).map(move |plane| Self {
            first: [nodes.start[0], place(1, 0), place(2, plane)],
            step: if axis == 1 { direction } else { 1 },
            rows: nodes.extent(1),
            len: nodes.extent(0),
        })
    }

    #[inline(always)]
    pub fn shifted(self, offset: Index) -> Self {
        Self { first: add(self.first, offset), ..self }
    }

    /// The first node of a row.
    #[inline(always)]
    pub fn node(self, row: usize) -> Index {
        add(self.first, [0, row as isize * self.step, 0])
    }
}

/// The rows of a [`Course`] in some array. Short rows would otherwise spend most of their time being found.
pub struct Strided<'a, S> {
    pub values: &'a [S],
    pub first: usize,
    pub stride: isize,
}

impl<S> Clone for Strided<'_, S> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S> Copy for Strided<'_, S> {}

impl<'a, S> Strided<'a, S> {
    #[inline(always)]
    pub fn row(&self, row: usize, len: usize) -> &'a [S] {
        &self.values[self.first.wrapping_add_signed(row as isize * self.stride)..][..len]
    }
}
