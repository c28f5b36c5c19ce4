use super::scheme::Compiled;
use super::{Error, Report, Seconds};
use crate::grid::ORIGIN;
use crate::model::{Model, Problem};
use crate::output::Frame;
use crate::runtime::{Failure, Run};
use crate::syntax::Sources;
use ndarray::{ArrayViewD, IxDyn, ShapeBuilder};
use std::sync::Arc;
use std::time::Instant;

/// A compiled scheme and its state.
pub struct Simulation {
    pub(crate) run: Run,
    pub(crate) sources: Arc<Sources>,
    seconds: Seconds,
}

impl Simulation {
    pub(super) fn new(compiled: Compiled) -> Result<Self, Error> {
        let Compiled { context, sources, seconds } = compiled;
        let began = Instant::now();
        let run = Run::new(context).map_err(|failure| Error::of_run(failure, &sources))?;
        Ok(Self { run, sources, seconds: Seconds { compile: seconds, setup: began.elapsed().as_secs_f64(), run: 0.0 } })
    }

    /// What the compiler has doubts about, and then any inversion so far that has not settled, as the command
    /// prints them.
    pub fn warnings(&self) -> Vec<String> {
        self.rendered_warnings(false)
    }

    /// The time that the state has reached.
    pub fn time(&self) -> f64 {
        self.run.time()
    }

    /// Whether it has reached the end time.
    pub fn is_finished(&self) -> bool {
        self.run.is_finished()
    }

    /// Takes one step, unless it is finished. A Laplace-transform method goes to the end in one.
    pub fn step(&mut self) -> Result<(), Error> {
        self.run_until(self.problem().time.after(self.run.steps_taken() + 1))
    }

    /// Goes on to the step that is nearest to `time`, but neither back nor past the end.
    /// A Laplace-transform method goes to that very time. Pausing changes no result.
    pub fn run_until(&mut self, time: f64) -> Result<(), Error> {
        let began = Instant::now();
        let result = self.run.advance_to(time);
        self.seconds.run += began.elapsed().as_secs_f64();
        result.map_err(|failure| self.error(failure))
    }

    /// Goes on to the end time.
    pub fn run(&mut self) -> Result<(), Error> {
        self.run_until(self.problem().time.end)
    }

    /// The coordinates of the nodes along an axis, which is counted from 0 in the order of the `grid` lines.
    pub fn coordinates(&self, axis: usize) -> Option<Vec<f64>> {
        let axis = self.problem().axes.get(axis)?;
        Some((0..axis.nodes() as isize).map(|index| axis.coordinate(index)).collect())
    }

    /// A field or an observed field at every node, indexed in the order of the `grid` lines.
    pub fn field(&mut self, name: &str) -> Result<ArrayViewD<'_, f64>, Error> {
        let names: Vec<&str> =
            self.run.context.plan.probes.body.fields.iter().map(|field| field.name.as_str()).collect();
        let Some(index) = names.iter().position(|known| *known == name) else {
            return Err(Error::plain(
                format!("there is no field `{name}`"),
                format!("the fields are: {}", names.join(", ")),
            ));
        };
        let array = self.run.field(index).map_err(|failure| Error::of_run(failure, &self.sources))?;
        let layout = array.layout();
        let strides = layout.strides.map(|stride| stride as usize);
        let shape = IxDyn(&layout.shape.nodes[..layout.shape.axes]).strides(IxDyn(&strides[..layout.shape.axes]));
        Ok(ArrayViewD::from_shape(shape, &array.values()[layout.position(ORIGIN)..]).expect("an array holds its nodes"))
    }

    /// The errors and observations at the present time.
    pub fn report(&mut self) -> Result<Report, Error> {
        let measured = self.run.measure().map_err(|failure| self.error(failure))?;
        let (context, steps) = (&self.run.context, self.problem().time.steps);
        Ok(Report {
            t: self.time(),
            steps: self.run.steps_taken(),
            dt: steps.map(|steps| steps.dt),
            cells: self.problem().axes.iter().map(|axis| axis.cells).collect(),
            method: context.model.integration.description().into(),
            solver: self.run.solver(),
            errors: measured.errors.into_iter().collect(),
            observed: measured.observed.into_iter().map(|scalar| (scalar.name, scalar.value)).collect(),
            seconds: self.seconds,
            work: self.run.work(),
            inversion: self.run.inversion(),
            requested_dt: steps.filter(|steps| steps.requested != steps.dt).map(|steps| steps.requested),
            backend: context.plan.backend.name(),
            threads: context.team.size(),
        })
    }

    pub(crate) fn frame(&mut self, with_exact: bool) -> Result<Frame, Error> {
        self.run.frame(with_exact).map_err(|failure| self.error(failure))
    }

    pub(crate) fn model(&self) -> &Model {
        &self.run.context.model
    }

    pub(crate) fn problem(&self) -> &Problem {
        &self.model().problem
    }

    pub(crate) fn rendered_warnings(&self, colour: bool) -> Vec<String> {
        self.model()
            .warnings
            .iter()
            .chain(self.run.warnings())
            .map(|warning| warning.render(&self.sources, colour))
            .collect()
    }

    fn error(&self, failure: Failure) -> Error {
        Error::of_run(failure, &self.sources)
    }
}

impl std::fmt::Debug for Simulation {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Simulation").field("time", &self.time()).finish_non_exhaustive()
    }
}
