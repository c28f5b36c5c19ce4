//! One time step as a list of operations on buffers.

use super::routine::Passes;
use super::{Launch, Place, Sharing, System};
use crate::discretize::Regional;
use crate::grid::{MAX_AXES, NodeBox};
use crate::symbolic::{Atom, BufferId, Expr, FieldId, Uses};

/// Its first buffers are those of the [`History`](super::History).
pub struct Program {
    pub ops: Vec<Op>,
    pub systems: Vec<System>,
    /// For each buffer, the field whose fixed Dirichlet data it holds. Operations write unknown nodes only.
    pub owners: Vec<FieldId>,
    /// For each buffer, the one whose array it takes over when the step ends.
    pub carry: Vec<BufferId>,
    /// Whether a pass solves an implicit equation itself, node by node.
    pub divides: bool,
}

pub enum Op {
    Pass(Pass),
    Linear(LinearSolve),
    Newton(NewtonSolve),
}

/// Solves for the change from a known state. Each list has one buffer for each field of the system.
pub struct LinearSolve {
    pub system: usize,
    /// Runs within the solver's first sweep, and writes the right-hand sides among other things.
    pub fill: Option<Pass>,
    pub rhs: Vec<BufferId>,
    /// Empty if the change is to replace the right-hand side.
    pub base: Vec<BufferId>,
    pub out: Vec<BufferId>,
}

/// Improves `iterate` in place. The system is its Jacobian.
pub struct NewtonSolve {
    pub system: usize,
    /// The system of the terms that are linear and never change, which may be far quicker to solve with.
    pub linear_part: Option<usize>,
    /// Writes `correction`, which the solver then replaces.
    pub residual: Pass,
    pub iterate: Vec<BufferId>,
    pub correction: Vec<BufferId>,
    /// Near the zero of a root the Jacobian is so large that a small correction proves nothing.
    pub has_roots: bool,
}

/// One visit to the nodes, in any order: what it overwrites, it reads at the same node only.
#[derive(Clone, Default, PartialEq)]
pub struct Pass {
    pub label: String,
    pub pieces: Vec<Piece>,
    /// The buffers written whose halos others read.
    pub mirrored: Vec<BufferId>,
    /// One for each piece, once it is compiled.
    pub launches: Vec<Launch>,
    /// The farthest neighbour that it reads along each axis.
    pub reach: [usize; MAX_AXES],
    /// Roughly, its number of operations, once it is compiled.
    pub cost: usize,
}

#[derive(Clone, PartialEq)]
pub struct Piece {
    pub nodes: NodeBox,
    /// The axes along which it is evaluated, and the time if it runs every step.
    pub varies: Uses,
    pub stores: Vec<Store>,
    /// Found when it is compiled.
    pub sharing: Option<Box<Sharing>>,
}

#[derive(Clone, PartialEq)]
pub struct Store {
    pub target: Place,
    pub value: Expr,
    /// The unknown to name if the value is not finite. Without one, it is not checked.
    pub watched: Option<FieldId>,
}

impl Piece {
    pub fn new(nodes: NodeBox, varies: Uses, stores: Vec<Store>) -> Self {
        Self { nodes, varies, stores, sharing: None }
    }
}

impl Pass {
    pub fn new(label: String, regions: Vec<Regional<Vec<Store>>>, varies: Uses) -> Self {
        let busy = regions.into_iter().filter(|region| !region.value.is_empty());
        let pieces = busy.map(|region| Piece::new(region.nodes, varies, region.value)).collect();
        let pass = Self { label, pieces, ..Self::default() };
        let reach = pass.reads().fold([0; MAX_AXES], |reach, atom| match atom {
            Atom::Buffer { offset, .. } => std::array::from_fn(|axis| reach[axis].max(offset[axis].unsigned_abs())),
            _ => reach,
        });
        Self { reach, ..pass }
    }

    pub fn stores(&self) -> impl Iterator<Item = &Store> {
        self.pieces.iter().flat_map(|piece| &piece.stores)
    }

    /// The atoms of the buffers that it reads.
    pub fn reads(&self) -> impl Iterator<Item = Atom> {
        self.stores().flat_map(|store| store.value.atoms(Uses::BUFFER))
    }

    pub fn writes(&self) -> Vec<BufferId> {
        let buffer = |store: &Store| if let Place::Buffer(buffer) = store.target { Some(buffer) } else { None };
        let mut buffers: Vec<BufferId> = self.stores().filter_map(buffer).collect();
        buffers.sort();
        buffers.dedup();
        buffers
    }
}

impl Op {
    pub fn pass(&self) -> Option<&Pass> {
        match self {
            Self::Pass(pass) | Self::Newton(NewtonSolve { residual: pass, .. }) => Some(pass),
            Self::Linear(solve) => solve.fill.as_ref(),
        }
    }

    pub fn pass_mut(&mut self) -> Option<&mut Pass> {
        match self {
            Self::Pass(pass) | Self::Newton(NewtonSolve { residual: pass, .. }) => Some(pass),
            Self::Linear(solve) => solve.fill.as_mut(),
        }
    }

    pub fn system(&self) -> Option<usize> {
        match self {
            Self::Pass(_) => None,
            Self::Linear(LinearSolve { system, .. }) | Self::Newton(NewtonSolve { system, .. }) => Some(*system),
        }
    }
}

impl Passes for Program {
    fn passes_mut(&mut self) -> Vec<&mut Pass> {
        let assembly = self.systems.iter_mut().flat_map(|system| [&mut system.assembly, &mut system.refresh]);
        self.ops.iter_mut().filter_map(Op::pass_mut).chain(assembly).collect()
    }
}
