//! Writes the stages of a method as passes and solves. Every value gets a buffer of its own here.
//!
//! A part at a state is computed within the first pass that needs it, and stored only if a later one does too.

use super::history::{Blend, History, Kept, at_time};
use super::operators::Operators;
use super::{Op, Pass, Place, Program, Store, System, slots};
use crate::discretize::{Site, Space};
use crate::grid::ORIGIN;
use crate::model::method::{Method, Part, Start, State, Weighted};
use crate::model::{Placed, Problem};
use crate::symbolic::{Atom, BufferId, Expr, FieldId, Uses};
use crate::syntax::Diagnostic;
use std::collections::HashMap;

pub fn program(
    space: &mut Space,
    operators: &Operators,
    history: &History,
    step: &Start,
    sweeps: &[usize],
) -> Result<Program, Diagnostic> {
    let problem = space.problem;
    let owners = history.entries.iter().map(|kept| problem.owner(kept.unknown)).collect();
    let dt = problem.time.steps.map_or(0.0, |steps| steps.dt);
    let (ops, systems, states, slopes) = Default::default();
    let mut builder =
        Builder { problem, operators, history, sweeps, dt, ops, systems, owners, states, slopes, divides: false };
    let last = match step {
        Start::Method(method) => {
            (0..method.stages.len()).try_for_each(|index| builder.stage(space, method, index))?;
            method.stages.len() - 1
        }
        Start::Exact => builder.exact_step(space).map(|()| 0)?,
    };
    let successor = |kept: &Kept| match (kept.lag, kept.blend) {
        (0, _) => builder.state(State::Stage(last), kept.unknown),
        (1, Some(blend)) => {
            builder.slope(State::Level(0), &history.blends[blend], kept.unknown).expect("kept blends are stored")
        }
        (lag, _) => history.buffer(Kept { lag: lag - 1, ..*kept }).expect("levels are kept without gaps"),
    };
    let carry = history.entries.iter().map(successor).collect();
    Ok(slots::allocate(Program {
        ops: builder.ops,
        systems: builder.systems,
        owners: builder.owners,
        carry,
        divides: builder.divides,
    }))
}

pub(super) struct Builder<'a> {
    pub problem: &'a Problem,
    pub operators: &'a Operators<'a>,
    pub history: &'a History,
    pub sweeps: &'a [usize],
    pub dt: f64,
    pub ops: Vec<Op>,
    pub systems: Vec<System>,
    owners: Vec<FieldId>,
    pub states: HashMap<(usize, FieldId), BufferId>,
    slopes: Vec<StoredSlope>,
    pub divides: bool,
}

/// A blend of parts at a state, for one unknown.
#[derive(Clone)]
struct StoredSlope {
    state: State,
    blend: Blend,
    unknown: FieldId,
    buffer: BufferId,
    /// The stage whose pass stores it.
    stage: usize,
    /// Whether it is for later stages, rather than only for later steps.
    is_for_stages: bool,
}

pub(super) fn read(buffer: BufferId) -> Expr {
    Atom::Buffer { buffer, offset: ORIGIN }.into()
}

pub(super) fn store(buffer: BufferId, value: Expr, watched: Option<FieldId>) -> Store {
    Store { target: Place::Buffer(buffer), value, watched }
}

