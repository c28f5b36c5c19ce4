//! Runs a plan: arrays, threads, the time loop or the Laplace inversion, and the measurements that a report needs.

mod execute;
mod failure;
mod inversion;
mod measure;
mod memory;
mod newton;
mod preludes;
mod stepper;
mod storage;
mod systems;
mod tables;
#[cfg(test)]
mod tests;
mod tiling;
mod tuning;

pub use failure::Failure;
pub use inversion::Inversion;
pub use measure::{Measurements, Norms};
pub use memory::check_grid_fits;
pub use stepper::Work;
pub use tuning::Tuning;

use crate::grid::{Array, Team};
use crate::model::Model;
use crate::model::method::Integration;
use crate::output::NamedArray;
use crate::plan::Plan;
use crate::symbolic::BufferId;
use crate::syntax::Diagnostic;
use inversion::Inverter;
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
    engine: Engine,
}

/// What takes the history to a later time.
enum Engine {
    Steps(Box<Stepper>),
    Transform(Box<Inverter>),
}

impl Run {
    /// Allocates everything, sets the initial values and factors the matrices that never change.
    pub fn new(context: Context) -> Result<Self, Failure> {
        let mut budget = memory::Budget::new(&context)?;
        if let Integration::Transform(method) = &context.model.integration {
            Inverter::claim(&context, method, &mut budget)?;
        }
        let mut prober = Prober::new(&context)?;
        let mut storage = Storage::initial(&context, &mut prober)?;
        let engine = match &context.model.integration {
            Integration::Steps(_) => {
                let stepper = Stepper::new(&context, &mut storage, &mut prober, &mut budget)?;
                prober.check_data(&context, stepper.clock_at(&context, u64::MAX))?;
                Engine::Steps(stepper.into())
            }
            Integration::Transform(method) => {
                prober.check_data(&context, Clock { start: context.model.problem.time.end, dt: 0.0, step: 0 })?;
                Engine::Transform(Inverter::new(&context, method, &storage, &mut budget)?.into())
            }
        };
        Ok(Self { context, storage, prober, engine })
    }

    fn stepper(&self) -> Option<&Stepper> {
        if let Engine::Steps(stepper) = &self.engine { Some(stepper) } else { None }
    }

    fn inverter(&self) -> Option<&Inverter> {
        if let Engine::Transform(inverter) = &self.engine { Some(inverter) } else { None }
    }

    pub fn steps_taken(&self) -> u64 {
        self.stepper().map_or(0, |stepper| stepper.step)
    }

    fn clock(&self) -> Clock {
        match &self.engine {
            Engine::Steps(stepper) => stepper.clock_at(&self.context, stepper.step),
            Engine::Transform(inverter) => Clock { start: inverter.time, dt: 0.0, step: 0 },
        }
    }

    pub fn time(&self) -> f64 {
        match &self.engine {
            Engine::Steps(stepper) => self.context.model.problem.time.after(stepper.step),
            Engine::Transform(inverter) => inverter.time,
        }
    }

    pub fn is_finished(&self) -> bool {
        let timeline = &self.context.model.problem.time;
        timeline.steps.map_or(self.time() == timeline.end, |steps| self.steps_taken() == steps.count)
    }

    /// The fewest steps that a call of `advance_to` takes at full speed.
    pub fn steps_per_visit(&self) -> u64 {
        self.stepper().map_or(1, Stepper::steps_per_visit)
    }

    /// Goes on to the step nearest to `time`, or with a transform to that very time. How a run is divided into
    /// calls changes no result.
    pub fn advance_to(&mut self, time: f64) -> Result<(), Failure> {
        let timeline = &self.context.model.problem.time;
        match &mut self.engine {
            Engine::Steps(stepper) => {
                let step = timeline.nearest_step(if time >= timeline.end { f64::INFINITY } else { time });
                stepper.advance(&self.context, &mut self.storage, step)
            }
            Engine::Transform(inverter) if time > inverter.time && inverter.time < timeline.end => {
                inverter.advance(&self.context, &mut self.storage, time.min(timeline.end))
            }
            Engine::Transform(_) => Ok(()),
        }
    }

    pub fn solver(&self) -> String {
        match &self.engine {
            Engine::Steps(stepper) => stepper.solver_name(&self.context),
            Engine::Transform(inverter) => inverter.solver_name(),
        }
    }

    pub fn work(&self) -> Work {
        match &self.engine {
            Engine::Steps(stepper) => stepper.work(),
            Engine::Transform(inverter) => inverter.work(),
        }
    }

    /// How the present state was found, if by a transform.
    pub fn inversion(&self) -> Option<Inversion> {
        self.inverter()?.inversion
    }

    /// The doubts that have come up while running.
    pub fn warnings(&self) -> &[Diagnostic] {
        self.inverter().map_or(&[], |inverter| &inverter.warnings)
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
        history
            .entries
            .iter()
            .enumerate()
            .map(named)
            .chain(self.stepper().into_iter().flat_map(Stepper::kept_jacobians))
            .collect()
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
        if let Engine::Steps(stepper) = &mut self.engine {
            stepper.resume(&self.context, &mut self.storage, step, arrays);
        }
        Ok(())
    }
}
