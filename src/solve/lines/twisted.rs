use super::coefficients::{CoefficientRow, Coefficients};
use super::{MAX_GROWTH, NeedsPivoting};
use crate::grid::{Array, Index, Layout, MAX_AXES, NodeBox, ORIGIN, Shape, add, along};
use crate::solve::course::{Course, Strided};
use crate::solve::simd::{Span, Vector, each_vector, prefetch, vectorised};
use crate::solve::{Block, Entry, Part, part::Row};
use std::cell::Cell;
use std::ops::Range;

/// Tridiagonal lines along the second or third axis, swept in place, a whole row of lines at a time.
///
/// Elimination runs inward from both ends to a junction, and substitution outward from it. So two threads can
/// each keep to one half of the memory, and each pass can be fused with work on the same slabs.
pub struct Twisted {
    nodes: NodeBox,
    axis: usize,
    junction: isize,
    /// Whether the lines differ in their neighbours' weights, and in any weights.
    varies: Variation,
    lower: Coefficients,
    upper: Coefficients,
    reciprocals: Coefficients,
    multipliers: Vec<f64>,
    /// The latest slab of the solution in each half, kept apart because later stages overwrite it.
    carry: Option<Array>,
}

#[derive(Clone, Copy, PartialEq)]
enum Variation {
    None,
    Diagonal,
    All,
}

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
    /// The halves meet as near to `junction` as the unknowns allow.
    pub fn new(block: Block, axis: usize, junction: isize) -> Self {
        let nodes = block.hull();
        let [lower, upper, reciprocals] = Default::default();
        let junction = junction.clamp(nodes.start[axis], nodes.end[axis] - 1);
        Self {
            nodes,
            axis,
            junction,
            varies: variation(block, axis),
            lower,
            upper,
            reciprocals,
            multipliers: Vec::new(),
            carry: None,
        }
    }

    pub fn axis(&self) -> usize {
        self.axis
    }

    pub fn bytes_needed(&self) -> usize {
        let arrays = match self.varies {
            Variation::None => 0,
            Variation::Diagonal => 1,
            Variation::All => 3,
        };
        let (count, len) = (self.nodes.count(), self.nodes.extent(self.axis));
        (arrays * count + 3 * len + 2 * count / len) * size_of::<f64>()
    }

    pub fn factor(&mut self, block: Block) -> Result<(), NeedsPivoting> {
        let (axis, nodes) = (self.axis, self.nodes);
        self.varies = variation(block, axis);
        self.lower.assemble(block, axis, -1, self.varies == Variation::All);
        self.upper.assemble(block, axis, 1, self.varies == Variation::All);
        self.reciprocals.assemble(block, axis, 0, self.varies != Variation::None);
        self.carry.get_or_insert_with(|| {
            let counts = std::array::from_fn(|other| if other == axis { 2 } else { block.shape().nodes[other] });
            Array::new(Layout::new(Shape { nodes: counts, ..*block.shape() }, [0; MAX_AXES], nodes.start[0] as usize))
        });
        let lines = nodes.collapsed([self.varies != Variation::None; MAX_AXES]);
        let order = (nodes.start[axis]..self.junction).chain((self.junction..nodes.end[axis]).rev());
        let mut stable = true;
        for first in order.flat_map(|place| lines.with_range(axis, place..place + 1).rows()) {
            stable &= vectorised!(_V => self.eliminate(first, lines.extent(0)));
        }
        self.multipliers.clear();
        if self.varies == Variation::None {
            let ([lower, upper, reciprocals], junction) = (
                [&self.lower, &self.upper, &self.reciprocals].map(|coefficients| &coefficients.values),
                (self.junction - nodes.start[axis]) as usize,
            );
            self.multipliers.extend((0..reciprocals.len()).map(|k| match k < junction {
                true => k.checked_sub(1).map_or(0.0, |before| lower[k] * reciprocals[before]),
                false => reciprocals.get(k + 1).map_or(0.0, |before| upper[k] * before),
            }));
        }
        if stable { Ok(()) } else { Err(NeedsPivoting) }
    }

    /// Turns a row of diagonal weights into reciprocals of pivots. Returns whether that was stable.
    #[inline(always)]
    fn eliminate(&mut self, first: Index, count: usize) -> bool {
        const RUN: usize = 64;
        let (below, above) = self.eliminated_neighbours(first);
        let mut stable = true;
        for start in (0..count).step_by(RUN) {
            let (len, moved) = (RUN.min(count - start), |node: Index| add(node, along(0, start as isize)));
            let [mut lower, mut upper, mut from_below, mut from_above] = [[0.0; RUN]; 4];
            self.lower.read(moved(first), &mut lower[..len]);
            self.upper.read(moved(first), &mut upper[..len]);
            for (neighbour, back, taken) in
                [(below, &self.upper, &mut from_below), (above, &self.lower, &mut from_above)]
            {
                let Some(node) = neighbour.map(moved) else { continue };
                back.read(node, &mut taken[..len]);
                taken[..len]
                    .iter_mut()
                    .zip(self.reciprocals.onwards(node))
                    .for_each(|(ratio, reciprocal)| *ratio *= reciprocal);
            }
            let here = self.reciprocals.position(moved(first));
            for (i, value) in self.reciprocals.values[here..][..len].iter_mut().enumerate().take(RUN) {
                let (from_below, from_above) = (lower[i] * from_below[i], upper[i] * from_above[i]);
                let allowed = MAX_GROWTH * (lower[i].abs() + value.abs() + upper[i].abs());
                *value = 1.0 / (*value - from_below - from_above);
                stable &= value.is_finite() & (from_below.abs() + from_above.abs() <= allowed);
            }
        }
        stable
    }

    /// The neighbours below and above that are eliminated before this node.
    #[inline(always)]
    fn eliminated_neighbours(&self, node: Index) -> (Option<Index>, Option<Index>) {
        let place = node[self.axis];
        (
            (place <= self.junction && place > self.nodes.start[self.axis]).then(|| self.moved(node, place - 1)),
            (place >= self.junction && place + 1 < self.nodes.end[self.axis]).then(|| self.moved(node, place + 1)),
        )
    }

    #[inline(always)]
    fn moved(&self, [i, j, k]: Index, place: isize) -> Index {
        if self.axis == 1 { [i, place, k] } else { [i, j, place] }
    }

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

    /// If the lines are equal: for each place along them, how much of the node before it [`Twisted::inward`]
    /// takes away. That is zero at the ends.
    pub fn multipliers(&self) -> Option<&[f64]> {
        (self.varies == Variation::None).then_some(&self.multipliers)
    }

    pub fn places(&self) -> Range<isize> {
        self.nodes.range(self.axis)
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

fn variation(block: Block, axis: usize) -> Variation {
    let uniform =
        |chosen: fn(&Entry) -> bool| (0..MAX_AXES).all(|other| other == axis || block.is_uniform_along(other, chosen));
    if !uniform(|entry| entry.offset != ORIGIN) {
        Variation::All
    } else if !uniform(|entry| entry.offset == ORIGIN) {
        Variation::Diagonal
    } else {
        Variation::None
    }
}
