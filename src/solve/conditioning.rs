//! Tells a singular matrix from a stiff one, in the same way for every method.
//!
//! Pivots cannot: rounding leaves a singular matrix with a small one, and a sound but badly scaled matrix has
//! smaller. What counts is the spectral radius of |A⁻¹||A|, which no scaling of rows or columns changes.
//! The identity is added to |A|: a row that is tiny against it is what rounding left of a cancellation.

use super::matrix::position;
use super::simd::vectorised;
use super::{Block, Job, Patch, SolveError};
use crate::grid::{Array, MAX_AXES, NodeBox, ORIGIN, add};

/// What one pass over the weights shows.
#[derive(Clone, Copy)]
pub struct Survey {
    /// Whether every diagonal clearly outweighs the rest of its row, which rules out a singular matrix.
    pub dominant: bool,
    /// The largest sum of magnitudes in a row.
    norm: f64,
}

/// Arrays for trial solves.
#[derive(Default)]
pub struct Probe {
    arrays: Vec<Array>,
    /// For each field of the matrix, its array.
    rhs: Vec<usize>,
}

/// Rows that differ more in size than this cannot be judged by one norm of the residual.
pub const MOST_UNEVEN: f64 = 1e3;
/// A condition number at which rounding the weights could alone make the matrix singular.
const SINGULAR: f64 = 0.1 / f64::EPSILON;
/// A single trial may underestimate the condition number, but not by the factor between this and that.
const SUSPECT: f64 = 1e9;
const TRIAL_TOLERANCE: f64 = 1e-6;

pub fn survey(block: Block) -> Result<Survey, SolveError> {
    let mut survey = Survey { dominant: true, norm: 0.0 };
    block.patches().try_for_each(|(_, patch)| vectorised!(_V => survey.include(patch)))?;
    Ok(survey)
}

impl Survey {
    /// Entries outside the unknowns count too, which can only make a row seem less dominant than it is.
    #[inline(always)]
    fn include(&mut self, patch: &Patch) -> Result<(), SolveError> {
        const RUN: usize = 64;
        let varies =
            std::array::from_fn::<_, MAX_AXES, _>(|axis| patch.entries.iter().any(|entry| entry.weights.varies[axis]));
        let nodes = patch.nodes.collapsed(varies);
        for [_, j, k] in nodes.rows() {
            for i in nodes.range(0).step_by(RUN) {
                let count = RUN.min((nodes.end[0] - i) as usize);
                let (mut diagonals, mut sums) = ([0.0; RUN], [0.0; RUN]);
                let (diagonals, sums) = (&mut diagonals[..count], &mut sums[..count]);
                for entry in &patch.entries {
                    let values =
                        &entry.weights.values[position([i, j, k], nodes.start, entry.weights.strides(&patch.nodes))..];
                    let on_diagonal = f64::from(entry.field == patch.field && entry.offset == ORIGIN);
                    let include = |((sum, diagonal), value): ((&mut f64, &mut f64), &f64)| {
                        *sum += value.abs();
                        *diagonal += on_diagonal * value;
                    };
                    let rows = sums.iter_mut().zip(&mut *diagonals);
                    match entry.weights.varies[0] {
                        true => rows.zip(values).for_each(include),
                        false => rows.for_each(|row| include((row, &values[0]))),
                    }
                }
                let outweighs =
                    |(sum, diagonal): (&f64, &f64)| 2.0 * diagonal.abs() - sum > (sum + 1.0) * (100.0 / SINGULAR);
                self.dominant &= sums.iter().zip(&*diagonals).fold(true, |all, row| all & outweighs(row));
                self.norm = self.norm.max(largest(sums)?);
            }
        }
        Ok(())
    }
}

/// The largest magnitude. As integers, the bits of magnitudes sort with infinity and NaN last.
#[inline(always)]
pub fn largest(values: &[f64]) -> Result<f64, SolveError> {
    let largest = f64::from_bits(values.iter().fold(0, |largest, value| value.abs().to_bits().max(largest)));
    if largest.is_finite() { Ok(largest) } else { Err(SolveError::NotFinite) }
}

