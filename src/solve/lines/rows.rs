//! Tridiagonal solves along the first axis, where the sweeps run in the shadow of the transpositions.

use super::band::Coefficient;
use super::tiles::{read_columns, write_columns};
use crate::solve::part::Row;
use crate::solve::simd::{LANES, Lanes, Vector};

/// Solves eight rows in place with a factored band of width one. `tile` has a vector for each unknown.
#[inline(always)]
pub fn solve<V: Vector, C: Coefficient<V>>(band: &[C], rows: &[Row; LANES], tile: &mut [Lanes]) {
    let (whole, rest) = band.as_chunks::<3>().0.as_chunks::<LANES>();
    let (tile, tile_rest) = tile.as_chunks_mut::<LANES>();
    let mut carry = V::splat(0.0);
    for (block, (factors, tile)) in whole.iter().zip(&mut *tile).enumerate() {
        forward(factors, read_columns(rows, block * LANES), tile, &mut carry);
    }
    let end = whole.len() * LANES;
    forward(rest, read_columns(rows, end), tile_rest, &mut carry);
    write_columns(backward(rest, tile_rest, &mut carry), rows, end);
    for (block, (factors, tile)) in whole.iter().zip(&*tile).enumerate().rev() {
        write_columns(backward(factors, tile, &mut carry), rows, block * LANES);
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
