//! Small dense complex matrices.

use num_complex::Complex64;
use std::ops::{Index, IndexMut};

#[derive(Clone, Debug)]
pub struct Matrix {
    pub rows: usize,
    pub columns: usize,
    entries: Vec<Complex64>,
}

impl Matrix {
    pub fn zero(rows: usize, columns: usize) -> Self {
        Self { rows, columns, entries: vec![Complex64::ZERO; rows * columns] }
    }

    pub fn identity(size: usize) -> Self {
        Self::selecting(size, size, 0)
    }

    /// The matrix that picks `rows` entries of a vector, from `first` on.
    pub fn selecting(rows: usize, columns: usize, first: usize) -> Self {
        let mut matrix = Self::zero(rows, columns);
        (0..rows).for_each(|row| matrix[(row, first + row)] = Complex64::ONE);
        matrix
    }

    /// The matrix that moves every entry of a vector on by the rows of `top`, and puts `top` times the vector first.
    pub fn companion(top: Self) -> Self {
        let mut entries = top.entries;
        entries.extend(Self::selecting(top.columns - top.rows, top.columns, 0).entries);
        Self { rows: top.columns, columns: top.columns, entries }
    }

    pub fn row(entries: &[Complex64]) -> Self {
        Self { rows: 1, columns: entries.len(), entries: entries.to_vec() }
    }

    pub fn is_finite(&self) -> bool {
        self.entries.iter().all(|entry| entry.is_finite())
    }

    pub fn add_scaled(&mut self, weight: f64, other: &Self) {
        self.entries.iter_mut().zip(&other.entries).for_each(|(own, other)| *own += other * weight);
    }

    pub fn add_product(&mut self, weight: f64, left: &Self, right: &Self) {
        for (row, own) in self.entries.chunks_mut(right.columns).enumerate() {
            for (inner, other) in right.entries.chunks(right.columns).enumerate() {
                let factor = left[(row, inner)] * weight;
                if factor != Complex64::ZERO {
                    own.iter_mut().zip(other).for_each(|(own, other)| *own += factor * other);
                }
            }
        }
    }

    /// The inverse times `right`, which is not finite if there is no inverse.
    pub fn solve(mut self, mut right: Self) -> Self {
        for column in 0..self.rows {
            let size = |row: &usize| self[(*row, column)].l1_norm();
            let pivot = (column..self.rows).max_by(|a, b| size(a).total_cmp(&size(b))).unwrap_or(column);
            let scale = self[(pivot, column)].finv();
            for matrix in [&mut self, &mut right] {
                for index in 0..matrix.columns {
                    matrix.entries.swap(pivot * matrix.columns + index, column * matrix.columns + index);
                    matrix[(column, index)] *= scale;
                }
            }
            for row in (0..self.rows).filter(|&row| row != column) {
                let factor = self[(row, column)];
                for matrix in [&mut self, &mut right] {
                    for index in 0..matrix.columns {
                        let change = factor * matrix[(column, index)];
                        matrix[(row, index)] -= change;
                    }
                }
            }
        }
        right
    }
}

impl Index<(usize, usize)> for Matrix {
    type Output = Complex64;

    fn index(&self, (row, column): (usize, usize)) -> &Complex64 {
        &self.entries[row * self.columns + column]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut Complex64 {
        &mut self.entries[row * self.columns + column]
    }
}
