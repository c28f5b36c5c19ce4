use crate::solve::SolveError;
use crate::solve::simd::dot;

/// GMRES (Saad and Schultz, 1986) without restarts, for short vectors and dear products.
#[derive(Default)]
pub struct Gmres {
    /// Orthonormal vectors, one after another.
    basis: Vec<f64>,
}

/// About as many products cost what multigrid does.
const LIMIT: usize = 32;
/// From this many iterations on, their rate tells whether the limit will do.
const TELLING: usize = 6;

impl Gmres {
    /// Replaces a right-hand side by a solution whose residual is at most `goal`, and returns the iterations.
    pub fn solve(
        &mut self,
        values: &mut [f64],
        goal: f64,
        mut multiply: impl FnMut(&[f64], &mut [f64]) -> Result<(), SolveError>,
    ) -> Result<u64, SolveError> {
        let (len, initial) = (values.len(), dot(values, values).sqrt());
        // The columns of the triangular factor, the rotations that gave it, and the right-hand side after them.
        let (mut columns, mut rotations, mut rhs) = ([[0.0; LIMIT + 1]; LIMIT], [[0.0; 2]; LIMIT], [0.0; LIMIT + 1]);
        let (mut done, mut length) = (0, initial);
        rhs[0] = initial;
        self.basis.clear();
        while rhs[done].abs() > goal || rhs[done].is_nan() {
            let residual = rhs[done].abs() / initial;
            let is_slow = done >= TELLING && libm::pow(residual, LIMIT as f64 / done as f64) > goal / initial;
            if done == LIMIT || is_slow || !residual.is_finite() {
                return Err(SolveError::NotConverged { iterations: done as u64, residual });
            }
            self.basis.extend(values.iter().map(|value| value / length));
            multiply(&self.basis[done * len..], values)?;
            let column = &mut columns[done];
            for (weight, earlier) in column.iter_mut().zip(self.basis.chunks_exact(len)) {
                *weight = dot(earlier, values);
                add_multiple(values, -*weight, earlier);
            }
            length = dot(values, values).sqrt();
            for (k, &rotation) in rotations[..done].iter().enumerate() {
                rotate(rotation, &mut column[k..]);
            }
            let radius = libm::hypot(column[done], length);
            rotations[done] = [column[done] / radius, length / radius];
            column[done] = radius;
            rotate(rotations[done], &mut rhs[done..]);
            done += 1;
        }
        values.fill(0.0);
        for k in (0..done).rev() {
            let weight = rhs[k] / columns[k][k];
            add_multiple(&mut rhs[..k], -weight, &columns[k]);
            add_multiple(values, weight, &self.basis[k * len..]);
        }
        Ok(done as u64)
    }
}

fn rotate([cosine, sine]: [f64; 2], pair: &mut [f64]) {
    (pair[0], pair[1]) = (cosine * pair[0] + sine * pair[1], cosine * pair[1] - sine * pair[0]);
}

fn add_multiple(sums: &mut [f64], weight: f64, values: &[f64]) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
}
