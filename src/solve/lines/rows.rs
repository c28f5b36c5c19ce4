use super::band::Coefficient;
use crate::solve::part::Row;
use crate::solve::simd::{LANES, Lanes, Vector, prefetch};

/// Groups of eight lines along the first axis, read and written up to eight columns at a time.
pub trait Columns<const GROUPS: usize> {
    fn read_columns<V: Vector>(&self, start: usize, len: usize) -> [[V; LANES]; GROUPS];
    fn write_columns<V: Vector>(&self, columns: [[V; LANES]; GROUPS], start: usize, len: usize);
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
        sweep_columns::<V, C, 1>(self, |block| &band.as_chunks().0[block * LANES..], tile, upcoming);
    }
}

impl Columns<1> for Rows<'_> {
    #[inline(always)]
    fn read_columns<V: Vector>(&self, start: usize, _: usize) -> [[V; LANES]; 1] {
        if start + LANES > self.shortest {
            return [V::transpose(self.read(start))];
        }
        // SAFETY: no row is shorter than the shortest.
        [V::read_transposed(self.rows.map(|row| unsafe { row.get_unchecked(start..start + LANES) }))]
    }

    #[inline(always)]
    fn write_columns<V: Vector>(&self, [columns]: [[V; LANES]; 1], start: usize, _: usize) {
        self.write(V::transpose(columns), start);
    }
}

/// Tridiagonal sweeps, in the shadow of the transpositions. `factors` gives the rows of a factored band from a
/// block of eight onwards, and `tile` has a vector for each unknown and group. Groups share the factors, and take
/// turns so that one works while another waits.
///
/// The sweeps leave memory idle, so each fetches as many values as it works on, from `upcoming` onwards.
#[inline(always)]
pub fn sweep_columns<'a, V: Vector, C: Coefficient<V> + 'a, const GROUPS: usize>(
    groups: &impl Columns<GROUPS>,
    factors: impl Fn(usize) -> &'a [[C; 3]],
    tile: &mut [Lanes],
    upcoming: [*const f64; 2],
) {
    let (tile, rest) = tile.as_chunks_mut::<GROUPS>().0.as_chunks_mut::<LANES>();
    let fetch = |from: *const f64, block: usize| {
        (0..GROUPS * LANES).for_each(|line| prefetch(from.wrapping_add((block * GROUPS * LANES + line) * LANES)));
    };
    let (blocks, mut carries) = (tile.len(), [V::splat(0.0); GROUPS]);
    for (block, tile) in tile.iter_mut().enumerate() {
        fetch(upcoming[0], block);
        forward(&factors(block)[..LANES], groups, block * LANES, tile, &mut carries);
    }
    let last = &factors(blocks)[..rest.len()];
    forward(last, groups, blocks * LANES, rest, &mut carries);
    backward(last, groups, blocks * LANES, rest, &mut carries);
    for (block, tile) in tile.iter().enumerate().rev() {
        fetch(upcoming[1], blocks - 1 - block);
        backward(&factors(block)[..LANES], groups, block * LANES, tile, &mut carries);
    }
}

#[inline(always)]
fn forward<V: Vector, C: Coefficient<V>, const GROUPS: usize>(
    factors: &[[C; 3]],
    groups: &impl Columns<GROUPS>,
    start: usize,
    tile: &mut [[Lanes; GROUPS]],
    carries: &mut [V; GROUPS],
) {
    let columns = groups.read_columns::<V>(start, factors.len());
    for k in 0..factors.len().min(LANES) {
        let (multiplier, reciprocal) = (factors[k][0].get(), factors[k][1].get());
        for group in 0..GROUPS {
            carries[group] = columns[group][k].minus(multiplier, carries[group]);
            tile[k][group] = (carries[group] * reciprocal).stored();
        }
    }
}

/// The last row has no upper neighbour, so what the forward sweep left in `carries` does not matter.
#[inline(always)]
fn backward<V: Vector, C: Coefficient<V>, const GROUPS: usize>(
    factors: &[[C; 3]],
    groups: &impl Columns<GROUPS>,
    start: usize,
    tile: &[[Lanes; GROUPS]],
    carries: &mut [V; GROUPS],
) {
    let mut columns = [[V::splat(0.0); LANES]; GROUPS];
    for k in (0..factors.len().min(LANES)).rev() {
        let ratio = factors[k][2].get();
        for group in 0..GROUPS {
            carries[group] = V::load(&tile[k][group]).minus(ratio, carries[group]);
            columns[group][k] = carries[group];
        }
    }
    groups.write_columns(columns, start, factors.len());
}
