//! `schemec run`.

use super::arguments::RunOptions;
use super::console::Console;
use super::saving::Saver;
use super::{Stop, summary};
use crate::output::Checkpoint;
use crate::symbolic::number;
use crate::{Error, Simulation};
use indicatif::{ProgressBar, ProgressStyle};
use std::io::IsTerminal;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// How long the time loop runs before it looks at the clock, the progress bar and Ctrl-C.
const STRETCH: Duration = Duration::from_millis(200);
const SHORTEST_CHECKPOINT_INTERVAL: Duration = Duration::from_secs(2);
/// Checkpoints take no more than one part in this many of the time.
const CHECKPOINT_SHARE: u32 = 50;

pub fn run(options: &RunOptions, console: &Console) -> Result<(), Stop> {
    let scheme = options.scheme.scheme();
    let mut simulation = scheme.compile()?;
    let early_warnings = simulation.rendered_warnings(console.colours_messages);
    early_warnings.iter().for_each(|warning| console.tell(warning));
    if let Some(path) = &options.resume {
        simulation.check_has_state("--resume")?;
        simulation.resume(path)?;
    }
    if let Some(path) = &options.checkpoint {
        simulation.check_has_state("--checkpoint")?;
        Checkpoint::check_writable(path).map_err(Error::of_file)?;
    }
    let mut saver = Saver::open(options, &simulation, console)?;
    if options.checkpoint.is_some() || saver.has_files() {
        catch_interrupts();
    }
    let mut driver = Driver::new(&simulation, options.checkpoint.as_deref(), console);
    for time in saver.times.clone() {
        driver.run_until(&mut simulation, time)?;
        saver.save(&mut simulation, time)?;
    }
    drop(driver);
    let warnings = simulation.rendered_warnings(console.colours_messages);
    warnings[early_warnings.len()..].iter().for_each(|warning| console.tell(warning));
    let report = simulation.report()?;
    options.checkpoint.iter().try_for_each(|path| simulation.save_checkpoint(path))?;
    saver.finish()?;
    if options.scheme.common.json {
        return console.print_json(&summary::WithSource::new(&scheme, &report));
    }
    console.print(&summary::of_run(&scheme, &simulation, &report))?;
    if std::io::stdout().is_terminal() && !simulation.problem().axes.is_empty() {
        let frame = simulation.frame(false)?;
        let preview =
            crate::output::preview(&super::saving::mesh(&simulation), &frame.fields[0], 64, console.colours_output);
        console.print(&format!("\n{preview}"))?;
    }
    Ok(())
}

/// The first Ctrl-C ends the run in good order, and the second at once.
fn catch_interrupts() {
    // Without a handler Ctrl-C simply kills the process, which leaves earlier files whole too.
    _ = ctrlc::set_handler(|| {
        if INTERRUPTED.swap(true, Ordering::Relaxed) {
            std::process::exit(130);
        }
    });
}

/// Runs a simulation in stretches, between which it shows progress and saves checkpoints.
struct Driver<'a> {
    console: &'a Console,
    checkpoint: Option<&'a Path>,
    next_checkpoint: Instant,
    began: Instant,
    /// The steps of the next stretch.
    stretch: u64,
    bar: Option<ProgressBar>,
}

impl<'a> Driver<'a> {
    fn new(simulation: &Simulation, checkpoint: Option<&'a Path>, console: &'a Console) -> Self {
        let began = Instant::now();
        Self {
            console,
            checkpoint,
            next_checkpoint: began + SHORTEST_CHECKPOINT_INTERVAL,
            began,
            stretch: simulation.run.steps_per_visit(),
            bar: None,
        }
    }

    fn run_until(&mut self, simulation: &mut Simulation, time: f64) -> Result<(), Stop> {
        loop {
            let (began, reached) =
                (Instant::now(), simulation.problem().time.after(simulation.run.steps_taken() + self.stretch));
            simulation.run_until(reached.min(time))?;
            if INTERRUPTED.load(Ordering::Relaxed) {
                return Err(self.stop(simulation)?);
            }
            if reached < time && began.elapsed() < STRETCH / 2 {
                self.stretch *= 2;
            }
            self.show_progress(simulation);
            if let Some(path) = self.checkpoint.filter(|_| Instant::now() >= self.next_checkpoint) {
                let began = Instant::now();
                simulation.save_checkpoint(path)?;
                self.next_checkpoint =
                    Instant::now() + SHORTEST_CHECKPOINT_INTERVAL.max(began.elapsed() * CHECKPOINT_SHARE);
            }
            if reached >= time {
                return Ok(());
            }
        }
    }

    fn stop(&mut self, simulation: &Simulation) -> Result<Stop, Error> {
        self.bar.take().iter().for_each(ProgressBar::finish_and_clear);
        self.checkpoint.iter().try_for_each(|path| simulation.save_checkpoint(path))?;
        let advice =
            self.checkpoint.map_or(String::new(), |path| format!("; go on with `--resume {}`", path.display()));
        self.console.tell(&format!(
            "interrupted at {} = {}{advice}\n",
            simulation.problem().names.time,
            number(simulation.time())
        ));
        Ok(Stop::Interrupted)
    }

    fn show_progress(&mut self, simulation: &Simulation) {
        let Some(steps) = simulation.problem().time.steps.filter(|_| self.began.elapsed() > 3 * STRETCH) else {
            return;
        };
        // The bar draws itself only on a terminal.
        let bar = self.bar.get_or_insert_with(|| {
            let style = ProgressStyle::with_template("{wide_bar} step {pos} of {len}, {eta} left")
                .expect("the template is valid");
            let bar = ProgressBar::new(steps.count).with_style(style).with_position(simulation.run.steps_taken());
            // The steps before the bar appeared would count as instant.
            bar.reset_eta();
            bar
        });
        bar.set_position(simulation.run.steps_taken());
    }
}

impl Drop for Driver<'_> {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}
