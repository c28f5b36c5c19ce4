//! Which times of a run are saved, and the files that they go to.

use super::arguments::RunOptions;
use super::console::Console;
use crate::model::Timeline;
use crate::output::{Mesh, MeshAxis, Sink, open_plot, open_results};
use crate::symbolic::number;
use crate::{Error, Simulation};
use std::path::PathBuf;

pub struct Saver {
    /// Increasing, and ending with the end time.
    pub times: Vec<f64>,
    /// Those of the times that the user has asked for.
    asked: Vec<f64>,
    targets: Vec<Target>,
    has_plots: bool,
}

struct Target {
    sink: Box<dyn Sink>,
    /// Whether it shows the course of time, and so gets every frame.
    is_history: bool,
}

const MOST_TIMES: f64 = 1e7;
/// How finely an animation, and the curves of a system without a grid, divide a run unless times are given.
const ANIMATION_INTERVALS: u32 = 50;
const CURVE_INTERVALS: u32 = 1000;

impl Saver {
    /// Opens every file, so that a path that cannot be written is reported before the run.
    pub fn open(options: &RunOptions, simulation: &Simulation, console: &Console) -> Result<Self, Error> {
        check_distinct(options)?;
        let mut asked = times(options, simulation, console)?;
        if options.out.is_empty() && options.plot.is_empty() && asked.len() > 1 {
            console.warn("there are times to save, but no file to save them in".into(), "add `--out` or `--plot`");
            asked.drain(..asked.len() - 1);
        }
        let is_animation =
            |path: &PathBuf| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gif"));
        let is_history = |path: &PathBuf| is_animation(path) || simulation.problem().axes.is_empty();
        let mut times = asked.clone();
        if options.save_at.is_empty() && options.save_every.is_none() && options.plot.iter().any(is_history) {
            let intervals = if options.plot.iter().any(is_animation) { ANIMATION_INTERVALS } else { CURVE_INTERVALS };
            let Timeline { start, end, .. } = simulation.problem().time;
            times = ahead(
                simulation,
                (0..intervals).map(|index| start + (end - start) * f64::from(index) / f64::from(intervals)),
            );
        }
        let mut targets = Vec::new();
        for path in &options.out {
            let sink = open_results(path, &mesh(simulation), asked.len()).map_err(Error::of_file)?;
            targets.push(Target { sink, is_history: false });
        }
        for path in &options.plot {
            let frames = if is_history(path) { times.len() } else { asked.len() };
            let sink = open_plot(path, &mesh(simulation), frames).map_err(Error::of_file)?;
            targets.push(Target { sink, is_history: is_history(path) });
        }
        Ok(Self { times, asked, targets, has_plots: !options.plot.is_empty() })
    }

    pub fn has_files(&self) -> bool {
        !self.targets.is_empty()
    }

    /// Saves the state, which has reached one of the times.
    pub fn save(&mut self, simulation: &mut Simulation, time: f64) -> Result<(), Error> {
        if !self.has_files() {
            return Ok(());
        }
        let is_asked = self.asked.binary_search_by(|asked| asked.total_cmp(&time)).is_ok();
        let frame = simulation.frame(self.has_plots)?;
        let mut targets = self.targets.iter_mut().filter(|target| is_asked || target.is_history);
        targets.try_for_each(|target| target.sink.write(&frame)).map_err(Error::of_file)
    }

    /// Only now are earlier files replaced.
    pub fn finish(self) -> Result<(), Error> {
        self.targets.into_iter().try_for_each(|target| target.sink.finish()).map_err(Error::of_file)
    }
}

pub fn mesh(simulation: &Simulation) -> Mesh {
    let problem = simulation.problem();
    let axes = problem.axes.iter().enumerate().map(|(index, axis)| MeshAxis {
        name: axis.name.clone(),
        coordinates: simulation.coordinates(index).unwrap_or_default(),
        spacing: axis.spacing(),
    });
    Mesh { axes: axes.collect(), time_name: problem.names.time.clone() }
}

/// Refuses to write one file twice, or over one that the run reads.
fn check_distinct(options: &RunOptions) -> Result<(), Error> {
    let identity =
        |path: &PathBuf| path.canonicalize().or_else(|_| std::path::absolute(path)).unwrap_or_else(|_| path.clone());
    let mut seen = vec![identity(&options.scheme.file)];
    for path in options.out.iter().chain(&options.plot).chain(&options.checkpoint) {
        if seen.contains(&identity(path)) {
            return Err(Error::plain(
                format!("`{}` is named twice", path.display()),
                "give each output a file of its own",
            ));
        }
        seen.push(identity(path));
    }
    Ok(())
}

fn times(options: &RunOptions, simulation: &Simulation, console: &Console) -> Result<Vec<f64>, Error> {
    let timeline: &Timeline = &simulation.problem().time;
    let (start, end) = (timeline.start, timeline.end);
    let slack = 1e-9 * (end - start);
    if let Some(time) = options.save_at.iter().find(|time| !(start - slack..=end + slack).contains(time)) {
        let hint = format!("the run goes from {} to {}; `--until` moves its end", number(start), number(end));
        return Err(Error::plain(format!("`--save-at {}` lies outside the run", number(*time)), hint));
    }
    let mut wanted = options.save_at.clone();
    if let Some(interval) = options.save_every {
        let interval = timeline.steps.map_or(interval, |steps| interval.max(steps.dt));
        let count = ((end - start + slack) / interval).floor();
        if count > MOST_TIMES {
            let hint = format!("the limit is {}; take a longer interval", number(MOST_TIMES));
            return Err(Error::plain(format!("`--save-every` asks for {} times", number(count)), hint));
        }
        wanted.extend((0..=count as u64).map(|index| start + index as f64 * interval));
    }
    let reachable = |time| reachable(timeline, time);
    if let Some(&time) = wanted.iter().find(|&&time| (reachable(time) - time).abs() > 10.0 * slack) {
        let message = format!(
            "the time {} lies between two steps, so {} is saved instead",
            number(time),
            number(reachable(time))
        );
        console.warn(message, "take a step (`--dt`) that divides the saved times");
    }
    Ok(ahead(simulation, wanted))
}

/// The time nearest to the given one at which a run can stop.
fn reachable(timeline: &Timeline, time: f64) -> f64 {
    match timeline.steps {
        Some(_) => timeline.after(timeline.nearest_step(time)),
        None if time > timeline.end - 1e-9 * (timeline.end - timeline.start) => timeline.end,
        None => time.max(timeline.start),
    }
}

/// The stops for some times and the end, in order. A resumed run has left the earlier ones behind.
fn ahead(simulation: &Simulation, wanted: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let timeline = &simulation.problem().time;
    let stops = wanted.into_iter().map(|time| reachable(timeline, time)).filter(|&time| time >= simulation.time());
    let mut times: Vec<f64> = stops.chain([timeline.end]).collect();
    times.sort_by(f64::total_cmp);
    times.dedup();
    times
}
