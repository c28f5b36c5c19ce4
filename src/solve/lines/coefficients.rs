use crate::grid::Index;
use crate::solve::Block;
use crate::solve::course::{Course, Strided};
use crate::solve::matrix::position;
use crate::solve::simd::{Span, Vector, prefetch};

/// A value for each node, or for each node of the first line.
#[derive(Default)]
pub struct Coefficients {
    pub values: Vec<f64>,
    origin: Index,
    pub strides: Index,
}

impl Coefficients {
    /// Collects the weights at `offset` along `axis`, for every line or for the first.
    pub fn assemble(&mut self, block: Block, axis: usize, offset: isize, every_line: bool) {
        let stored = std::array::from_fn(|other| every_line || other == axis);
        let nodes = block.hull().collapsed(stored);
        (self.origin, self.strides) = (nodes.start, nodes.compact_strides(stored));
        self.values.clear();
        self.values.resize(nodes.count(), 0.0);
        for coupling in block.couplings(nodes).filter(|coupling| coupling.offset[axis] == offset) {
            coupling.add_to(&mut self.values, self.origin, self.strides);
        }
    }

    #[inline(always)]
    pub fn position(&self, node: Index) -> usize {
        position(node, self.origin, self.strides)
    }

    #[inline(always)]
    pub fn onwards(&self, node: Index) -> &[f64] {
        &self.values[self.position(node)..]
    }

    /// Those of a row of nodes.
    #[inline(always)]
    pub fn read(&self, first: Index, row: &mut [f64]) {
        let values = self.onwards(first);
        if self.strides[0] == 0 { row.fill(values[0]) } else { row.copy_from_slice(&values[..row.len()]) }
    }

    #[inline(always)]
    pub fn course(&self, course: Course) -> Strided<'_, f64> {
        Strided { values: &self.values, first: self.position(course.first), stride: course.step * self.strides[1] }
    }
}

/// Coefficients along a row of lines, which have one each or share one.
pub struct CoefficientRow<'a, V, const VARIES: bool> {
    values: &'a [f64],
    shared: V,
    /// The distance in memory to the next row.
    onward: isize,
}

impl<'a, V: Vector, const VARIES: bool> CoefficientRow<'a, V, VARIES> {
    #[inline(always)]
    pub fn new(rows: &Strided<'a, f64>, row: usize, len: usize) -> Self {
        let values = rows.row(row, if VARIES { len } else { 1 });
        Self { values, shared: V::splat(values[0]), onward: rows.stride }
    }

    #[inline(always)]
    pub fn at(&self, span: Span) -> V {
        if VARIES { span.read(self.values) } else { self.shared }
    }

    /// Fetches the same place in the next row.
    #[inline(always)]
    pub fn prefetch(&self, span: Span) {
        if VARIES {
            prefetch(self.values.as_ptr().wrapping_add(span.start).wrapping_offset(self.onward));
        }
    }
}
