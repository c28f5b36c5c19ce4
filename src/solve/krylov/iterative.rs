use super::bicgstab::{BiCgStab, length};
use super::multigrid::Multigrid;
use super::operator::{Operator, Sum};
use super::scaling::Scaling;
use crate::solve::conditioning::{largest_in, power_of_two_below};
use crate::solve::part::Row;
use crate::solve::sparse::SparseLu;
use crate::solve::{Block, Part, Reuse, SolveError, Workers};
use std::ops::Range;

/// BiCGStab with a multigrid for each field, and sparse LU for when that does not converge.
pub struct Krylov {
    operator: Operator,
    multigrids: Vec<Multigrid>,
    vectors: BiCgStab,
    scaling: Option<Scaling>,
    /// For each field, the length of its right-hand side.
    sizes: Vec<f64>,
    direct: SparseLu,
    state: State,
    limit: u64,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Iterating,
    /// A solve has needed the direct factors. The next still iterates first, as it would have after a restart.
    FactorsAtHand,
    /// A trial has shown that this matrix is better solved directly.
    Direct,
}

/// Iterations before giving up: in the trial of a matrix with modest factors, when the factors would
/// fit, and when there is nothing to fall back on.
const TRIAL_LIMIT: u64 = 20;
const LIMIT: u64 = 200;
const LAST_RESORT_LIMIT: u64 = 1000;
const MODEST_BYTES: usize = 1 << 30;

impl Krylov {
    pub fn new(block: Block, direct: SparseLu) -> Self {
        let (operator, vectors) = (Operator::new(block), BiCgStab::default());
        Self {
            operator,
            multigrids: Vec::new(),
            vectors,
            scaling: None,
            sizes: Vec::new(),
            direct,
            state: State::Iterating,
            limit: LIMIT,
        }
    }

    pub fn is_direct(&self) -> bool {
        self.state == State::Direct
    }

    /// The levels of a multigrid come to about eleven vectors at most, and a trial takes one.
    pub fn bytes_needed(&self) -> usize {
        (BiCgStab::VECTORS + 12) * self.operator.len() * size_of::<f64>()
    }

    pub fn prepare(&mut self, block: Block, workers: Workers) {
        if self.multigrids.is_empty() {
            self.multigrids = self.operator.spaces.iter().copied().map(Multigrid::new).collect();
            self.vectors = BiCgStab::new(self.operator.len());
        }
        for (field, multigrid) in self.multigrids.iter_mut().enumerate() {
            multigrid.prepare(block, &self.operator, field, &mut self.vectors.product[..self.operator.field_len()]);
        }
        let BiCgStab { solution, product, .. } = &mut self.vectors;
        solution.fill(0.0);
        self.scaling = Scaling::new(&self.operator, block, workers, [solution, product]);
        (self.state, self.limit) = (State::Iterating, self.usual_limit());
    }

    fn usual_limit(&self) -> u64 {
        if self.direct.fits() { LIMIT } else { LAST_RESORT_LIMIT }
    }

    /// The solves from here to [`Krylov::end_trial`] decide whether to iterate on this matrix at all.
    pub fn begin_trial(&mut self, reuse: Reuse) {
        if self.direct.bytes_needed() <= MODEST_BYTES {
            self.limit = if reuse == Reuse::Fixed { TRIAL_LIMIT } else { 3 * TRIAL_LIMIT };
        }
    }

    pub fn end_trial(&mut self) {
        self.limit = self.usual_limit();
        if self.state == State::FactorsAtHand {
            self.state = State::Direct;
        }
    }

    /// Solves in a part that holds all the unknowns. Returns the number of iterations.
    pub fn solve(&mut self, block: Block, part: Part, tolerance: f64, workers: Workers) -> Result<u64, SolveError> {
        let outcome = if self.is_direct() { None } else { Some(self.iterate(block, part, tolerance, workers)) };
        let iterations = match outcome {
            None => 0,
            Some(Err(SolveError::NotConverged { iterations, .. })) if self.direct.fits() => iterations,
            Some(outcome) => return outcome,
        };
        if self.state == State::Iterating {
            self.direct.factor(block)?;
            self.state = State::FactorsAtHand;
        }
        self.direct.solve(part);
        Ok(iterations)
    }

