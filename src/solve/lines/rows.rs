use super::band::Coefficient;
use crate::solve::part::Row;
use crate::solve::simd::{LANES, Lanes, Vector, prefetch};

/// Eight lines along the first axis, read and written eight columns at a time, from column `start` on.
pub trait Columns {
    fn read_columns<V: Vector>(&self, start: usize) -> [V; LANES];
    fn write_columns<V: Vector>(&self, columns: [V; LANES], start: usize);
}

/// Eight rows of an array. Absent ones are empty.
pub struct Rows<'a> {
    rows: [Row<'a>; LANES],
    shortest: usize,
}

impl<'a> Rows<'a> {
    #[inline(always)]
    pub fn new(rows: [Row<'a>; LANES]) -> Self {
        Self { rows, shortest: rows.iter().fold(usize::MAX, |shortest, row| row.len().min(shortest)) }
    }

    #[inline(always)]
    pub fn read<V: Vector>(&self, start: usize) -> [V; LANES] {
        let mut block = [V::splat(0.0); LANES];
        if start + LANES <= self.shortest {
            for (values, row) in block.iter_mut().zip(&self.rows) {
                // SAFETY: no row is shorter than the shortest.
                *values = V::read(unsafe { row.get_unchecked(start..start + LANES) });
            }
        } else {
            for (values, row) in block.iter_mut().zip(&self.rows) {
                *values = V::read(row.get(start..).unwrap_or_default());
            }
        }
        block
    }

    #[inline(always)]
    pub fn write<V: Vector>(&self, block: [V; LANES], start: usize) {
        if start + LANES <= self.shortest {
            for (values, row) in block.iter().zip(&self.rows) {
                // SAFETY: no row is shorter than the shortest.
                values.write(unsafe { row.get_unchecked(start..start + LANES) });
            }
        } else {
            for (values, row) in block.iter().zip(&self.rows) {
                values.write(row.get(start..).unwrap_or_default());
            }
        }
    }

    /// Solves in place with a factored band of width one.
    #[inline(always)]
    pub fn solve<V: Vector, C: Coefficient<V>>(&self, band: &[C], tile: &mut [Lanes], upcoming: [*const f64; 2]) {
        sweep_columns::<V, C>(self, |block| &band.as_chunks().0[block * LANES..], tile, upcoming);
    }
}

impl Columns for Rows<'_> {
    #[inline(always)]
    fn read_columns<V: Vector>(&self, start: usize) -> [V; LANES] {
        V::transpose(self.read(start))
    }

    #[inline(always)]
    fn write_columns<V: Vector>(&self, columns: [V; LANES], start: usize) {
        self.write(V::transpose(columns), start);
    }
}

/// Tridiagonal sweeps, in the shadow of the transpositions. `factors` gives the rows of a factored band from a
/// block of eight onwards, and `tile` has a vector for each unknown.
///
/// The sweeps leave memory idle, so each fetches as many values as it works on, from `upcoming` onwards.
#[inline(always)]
pub fn sweep_columns<'a, V: Vector, C: Coefficient<V> + 'a>(
    lines: &impl Columns,
    factors: impl Fn(usize) -> &'a [[C; 3]],
    tile: &mut [Lanes],
    upcoming: [*const f64; 2],
) {
    let (tile, rest) = tile.as_chunks_mut::<LANES>();
    let fetch = |from: *const f64, block: usize| {
        (0..LANES).for_each(|line| prefetch(from.wrapping_add((block * LANES + line) * LANES)));
    };
    let (blocks, mut carry) = (tile.len(), V::splat(0.0));
    for (block, tile) in tile.iter_mut().enumerate() {
        fetch(upcoming[0], block);
        forward(&factors(block)[..LANES], lines.read_columns(block * LANES), tile, &mut carry);
    }
    let last = &factors(blocks)[..rest.len()];
    forward(last, lines.read_columns(blocks * LANES), rest, &mut carry);
    lines.write_columns(backward(last, rest, &mut carry), blocks * LANES);
    for (block, tile) in tile.iter().enumerate().rev() {
        fetch(upcoming[1], blocks - 1 - block);
        lines.write_columns(backward(&factors(block)[..LANES], tile, &mut carry), block * LANES);
    }
}

#[inline(always)]
fn forward<V: Vector, C: Coefficient<V>>(factors: &[[C; 3]], columns: [V; LANES], tile: &mut [Lanes], carry: &mut V) {
    for (([multiplier, reciprocal, _], column), kept) in factors.iter().zip(&columns).zip(tile) {
        *carry = column.minus(multiplier.get(), *carry);
        *kept = (*carry * reciprocal.get()).stored();
    }
}

/// The last row has no upper neighbour, so what the forward sweep left in `carry` does not matter.
#[inline(always)]
fn backward<V: Vector, C: Coefficient<V>>(factors: &[[C; 3]], tile: &[Lanes], carry: &mut V) -> [V; LANES] {
    let mut columns = [V::splat(0.0); LANES];
    for k in (0..factors.len().min(LANES)).rev() {
        *carry = V::load(&tile[k]).minus(factors[k][2].get(), *carry);
        columns[k] = *carry;
    }
    columns
}
