//! The eigenvalues of a small dense matrix, by the QR algorithm with Wilkinson's shifts.

use num_complex::Complex64;

const MOST_SWEEPS: usize = 60;

/// The matrix is given by its rows. `None` if the iteration does not converge.
pub fn eigenvalues(mut matrix: Vec<Vec<Complex64>>) -> Option<Vec<Complex64>> {
    let mut found = Vec::new();
    let size: f64 = matrix.iter().flatten().map(Complex64::l1_norm).sum();
    while let Some(last) = matrix.len().checked_sub(1) {
        let mut sweeps = 0..MOST_SWEEPS;
        while matrix[last][..last].iter().map(Complex64::l1_norm).sum::<f64>() > f64::EPSILON * size {
            // An odd shift now and then breaks the symmetries on which the usual one stalls.
            let nudge = if sweeps.next()? % 8 == 7 { Complex64::new(0.1, 0.07) * size } else { Complex64::ZERO };
            let shift = corner_eigenvalue(&matrix) + nudge;
            sweep(&mut matrix, shift);
        }
        found.push(matrix.pop()?[last]);
        matrix.iter_mut().for_each(|row| row.truncate(last));
    }
    found.iter().all(|value| value.is_finite()).then_some(found)
}

/// That eigenvalue of the last two rows and columns which is nearer to the last entry.
fn corner_eigenvalue(matrix: &[Vec<Complex64>]) -> Complex64 {
    let (i, j) = (matrix.len() - 2, matrix.len() - 1);
    let half = (matrix[i][i] - matrix[j][j]) / 2.0;
    let root = (half * half + matrix[i][j] * matrix[j][i]).sqrt();
    matrix[j][j] + if (half - root).norm() < (half + root).norm() { half - root } else { half + root }
}

/// Replaces A − shift = QR by RQ + shift.
fn sweep(matrix: &mut [Vec<Complex64>], shift: Complex64) {
    let (count, mut rotations) = (matrix.len(), Vec::new());
    (0..count).for_each(|i| matrix[i][i] -= shift);
    for (i, j) in (0..count).flat_map(|i| (i + 1..count).map(move |j| (i, j))) {
        let length = matrix[i][i].norm().hypot(matrix[j][i].norm());
        if length > 0.0 {
            let (cos, sin) = (matrix[i][i] / length, matrix[j][i] / length);
            let (upper, lower) = matrix.split_at_mut(j);
            for (a, b) in upper[i].iter_mut().zip(&mut lower[0]) {
                (*a, *b) = (cos.conj() * *a + sin.conj() * *b, cos * *b - sin * *a);
            }
            rotations.push((i, j, cos, sin));
        }
    }
    for (i, j, cos, sin) in rotations {
        for row in matrix.iter_mut() {
            (row[i], row[j]) = (row[i] * cos + row[j] * sin, row[j] * cos.conj() - row[i] * sin.conj());
        }
    }
    (0..count).for_each(|i| matrix[i][i] += shift);
}
