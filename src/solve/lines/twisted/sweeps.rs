//! The passes of a solve, once the lines are factored.

use super::{Twisted, Variation};
use crate::grid::{NodeBox, along};
use crate::solve::course::{Course, Strided};
use crate::solve::lines::coefficients::{CoefficientRow, Coefficients};
use crate::solve::simd::{Span, Vector, each_vector, prefetch, vectorised};
use crate::solve::{Part, part::Row};
use std::cell::Cell;
use std::ops::Range;

/// Calls a sweep that is generic over whether the neighbours' weights and the pivots differ between lines.
macro_rules! specialised {
    ($self:ident.$sweep:ident$(::<$flag:literal>)?($($argument:expr),*)) => {
        match $self.varies {
            Variation::None => vectorised!(V => $self.$sweep::<V, false, false $(, $flag)?>($($argument),*)),
            Variation::Diagonal => vectorised!(V => $self.$sweep::<V, false, true $(, $flag)?>($($argument),*)),
            Variation::All => vectorised!(V => $self.$sweep::<V, true, true $(, $flag)?>($($argument),*)),
        }
    };
}

impl Twisted {
    /// Solves the lines of a part that spans them.
    pub fn solve(&self, part: Part) {
        self.solve_with(part, |plane| self.inward(plane));
    }

    /// The same, with another way to do the work of [`Twisted::inward`].
    pub fn solve_with(&self, part: Part, mut inward: impl FnMut(Part)) {
        let (nodes, other) = (part.nodes.intersect(&self.nodes), 3 - self.axis);
        // One plane of lines at a time stays in cache between the passes.
        for layer in nodes.range(other) {
            let part = part.within(&nodes.with_range(other, layer..layer + 1));
            inward(part);
            self.join(part);
            self.outward(part, false);
        }
    }

    /// The unknowns of a part at some places along the lines.
    fn at(&self, part: &Part, places: Range<isize>) -> NodeBox {
        part.nodes.intersect(&self.nodes).intersect(&self.nodes.with_range(self.axis, places))
    }

    /// The unknowns of a part in each half, with the direction of their elimination.
    pub fn halves(&self, part: &Part) -> [(NodeBox, isize); 2] {
        let Range { start, end } = self.places();
        [(self.at(part, start..self.junction), 1), (self.at(part, self.junction..end), -1)]
    }

    /// The weights of the neighbours that a pass in this direction has just left.
    fn behind(&self, direction: isize) -> &Coefficients {
        if direction > 0 { &self.lower } else { &self.upper }
    }

    /// Eliminates the slabs of a part. Those between it and the nearer end must be done.
    pub fn inward(&self, part: Part) {
        let Range { start, end } = self.places();
        specialised!(self.eliminate_rows(&part, self.at(&part, start + 1..self.junction), 1));
        specialised!(self.eliminate_rows(&part, self.at(&part, self.junction..end - 1), -1));
    }

    /// Solves for the junction, once both halves are eliminated.
    pub fn join(&self, part: Part) {
        let slab = self.at(&part, self.junction..self.junction + 1);
        if self.junction > self.nodes.start[self.axis] {
            specialised!(self.eliminate_rows(&part, slab, 1));
        }
        specialised!(self.solve_junction(&part, slab));
    }

    /// Substitutes into the slabs of a part. Those between it and the junction must be done.
    ///
    /// With `finish` it also does the work of [`Part::finish`]. Returns whether the result is finite.
    pub fn outward(&self, part: Part, finish: bool) -> bool {
        let Range { start, end } = self.places();
        let junction = part.within(&self.at(&part, self.junction..self.junction + 1));
        let mut finite = !finish || junction.finish(0);
        for (places, direction) in [(start..self.junction, -1), (self.junction + 1..end, 1)] {
            let nodes = self.at(&part, places);
            finite &= match finish && part.has_update() {
                true => specialised!(self.substitute_rows::<true>(&part, nodes, direction)),
                false => specialised!(self.substitute_rows::<false>(&part, nodes, direction)),
            };
        }
        finite
    }

