//! BiCGStab, preconditioned by an incomplete LU that changes the diagonal only.

use super::{Pattern, System};
use num_complex::Complex64;

const MOST_ITERATIONS: usize = 2000;
const TOLERANCE: f64 = 1e-15;

/// Replaces a right-hand side by the last iterate. Whether that solves the system shows in the residual.
pub fn solve(pattern: &Pattern, system: &System, values: &mut [Complex64]) {
    let size = values.iter().map(Complex64::l1_norm).fold(0.0, f64::max);
    if size == 0.0 {
        return;
    }
    let preconditioned = Preconditioned::new(pattern, system);
    let mut residual: Vec<Complex64> = values.iter().map(|value| value / size).collect();
    let target = TOLERANCE.powi(2) * dot(&residual, &residual).re;
    // A shadow without structure cannot be orthogonal to what follows from a structured right-hand side.
    let shadow = super::solver::scattered(values.len());
    let [mut direction, mut image, mut step, mut other] = [(); 4].map(|()| vec![Complex64::ZERO; values.len()]);
    let [mut rho, mut alpha, mut omega] = [Complex64::ONE; 3];
    values.fill(Complex64::ZERO);
    for _ in 0..MOST_ITERATIONS {
        let earlier = std::mem::replace(&mut rho, dot(&shadow, &residual));
        let beta = rho / earlier * alpha / omega;
        for ((direction, residual), image) in direction.iter_mut().zip(&residual).zip(&image) {
            *direction = residual + beta * (*direction - omega * image);
        }
        preconditioned.apply(&direction, &mut step, &mut image);
        alpha = rho / dot(&shadow, &image);
        if !alpha.is_finite() || advance(values, &mut residual, alpha, &step, &image) <= target {
            break;
        }
        preconditioned.apply(&residual, &mut step, &mut other);
        omega = dot(&other, &residual) / dot(&other, &other).re;
        if !omega.is_finite() || advance(values, &mut residual, omega, &step, &other) <= target {
            break;
        }
    }
    values.iter_mut().for_each(|value| *value *= size);
}

fn dot(left: &[Complex64], right: &[Complex64]) -> Complex64 {
    left.iter().zip(right).map(|(a, b)| a.conj() * b).sum()
}

/// Returns the square of the new residual's norm.
fn advance(
    solution: &mut [Complex64],
    residual: &mut [Complex64],
    length: Complex64,
    step: &[Complex64],
    image: &[Complex64],
) -> f64 {
    solution.iter_mut().zip(step).for_each(|(value, step)| *value += length * step);
    residual.iter_mut().zip(image).for_each(|(value, image)| *value -= length * image);
    residual.iter().map(Complex64::norm_sqr).sum()
}

struct Preconditioned<'a> {
    pattern: &'a Pattern,
    values: &'a [Complex64],
    /// The reciprocals of the pivots.
    reciprocals: Vec<Complex64>,
}

impl<'a> Preconditioned<'a> {
    fn new(pattern: &'a Pattern, system: &'a System) -> Self {
        let (values, mut reciprocals) = (&system.values[..], Vec::<Complex64>::with_capacity(pattern.count()));
        for row in 0..pattern.count() {
            let mut pivot = values[pattern.row(row).start];
            for (column, value) in pattern.beside(row, values).filter(|&(column, _)| column < row) {
                let mirrored = pattern.beside(column, values).filter(|&(other, _)| other == row);
                pivot -= value * mirrored.map(|(_, value)| value).sum::<Complex64>() * reciprocals[column];
            }
            reciprocals.push(pivot.inv());
        }
        Self { pattern, values, reciprocals }
    }

    /// Sets `step` to the preconditioner's solution for `input`, and `image` to the matrix times that.
    fn apply(&self, input: &[Complex64], step: &mut [Complex64], image: &mut [Complex64]) {
        let Self { pattern, values, reciprocals } = self;
        // Entries on the other side of the diagonal meet zeros.
        step.fill(Complex64::ZERO);
        let beside = |row: usize, vector: &[Complex64]| -> Complex64 {
            pattern.beside(row, values).map(|(column, value)| value * vector[column]).sum()
        };
        for row in 0..step.len() {
            step[row] = (input[row] - beside(row, step)) * reciprocals[row];
        }
        image.fill(Complex64::ZERO);
        for row in (0..step.len()).rev() {
            image[row] = step[row] - beside(row, image) * reciprocals[row];
        }
        step.copy_from_slice(image);
        for (row, image) in image.iter_mut().enumerate() {
            *image = values[pattern.row(row).start] * step[row] + beside(row, step);
        }
    }
}
