//! Multifrontal elimination with the right-hand side as a last column, so that only the upper factor is kept.

use super::dissection::{Dissection, Front};
use super::{Pattern, System};
use faer::linalg::matmul::matmul;
use faer::linalg::solvers::Solve;
use faer::{Accum, Mat, Par};
use num_complex::Complex64;

/// Not 1, since `faer` finds the reciprocal of a pivot near 1 by way of a subnormal number, and those are flushed.
const ROW_SIZE: f64 = 1e-12;

/// Replaces a right-hand side by the solution. Pivots are chosen within each front.
pub fn solve(dissection: &Dissection, pattern: &Pattern, system: &System, values: &mut [Complex64]) {
    // Rows are scaled alike first, or the largest row would win every pivot.
    let mut entries = system.values.clone();
    for (row, value) in values.iter_mut().enumerate() {
        let row = &mut entries[pattern.row(row)];
        let scale = ROW_SIZE / row.iter().map(Complex64::l1_norm).sum::<f64>();
        row.iter_mut().chain([value]).for_each(|value| *value *= scale);
    }
    let unknown = |position: usize| dissection.order[position] as usize;
    let (mut remainders, mut factors) = (Vec::new(), Vec::with_capacity(dissection.fronts.len()));
    for front in &dissection.fronts {
        let mut dense = assembled(front, &entries, &mut remainders);
        let (pivots, last) = (front.pivots.len(), dense.nrows());
        front.pivots.clone().enumerate().for_each(|(row, position)| dense[(row, last)] += values[unknown(position)]);
        let (diagonal, right, below, rest) = dense.split_at(pivots, pivots);
        let (mut factor, mut remainder) = (right.to_owned(), rest.to_owned());
        if pivots > 0 {
            diagonal.partial_piv_lu().solve_in_place(factor.as_mut());
            matmul(remainder.as_mut(), Accum::Add, below, factor.as_ref(), -Complex64::ONE, Par::Seq);
        }
        factors.push(factor);
        remainders.push(remainder);
    }
    for (front, factor) in dissection.fronts.iter().zip(factors).rev() {
        let mut solved = factor.col_as_slice(front.border.len()).to_vec();
        for (column, &position) in front.border.iter().enumerate() {
            let known = values[unknown(position as usize)];
            solved.iter_mut().zip(factor.col_as_slice(column)).for_each(|(value, weight)| *value -= weight * known);
        }
        front.pivots.clone().zip(solved).for_each(|(position, value)| values[unknown(position)] = value);
    }
}

/// The front's own entries, and what its children have left.
fn assembled(front: &Front, entries: &[Complex64], remainders: &mut Vec<Mat<Complex64>>) -> Mat<Complex64> {
    let size = front.pivots.len() + front.border.len();
    let mut dense = Mat::<Complex64>::zeros(size, size + 1);
    for entry in &front.entries {
        dense[(entry.row as usize, entry.column as usize)] += entries[entry.index as usize];
    }
    for places in &front.children {
        let remainder = remainders.pop().expect("children come first");
        for (column, target) in places.iter().map(|&place| place as usize).chain([size]).enumerate() {
            let target = dense.col_as_slice_mut(target);
            places.iter().zip(remainder.col_as_slice(column)).for_each(|(&row, value)| target[row as usize] += value);
        }
    }
    dense
}
