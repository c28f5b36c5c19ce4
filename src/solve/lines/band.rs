//! Elimination without pivoting in a band, for one line or for eight at once.
//!
//! A row holds `2 * width + 1` values with the diagonal in the middle. Once factored, it holds the multipliers,
//! the reciprocal of the pivot, and the rest of the row of U divided by the pivot.

use super::{MAX_GROWTH, NeedsPivoting};
use crate::solve::simd::Number;

/// `norms` is scratch memory, one for each row.
#[inline(always)]
pub fn factor<N: Number>(band: &mut [N::Stored], width: usize, norms: &mut [N::Stored]) -> Result<(), NeedsPivoting> {
    // Constant widths let the inner loops unroll.
    match width {
        1 => eliminate::<N>(band, 1, norms),
        2 => eliminate::<N>(band, 2, norms),
        _ => eliminate::<N>(band, width, norms),
    }
}

#[inline(always)]
fn eliminate<N: Number>(band: &mut [N::Stored], width: usize, norms: &mut [N::Stored]) -> Result<(), NeedsPivoting> {
    let (len, zero) = (2 * width + 1, N::splat(0.0));
    let mut excess = zero;
    for i in 0..norms.len() {
        let (done, row) = band[..(i + 1) * len].split_at_mut(i * len);
        let (allowed, mut grown) = (magnitude::<N>(row) * N::splat(MAX_GROWTH), zero);
        for k in 0..width {
            let Some(earlier) = (i + k).checked_sub(width) else { continue };
            let (above, entry) = (&done[earlier * len + width..][..=width], N::load(&row[k]));
            for step in 1..=width {
                row[k + step] = N::load(&row[k + step]).minus(entry, N::load(&above[step])).stored();
            }
            let multiplier = entry * N::load(&above[0]);
            row[k] = multiplier.stored();
            grown = grown.plus(multiplier.abs(), N::load(&norms[earlier]));
        }
        let (norm, reciprocal) = (magnitude::<N>(&row[width..]), N::splat(1.0) / N::load(&row[width]));
        norms[i] = norm.stored();
        row[width] = reciprocal.stored();
        for value in &mut row[width + 1..] {
            *value = (N::load(value) * reciprocal).stored();
        }
        // This adds zero exactly when the row is within its allowance and its pivot is not zero.
        let over = grown + norm - allowed;
        excess = excess + (over + over.abs()).plus(reciprocal, zero);
    }
    if excess.sum() == 0.0 { Ok(()) } else { Err(NeedsPivoting) }
}

#[inline(always)]
fn magnitude<N: Number>(values: &[N::Stored]) -> N {
    let mut sum = N::splat(0.0);
    for value in values {
        sum = sum + N::load(value).abs();
    }
    sum
}

/// A value of the factors: one for all lines, or one for each.
pub trait Coefficient<N>: Copy {
    fn get(&self) -> N;
}

impl<N: Number> Coefficient<N> for f64 {
    #[inline(always)]
    fn get(&self) -> N {
        N::splat(*self)
    }
}

impl<N: Number<Stored = Self>> Coefficient<N> for crate::solve::simd::Lanes {
    #[inline(always)]
    fn get(&self) -> N {
        N::load(self)
    }
}

/// Solves in place. `values` has `width` zeros before and after the unknowns.
#[inline(always)]
pub fn solve<N: Number, C: Coefficient<N>>(band: &[C], width: usize, values: &mut [N::Stored]) {
    match width {
        2 => substitute::<N, C>(band, 2, values),
        4 => substitute::<N, C>(band, 4, values),
        _ => substitute::<N, C>(band, width, values),
    }
}

/// The two nearest neighbours come last and stay in registers, so that a row waits for one operation only.
#[inline(always)]
fn substitute<N: Number, C: Coefficient<N>>(band: &[C], width: usize, values: &mut [N::Stored]) {
    let rows = band.chunks_exact(2 * width + 1).enumerate();
    let (mut last, mut before) = (N::splat(0.0), N::splat(0.0));
    for (i, row) in rows.clone() {
        let window = &mut values[i..][..=width];
        let mut value = N::load(&window[width]);
        for k in 2..width {
            value = value.minus(row[k - 2].get(), N::load(&window[k - 2]));
        }
        if width > 1 {
            value = value.minus(row[width - 2].get(), before);
        }
        (last, before) = (value.minus(row[width - 1].get(), last), last);
        window[width] = last.stored();
    }
    (last, before) = (N::splat(0.0), N::splat(0.0));
    for (i, row) in rows.rev() {
        let (window, row) = (&mut values[i + width..][..=width], &row[width..]);
        let mut value = N::load(&window[0]) * row[0].get();
        for k in (3..width + 1).rev() {
            value = value.minus(row[k].get(), N::load(&window[k]));
        }
        if width > 1 {
            value = value.minus(row[2].get(), before);
        }
        (last, before) = (value.minus(row[1].get(), last), last);
        window[0] = last.stored();
    }
}
