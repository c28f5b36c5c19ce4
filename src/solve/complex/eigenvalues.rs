//! Eigenvalues of a small matrix: balancing, then the shifted QR iteration on its Hessenberg form.

use super::matrix::Matrix;
use num_complex::Complex64;
use std::ops::Range;

const MOST_SWEEPS: usize = 60;

impl Matrix {
    /// They are infinite if an entry is not finite.
    pub fn eigenvalues(mut self) -> Vec<Complex64> {
        if !self.is_finite() {
            return vec![f64::INFINITY.into(); self.rows];
        }
        self.balance();
        self.reduce();
        for last in (1..self.rows).rev() {
            for sweep in 1..=MOST_SWEEPS {
                let first = (1..=last).rev().find(|&row| self.is_cut_above(row)).unwrap_or(0);
                if first == last {
                    break;
                }
                // An arbitrary shift now and then breaks the cycle that a symmetric spectrum causes.
                let nudge = if sweep % 10 == 0 { self[(last, last - 1)].norm() } else { 0.0 };
                self.sweep(first..last + 1, self.corner_eigenvalue(last) + Complex64::new(0.7, 0.4) * nudge);
            }
        }
        (0..self.rows).map(|row| self[(row, row)]).collect()
    }

    pub fn spectral_radius(self) -> f64 {
        self.eigenvalues().iter().map(|value| value.norm()).fold(0.0, f64::max)
    }

    /// Rescales the unknowns by powers of two, since a field and its velocity differ by a frequency.
    fn balance(&mut self) {
        for _ in 0..MOST_SWEEPS {
            let mut is_balanced = true;
            for own in 0..self.rows {
                let others = (0..self.rows).filter(|&other| other != own);
                let row: f64 = others.clone().map(|other| self[(own, other)].l1_norm()).sum();
                let column: f64 = others.clone().map(|other| self[(other, own)].l1_norm()).sum();
                if (row / column).is_normal() && !(0.25..=4.0).contains(&(row / column)) {
                    let scale = ((row / column).log2() / 2.0).round().exp2();
                    for other in others {
                        self[(own, other)] /= scale;
                        self[(other, own)] *= scale;
                    }
                    is_balanced = false;
                }
            }
            if is_balanced {
                return;
            }
        }
    }

    fn reduce(&mut self) {
        let size = self.rows;
        for column in 0..size {
            for row in (column + 2..size).rev() {
                if self[(row, column)] != Complex64::ZERO {
                    let rotation = Rotation::clearing(self[(row - 1, column)], self[(row, column)]);
                    rotation.turn_rows(self, row, column..size);
                    rotation.turn_columns(self, row, 0..size);
                }
            }
        }
    }

    fn is_cut_above(&self, row: usize) -> bool {
        let beside = self[(row, row)].l1_norm() + self[(row - 1, row - 1)].l1_norm();
        self[(row, row - 1)].l1_norm() <= f64::EPSILON * beside
    }

    /// The eigenvalue of the 2 × 2 corner that is nearer to its last entry.
    fn corner_eigenvalue(&self, last: usize) -> Complex64 {
        let half_gap = (self[(last - 1, last - 1)] - self[(last, last)]) / 2.0;
        let product = self[(last - 1, last)] * self[(last, last - 1)];
        let root = (half_gap * half_gap + product).sqrt();
        let larger = if (half_gap.conj() * root).re >= 0.0 { half_gap + root } else { half_gap - root };
        self[(last, last)] - if larger == Complex64::ZERO { larger } else { product.fdiv(larger) }
    }

    fn sweep(&mut self, active: Range<usize>, shift: Complex64) {
        active.clone().for_each(|row| self[(row, row)] -= shift);
        let mut rotations = Vec::with_capacity(active.len());
        for row in active.start + 1..active.end {
            let rotation = Rotation::clearing(self[(row - 1, row - 1)], self[(row, row - 1)]);
            rotation.turn_rows(self, row, row - 1..active.end);
            rotations.push(rotation);
        }
        for (column, rotation) in (active.start + 1..).zip(rotations) {
            rotation.turn_columns(self, column, active.start..column + 1);
        }
        active.for_each(|row| self[(row, row)] += shift);
    }
}

/// A unitary mixing of a row or column with the one before it.
struct Rotation {
    cosine: Complex64,
    sine: Complex64,
}

impl Rotation {
    fn clearing(kept: Complex64, cleared: Complex64) -> Self {
        let scale = kept.l1_norm() + cleared.l1_norm();
        if scale == 0.0 {
            return Self { cosine: Complex64::ONE, sine: Complex64::ZERO };
        }
        let length = scale * ((kept / scale).norm_sqr() + (cleared / scale).norm_sqr()).sqrt();
        Self { cosine: kept / length, sine: cleared / length }
    }

    fn turn_rows(&self, matrix: &mut Matrix, row: usize, columns: Range<usize>) {
        for column in columns {
            let (a, b) = (matrix[(row - 1, column)], matrix[(row, column)]);
            matrix[(row - 1, column)] = self.cosine.conj() * a + self.sine.conj() * b;
            matrix[(row, column)] = self.cosine * b - self.sine * a;
        }
    }

    fn turn_columns(&self, matrix: &mut Matrix, column: usize, rows: Range<usize>) {
        for row in rows {
            let (a, b) = (matrix[(row, column - 1)], matrix[(row, column)]);
            matrix[(row, column - 1)] = a * self.cosine + b * self.sine;
            matrix[(row, column)] = b * self.cosine.conj() - a * self.sine.conj();
        }
    }
}
