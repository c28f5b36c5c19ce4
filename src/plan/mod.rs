//! Turns a problem and a method into kernels and solves over buffers.
//!
//! `stages` writes one step as operations on expressions, `slots` gives their values arrays, and `routine`
//! compiles them: `hoist` takes out what does not depend on the solution, and `lower` emits the rest.

mod factored;
mod history;
mod hoist;
mod implicit;
mod launch;
mod lower;
mod operators;
mod probes;
mod program;
mod routine;
mod slots;
mod stages;
mod system;

pub use history::History;
pub use hoist::{Source, Table};
pub use launch::{Block, DIMENSIONS, Launch, Place, STEP_AXIS};
pub use probes::{FieldProbes, Probe, Probes};
pub use program::{LinearSolve, NewtonSolve, Op, Pass, Piece, Program, Store};
pub use routine::Routine;
pub use system::{PatchShape, System};

use crate::discretize::Space;
use crate::grid::{Layout, MAX_AXES};
use crate::kernel::{Backend, Code, Compiler};
use crate::model::Model;
use crate::model::method::{Integration, Start, Stepping};
use crate::syntax::Diagnostic;
use operators::Operators;
use routine::Passes;

pub struct Plan {
    pub layout: Layout,
    pub history: History,
    pub probes: Routine<Probes>,
    pub steps: Option<Steps>,
    pub code: Code,
    pub backend: Backend,
}

pub struct Steps {
    /// What takes the first `start_steps` steps.
    pub start: Option<Routine<Program>>,
    pub start_steps: u64,
    pub main: Routine<Program>,
}

impl Plan {
    pub fn new<'p>(model: &'p Model, space: &mut Space<'p>, backend: Backend) -> Result<Self, Diagnostic> {
        let problem = &model.problem;
        let Integration::Steps(stepping) = &model.integration else { unreachable!() };
        let Stepping { method, start, sweeps, .. } = stepping;
        let is_directional =
            method.is_directional() || matches!(start, Some(Start::Method(start)) if start.is_directional());
        let operators = Operators::new(space, is_directional)?;
        let history = History::new(problem, method, &operators);
        let mut build = |start| stages::program(space, &operators, &history, start, sweeps);
        let main = Start::Method(method.clone());
        let (mut main, mut start) = (build(&main)?, start.as_ref().map(build).transpose()?);
        let mut probes = Probes::new(space, &history)?;

        let stepping_passes = main.passes_mut().into_iter().chain(start.iter_mut().flat_map(Passes::passes_mut));
        let layout =
            layout(problem.shape(), &stepping_passes.chain(probes.passes_mut()).map(|pass| &*pass).collect::<Vec<_>>());
        let mut compiler = Compiler::new(backend);
        let start = start.map(|start| Routine::compile(start, &layout, &mut compiler));
        let steps = Steps {
            main: Routine::compile(main, &layout, &mut compiler),
            start,
            start_steps: method.oldest_level() as u64,
        };
        let probes = Routine::compile(probes, &layout, &mut compiler);
        let code = compiler
            .finish()
            .map_err(|error| Diagnostic::unplaced(error.to_string()).hint("try another `--backend`"))?;
        Ok(Self { layout, history, probes, steps: Some(steps), code, backend })
    }
}

/// Periodic axes get a halo, and the rows of the first pass's interior start on a cache line.
fn layout(shape: crate::grid::Shape, passes: &[&Pass]) -> Layout {
    let reach = |axis: usize| passes.iter().map(|pass| pass.reach[axis]).max().unwrap_or(0);
    let halo: [usize; MAX_AXES] = std::array::from_fn(|axis| if shape.periodic[axis] { reach(axis) } else { 0 });
    let interior = passes.first().and_then(|pass| pass.pieces.iter().max_by_key(|piece| piece.nodes.count()));
    Layout::new(shape, halo, interior.map_or(0, |piece| piece.nodes.start[0] as usize))
}
