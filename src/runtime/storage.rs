//! The arrays behind the buffers of a program.

use super::execute::Base;
use super::measure::Prober;
use super::{Context, Failure};
use crate::grid::{Array, NodeBox, ORIGIN};
use crate::plan::Program;
use crate::symbolic::{BufferId, FieldId};

pub struct Storage {
    arrays: Vec<Owned>,
    /// For each buffer, its position in `arrays`.
    assigned: Vec<usize>,
    /// For each buffer, the address of its first node.
    bases: Vec<Base>,
    /// The number of buffers that belong to the history.
    kept: usize,
    /// Exchanges that carry the buffers over to the next step.
    swaps: Vec<[usize; 2]>,
    /// Why the arrays no longer hold the state at any time.
    pub failure: Option<Failure>,
}

/// An array that holds the fixed Dirichlet data of a field.
struct Owned {
    array: Array,
    owner: FieldId,
}

impl Storage {
    /// The history, with the initial values at every level.
    pub fn initial(context: &Context, prober: &mut Prober) -> Result<Self, Failure> {
        let (problem, entries) = (&context.model.problem, &context.plan.history.entries);
        let mut storage = Self {
            arrays: Vec::new(),
            assigned: (0..entries.len()).collect(),
            bases: Vec::new(),
            kept: entries.len(),
            swaps: Vec::new(),
            failure: None,
        };
        for kept in entries {
            let array =
                prober.new_array(context, problem.owner(kept.unknown), kept.blend.is_none().then_some(kept.unknown))?;
            storage.arrays.push(Owned { array, owner: problem.owner(kept.unknown) });
        }
        storage.locate();
        Ok(storage)
    }

    /// Allocates what a program needs beyond the arrays there are.
    pub fn reserve(&mut self, context: &Context, prober: &mut Prober, program: &Program) -> Result<(), Failure> {
        for owner in context.model.problem.field_ids() {
            let present = self.arrays.iter().filter(|owned| owned.owner == owner).count();
            for _ in present..program.owners.iter().filter(|&&own| own == owner).count() {
                self.arrays.push(Owned { array: prober.new_array(context, owner, None)?, owner });
            }
        }
        Ok(())
    }

    /// Gives each buffer of a program an array. With `is_last`, the other arrays are freed.
    pub fn arrange(&mut self, program: &Program, is_last: bool) {
        self.assigned.truncate(self.kept);
        for &owner in &program.owners[self.kept..] {
            let is_free = |index: &usize| self.arrays[*index].owner == owner && !self.assigned.contains(index);
            self.assigned.push((0..self.arrays.len()).find(is_free).expect("arrays have been reserved"));
        }
        if is_last {
            let mut arrays: Vec<Option<Owned>> = self.arrays.drain(..).map(Some).collect();
            self.arrays = self.assigned.iter().filter_map(|&index| arrays[index].take()).collect();
            self.assigned = (0..self.arrays.len()).collect();
        }
        let mut order: Vec<usize> = (0..program.carry.len()).collect();
        self.swaps.clear();
        for (buffer, source) in program.carry.iter().enumerate() {
            if let Some(other) = order.iter().position(|held| *held == source.0).filter(|&other| other != buffer) {
                order.swap(buffer, other);
                self.swaps.push([buffer, other]);
            }
        }
        self.locate();
    }

    fn locate(&mut self) {
        self.bases = self.assigned.iter().map(|&index| Base(self.arrays[index].array.pointer(ORIGIN))).collect();
    }

    pub fn check_sound(&self) -> Result<(), Failure> {
        self.failure.clone().map_or(Ok(()), Err)
    }

    /// Ends a step.
    pub fn carry(&mut self) {
        for &[a, b] in &self.swaps {
            self.assigned.swap(a, b);
            self.bases.swap(a, b);
        }
    }

    pub fn bases(&self) -> &[Base] {
        &self.bases
    }

    pub fn history_bases(&self) -> &[Base] {
        &self.bases[..self.kept]
    }

    pub fn array(&self, buffer: BufferId) -> &Array {
        &self.arrays[self.assigned[buffer.0]].array
    }

    pub fn arrays(&self) -> impl Iterator<Item = &Array> {
        self.assigned.iter().map(|&index| &self.arrays[index].array)
    }

    /// Sets some nodes from one value for every node of the grid, the first axis fastest.
    pub fn overwrite(&mut self, buffer: BufferId, values: &[f64], nodes: NodeBox) {
        let array = &mut self.arrays[self.assigned[buffer.0]].array;
        let all = array.layout().shape.all();
        all.nodes()
            .zip(values)
            .filter(|(node, _)| nodes.contains(*node))
            .for_each(|(node, &value)| array.set(node, value));
        array.mirror();
        self.locate();
    }
}
