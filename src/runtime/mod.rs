//! Runs a plan: arrays, threads, the time loop, and the measurements that a report needs.

mod execute;
mod failure;
mod measure;
mod memory;
mod newton;
mod stepper;
mod storage;
mod systems;
mod tables;
#[cfg(test)]
mod tests;
mod tiling;
mod tuning;

pub use failure::Failure;
pub use measure::{Measurements, Norms};
pub use memory::check_grid_fits;
pub use stepper::Work;
pub use tuning::Tuning;

use crate::grid::{Array, Team};
use crate::model::Model;
use crate::output::NamedArray;
use crate::plan::Plan;
use crate::symbolic::BufferId;
use measure::Prober;
use stepper::Stepper;
use storage::Storage;
use tables::Clock;

/// What every part of the runtime reads.
pub struct Context {
    pub model: Model,
    pub plan: Plan,
    pub team: Team,
    pub tuning: Tuning,
}

/// The state of a computation.
pub struct Run {
    pub context: Context,
    storage: Storage,
    prober: Prober,
    stepper: Stepper,
}

impl Run {
    /// Allocates everything, sets the initial values and factors the matrices that never change.
    pub fn new(context: Context) -> Result<Self, Failure> {
        let mut budget = memory::Budget::new(&context)?;
        let mut prober = Prober::new(&context)?;
        let mut storage = Storage::initial(&context, &mut prober)?;
        let stepper = Stepper::new(&context, &mut storage, &mut prober, &mut budget)?;
        prober.check_data(&context, stepper.clock_at(&context, u64::MAX))?;
        Ok(Self { context, storage, prober, stepper })
    }

    pub fn steps_taken(&self) -> u64 {
        self.stepper.step
    }

    fn clock(&self) -> Clock {
        self.stepper.clock_at(&self.context, self.stepper.step)
    }

    pub fn time(&self) -> f64 {
        self.context.model.problem.time.after(self.stepper.step)
    }

    pub fn is_finished(&self) -> bool {
        self.context.model.problem.time.steps.is_some_and(|steps| self.stepper.step == steps.count)
    }

    /// The fewest steps that a call of `advance_to` takes at full speed.
    pub fn steps_per_visit(&self) -> u64 {
        self.stepper.steps_per_visit()
    }

    /// Goes on to the step nearest to `time`. How a run is divided into calls changes no result.
    pub fn advance_to(&mut self, time: f64) -> Result<(), Failure> {
        let timeline = &self.context.model.problem.time;
        let step = timeline.nearest_step(if time >= timeline.end { f64::INFINITY } else { time });
        self.stepper.advance(&self.context, &mut self.storage, step)
    }

    pub fn solver(&self) -> String {
        self.stepper.solver_name(&self.context)
    }

    pub fn work(&self) -> Work {
        self.stepper.work()
    }

    pub fn measure(&mut self) -> Result<Measurements, Failure> {
        let clock = self.clock();
        self.prober.measure(&self.context, &self.storage, clock)
    }

    pub fn frame(&mut self, with_exact: bool) -> Result<crate::output::Frame, Failure> {
        let (clock, time) = (self.clock(), self.time());
        self.prober.frame(&self.context, &self.storage, clock, time, with_exact)
    }

    /// A field or an observed field at every node, by its position among the probes.
    pub fn field(&mut self, index: usize) -> Result<&Array, Failure> {
        let clock = self.clock();
        self.prober.field(&self.context, &self.storage, clock, index)
    }

    /// All that later steps depend on.
    pub fn snapshot(&self) -> Vec<NamedArray> {
        let (history, problem) = (&self.context.plan.history, &self.context.model.problem);
        let named = |(index, &kept)| NamedArray {
            name: history.name(kept, problem),
            values: self.storage.array(BufferId(index)).to_dense(),
        };
        history.entries.iter().enumerate().map(named).chain(self.stepper.kept_jacobians()).collect()
    }

    /// Goes on from a snapshot. It fails with the name of an array that is missing or does not fit.
    pub fn restore(&mut self, step: u64, arrays: &[NamedArray]) -> Result<(), String> {
        let (history, problem) = (&self.context.plan.history, &self.context.model.problem);
        for (index, &kept) in history.entries.iter().enumerate() {
            let name = history.name(kept, problem);
            let fits = |array: &&NamedArray| array.name == name && array.values.len() == problem.shape().all().count();
            let saved = arrays.iter().find(fits).ok_or(name)?;
            self.storage.overwrite(BufferId(index), &saved.values, problem.unknown_nodes(kept.unknown));
        }
        self.stepper.resume(&self.context, &mut self.storage, step, arrays);
        Ok(())
    }
}
