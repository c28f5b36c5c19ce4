use super::coarsen::{Halved, children, coarser, parent};
use super::level::{Pass, Stencil};
use super::operator::Operator;
use super::space::{Slab, Space, Values};
use crate::solve::simd::vectorised;
use crate::solve::{Block, Workers};

/// An approximate inverse of one field's own rows: a cycle of multigrid in which groups of nodes are merged.
///
/// Merging suits any size of grid and any kind of side. The smoother is Jacobi's, which vectorises and gives
/// the same bits on any number of threads.
pub struct Multigrid {
    finest: Level,
    coarse: Vec<Coarse>,
    /// The share of a whole cell that each of the finest rows balances.
    volumes: Vec<f32>,
}

struct Level {
    space: Space,
    stencil: Stencil,
    spare: Values,
}

struct Coarse {
    level: Level,
    /// How it comes from the level before.
    halved: Halved,
    rhs: Values,
    correction: Values,
}

impl Multigrid {
    pub fn new(space: Space) -> Self {
        Self { finest: Level::new(space), coarse: Vec::new(), volumes: Vec::new() }
    }

    pub fn prepare(&mut self, block: Block, operator: &Operator, field: usize) {
        self.finest.spare.fill(0.0);
        self.finest.stencil.approximate(block, operator, field, &mut self.finest.spare);
        self.finest.stencil.volumes(&self.finest.space, &mut self.volumes);
        let mut former = std::mem::take(&mut self.coarse).into_iter();
        loop {
            let fine = self.coarse.last().map_or(&self.finest, |coarse| &coarse.level);
            let Some(halved) = fine.stencil.axes_to_halve(&fine.space) else { break };
            let space = coarser(&fine.space, halved);
            let mut next = former.next().filter(|old| old.level.space.nodes == space.nodes).unwrap_or_else(|| Coarse {
                level: Level::new(space),
                halved,
                rhs: Values::zeros(space.layout.len),
                correction: Values::zeros(space.layout.len),
            });
            let volumes = if self.coarse.is_empty() { &self.volumes[..] } else { &[] };
            next.halved = halved;
            next.level.stencil.merge(&space, &fine.stencil, &fine.space, halved, volumes);
            self.coarse.push(next);
        }
    }

    pub fn apply(&mut self, workers: Workers, rhs: &[f64], solution: &mut [f64]) {
        self.finest.cycle(&mut self.coarse, &self.volumes, workers, rhs, solution, true);
    }
}

impl Level {
    fn new(space: Space) -> Self {
        Self { space, stencil: Stencil::default(), spare: Values::zeros(space.layout.len) }
    }

    /// Improves `x`, or with `fresh` replaces it.
    fn cycle(
        &mut self,
        coarse: &mut [Coarse],
        volumes: &[f32],
        workers: Workers,
        b: &[f64],
        x: &mut [f64],
        fresh: bool,
    ) {
        let Some((next, rest)) = coarse.split_first_mut() else {
            self.smooth([1.0; 2], workers, b, x, fresh);
            return self.smooth([1.0; 2], workers, b, x, false);
        };
        let weights = chebyshev_weights(next.halved);
        self.smooth(weights, workers, b, x, fresh);
        self.stencil.apply(Pass::Residual, &self.space, workers, b, x, &mut self.spare);
        next.level.space.write(workers, &mut next.rhs, &|slab| {
            vectorised!(_V => restrict(&self.space, next.halved, volumes, &self.spare, slab));
        });
        // Corrections that are constant on groups are too crude for one visit, where two can be afforded.
        let shrinks_fast = next.halved.iter().filter(|&&halved| halved).count() > 1;
        let visits = if shrinks_fast && !rest.is_empty() && next.level.space.nodes.count() > 64 { 2 } else { 1 };
        for visit in 0..visits {
            next.level.cycle(rest, &[], workers, &next.rhs, &mut next.correction, visit == 0);
        }
        self.space.write(workers, x, &|slab| vectorised!(_V => prolong(&self.space, next, slab)));
        self.smooth(weights, workers, b, x, false);
    }

    fn smooth(&mut self, [first, second]: [f64; 2], workers: Workers, b: &[f64], x: &mut [f64], fresh: bool) {
        let pass = if fresh { Pass::Start(first) } else { Pass::Relax(first) };
        self.stencil.apply(pass, &self.space, workers, b, x, &mut self.spare);
        self.stencil.apply(Pass::Relax(second), &self.space, workers, b, &mut self.spare, x);
    }
}

/// The two weights that best damp what the next grid cannot see: eigenvalues of D⁻¹A from 1 / axes to 2.
fn chebyshev_weights(halved: Halved) -> [f64; 2] {
    let lowest = 1.0 / halved.iter().filter(|&&halved| halved).count().max(2) as f64;
    [1.0, -1.0].map(|side| 2.0 / (2.0 + lowest + side * (2.0 - lowest) * std::f64::consts::FRAC_1_SQRT_2))
}

#[inline(always)]
fn restrict(fine: &Space, halved: Halved, volumes: &[f32], residual: &[f64], mut slab: Slab) {
    let (count, fine_count) = (slab.nodes.extent(0), fine.nodes.extent(0));
    for first in slab.nodes.rows() {
        let sums = slab.row(first, count);
        sums.fill(0.0);
        for at in children(first, fine, halved).rows().map(|child| fine.layout.position(child)) {
            let residual = &residual[at..][..fine_count];
            match volumes.get(at..at + fine_count) {
                Some(volumes) => gather(sums, halved[0], fine_count, |i| residual[i] * f64::from(volumes[i])),
                None => gather(sums, halved[0], fine_count, |i| residual[i]),
            }
        }
    }
}

#[inline(always)]
fn gather(sums: &mut [f64], halved: bool, count: usize, value: impl Fn(usize) -> f64) {
    let pairs = if halved { count / 2 } else { 0 };
    let (of_pairs, of_singles) = sums.split_at_mut(pairs);
    for (i, sum) in of_pairs.iter_mut().enumerate() {
        *sum += value(2 * i) + value(2 * i + 1);
    }
    for (i, sum) in of_singles.iter_mut().enumerate() {
        *sum += value(2 * pairs + i);
    }
}

#[inline(always)]
fn prolong(fine: &Space, coarse: &Coarse, mut slab: Slab) {
    let count = slab.nodes.extent(0);
    for first in slab.nodes.rows() {
        let corrections = &coarse.correction[coarse.level.space.layout.position(parent(first, fine, coarse.halved))..];
        let pairs = if coarse.halved[0] { count / 2 } else { 0 };
        let (paired, singles) = slab.row(first, count).split_at_mut(2 * pairs);
        for ([low, high], correction) in paired.as_chunks_mut().0.iter_mut().zip(corrections) {
            (*low, *high) = (*low + correction, *high + correction);
        }
        for (value, correction) in singles.iter_mut().zip(&corrections[pairs..]) {
            *value += correction;
        }
    }
}