    /// Leaves the right-hand side as it was, unless it converges.
    fn iterate(&mut self, block: Block, part: Part, tolerance: f64, workers: Workers) -> Result<u64, SolveError> {
        let mut sizes = block.boxes().enumerate().map(|(field, nodes)| largest_in(part.array(field), nodes));
        // Scaling keeps squares within range.
        let scale = power_of_two_below(sizes.try_fold(0.0, |most, size| size.map(|size| size.max(most)))?);
        self.vectors.solution.fill(0.0);
        self.vectors.product.fill(0.0);
        self.find_residual(part, scale);
        self.sizes.clear();
        self.sizes.extend(self.vectors.residual.chunks(self.operator.field_len()).map(length));
        let (mut iterations, tolerance, initial) = (0, tolerance.max(f64::EPSILON), length(&self.sizes));
        let mut next_goal = (initial > 0.0).then_some(tolerance * initial);
        while let Some(goal) = next_goal {
            if iterations >= self.limit || !goal.is_finite() {
                return Err(SolveError::NotConverged {
                    iterations,
                    residual: length(&self.vectors.residual) / initial,
                });
            }
            let Self { operator, multigrids, vectors, scaling, .. } = self;
            iterations += vectors.run(workers, goal, self.limit - iterations, |from, step, product| {
                let from = scaling.as_mut().map_or(from, |scaling| scaling.undone(from));
                let fields = from.chunks(operator.field_len()).zip(step.chunks_mut(operator.field_len()));
                multigrids
                    .iter_mut()
                    .zip(fields)
                    .for_each(|(multigrid, (from, step))| multigrid.apply(workers, from, step));
                operator.multiply(Sum::Terms, block, workers, step, product);
                scaling.iter().for_each(|scaling| scaling.apply(product));
            });
            // The residual that the iteration carries drifts, so only a fresh one is believed.
            operator.multiply(Sum::Terms, block, workers, &mut vectors.solution, &mut vectors.product);
            self.find_residual(part, scale);
            next_goal = self.unmet_goal(tolerance, 0.0).and_then(|_| {
                let BiCgStab { solution, product, .. } = &mut self.vectors;
                self.operator.multiply(Sum::Magnitudes, block, workers, solution, product);
                self.scaling.iter().for_each(|scaling| scaling.apply(product));
                self.unmet_goal(tolerance, 2.0 * f64::EPSILON)
            });
        }
        for (row, places) in rows(&self.operator, part) {
            row.iter().zip(&self.vectors.solution[places]).for_each(|(cell, value)| cell.set(value * scale));
        }
        Ok(iterations)
    }

    /// The scaled right-hand side less the latest product.
    fn find_residual(&mut self, part: Part, scale: f64) {
        let (BiCgStab { residual, product, .. }, reciprocal) = (&mut self.vectors, 1.0 / scale);
        for (row, places) in rows(&self.operator, part) {
            let pairs = residual[places.clone()].iter_mut().zip(&product[places]);
            pairs.zip(row).for_each(|((residual, product), cell)| *residual = cell.get() * reciprocal - product);
        }
        self.scaling.iter().for_each(|scaling| scaling.apply(residual));
    }

    /// The residual to aim for next, if any field is not yet solved, or NaN if the iteration has blown up.
    ///
    /// Each field is judged by its own size, since their units may differ, and is forgiven `rounding` times the
    /// latest product.
    fn unmet_goal(&self, tolerance: f64, rounding: f64) -> Option<f64> {
        let (BiCgStab { solution, residual, product, .. }, len) = (&self.vectors, self.operator.field_len());
        let mut goal = None;
        for (field, size) in self.sizes.iter().enumerate() {
            let [solution, residual, product] =
                [solution, residual, product].map(|values| length(&values[field * len..][..len]));
            // With the identity in the matrix, a field that others drive has the units of its solution.
            let driven = solution.min(length(&self.sizes));
            let allowed = tolerance * size.max(driven) + rounding * product;
            if !(allowed + residual + solution).is_finite() {
                return Some(f64::NAN);
            } else if residual > allowed {
                goal = Some(goal.unwrap_or(f64::INFINITY).min(allowed / 2.0));
            }
        }
        goal
    }
}

/// Each row of unknowns, with its places in a vector.
fn rows<'a>(operator: &'a Operator, part: Part<'a>) -> impl Iterator<Item = (Row<'a>, Range<usize>)> {
    operator.spaces.iter().enumerate().flat_map(move |(field, space)| {
        let rows = operator.on_grid(space.nodes).rows().zip(operator.rows(field));
        rows.map(move |(first, places)| (part.row(field, first, places.len()), places))
    })
}