pub fn largest_in(array: &Array, nodes: NodeBox) -> Result<f64, SolveError> {
    let of_row = |first| vectorised!(_V => largest(array.row(first, nodes.extent(0))));
    nodes.rows().try_fold(0.0, |size, first| Ok(of_row(first)?.max(size)))
}

/// The power of two at or below a size, but no subnormal one. Scaling by it is exact.
pub fn power_of_two_below(size: f64) -> f64 {
    f64::from_bits(size.to_bits() & f64::INFINITY.to_bits()).max(f64::MIN_POSITIVE)
}

impl Probe {
    /// Fails if `solve`, which has the factors of `block`, shows it to be singular.
    pub fn check(
        &mut self,
        block: Block,
        survey: Survey,
        mut solve: impl FnMut(&Job) -> Result<(), SolveError>,
    ) -> Result<(), SolveError> {
        if self.arrays.is_empty() {
            self.arrays = block.fields.iter().map(|_| Array::new(block.matrix.layout)).collect();
            self.rhs = (0..block.matrix.unknowns.len())
                .map(|field| block.fields.partition_point(|&other| other < field))
                .collect();
        }
        let mut noise = noise();
        self.for_each(block, |value| *value = (survey.norm + 1.0) * noise());
        if self.solve(&mut solve)? < SUSPECT {
            return Ok(());
        }
        // Inverse iteration, x <- A⁻¹ (|A||x| with the signs of x), turns to the worst direction at once.
        self.for_each(block, |value| *value = noise());
        let mut growth = 1.0;
        for _ in 0..3 {
            self.weigh(block, 1.0 / growth);
            growth = self.solve(&mut solve)?;
        }
        if growth < SINGULAR { Ok(()) } else { Err(SolveError::Singular) }
    }

    fn for_each(&mut self, block: Block, mut change: impl FnMut(&mut f64)) {
        for (array, nodes) in self.arrays.iter_mut().zip(block.boxes()) {
            for first in nodes.rows() {
                let start = array.layout().position(first);
                array.values_mut()[start..][..nodes.extent(0)].iter_mut().for_each(&mut change);
            }
        }
    }

    /// Solves in place, and returns the largest value.
    fn solve(&self, solve: &mut impl FnMut(&Job) -> Result<(), SolveError>) -> Result<f64, SolveError> {
        let arrays: Vec<_> = self.arrays.iter().collect();
        let solved =
            solve(&Job { arrays: &arrays, rhs: &self.rhs, fill: None, update: None, tolerance: TRIAL_TOLERANCE });
        let size =
            solved.and_then(|()| arrays.iter().try_fold(0.0, |size, array| Ok(largest(array.values())?.max(size))));
        size.map_err(|error| if error == SolveError::NotFinite { SolveError::Singular } else { error })
    }

    fn weigh(&mut self, block: Block, scale: f64) {
        let mut sums: Vec<_> = self.arrays.iter().map(|array| Array::new(*array.layout())).collect();
        for (sum, own) in sums.iter_mut().zip(&self.arrays) {
            sum.values_mut().iter_mut().zip(own.values()).for_each(|(sum, value)| *sum = scale * value);
        }
        for coupling in block.couplings(block.hull()) {
            let (own, other) = (&self.arrays[coupling.row_field], &self.arrays[coupling.column_field]);
            let sum = &mut sums[coupling.row_field];
            for node in coupling.nodes.nodes() {
                // A diagonal that has cancelled is as uncertain as the weights beside it.
                let floor = if coupling.row_field == coupling.column_field { own.get(node).abs() } else { 0.0 };
                let value = other.get(block.shape().wrap(add(node, coupling.offset))).abs().max(floor);
                sum.set(node, sum.get(node) + (coupling.weight(node) * (scale * value)).copysign(own.get(node)));
            }
        }
        self.arrays = sums;
    }
}

/// The same irregular numbers every time. They lean to one side, since most null vectors are smooth.
pub fn noise() -> impl FnMut() -> f64 {
    let mut count = 0_u64;
    move || {
        count += 1;
        let mixed = count.wrapping_mul(0x9E37_79B9_7F4A_7C15);
        ((mixed ^ (mixed >> 29)).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 40) as u32 as f64 * (1.5 / 16_777_216.0) - 0.5
    }
}
