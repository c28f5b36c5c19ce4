use super::coarsen::{Halved, children, coarser, parent};
use super::operator::Operator;
use super::space::{Slab, Space, Values};
use super::stencil::{Pass, Stencil};
use super::wavefront::{self, Shared};
use crate::grid::{MAX_AXES, NodeBox};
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
    /// For smoothing the level before.
    weights: [f64; 2],
    rhs: Values,
    correction: Values,
}

/// The weights of two steps of smoothing, which damp the eigenvalues of D⁻¹A that the next grid cannot see.
const WEIGHTS: [f64; 2] = [0.566, 1.0];
/// Halving three axes leaves lower eigenvalues to the smoother. A weight above one amplifies what drifts, though.
const WEIGHTS_IN_SOLIDS: [f64; 2] = [0.566, 1.576];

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
                weights: WEIGHTS,
                rhs: Values::zeros(space.layout.len),
                correction: Values::zeros(space.layout.len),
            });
            let volumes = if self.coarse.is_empty() { &self.volumes[..] } else { &[] };
            next.halved = halved;
            let solid = halved == [true; MAX_AXES] && !fine.stencil.drifts(&fine.space);
            next.weights = if solid { WEIGHTS_IN_SOLIDS } else { WEIGHTS };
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
        let Self { space, stencil, spare } = self;
        let opening = |weight| if fresh { Pass::Start(weight) } else { Pass::Relax(weight) };
        let Some((next, rest)) = coarse.split_first_mut() else {
            let passes = [opening(1.0), Pass::Relax(1.0), Pass::Relax(1.0), Pass::Relax(1.0)];
            return smooth(stencil, space, workers, None, &passes, b, [x, spare]);
        };
        let [first, second] = next.weights;
        smooth(stencil, space, workers, None, &[opening(first), Pass::Relax(second), Pass::Residual], b, [x, spare]);
        next.level.space.write(workers, &mut next.rhs, &|slab| {
            vectorised!(_V => restrict(space, next.halved, volumes, spare, slab));
        });
        // Corrections that are constant on groups are too crude for one visit to each grid. A second is made where
        // it is cheap, but not from the finest grid, where the Krylov iteration does as much.
        let shrinks_fast = next.halved.iter().filter(|&&halved| halved).count() > 1;
        let twice = volumes.is_empty() && shrinks_fast && !rest.is_empty() && next.level.space.nodes.count() > 64;
        for visit in 0..=usize::from(twice) {
            next.level.cycle(rest, &[], workers, &next.rhs, &mut next.correction, visit == 0);
        }
        smooth(stencil, space, workers, Some(next), &[Pass::Relax(first), Pass::Relax(second)], b, [x, spare]);
    }
}

/// Adds any correction to x. Then the passes go from x to the spare vector and back in turn.
fn smooth(
    stencil: &Stencil,
    space: &Space,
    workers: Workers,
    correction: Option<&Coarse>,
    passes: &[Pass],
    b: &[f64],
    vectors: [&mut [f64]; 2],
) {
    let [x, spare] = vectors.map(Shared::new);
    // The correction counts as pass zero, whether or not there is one.
    let (outputs, skipped) = ([x, spare, x, spare, x], usize::from(correction.is_none()));
    wavefront::run(space, workers, &outputs[skipped..=passes.len()], &|k, nodes| match (k + skipped, correction) {
        // SAFETY: the wavefront keeps other passes away from these nodes.
        (0, Some(coarse)) => vectorised!(_V => unsafe { prolong(space, coarse, nodes, x) }),
        // SAFETY: as above, and from their neighbours in the vector that is read.
        (k, _) => unsafe { stencil.apply(passes[k - 1], space, nodes, b, [outputs[k - 1], outputs[k]]) },
    });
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

/// # Safety
/// Nothing else may touch `x` at the nodes meanwhile.
#[inline(always)]
unsafe fn prolong(fine: &Space, coarse: &Coarse, nodes: NodeBox, x: Shared) {
    let count = nodes.extent(0);
    for first in nodes.rows() {
        let corrections = &coarse.correction[coarse.level.space.layout.position(parent(first, fine, coarse.halved))..];
        let pairs = if coarse.halved[0] { count / 2 } else { 0 };
        // SAFETY: passed on to the caller.
        let (paired, singles) = unsafe { x.row_mut(fine.layout.position(first), count) }.split_at_mut(2 * pairs);
        for ([low, high], correction) in paired.as_chunks_mut().0.iter_mut().zip(corrections) {
            (*low, *high) = (*low + correction, *high + correction);
        }
        for (value, correction) in singles.iter_mut().zip(&corrections[pairs..]) {
            *value += correction;
        }
    }
}
