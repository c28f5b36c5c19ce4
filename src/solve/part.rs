use super::Job;
use super::course::{Course, Strided};
use super::simd::{Vector, each_vector, vectorised};
use crate::grid::{Array, Index, NodeBox, ORIGIN, add};
use std::cell::Cell;

/// The values of a block's fields in a box of nodes that one thread has to itself.
///
/// They begin as the right-hand side, and the stages of a solve turn them into the solution in place.
#[derive(Clone, Copy)]
pub struct Part<'a> {
    job: &'a Job<'a>,
    fields: &'a [usize],
    pub nodes: NodeBox,
    /// From these nodes to those that the thread will take next, or zero.
    pub ahead: Index,
}

/// Values along the first axis. They are cells because the arrays of an update may be one and the same.
pub type Row<'a> = &'a [Cell<f64>];

impl<'a> Part<'a> {
    /// # Safety
    /// While the part is in use, no other thread may touch the job's arrays at `nodes`, nor write the slab next
    /// to them from which a sweep carries on. The same holds for these nodes of the solver's own arrays.
    pub unsafe fn new(job: &'a Job<'a>, fields: &'a [usize], nodes: NodeBox) -> Self {
        Self { job, fields, nodes, ahead: ORIGIN }
    }

    pub fn within(self, nodes: &NodeBox) -> Self {
        Self { nodes: self.nodes.intersect(nodes), ..self }
    }

    /// The array of a field. Only the values at the part's nodes may be touched.
    #[inline(always)]
    pub fn array(&self, field: usize) -> &'a Array {
        self.job.arrays[self.job.rhs[self.fields[field]]]
    }

    #[inline(always)]
    pub fn row(&self, field: usize, first: Index, count: usize) -> Row<'a> {
        self.row_of(self.array(field), first, count)
    }

    /// The values from `first` to `last` in memory, and the distance between neighbours along `axis`.
    /// Only those at the part's nodes may be touched.
    #[inline(always)]
    pub fn stretch(&self, field: usize, first: Index, last: Index, axis: usize) -> (Row<'a>, usize) {
        let array = self.array(field);
        let layout = array.layout();
        (self.row_of(array, first, layout.position(last) - layout.position(first) + 1), layout.strides[axis] as usize)
    }

    /// Where to prefetch the base of the update, which a fill most likely reads too, and the right-hand side.
    #[inline(always)]
    pub fn upcoming(&self, field: usize, first: Index, ahead: Index) -> [*const f64; 2] {
        let rhs = self.job.rhs[self.fields[field]];
        let base = self.job.update.map_or(rhs, |update| update[self.fields[field]].base);
        [base, rhs].map(|array| self.job.arrays[array].pointer(add(first, ahead)).cast_const())
    }

    /// The values of any array at nodes of this part.
    #[inline(always)]
    pub fn row_of(&self, array: &'a Array, first: Index, count: usize) -> Row<'a> {
        assert!(array.layout().position(first) + count <= array.layout().len);
        // SAFETY: the range was just checked, and `new` promises that other threads keep away from it.
        unsafe { std::slice::from_raw_parts(array.pointer(first).cast(), count) }
    }

    #[inline(always)]
    pub fn course(&self, field: usize, course: Course) -> Strided<'a, Cell<f64>> {
        self.course_of(self.array(field), course)
    }

    /// Only the values at the part's nodes may be touched.
    #[inline(always)]
    pub fn course_of(&self, array: &'a Array, course: Course) -> Strided<'a, Cell<f64>> {
        let layout = array.layout();
        let values = self.row_of(array, ORIGIN, layout.len - layout.origin);
        Strided { values, first: layout.distance(course.first) as usize, stride: course.step * layout.strides[1] }
    }

    pub fn has_update(&self) -> bool {
        self.job.update.is_some()
    }

    /// The rows that the solution is added to and written to, if the job has an update.
    #[inline(always)]
    pub fn update_rows(&self, field: usize, course: Course) -> Option<[Strided<'a, Cell<f64>>; 2]> {
        let update = self.job.update?[self.fields[field]];
        let arrays = self.job.arrays;
        Some([self.course_of(arrays[update.base], course), self.course_of(arrays[update.out], course)])
    }

    /// Applies the job's update to a field that is solved. Returns whether the result is finite.
    pub fn finish(&self, field: usize) -> bool {
        vectorised!(V => self.finish_with::<V>(field))
    }

    #[inline(always)]
    fn finish_with<V: Vector>(&self, field: usize) -> bool {
        let (count, mut poison) = (self.nodes.extent(0), V::splat(0.0));
        for course in Course::through(self.nodes, 1, 1) {
            let (solutions, updates) = (self.course(field, course), self.update_rows(field, course));
            for row in 0..course.rows {
                let solution = solutions.row(row, count);
                let update = updates.map(|[base, out]| [base.row(row, count), out.row(row, count)]);
                each_vector!(i < count => {
                    let mut value: V = i.read(solution);
                    if let Some([base, out]) = update {
                        value = value + i.read(base);
                        i.write(value, out);
                    }
                    poison = poison + value * V::splat(0.0);
                });
            }
        }
        poison.sum() == 0.0
    }
}
