//! The time loop.

use super::execute::Bindings;
use super::failure::StepFault;
use super::measure::Prober;
use super::memory::Budget;
use super::newton::{Newton, NewtonMemory};
use super::storage::Storage;
use super::systems::Factored;
use super::tables::{Clock, TableValues};
use super::tiling::Tiling;
use super::tuning::Tiles;
use super::{Context, Failure};
use crate::grid::FlushSubnormals;
use crate::output::NamedArray;
use crate::plan::{NewtonSolve, Op, Program, Routine, Steps};

pub struct Stepper {
    /// The steps taken.
    pub step: u64,
    /// Dropped, with its matrices, once it has done its steps.
    start: Option<Phase>,
    main: Phase,
    work_of_start: Work,
}

/// Counts that tell whether matrices are reused, without any timing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
pub struct Work {
    pub factorisations: u64,
    pub solves: u64,
    pub linear_iterations: u64,
    pub newton_iterations: u64,
}

/// What running one program takes.
struct Phase {
    tables: TableValues,
    systems: Vec<Factored>,
    newton: NewtonMemory,
    tiling: Option<Tiling>,
}

/// Tables that depend on time hold at most this many steps, and about this many values, to stay in cache.
const BATCH_STEPS: usize = 256;
const BATCH_VALUES: usize = 16_384;

fn steps(context: &Context) -> &Steps {
    context.plan.steps.as_ref().expect("a stepper is made for a plan with steps")
}

fn count(context: &Context) -> u64 {
    context.model.problem.time.steps.map_or(0, |steps| steps.count)
}

fn clock(context: &Context, step: u64) -> Clock {
    let time = &context.model.problem.time;
    Clock { start: time.start, dt: time.steps.map_or(0.0, |steps| steps.dt), step }
}

impl Stepper {
    pub fn new(
        context: &Context,
        storage: &mut Storage,
        prober: &mut Prober,
        budget: &mut Budget,
    ) -> Result<Self, Failure> {
        let Steps { start, start_steps, main } = steps(context);
        let boundary = count(context).min(*start_steps);
        let mut phase = |routine: &Routine<Program>, own_steps| {
            storage.reserve(context, prober, &routine.body)?;
            Phase::new(context, routine, own_steps, budget)
        };
        let start_phase = start.as_ref().map(|start| phase(start, 0..boundary)).transpose()?;
        let main_phase = phase(main, boundary..count(context))?;
        storage.arrange(&start.as_ref().unwrap_or(main).body, start.is_none());
        Ok(Self { step: 0, start: start_phase, main: main_phase, work_of_start: Work::default() })
    }

    /// The clock after a number of steps, or after all of them.
    pub fn clock_at(&self, context: &Context, step: u64) -> Clock {
        clock(context, step.min(count(context)))
    }

    pub fn advance(&mut self, context: &Context, storage: &mut Storage, until: u64) -> Result<(), Failure> {
        let _flush = FlushSubnormals::new();
        storage.check_sound()?;
        storage.failure = self.advance_phases(context, storage, until.min(count(context))).err();
        storage.check_sound()
    }

    fn advance_phases(&mut self, context: &Context, storage: &mut Storage, until: u64) -> Result<(), Failure> {
        let Steps { start, start_steps, main } = steps(context);
        if let (Some(phase), Some(routine)) = (&mut self.start, start) {
            phase.advance(context, routine, storage, &mut self.step, until.min(*start_steps))?;
            self.finish_start(context, storage);
        }
        self.main.advance(context, main, storage, &mut self.step, until)
    }

    fn finish_start(&mut self, context: &Context, storage: &mut Storage) {
        if let Some(phase) = self.start.take_if(|_| self.step >= steps(context).start_steps) {
            self.work_of_start = phase.work(Work::default());
            storage.arrange(&steps(context).main.body, true);
        }
    }

    pub fn steps_per_visit(&self) -> u64 {
        self.main.tiling.as_ref().map_or(1, |tiling| tiling.tiles.steps as u64)
    }

    pub fn work(&self) -> Work {
        self.start.iter().chain([&self.main]).fold(self.work_of_start, |work, phase| phase.work(work))
    }

