//! Turns a problem and a method into kernels and solves over buffers.
//!
//! `stages` writes one step as operations on expressions, `slots` gives their values arrays, and `routine`
//! compiles them: `hoist` takes out what does not depend on the solution, `share` what neighbours have in common,
//! and `lower` emits the rest.
//! For a Laplace-transform method, `sampling` takes the place of the first two.

mod cost;
mod factored;
mod history;
mod hoist;
mod implicit;
mod launch;
mod lower;
mod operators;
mod probes;
mod program;
mod quotients;
mod regroup;
mod routine;
mod sampling;
mod share;
mod slots;
mod stages;
mod system;

pub use history::History;
pub use hoist::{Source, Table};
pub use launch::{Block, DIMENSIONS, Launch, Place};
pub use probes::{Probe, Probes};
pub use program::{LinearSolve, NewtonSolve, Op, Pass, Piece, Program, Store};
pub use routine::Routine;
pub use sampling::{Assembly, Sampling};
#[cfg(test)]
pub use share::IS_OFF as SHARING_IS_OFF;
pub use share::Sharing;
pub use system::{PatchShape, System};

use crate::discretize::Space;
use crate::grid::{Layout, MAX_AXES};
use crate::kernel::{Backend, Code, Compiler};
use crate::model::Model;
use crate::model::method::{Integration, Start, Stepping};
use crate::model::transform::Transformation;
use crate::syntax::Diagnostic;
use operators::Operators;
use routine::Passes;

pub struct Plan {
    pub layout: Layout,
    pub history: History,
    pub probes: Routine<Probes>,
    /// A plan has either steps or the samples of a transform.
    pub steps: Option<Steps>,
    pub sampling: Option<Sampling>,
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
        match &model.integration {
            Integration::Steps(stepping) => Self::of_steps(stepping, space, backend),
            Integration::Transform(transformation) => Self::of_transform(transformation, space, backend),
        }
    }

    fn of_transform(transformation: &Transformation, space: &mut Space, backend: Backend) -> Result<Self, Diagnostic> {
        let own = Assembly::new(space, &transformation.rows)?;
        let plain = Some(Assembly::new(space, &transformation.plain_rows)?).filter(|plain| *plain != own);
        let history = History::of_states(space.problem, 0);
        let mut probes = Probes::new(space, &history)?;
        let layout =
            layout(space.problem.shape(), &probes.passes_mut().into_iter().map(|pass| &*pass).collect::<Vec<_>>());
        let mut compiler = Compiler::new(backend);
        let mut compile = |assembly| Routine::compile(assembly, &layout, &mut compiler);
        let sampling = Sampling { own: compile(own), plain: plain.map(compile) };
        let probes = Routine::compile(probes, &layout, &mut compiler);
        Ok(Self { layout, history, probes, steps: None, sampling: Some(sampling), code: finish(compiler)?, backend })
    }

    fn of_steps(stepping: &Stepping, space: &mut Space, backend: Backend) -> Result<Self, Diagnostic> {
        let problem = space.problem;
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
        Ok(Self { layout, history, probes, steps: Some(steps), sampling: None, code: finish(compiler)?, backend })
    }
}

fn finish(compiler: Compiler) -> Result<Code, Diagnostic> {
    compiler.finish().map_err(|error| Diagnostic::unplaced(error.to_string()).hint("try another `--backend`"))
}

/// Periodic axes get a halo, and the rows of the first pass's interior start on a cache line.
fn layout(shape: crate::grid::Shape, passes: &[&Pass]) -> Layout {
    let reach = |axis: usize| passes.iter().map(|pass| pass.reach[axis]).max().unwrap_or(0);
    let halo: [usize; MAX_AXES] = std::array::from_fn(|axis| if shape.periodic[axis] { reach(axis) } else { 0 });
    let interior = passes.first().and_then(|pass| pass.pieces.iter().max_by_key(|piece| piece.nodes.count()));
    Layout::new(shape, halo, interior.map_or(0, |piece| piece.nodes.start[0] as usize))
}
