use super::{Columns, Twisted, sweep_columns};
use crate::grid::{add, along};
use crate::solve::Part;
use crate::solve::course::Course;
use crate::solve::part::Row;
use crate::solve::simd::{LANES, Lanes, Vector, cells, vectorised};
use crate::solve::workers::take;
use std::cell::Cell;

/// Equal tridiagonal lines along the first axis, and then equal ones along the second.
///
/// The first solve ends with a block of eight rows in registers, which is all that the elimination of the second
/// needs. Each value is rounded just as when the two are done apart.
#[derive(Clone, Copy)]
pub struct Crossed<'a> {
    /// The factored band of a line along the first axis.
    pub band: &'a [[f64; 3]],
    pub sweep: &'a Twisted,
    /// Those of the sweep.
    pub multipliers: &'a [f64],
}

/// The rows that are solved together.
const ROWS: usize = 2 * LANES;

impl Crossed<'_> {
    /// Solves along the first axis, and does the work of [`Twisted::inward`].
    pub fn inward(self, part: Part, scratch: &mut Vec<Lanes>) {
        let len = self.band.len();
        let (tile, spare) = take(scratch, 2 * len + len.div_ceil(LANES)).split_at_mut(2 * len);
        let spare = &cells(bytemuck::cast_slice_mut(spare))[..len];
        for (nodes, direction) in self.sweep.halves(&part) {
            for course in Course::through(nodes, 1, direction) {
                for first in (0..course.rows).step_by(ROWS) {
                    let lowest = course.node(if direction > 0 { first } else { first + ROWS - 1 });
                    let upcoming = part.upcoming(0, lowest, part.ahead);
                    vectorised!(V => {
                        let rows = self.rows(&part, course, first, spare);
                        sweep_columns::<V, _, 2>(&rows, |block| &self.band[block * LANES..], tile, upcoming);
                    });
                }
            }
        }
    }

    /// The spare row stands for those past the end of the course, and gives zeros before the end of the lines.
    #[inline(always)]
    fn rows<'a>(self, part: &Part<'a>, course: Course, first: usize, spare: Row<'a>) -> Eliminating<'a> {
        let (values, places) = (part.course(0, course), self.sweep.places());
        let mut group = Eliminating { before: spare, rows: [spare; ROWS], multipliers: [0.0; ROWS] };
        for k in 0..ROWS.min(course.rows - first) {
            group.rows[k] = values.row(first + k, spare.len());
            group.multipliers[k] = self.multipliers[(course.node(first + k)[1] - places.start) as usize];
        }
        let before = add(course.node(first), along(1, -course.step));
        if places.contains(&before[1]) {
            group.before = part.row(0, before, spare.len());
        } else {
            spare.iter().for_each(|value| value.set(0.0));
        }
        group
    }
}

/// Rows that each lose a multiple of the one before them as they are written. All are as long as `before`.
struct Eliminating<'a> {
    before: Row<'a>,
    rows: [Row<'a>; ROWS],
    multipliers: [f64; ROWS],
}

impl Eliminating<'_> {
    /// Up to eight values of a row.
    #[inline(always)]
    fn window(&self, row: usize, start: usize, len: usize) -> Row<'_> {
        assert!(start + len <= self.before.len());
        // SAFETY: the row is as long as `before`.
        unsafe { self.rows[row].get_unchecked(start..start + len) }
    }

    #[inline(always)]
    fn read_group<V: Vector>(&self, first: usize, start: usize, len: usize) -> [V; LANES] {
        let mut rows: [&[Cell<f64>]; LANES] = [&[]; LANES];
        for (k, row) in rows.iter_mut().enumerate() {
            *row = self.window(first + k, start, len);
        }
        V::read_transposed(rows)
    }

    /// Returns the last row.
    #[inline(always)]
    fn write_group<V: Vector>(&self, first: usize, mut before: V, columns: [V; LANES], start: usize, len: usize) -> V {
        for (k, values) in V::transpose(columns).into_iter().enumerate() {
            before = values.minus(V::splat(self.multipliers[first + k]), before);
            before.write(self.window(first + k, start, len));
        }
        before
    }
}

impl Columns<2> for Eliminating<'_> {
    #[inline(always)]
    fn read_columns<V: Vector>(&self, start: usize, len: usize) -> [[V; LANES]; 2] {
        [self.read_group(0, start, len), self.read_group(LANES, start, len)]
    }

    #[inline(always)]
    fn write_columns<V: Vector>(&self, [low, high]: [[V; LANES]; 2], start: usize, len: usize) {
        let before = self.write_group(0, V::read(&self.before[start..start + len]), low, start, len);
        self.write_group(LANES, before, high, start, len);
    }
}