    pub fn solver_name(&self, context: &Context) -> String {
        let program = &steps(context).main.body;
        let mut names = Vec::new();
        for op in &program.ops {
            let name = match op {
                Op::Pass(_) => continue,
                Op::Linear(solve) => self.main.systems[solve.system].solver.name(),
                Op::Newton(solve) => {
                    let jacobian = self.main.systems[solve.system].solver.name();
                    match solve.linear_part.map(|index| &self.main.systems[index]).filter(|part| part.is_shortcut()) {
                        Some(part) => format!("Newton with {jacobian}, unless {} converges fast", part.solver.name()),
                        None => format!("Newton with {jacobian}"),
                    }
                }
            };
            names.extend(Some(name).filter(|name| !names.contains(name)));
        }
        names.extend(program.divides.then(|| "a division at each node".into()));
        if names.is_empty() { "none (explicit)".into() } else { names.join("; ") }
    }

    /// The Jacobians that Newton's method would go on with. Without them, later steps would round differently.
    pub fn kept_jacobians(&self) -> impl Iterator<Item = NamedArray> {
        let phase = self.start.as_ref().unwrap_or(&self.main);
        let kept =
            phase.systems.iter().enumerate().filter(|(_, system)| system.is_jacobian && system.factored_for.is_some());
        kept.map(|(index, system)| NamedArray { name: jacobian_name(index), values: system.values() })
    }

    pub fn resume(&mut self, context: &Context, storage: &mut Storage, step: u64, arrays: &[NamedArray]) {
        let _flush = FlushSubnormals::new();
        self.step = step;
        self.finish_start(context, storage);
        for (index, system) in self.start.as_mut().unwrap_or(&mut self.main).systems.iter_mut().enumerate() {
            // A Jacobian is only a starting point, so one that does not fit is computed anew.
            let saved = arrays.iter().find(|array| system.is_jacobian && array.name == jacobian_name(index));
            if saved.is_some_and(|saved| system.set_values(&saved.values) && system.factor(context).is_ok()) {
                system.factored_for = Some(step);
            }
        }
    }
}

fn jacobian_and_shortcut<'a>(
    systems: &'a mut [Factored],
    solve: &NewtonSolve,
) -> (&'a mut Factored, Option<&'a mut Factored>) {
    let Some(part) = solve.linear_part.filter(|&part| systems[part].is_shortcut()) else {
        return (&mut systems[solve.system], None);
    };
    let [jacobian, part] =
        systems.get_disjoint_mut([solve.system, part]).expect("a Jacobian changes, and its linear part does not");
    (jacobian, Some(part))
}

fn jacobian_name(index: usize) -> String {
    format!("jacobian {index}")
}

impl Phase {
    fn new(
        context: &Context,
        routine: &Routine<Program>,
        own_steps: std::ops::Range<u64>,
        budget: &mut Budget,
    ) -> Result<Self, Failure> {
        let problem = &context.model.problem;
        let tiling = Tiles::choose(context, routine).map(Tiling::new);
        let timed: usize = routine.tables.iter().filter(|table| table.is_timed).map(|table| table.nodes.count()).sum();
        let depth = tiling.as_ref().map_or(1, |tiling| tiling.tiles.steps);
        let capacity = (BATCH_VALUES / timed.max(1)).clamp(1, BATCH_STEPS).next_multiple_of(depth);
        budget.claim(problem, (8 * timed * (capacity - 1)) as f64)?;
        let mut tables = TableValues::new(context, &routine.tables, capacity)?;
        // Data that run out are better found before the run than at its end.
        for step in [own_steps.clone().next(), own_steps.clone().next_back()].into_iter().flatten() {
            tables.refresh(context, &routine.tables, clock(context, step), 1, &[])?;
        }
        tables.batch = 0..0;
        let _flush = FlushSubnormals::new();
        let mut systems = Vec::new();
        for (index, system) in routine.body.systems.iter().enumerate() {
            let explain = |fault: StepFault| fault.explain(problem, own_steps.start);
            let bindings = Bindings { context, buffers: &[], tables: tables.bases(), outputs: &[], step: 0 };
            let mut factored = Factored::new(bindings, system).map_err(explain)?;
            factored.is_jacobian =
                routine.body.ops.iter().any(|op| matches!(op, Op::Newton(solve) if solve.system == index));
            let is_needed = routine.body.ops.iter().any(|op| op.system() == Some(index));
            if is_needed || factored.solver.is_structured() {
                budget.claim(problem, factored.solver.bytes_needed() as f64)?;
                // Newton's method can do without a linear part that is singular.
                if !system.changes() && !own_steps.is_empty() {
                    match factored.factor(context) {
                        Ok(()) => factored.factored_for = Some(own_steps.start),
                        Err(fault) if is_needed => return Err(explain(fault)),
                        Err(_) => {}
                    }
                }
            }
            systems.push(factored);
        }
        Ok(Self { tables, systems, newton: NewtonMemory::default(), tiling })
    }