    /// Where a pass outward in this direction keeps its latest slab.
    #[inline(always)]
    fn carry<'a>(&'a self, part: &Part<'a>, course: Course, direction: isize) -> Strided<'a, Cell<f64>> {
        let first = self.moved(course.first, isize::from(direction > 0));
        let rows = part.course_of(self.carry.as_ref().expect("factored before solving"), Course { first, ..course });
        Strided { stride: if self.axis == 1 { 0 } else { rows.stride }, ..rows }
    }

    #[inline(always)]
    fn eliminate_rows<V: Vector, const WEIGHTS: bool, const PIVOTS: bool>(
        &self,
        part: &Part,
        nodes: NodeBox,
        direction: isize,
    ) {
        for course in Course::through(nodes, self.axis, direction) {
            let (before, len) = (course.shifted(along(self.axis, -direction)), course.len);
            let (values, neighbours) = (part.course(0, course), part.course(0, before));
            let (weights, reciprocals) = (self.behind(direction).course(course), self.reciprocals.course(before));
            for row in 0..course.rows {
                let (values, neighbours) = (values.row(row, len), neighbours.row(row, len));
                let weight = CoefficientRow::<V, WEIGHTS>::new(&weights, row, len);
                let reciprocal = CoefficientRow::<V, PIVOTS>::new(&reciprocals, row, len);
                each_vector!(i < len => {
                    weight.prefetch(i);
                    reciprocal.prefetch(i);
                    i.write(i.read::<V>(values).minus(weight.at(i) * reciprocal.at(i), i.read(neighbours)), values);
                });
            }
        }
    }

    #[inline(always)]
    fn solve_junction<V: Vector, const WEIGHTS: bool, const PIVOTS: bool>(&self, part: &Part, slab: NodeBox) {
        for course in Course::through(slab, self.axis, 1) {
            let (values, reciprocals, len) = (part.course(0, course), self.reciprocals.course(course), course.len);
            let copies = [values, self.carry(part, course, -1), self.carry(part, course, 1)];
            for row in 0..course.rows {
                let reciprocal = CoefficientRow::<V, PIVOTS>::new(&reciprocals, row, len);
                each_vector!(i < len => {
                    let value = i.read::<V>(values.row(row, len)) * reciprocal.at(i);
                    for copy in &copies {
                        i.write(value, copy.row(row, len));
                    }
                });
            }
        }
    }

    /// With `ADDS` the job has an update, and it is applied. Returns whether the result is finite.
    #[inline(always)]
    fn substitute_rows<V: Vector, const WEIGHTS: bool, const PIVOTS: bool, const ADDS: bool>(
        &self,
        part: &Part,
        nodes: NodeBox,
        direction: isize,
    ) -> bool {
        let mut poison = V::splat(0.0);
        for course in Course::through(nodes, self.axis, direction) {
            let (values, carries, len) = (part.course(0, course), self.carry(part, course, direction), course.len);
            let (weights, reciprocals) = (self.behind(direction).course(course), self.reciprocals.course(course));
            let [bases, results] = part.update_rows(0, course).filter(|_| ADDS).unwrap_or([values; 2]);
            // The processor does not foresee the step to the next row.
            let onward = values.stride;
            let fetch = |row: Row, i: Span| prefetch(row.as_ptr().wrapping_add(i.start).wrapping_offset(onward).cast());
            for row in 0..course.rows {
                let (values, carry) = (values.row(row, len), carries.row(row, len));
                let (base, out) = (bases.row(row, len), results.row(row, len));
                let weight = CoefficientRow::<V, WEIGHTS>::new(&weights, row, len);
                let reciprocal = CoefficientRow::<V, PIVOTS>::new(&reciprocals, row, len);
                each_vector!(i < len => {
                    fetch(values, i);
                    weight.prefetch(i);
                    reciprocal.prefetch(i);
                    let mut value = i.read::<V>(values).minus(weight.at(i), i.read(carry)) * reciprocal.at(i);
                    i.write(value, carry);
                    if ADDS {
                        fetch(base, i);
                        value = value + i.read(base);
                    }
                    i.write(value, out);
                    poison = poison.plus(value, V::splat(0.0));
                });
            }
        }
        poison.sum() == 0.0
    }
}
