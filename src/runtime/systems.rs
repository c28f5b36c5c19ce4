//! A system's matrices and solver, and the linear solves of a step.

use super::Context;
use super::execute::{Base, Bindings, Least};
use super::failure::StepFault;
use super::storage::Storage;
use crate::grid::Array;
use crate::plan::{LinearSolve, Pass, System};
use crate::solve::{Entry, Job, Matrix, Patch, Reuse, SolveError, Solver, Update, Weights};
use crate::symbolic::{BufferId, FieldId};
use smallvec::SmallVec;

pub struct Factored {
    pub solver: Solver,
    matrices: Vec<Matrix>,
    /// The values of each entry, in the order of `Place::Output`.
    outputs: Vec<Base>,
    /// The field that messages name.
    pub field: FieldId,
    pub is_jacobian: bool,
    /// The step for which the matrix was factored last.
    pub factored_for: Option<u64>,
}

/// An iterative solver works to here, so that its answers are those of a direct one.
const TOLERANCE: f64 = 1e-13;

impl Factored {
    /// Computes the entries that never change, and chooses the solver.
    pub fn new(bindings: Bindings, system: &System) -> Result<Self, StepFault> {
        let mut matrices = blank_matrices(bindings.context, system);
        let entries = matrices.iter_mut().flat_map(|matrix| &mut matrix.patches).flat_map(|patch| &mut patch.entries);
        let outputs: Vec<Base> = entries.map(|entry| Base(entry.weights.values.as_mut_ptr())).collect();
        assemble(Bindings { outputs: &outputs, ..bindings }, &system.assembly);
        let field = system.fields[0];
        let reuse = if system.changes() { Reuse::Changing } else { Reuse::Fixed };
        let solver = Solver::new(&matrices, reuse).map_err(|error| StepFault::Solver { field, error })?;
        Ok(Self { solver, matrices, outputs, field, is_jacobian: false, factored_for: None })
    }

    pub fn factor(&mut self, context: &Context) -> Result<(), StepFault> {
        self.solver.factor(&self.matrices, &context.team).map_err(|error| self.fault(error))
    }

    /// Computes the entries that change, and factors the matrix.
    pub fn refresh(&mut self, bindings: Bindings, system: &System, step: u64) -> Result<(), StepFault> {
        self.factored_for = None;
        assemble(Bindings { outputs: &self.outputs, ..bindings }, &system.refresh);
        self.factor(bindings.context)?;
        self.factored_for = Some(step);
        Ok(())
    }

    /// Whether, as the linear part of a nonlinear system, it is worth trying before the Jacobian.
    pub fn is_shortcut(&self) -> bool {
        self.factored_for.is_some() && self.solver.is_structured() && !self.is_jacobian
    }

    fn fault(&self, error: SolveError) -> StepFault {
        StepFault::Solver { field: self.field, error }
    }

    pub fn run(&mut self, bindings: Bindings, storage: &Storage, solve: &LinearSolve) -> Result<(), StepFault> {
        let (layout, least) = (&bindings.context.plan.layout, Least::default());
        let fill = solve.fill.as_ref().map(|pass| {
            let least = &least;
            // SAFETY: the solver gives disjoint slabs, and writes nothing that the pass reads until all are filled.
            move |range| {
                least.note(unsafe {
                    bindings.run_within(pass, &layout.nodes.with_range(layout.shape.outer_axis(), range))
                })
            }
        });
        let arrays: SmallVec<[&Array; 16]> = storage.arrays().collect();
        let rhs: SmallVec<[usize; 8]> = solve.rhs.iter().map(|buffer| buffer.0).collect();
        let updates: SmallVec<[Update; 8]> =
            solve.base.iter().zip(&solve.out).map(|(base, out)| Update { base: base.0, out: out.0 }).collect();
        let update = (!updates.is_empty()).then_some(updates.as_slice());
        let job =
            Job { arrays: &arrays, rhs: &rhs, fill: fill.as_ref().map(|fill| fill as _), update, tolerance: TOLERANCE };
        // SAFETY: the stepper has the storage to itself.
        let solved = unsafe { self.solver.solve(&self.matrices, &job, &bindings.context.team) };
        least.into_result().map_err(StepFault::NonFinite)?;
        solved.map_err(|error| self.fault(error))?;
        // SAFETY: as above.
        unsafe { bindings.mirror(&solve.out) };
        Ok(())
    }

    /// Replaces right-hand sides by the solution.
    pub fn solve_in_place(
        &mut self,
        context: &Context,
        storage: &Storage,
        buffers: &[BufferId],
        tolerance: f64,
    ) -> Result<(), StepFault> {
        let arrays: SmallVec<[&Array; 8]> = buffers.iter().map(|&buffer| storage.array(buffer)).collect();
        let rhs: SmallVec<[usize; 8]> = (0..buffers.len()).collect();
        let job = Job { arrays: &arrays, rhs: &rhs, fill: None, update: None, tolerance };
        // SAFETY: the stepper has the storage to itself.
        unsafe { self.solver.solve(&self.matrices, &job, &context.team) }.map_err(|error| self.fault(error))
    }

    fn weights(&self) -> impl Iterator<Item = &Weights> {
        self.matrices
            .iter()
            .flat_map(|matrix| &matrix.patches)
            .flat_map(|patch| &patch.entries)
            .map(|entry| &entry.weights)
    }

    pub fn values(&self) -> Vec<f64> {
        self.weights().flat_map(|weights| &weights.values).copied().collect()
    }

    /// Takes over what `values` gave, and returns whether it fits.
    pub fn set_values(&mut self, values: &[f64]) -> bool {
        if values.len() != self.weights().map(|weights| weights.values.len()).sum::<usize>() {
            return false;
        }
        let mut rest = values;
        for (weights, base) in self.weights().zip(&self.outputs) {
            let own;
            (own, rest) = rest.split_at(weights.values.len());
            // SAFETY: `base` points at as many values of the matrices, which are borrowed exclusively.
            unsafe { base.0.copy_from_nonoverlapping(own.as_ptr(), own.len()) };
        }
        true
    }
}

fn assemble(bindings: Bindings, pass: &Pass) {
    // SAFETY: the outputs are the entries of the pass's system, and nothing is solving with them.
    // Nothing is watched, since the solver refuses entries that are not finite.
    _ = unsafe { bindings.run(pass) };
}

fn blank_matrices(context: &Context, system: &System) -> Vec<Matrix> {
    let unknowns: Vec<_> = system.fields.iter().map(|&field| context.model.problem.unknown_nodes(field)).collect();
    let matrix = |factor: &Vec<crate::plan::PatchShape>| {
        let patches = factor.iter().map(|patch| {
            let entries = patch.entries.iter().map(|entry| {
                let values = vec![entry.constant.unwrap_or(0.0); patch.nodes.collapsed(entry.varies).count()];
                Entry { field: entry.field, offset: entry.offset, weights: Weights { varies: entry.varies, values } }
            });
            Patch { field: patch.field, nodes: patch.nodes, entries: entries.collect() }
        });
        Matrix { layout: context.plan.layout, unknowns: unknowns.clone(), patches: patches.collect() }
    };
    system.factors.iter().map(matrix).collect()
}