    fn work(&self, earlier: Work) -> Work {
        let earlier = Work { newton_iterations: earlier.newton_iterations + self.newton.iterations, ..earlier };
        self.systems.iter().map(|system| system.solver.counts()).fold(earlier, |work, counts| Work {
            factorisations: work.factorisations + counts.factorisations,
            solves: work.solves + counts.solves,
            linear_iterations: work.linear_iterations + counts.iterations,
            ..work
        })
    }

    fn advance(
        &mut self,
        context: &Context,
        routine: &Routine<Program>,
        storage: &mut Storage,
        step: &mut u64,
        until: u64,
    ) -> Result<(), Failure> {
        while *step < until {
            if !self.tables.batch.contains(step) {
                let length = (until - *step).min(self.tables.capacity as u64) as usize;
                self.tables.refresh(context, &routine.tables, clock(context, *step), length, &[])?;
            }
            if let Err(fault) = self.run_batch(context, &routine.body, storage, step, until.min(self.tables.batch.end))
            {
                return Err(fault.explain(&context.model.problem, *step).suspecting(self.tables.doubt.as_ref()));
            }
        }
        Ok(())
    }

    /// On a fault, `step` is the one that failed.
    fn run_batch(
        &mut self,
        context: &Context,
        program: &Program,
        storage: &mut Storage,
        step: &mut u64,
        until: u64,
    ) -> Result<(), StepFault> {
        while *step < until {
            let position = (*step - self.tables.batch.start) as usize;
            let bindings =
                Bindings { context, buffers: &[], tables: self.tables.bases(), outputs: &[], step: position };
            if let Some(tiling) = &mut self.tiling {
                let steps = ((until - *step) as usize).min(tiling.tiles.steps);
                tiling.run(bindings, program, storage, steps).map_err(|fault| {
                    *step += fault.step as u64;
                    StepFault::NonFinite(fault.value)
                })?;
                *step += steps as u64;
                continue;
            }
            let bindings = Bindings { buffers: storage.bases(), ..bindings };
            for op in &program.ops {
                match op {
                    // SAFETY: the storage is arranged for this program, and borrowed exclusively.
                    Op::Pass(pass) => unsafe { bindings.run(pass) }.map_err(StepFault::NonFinite)?,
                    Op::Linear(solve) => {
                        let (system, factored) = (&program.systems[solve.system], &mut self.systems[solve.system]);
                        if system.changes() && factored.factored_for != Some(*step) {
                            factored.refresh(bindings, system, *step)?;
                        }
                        factored.run(bindings, storage, solve)?;
                    }
                    Op::Newton(solve) => {
                        let (system, memory) = (&program.systems[solve.system], &mut self.newton);
                        let newton = |jacobian| Newton { bindings, storage, solve, system, jacobian, step: *step };
                        let (jacobian, part) = jacobian_and_shortcut(&mut self.systems, solve);
                        if !part.is_some_and(|part| newton(part).run_with_linear_part(memory)) {
                            newton(jacobian).run(memory)?;
                        }
                    }
                }
            }
            storage.carry();
            *step += 1;
        }
        Ok(())
    }
}
