use super::{Error, Simulation};
use crate::discretize::Space;
use crate::grid::Team;
use crate::kernel::Backend;
use crate::model::{self, Model, Origin, Settings};
use crate::plan::Plan;
use crate::runtime::{self, Context, Tuning};
use crate::syntax::Sources;
use std::fmt::Display;
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

/// A scheme's source, with replacements for parts of it. Nothing is read or checked before [`Scheme::compile`].
///
/// A value may be a number or an expression in the scheme language, such as `"0.1*dx"`.
#[derive(Clone, Debug)]
#[must_use]
pub struct Scheme {
    pub(crate) origin: Origin,
    pub(crate) settings: Settings,
    pub(crate) threads: Option<usize>,
    pub(crate) backend: Option<Backend>,
}

/// More threads than this only get in each other's way.
const MOST_THREADS: usize = 256;
/// Expressions are walked recursively, to a depth that the limits bound but a small stack would not hold.
const STACK_BYTES: usize = 64 << 20;

/// A scheme that is compiled, with nothing allocated yet.
pub(crate) struct Compiled {
    pub context: Context,
    pub sources: Arc<Sources>,
    pub seconds: f64,
}

impl Scheme {
    /// A file, or the shipped scheme of that bare name if there is no such file.
    pub fn from_file(path: impl AsRef<Path>) -> Self {
        let path = path.as_ref();
        let shipped = path.to_str().and_then(model::shipped).filter(|_| !path.is_file());
        Self::new(shipped.map_or_else(|| Origin::File(path.into()), Origin::BuiltIn))
    }

    /// Text in the scheme language. Messages call it `name`, and its paths are relative to the working directory.
    pub fn from_text(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self::new(Origin::Text { name: name.into(), text: text.into() })
    }

    fn new(origin: Origin) -> Self {
        Self { origin, settings: Settings::default(), threads: None, backend: None }
    }

    /// Replaces the value of a `param`.
    pub fn set(mut self, name: &str, value: impl Display) -> Self {
        self.settings.params.push(format!("{name}={value}"));
        self
    }

    /// Replaces the number of cells: one for all axes, or one for each.
    pub fn cells(mut self, cells: &[usize]) -> Self {
        self.settings.cells = cells.to_vec();
        self
    }

    /// Replaces the step.
    pub fn dt(mut self, dt: impl Display) -> Self {
        self.settings.dt = Some(dt.to_string());
        self
    }

    /// Replaces the end time.
    pub fn until(mut self, time: impl Display) -> Self {
        self.settings.until = Some(time.to_string());
        self
    }

    /// Replaces all that follows `solve with`.
    pub fn method(mut self, method: &str) -> Self {
        self.settings.method = Some(method.into());
        self
    }

    /// Sets the number of threads, which is otherwise that of the cores. Results do not depend on it.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = Some(threads);
        self
    }

    /// Checks and compiles the scheme, and sets up its initial state.
    pub fn compile(&self) -> Result<Simulation, Error> {
        on_large_stack(|| Simulation::new(self.plan()?))
    }

    pub(crate) fn model(&self) -> Result<(Model, Arc<Sources>), Error> {
        let mut sources = Sources::default();
        let model = model::check(&self.origin, &self.settings, &mut sources);
        let sources = Arc::new(sources);
        Ok((model.map_err(|errors| Error::in_scheme(errors, &sources))?, sources))
    }

    /// Its `model` with exactly this step. The run is made so long that no rounding shortens the step.
    pub(crate) fn with_step(&self, model: &Model, dt: f64) -> Option<Model> {
        let end = model.problem.time.start + 1e6 * dt;
        Some(self.clone().dt(format!("{dt:e}")).until(format!("{end:e}")).model().ok()?.0)
    }

    pub(crate) fn plan(&self) -> Result<Compiled, Error> {
        let began = Instant::now();
        let (mut model, sources) = self.model()?;
        runtime::check_grid_fits(&model.problem).map_err(|failure| Error::of_run(failure, &sources))?;
        // Fitted weights are costly, so the plan and the warnings share them.
        let mut space = Space::new(&model.problem);
        let plan = Plan::new(&model, &mut space, self.backend.unwrap_or_else(Backend::best));
        let plan = plan.map_err(|error| Error::in_scheme(vec![error], &sources))?;
        let warnings = crate::analysis::warnings(&mut space, &model.integration, &|dt| self.with_step(&model, dt));
        model.warnings.extend(warnings);
        let threads = self.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
        let context = Context { model, plan, team: Team::new(threads.min(MOST_THREADS)), tuning: Tuning::default() };
        Ok(Compiled { context, sources, seconds: began.elapsed().as_secs_f64() })
    }
}

/// Runs `work` on a thread with a stack that is large enough for any scheme within the limits.
pub(crate) fn on_large_stack<T: Send>(work: impl Fn() -> T + Sync) -> T {
    std::thread::scope(|scope| match std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, &work) {
        Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
        Err(_) => work(),
    })
}
