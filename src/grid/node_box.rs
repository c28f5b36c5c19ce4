use super::{Index, MAX_AXES, add};
use std::ops::Range;

/// The nodes from `start` up to, but not including, `end`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct NodeBox {
    pub start: Index,
    pub end: Index,
}

impl NodeBox {
    #[inline]
    pub fn range(&self, axis: usize) -> Range<isize> {
        self.start[axis]..self.end[axis]
    }

    #[inline]
    pub fn extent(&self, axis: usize) -> usize {
        self.range(axis).len()
    }

    #[inline]
    pub fn count(&self) -> usize {
        (0..MAX_AXES).map(|axis| self.extent(axis)).product()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        (0..MAX_AXES).any(|axis| self.end[axis] <= self.start[axis])
    }

    pub fn contains(&self, node: Index) -> bool {
        (0..MAX_AXES).all(|axis| self.range(axis).contains(&node[axis]))
    }

    #[inline]
    pub fn intersect(&self, other: &Self) -> Self {
        Self {
            start: std::array::from_fn(|axis| self.start[axis].max(other.start[axis])),
            end: std::array::from_fn(|axis| self.end[axis].min(other.end[axis])),
        }
    }

    pub fn shifted(&self, offset: Index) -> Self {
        Self { start: add(self.start, offset), end: add(self.end, offset) }
    }

    /// The nodes that lie at any of some offsets from these.
    #[inline]
    pub fn spread(&self, offsets: &Self) -> Self {
        Self { start: add(self.start, offsets.start), end: add(self.end, offsets.end.map(|end| end - 1)) }
    }

    /// The strides of values stored over it along the chosen axes only, the first fastest, and zero along the others.
    #[inline]
    pub fn compact_strides(&self, stored: [bool; MAX_AXES]) -> Index {
        let (mut strides, mut next) = ([0; MAX_AXES], 1);
        for axis in (0..MAX_AXES).filter(|&axis| stored[axis]) {
            strides[axis] = next;
            next *= self.extent(axis) as isize;
        }
        strides
    }

    /// The smallest box that holds both.
    pub fn hull(&self, other: &Self) -> Self {
        Self {
            start: std::array::from_fn(|axis| self.start[axis].min(other.start[axis])),
            end: std::array::from_fn(|axis| self.end[axis].max(other.end[axis])),
        }
    }

    /// The part that stands for all of it, for something that varies along the chosen axes only.
    pub fn collapsed(&self, varies: [bool; MAX_AXES]) -> Self {
        let end = |axis: usize| if varies[axis] { self.end[axis] } else { self.end[axis].min(self.start[axis] + 1) };
        Self { start: self.start, end: std::array::from_fn(end) }
    }

    #[inline]
    pub fn with_range(mut self, axis: usize, range: Range<isize>) -> Self {
        (self.start[axis], self.end[axis]) = (range.start, range.end);
        self
    }

    /// The first node of each row, a row being a line along the first axis.
    pub fn rows(self) -> impl Iterator<Item = Index> {
        let planes = if self.is_empty() { 0..0 } else { self.range(2) };
        planes.flat_map(move |k| self.range(1).map(move |j| [self.start[0], j, k]))
    }

    /// Every node, the first axis varying fastest.
    pub fn nodes(self) -> impl Iterator<Item = Index> {
        self.rows().flat_map(move |[_, j, k]| self.range(0).map(move |i| [i, j, k]))
    }
}
