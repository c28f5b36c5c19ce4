//! Elimination along a line that carries the sum of each row instead of its diagonal, so that a small sum
//! keeps all its digits.

use super::{Pattern, System};
use num_complex::Complex64;

#[derive(Clone, Copy, Default)]
pub struct LineRow {
    pub lower: Complex64,
    pub upper: Complex64,
    /// Of all three entries.
    pub sum: Complex64,
}

pub fn is_tridiagonal(pattern: &Pattern) -> bool {
    let is_near =
        |row: usize| pattern.columns[pattern.row(row)].iter().all(|&column| row.abs_diff(column as usize) <= 1);
    pattern.boxes.len() == 1 && (0..pattern.count()).all(is_near)
}

pub fn solve(pattern: &Pattern, system: &System, values: &mut [Complex64]) {
    let row = |row: usize| {
        let mut line = LineRow { sum: system.sums[row], ..LineRow::default() };
        for (column, value) in pattern.beside(row, &system.values) {
            if column < row {
                line.lower += value;
            } else if column > row {
                line.upper += value;
            }
        }
        line
    };
    solve_line(row, values, &mut Vec::new());
}

/// Replaces a right-hand side by the solution.
#[inline(always)]
pub fn solve_line(row: impl Fn(usize) -> LineRow, values: &mut [Complex64], uppers: &mut Vec<Complex64>) {
    uppers.resize(values.len(), Complex64::ZERO);
    // The sum and the right-hand side of the row before, over its pivot.
    let (mut excess, mut known) = (Complex64::ZERO, Complex64::ZERO);
    for (index, (value, scaled_upper)) in values.iter_mut().zip(&mut *uppers).enumerate() {
        let LineRow { lower, upper, sum } = row(index);
        let sum = sum - lower * excess;
        let reciprocal = (sum - upper).inv();
        (excess, known) = (sum * reciprocal, (*value - lower * known) * reciprocal);
        (*value, *scaled_upper) = (known, upper * reciprocal);
    }
    let mut next = Complex64::ZERO;
    for (value, upper) in values.iter_mut().zip(&*uppers).rev() {
        next = *value - upper * next;
        *value = next;
    }
}
