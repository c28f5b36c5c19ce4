use super::complex::turn;
use crate::solve::lines::{Columns, NeedsPivoting, Rows, factor_band, sweep_columns};
use crate::solve::part::Row;
use crate::solve::simd::{LANES, Lanes, Vector, vectorised};

/// A strip has at most this many rows.
pub const HEIGHT: usize = 7;

/// The exact solve in a strip of a few equal rows, with zeros above and below it.
///
/// A small sine transform across the strip leaves a tridiagonal line for each mode, and these fill the lanes of
/// one vector. Rows are paired about the middle, since each mode is even or odd about it.
pub struct Strip {
    height: usize,
    /// The orthonormal modes in the first four lanes, at the first row of each pair and at the middle.
    even: [[f64; 4]; 4],
    /// Those in the next three.
    odd: [[f64; 3]; 3],
    /// Each mode at the first and at the last row.
    edges: [[f64; HEIGHT]; 2],
    /// The factors of eight columns at a time. They soon settle, so equal ones are kept once, and stay in cache.
    distinct: Vec<[[Lanes; 3]; LANES]>,
    blocks: Vec<usize>,
}

impl Strip {
    /// `line` holds the weights within a row, and `neighbour` is that of the rows above and below.
    pub fn new(height: usize, line: &[[f64; 3]], neighbour: f64) -> Result<Self, NeedsPivoting> {
        let number = |lane: usize| Some(if lane < 4 { 2 * lane + 1 } else { 2 * (lane - 3) }).filter(|&k| k <= height);
        let wave = |k: usize, row: usize| turn((k * (row + 1)) as isize, 2 * (height + 1));
        let scale = (2.0 / (height + 1) as f64).sqrt();
        let mode = |lane, row: Option<usize>| number(lane).zip(row).map_or(0.0, |(k, row)| scale * wave(k, row).im);
        let shifts: [f64; LANES] =
            std::array::from_fn(|lane| number(lane).map_or(0.0, |k| 2.0 * neighbour * wave(k, 0).re));
        let lanes = |&[lower, diagonal, upper]: &[f64; 3]| {
            [Lanes([lower; LANES]), Lanes(shifts.map(|shift| diagonal + shift)), Lanes([upper; LANES])]
        };
        let mut band: Vec<_> = line.iter().map(lanes).collect();
        let mut norms = vec![Lanes::default(); line.len()];
        vectorised!(V => factor_band::<V>(band.as_flattened_mut(), 1, &mut norms))?;
        band.resize((line.len() / LANES + 1) * LANES, Default::default());
        let (mut distinct, mut blocks) = (Vec::new(), Vec::new());
        for block in band.as_chunks().0 {
            if distinct.last() != Some(block) {
                distinct.push(*block);
            }
            blocks.push(distinct.len() - 1);
        }
        Ok(Self {
            height,
            even: std::array::from_fn(|lane| std::array::from_fn(|slot| mode(lane, row_in_slot(height, slot)))),
            odd: std::array::from_fn(|lane| std::array::from_fn(|slot| mode(4 + lane, row_in_slot(height, slot)))),
            edges: [0, height - 1].map(|row| std::array::from_fn(|lane| mode(lane, Some(row)))),
            distinct,
            blocks,
        })
    }

    /// Solves in place, or with `edges` writes just the first and last rows of the solution there.
    /// `tile` has a vector for each column.
    pub fn solve<'a>(
        &self,
        row: impl Fn(usize) -> Row<'a>,
        edges: Option<[Row; 2]>,
        tile: &mut [Lanes],
        upcoming: [*const f64; 2],
    ) {
        let rows = Rows::new(std::array::from_fn(|slot| row_in_slot(self.height, slot).map_or(&[][..], &row)));
        let (modes, factors) =
            (Modes { strip: self, rows, edges }, |block: usize| &self.distinct[self.blocks[block]][..]);
        vectorised!(V => sweep_columns::<V, _, 1>(&modes, factors, tile, upcoming));
    }
}

/// Slots k and 6 - k hold a pair of rows. The middle row is in slot 3, and again in the spare slot 7.
fn row_in_slot(height: usize, slot: usize) -> Option<usize> {
    match slot {
        0..=2 => (slot < height / 2).then_some(slot),
        4..=6 => (6 - slot < height / 2).then(|| height - 1 - (6 - slot)),
        _ => (height % 2 == 1).then_some(height / 2),
    }
}

struct Modes<'a> {
    strip: &'a Strip,
    rows: Rows<'a>,
    edges: Option<[Row<'a>; 2]>,
}

impl Columns<1> for Modes<'_> {
    #[inline(always)]
    fn read_columns<V: Vector>(&self, start: usize, _: usize) -> [[V; LANES]; 1] {
        let (x, mut modes) = (self.rows.read::<V>(start), [V::splat(0.0); LANES]);
        let (sums, differences) =
            ([x[0] + x[6], x[1] + x[5], x[2] + x[4], x[3]], [x[0] - x[6], x[1] - x[5], x[2] - x[4]]);
        for (mode, weights) in modes.iter_mut().zip(&self.strip.even) {
            *mode = combine(weights, &sums);
        }
        for (mode, weights) in modes[4..].iter_mut().zip(&self.strip.odd) {
            *mode = combine(weights, &differences);
        }
        [V::transpose(modes)]
    }

    #[inline(always)]
    fn write_columns<V: Vector>(&self, [columns]: [[V; LANES]; 1], start: usize, _: usize) {
        let (modes, Strip { even, odd, .. }) = (V::transpose(columns), self.strip);
        if let Some(edges) = self.edges {
            for (weights, edge) in self.strip.edges.iter().zip(edges) {
                combine(weights, &modes).write(&edge[start..]);
            }
            return;
        }
        let mut x = [combine(&[even[0][3], even[1][3], even[2][3], even[3][3]], &modes); LANES];
        for k in 0..3 {
            let mean = combine(&[even[0][k], even[1][k], even[2][k], even[3][k]], &modes);
            let step = combine(&[odd[0][k], odd[1][k], odd[2][k]], &modes[4..]);
            (x[k], x[6 - k]) = (mean + step, mean - step);
        }
        self.rows.write(x, start);
    }
}

#[inline(always)]
fn combine<V: Vector, const N: usize>(weights: &[f64; N], values: &[V]) -> V {
    let mut sum = V::splat(weights[0]) * values[0];
    for k in 1..N {
        sum = sum.plus(V::splat(weights[k]), values[k]);
    }
    sum
}
