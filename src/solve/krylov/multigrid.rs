use super::coarsen::{Halved, coarser};
use super::cycle::Cycle;
use super::operator::Operator;
use super::space::Space;
use super::stencil::Stencil;
use crate::grid::MAX_AXES;
use crate::solve::{Block, Workers};

/// An approximate inverse of one field's own rows: a cycle of multigrid in which groups of nodes are merged.
///
/// Merging suits any size of grid and any kind of side. The smoother is Jacobi's, which vectorises and gives
/// the same bits on any number of threads.
pub struct Multigrid {
    /// The finest first.
    levels: Vec<Level>,
    vectors: Precision,
}

pub struct Level {
    pub space: Space,
    pub stencil: Stencil,
    /// The share of a whole cell that each row balances. Only the finest grid has any but whole ones.
    pub volumes: Vec<f32>,
    /// How the next level comes from it.
    pub halved: Halved,
    /// Those of its two steps of smoothing.
    pub weights: [f32; 2],
}

enum Precision {
    Single(Cycle<f32>),
    Double(Cycle<f64>),
}

/// The weights of two steps of smoothing, which damp the eigenvalues of D⁻¹A that the next grid cannot see.
const WEIGHTS: [f32; 2] = [0.566, 1.0];
/// Halving three axes leaves lower eigenvalues to the smoother. A weight above one amplifies what drifts, though.
const WEIGHTS_IN_SOLIDS: [f32; 2] = [0.566, 1.576];
/// The matrix magnifies the rounding of a cycle's result by its stiffness. Up to this, that of single precision
/// stays below the error of the cycle itself.
const STIFFEST_IN_SINGLE: f32 = 1e6;

impl Multigrid {
    pub fn new(space: Space) -> Self {
        Self { levels: vec![Level::new(space)], vectors: Precision::Single(Cycle::default()) }
    }

    /// `scratch` is a vector of the field's layout.
    pub fn prepare(&mut self, block: Block, operator: &Operator, field: usize, scratch: &mut [f64]) {
        let mut former = self.levels.split_off(1).into_iter();
        let Level { space, stencil, volumes, .. } = &mut self.levels[0];
        scratch.fill(0.0);
        stencil.approximate(block, operator, field, scratch);
        stencil.volumes(space, volumes);
        match (stencil.is_stiffer_than(space, STIFFEST_IN_SINGLE), &self.vectors) {
            (true, Precision::Single(_)) => self.vectors = Precision::Double(Cycle::default()),
            (false, Precision::Double(_)) => self.vectors = Precision::Single(Cycle::default()),
            _ => {}
        }
        while let Some(fine) = self.levels.last_mut()
            && let Some(halved) = fine.stencil.axes_to_halve(&fine.space)
        {
            let space = coarser(&fine.space, halved);
            let mut next =
                former.next().filter(|old| old.space.nodes == space.nodes).unwrap_or_else(|| Level::new(space));
            let solid = halved == [true; MAX_AXES] && !fine.stencil.drifts(&fine.space);
            (fine.halved, fine.weights) = (halved, if solid { WEIGHTS_IN_SOLIDS } else { WEIGHTS });
            next.stencil.merge(&space, &fine.stencil, &fine.space, halved, &fine.volumes);
            self.levels.push(next);
        }
        match &mut self.vectors {
            Precision::Single(cycle) => cycle.fit(&self.levels),
            Precision::Double(cycle) => cycle.fit(&self.levels),
        }
    }

    pub fn apply(&mut self, workers: Workers, rhs: &[f64], solution: &mut [f64]) {
        match &mut self.vectors {
            Precision::Single(cycle) => cycle.apply(&self.levels, workers, rhs, solution),
            Precision::Double(cycle) => cycle.apply(&self.levels, workers, rhs, solution),
        }
    }
}

impl Level {
    fn new(space: Space) -> Self {
        Self { space, stencil: Stencil::default(), volumes: Vec::new(), halved: [false; MAX_AXES], weights: WEIGHTS }
    }
}
