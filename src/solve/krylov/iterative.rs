use super::bicgstab::BiCgStab;
use super::multigrid::Multigrid;
use super::operator::Operator;
use crate::solve::conditioning::survey;
use crate::solve::part::Row;
use crate::solve::sparse::SparseLu;
use crate::solve::{Block, Part, Reuse, SolveError, Workers};
use std::ops::Range;

/// BiCGStab with a multigrid for each field, and sparse LU for when that does not converge.
pub struct Krylov {
    operator: Operator,
    multigrids: Vec<Multigrid>,
    vectors: BiCgStab,
    /// The largest sum of magnitudes in a row.
    norm: f64,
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

/// Iterations before giving up: in the trial of a lasting matrix with modest factors, when the factors would
/// fit, and when there is nothing to fall back on.
const TRIAL_LIMIT: u64 = 20;
const LIMIT: u64 = 200;
const LAST_RESORT_LIMIT: u64 = 2000;
const MODEST_BYTES: usize = 1 << 30;

impl Krylov {
    pub fn new(block: Block, direct: SparseLu) -> Self {
        let (operator, vectors) = (Operator::new(block), BiCgStab::default());
        Self { operator, multigrids: Vec::new(), vectors, norm: 0.0, direct, state: State::Iterating, limit: LIMIT }
    }

    pub fn is_direct(&self) -> bool {
        self.state == State::Direct
    }

    /// The levels of a multigrid come to about eleven vectors at most, and a trial takes one.
    pub fn bytes_needed(&self) -> usize {
        (BiCgStab::VECTORS + 12) * self.operator.len() * size_of::<f64>()
    }

    pub fn factor(&mut self, block: Block) -> Result<(), SolveError> {
        if self.multigrids.is_empty() {
            self.multigrids = self.operator.spaces.iter().copied().map(Multigrid::new).collect();
            self.vectors = BiCgStab::new(self.operator.len());
        }
        for (field, multigrid) in self.multigrids.iter_mut().enumerate() {
            multigrid.prepare(block, &self.operator, field);
        }
        (self.norm, self.state, self.limit) = (survey(block)?.norm, State::Iterating, self.usual_limit());
        Ok(())
    }

    fn usual_limit(&self) -> u64 {
        if self.direct.fits() { LIMIT } else { LAST_RESORT_LIMIT }
    }

    /// The solves from here to [`Krylov::end_trial`] decide whether to iterate on this matrix at all.
    pub fn begin_trial(&mut self, reuse: Reuse) {
        if reuse == Reuse::Fixed && self.direct.bytes_needed() <= MODEST_BYTES {
            self.limit = TRIAL_LIMIT;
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
        let Self { operator, multigrids, vectors, .. } = self;
        let size =
            |size: u64, (row, _): (Row, _)| row.iter().fold(size, |size, cell| cell.get().abs().to_bits().max(size));
        // The exponent of the largest value. Scaling by it is exact, and keeps squares within range.
        let scale = f64::from_bits(rows(operator, part).fold(0, size) & f64::INFINITY.to_bits()).max(f64::MIN_POSITIVE);
        if !scale.is_finite() {
            return Err(SolveError::NotFinite);
        }
        vectors.solution.fill(0.0);
        vectors.product.fill(0.0);
        vectors.residual.fill(0.0);
        let (mut iterations, mut initial, reciprocal) = (0, None, 1.0 / scale);
        loop {
            // The residual that the iteration carries drifts, so only this one is believed.
            for (row, places) in rows(operator, part) {
                let pairs = vectors.residual[places.clone()].iter_mut().zip(&vectors.product[places]);
                pairs.zip(row).for_each(|((residual, product), cell)| *residual = cell.get() * reciprocal - product);
            }
            let [residual, solution] = vectors.norms(workers);
            let initial = *initial.get_or_insert(residual);
            let (goal, rounding) = (tolerance.max(f64::EPSILON) * initial, f64::EPSILON * self.norm * solution);
            if residual.is_finite() && rounding.is_finite() && residual <= goal + 2.0 * rounding {
                break;
            }
            if iterations >= self.limit || !residual.is_finite() || !rounding.is_finite() {
                return Err(SolveError::NotConverged { iterations, residual: residual / initial });
            }
            iterations += vectors.run(workers, goal, self.limit - iterations, |from, step, product| {
                let fields = from.chunks(operator.field_len()).zip(step.chunks_mut(operator.field_len()));
                multigrids
                    .iter_mut()
                    .zip(fields)
                    .for_each(|(multigrid, (from, step))| multigrid.apply(workers, from, step));
                operator.multiply(block, workers, step, product);
            });
            operator.multiply(block, workers, &mut vectors.solution, &mut vectors.product);
        }
        for (row, places) in rows(operator, part) {
            row.iter().zip(&vectors.solution[places]).for_each(|(cell, value)| cell.set(value * scale));
        }
        Ok(iterations)
    }
}

/// Each row of unknowns, with its places in a vector.
fn rows<'a>(operator: &'a Operator, part: Part<'a>) -> impl Iterator<Item = (Row<'a>, Range<usize>)> {
    operator.spaces.iter().enumerate().flat_map(move |(field, space)| {
        space.nodes.rows().zip(operator.on_grid(space.nodes).rows()).map(move |(own, on_grid)| {
            let (start, count) = (field * operator.field_len() + space.layout.position(own), space.nodes.extent(0));
            (part.row(field, on_grid, count), start..start + count)
        })
    })
}