impl Builder<'_> {
    pub fn buffer(&mut self, unknown: FieldId) -> BufferId {
        self.owners.push(self.problem.owner(unknown));
        BufferId(self.owners.len() - 1)
    }

    pub fn state(&self, state: State, unknown: FieldId) -> BufferId {
        match state {
            State::Level(lag) => self.history.state(unknown, lag),
            State::Stage(stage) => self.states[&(stage, unknown)],
        }
    }

    pub fn bind(&self, expr: &Expr, state: State, time: f64) -> Expr {
        self.history.bind(expr, |unknown| self.state(state, unknown), time)
    }

    /// A pass in the time loop. `states` are the buffers among its results that hold fields.
    pub fn pass(
        &self,
        space: &mut Space,
        label: String,
        states: Vec<BufferId>,
        stores: impl FnMut(&mut Site) -> Result<Vec<Store>, Diagnostic>,
    ) -> Result<Pass, Diagnostic> {
        let varies = Uses::axes_up_to(self.problem.axes.len()) | Uses::TIME;
        Ok(Pass { mirrored: states, ..Pass::new(label, space.over_grid(stores)?, varies) })
    }

    fn slope(&self, state: State, blend: &Blend, unknown: FieldId) -> Option<BufferId> {
        self.slopes
            .iter()
            .find(|slope| (slope.state, &slope.blend, slope.unknown) == (state, blend, unknown))
            .map(|slope| slope.buffer)
    }

    fn stage(&mut self, space: &mut Space, method: &Method, index: usize) -> Result<(), Diagnostic> {
        let applied_to = |stage: usize, state: State| -> Vec<Weighted> {
            let is_use = |term: &&Weighted| term.part.is_some() && term.state == state && state != State::Stage(stage);
            method.stages[stage].terms.iter().filter(is_use).copied().collect()
        };
        let levels = (0..=method.oldest_level()).map(State::Level);
        for state in levels.chain((0..index).map(State::Stage)) {
            let first = (0..method.stages.len()).find(|&stage| !applied_to(stage, state).is_empty());
            if first.unwrap_or(0) == index {
                let is_fresh =
                    |term: &Weighted| term.part.is_some_and(|part| self.kept_in_history(state, part).is_none());
                let later = (index + 1..method.stages.len())
                    .map(|stage| applied_to(stage, state).into_iter().filter(is_fresh).collect());
                self.keep_slopes(state, Blend::cover(&later.collect::<Vec<_>>()), index);
            }
        }
        for unknown in self.problem.unknowns() {
            let buffer = self.buffer(unknown);
            self.states.insert((index, unknown), buffer);
        }
        self.solve_stage(space, method, index)
    }

    fn keep_slopes(&mut self, state: State, for_stages: Vec<Blend>, stage: usize) {
        let for_steps =
            self.history.blends.iter().filter(|blend| state == State::Level(0) && !for_stages.contains(blend));
        let blends: Vec<(Blend, bool)> = for_steps
            .map(|blend| (blend.clone(), false))
            .chain(for_stages.iter().map(|blend| (blend.clone(), true)))
            .collect();
        for (blend, is_for_stages) in blends {
            for unknown in self.problem.unknowns().into_iter().filter(|&unknown| blend.affects(unknown, self.operators))
            {
                let buffer = self.buffer(unknown);
                self.slopes.push(StoredSlope { state, blend: blend.clone(), unknown, buffer, stage, is_for_stages });
            }
        }
    }

    /// The blend in which the history holds a part at a state.
    fn kept_in_history(&self, state: State, part: Part) -> Option<usize> {
        self.history.blends.iter().position(|blend| matches!(state, State::Level(1..)) && blend.holds(part))
    }

    /// The parts that the pass of a stage stores for later.
    pub fn stored_slopes(
        &self,
        site: &mut Site,
        stage: usize,
        time: impl Fn(Part, State) -> f64,
    ) -> Result<Vec<Store>, Diagnostic> {
        let mut stores = Vec::new();
        for slope in self.slopes.iter().filter(|slope| slope.stage == stage) {
            if site.is_unknown(slope.unknown) {
                let mut sum = Expr::zero();
                for &(part, weight) in &slope.blend.0 {
                    let value = self.operators.slope(site, part, slope.unknown)?;
                    sum = sum + self.bind(&value, slope.state, time(part, slope.state)).scaled(weight);
                }
                stores.push(store(slope.buffer, sum, None));
            }
        }
        Ok(stores)
    }

    /// The terms of a stage that do not hold its own state, less `base`. That cancels first, or the small weights
    /// of the stencils would be rounded against its 1, the same way in every step.
    pub fn known_terms(
        &self,
        site: &mut Site,
        method: &Method,
        stage: usize,
        unknown: FieldId,
        base: Expr,
    ) -> Result<Expr, Diagnostic> {
        let mut terms = vec![-base];
        for &Weighted { weight, state, part } in
            method.stages[stage].terms.iter().filter(|term| term.state != State::Stage(stage))
        {
            let Some(part) = part else {
                terms.push(read(self.state(state, unknown)).scaled(weight));
                continue;
            };
            let is_earlier = |slope: &&StoredSlope| {
                slope.is_for_stages && slope.stage < stage && (slope.state, slope.unknown) == (state, unknown)
            };
            let earlier = self.slopes.iter().filter(is_earlier).find(|slope| slope.blend.holds(part));
            let (blend, buffer) = match (state, self.kept_in_history(state, part), earlier) {
                (State::Level(lag), Some(blend), _) => {
                    (&self.history.blends[blend], self.history.buffer(Kept { unknown, lag, blend: Some(blend) }))
                }
                (_, _, Some(slope)) => (&slope.blend, Some(slope.buffer)),
                _ => {
                    let value = self.operators.slope(site, part, unknown)?;
                    terms.push(self.bind(&value, state, method.time(part, state)).scaled(weight * self.dt));
                    continue;
                }
            };
            terms.extend(buffer.filter(|_| blend.leader() == part).map(|buffer| read(buffer).scaled(weight * self.dt)));
        }
        Ok(Expr::sum(terms))
    }

    /// A step that takes the new level from the exact solution.
    fn exact_step(&mut self, space: &mut Space) -> Result<(), Diagnostic> {
        self.keep_slopes(State::Level(0), Vec::new(), 0);
        let unknowns = self.problem.unknowns();
        let buffers: Vec<BufferId> = unknowns.iter().map(|&unknown| self.buffer(unknown)).collect();
        self.states.extend(unknowns.iter().zip(&buffers).map(|(&unknown, &buffer)| ((0, unknown), buffer)));
        let pass = self.pass(space, "the exact solution".into(), buffers.clone(), |site| {
            let mut stores = self.stored_slopes(site, 0, |_, _| 0.0)?;
            for (&unknown, &buffer) in unknowns.iter().zip(&buffers) {
                let field = self.problem.owner(unknown);
                if let Some(Placed { value, span }) =
                    self.problem.fields[field.0].exact.as_ref().filter(|_| site.is_unknown(field))
                {
                    let value = if unknown == field { value.clone() } else { value.by_time() };
                    stores.push(store(
                        buffer,
                        at_time(&site.term(&Placed { value, span: *span })?, 1.0),
                        Some(unknown),
                    ));
                }
            }
            Ok(stores)
        })?;
        self.ops.push(Op::Pass(pass));
        Ok(())
    }
}
