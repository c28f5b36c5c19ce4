use super::space::Values;
use crate::solve::Workers;
use crate::solve::simd::{Vector, cells, dot, each_vector, vectorised};

/// The vectors of BiCGStab (van der Vorst, 1992), preconditioned on the right.
#[derive(Default)]
pub struct BiCgStab {
    pub solution: Values,
    pub residual: Values,
    /// The latest product with the matrix. It is free between runs.
    pub product: Values,
    shadow: Values,
    direction: Values,
    direction_product: Values,
    step: Values,
    /// The sums of each chunk, which are added in order so that threads make no difference.
    partial_sums: Vec<[f64; 2]>,
}

const CHUNK: usize = 8192;

impl BiCgStab {
    pub const VECTORS: usize = 7;

    pub fn new(len: usize) -> Self {
        let [solution, residual, product, shadow, direction, direction_product, step] =
            [len; Self::VECTORS].map(Values::zeros);
        let partial_sums = vec![[0.0; 2]; len.div_ceil(CHUNK)];
        Self { solution, residual, product, shadow, direction, direction_product, step, partial_sums }
    }

    /// Improves the solution until the residual, which must be its own, seems to be down to `goal`. Stops early
    /// at a breakdown or at the `limit`, and returns the number of iterations.
    ///
    /// `advance(from, step, product)` preconditions `from` into `step`, and multiplies that by the matrix.
    pub fn run(
        &mut self,
        workers: Workers,
        goal: f64,
        limit: u64,
        mut advance: impl FnMut(&[f64], &mut [f64], &mut [f64]),
    ) -> u64 {
        self.shadow.copy_from_slice(&self.residual);
        self.direction.copy_from_slice(&self.residual);
        let mut rho = dots(workers, &mut self.partial_sums, [&self.residual; 2], [&self.residual; 2])[0];
        let unfinished = |squares: f64| squares.is_finite() && squares > goal * goal;
        for iteration in 1..=limit {
            advance(&self.direction, &mut self.step, &mut self.direction_product);
            let pair = [&self.shadow, &self.direction_product];
            let alpha = rho / dots(workers, &mut self.partial_sums, pair, pair)[0];
            if !alpha.is_finite() || !unfinished(self.take_step(workers, alpha, true)[0]) {
                return iteration;
            }
            advance(&self.residual, &mut self.step, &mut self.product);
            let [along, squares] =
                dots(workers, &mut self.partial_sums, [&self.product, &self.residual], [&self.product; 2]);
            let omega = along / squares;
            if !omega.is_finite() {
                return iteration;
            }
            let [squares, next_rho] = self.take_step(workers, omega, false);
            let beta = next_rho / rho * (alpha / omega);
            if !unfinished(squares) || !beta.is_normal() {
                return iteration;
            }
            rho = next_rho;
            let inputs = self.residual.chunks(CHUNK).zip(self.direction_product.chunks(CHUNK));
            workers.for_each(self.direction.chunks_mut(CHUNK).zip(inputs), |(direction, (residual, product)), _| {
                vectorised!(_V => for (direction, (residual, product)) in direction.iter_mut().zip(residual.iter().zip(product)) {
                    *direction = residual + beta * (*direction - omega * product);
                });
            });
        }
        limit
    }

    /// Moves along the step. Returns the products of the new residual with itself and with the shadow.
    fn take_step(&mut self, workers: Workers, length: f64, along_direction: bool) -> [f64; 2] {
        let product = if along_direction { &self.direction_product } else { &self.product };
        let outputs = self.solution.chunks_mut(CHUNK).zip(self.residual.chunks_mut(CHUNK)).zip(&mut self.partial_sums);
        workers.for_each(outputs.enumerate(), |(k, ((solution, residual), sums)), _| {
            let inputs = [&self.step, product, &self.shadow].map(|values| &values[k * CHUNK..]);
            *sums = vectorised!(V => step_chunk::<V>(length, solution, residual, inputs));
        });
        total(&self.partial_sums)
    }
}

#[inline(always)]
fn step_chunk<V: Vector>(length: f64, solution: &mut [f64], residual: &mut [f64], inputs: [&[f64]; 3]) -> [f64; 2] {
    let ([step, product, shadow], solution, residual) = (inputs, cells(solution), cells(residual));
    let (length, mut squares, mut along) = (V::splat(length), V::splat(0.0), V::splat(0.0));
    each_vector!(i < solution.len() => {
        i.write(i.read::<V>(solution).plus(length, i.read(step)), solution);
        let rest = i.read::<V>(residual).minus(length, i.read(product));
        i.write(rest, residual);
        (squares, along) = (squares.plus(rest, rest), along.plus(rest, i.read(shadow)));
    });
    [squares.sum(), along.sum()]
}

pub fn length(values: &[f64]) -> f64 {
    dot(values, values).sqrt()
}

/// Two scalar products in one pass.
fn dots(workers: Workers, partial_sums: &mut [[f64; 2]], [a, b]: [&Values; 2], [c, d]: [&Values; 2]) -> [f64; 2] {
    workers.for_each(partial_sums.iter_mut().enumerate(), |(k, sums), _| {
        let chunks = [a, b, c, d].map(|values| &values[k * CHUNK..a.len().min((k + 1) * CHUNK)]);
        *sums = vectorised!(V => dot_chunks::<V>(chunks));
    });
    total(partial_sums)
}

#[inline(always)]
fn dot_chunks<V: Vector>([a, b, c, d]: [&[f64]; 4]) -> [f64; 2] {
    let (mut first, mut second) = (V::splat(0.0), V::splat(0.0));
    each_vector!(i < a.len() => (first, second) = (first.plus(i.read(a), i.read(b)), second.plus(i.read(c), i.read(d))));
    [first.sum(), second.sum()]
}

fn total(partial_sums: &[[f64; 2]]) -> [f64; 2] {
    partial_sums.iter().fold([0.0; 2], |[a, b], [c, d]| [a + c, b + d])
}
