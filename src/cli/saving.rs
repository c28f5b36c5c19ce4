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
    sinks: Vec<Box<dyn Sink>>,
    has_plots: bool,
}

const MOST_TIMES: f64 = 1e7;

impl Saver {
    /// Opens every file, so that a path that cannot be written is reported before the run.
    pub fn open(options: &RunOptions, simulation: &Simulation, console: &Console) -> Result<Self, Error> {
        check_distinct(options)?;
        let mut times = times(options, simulation, console)?;
        if options.out.is_empty() && options.plot.is_empty() {
            if times.len() > 1 {
                console.warn("there are times to save, but no file to save them in".into(), "add `--out` or `--plot`");
            }
            times = vec![simulation.problem().time.end];
            return Ok(Self { times, sinks: Vec::new(), has_plots: false });
        }
        let mesh = mesh(simulation);
        let results = options.out.iter().map(|path| open_results(path, &mesh, times.len()));
        let sinks = results.chain(options.plot.iter().map(|path| open_plot(path, &mesh, times.len())));
        Ok(Self {
            sinks: sinks.collect::<Result<_, _>>().map_err(Error::of_file)?,
            times,
            has_plots: !options.plot.is_empty(),
        })
    }

    pub fn has_files(&self) -> bool {
        !self.sinks.is_empty()
    }

    pub fn save(&mut self, simulation: &mut Simulation) -> Result<(), Error> {
        if !self.has_files() {
            return Ok(());
        }
        let frame = simulation.frame(self.has_plots)?;
        self.sinks.iter_mut().try_for_each(|sink| sink.write(&frame)).map_err(Error::of_file)
    }

    /// Only now are earlier files replaced.
    pub fn finish(self) -> Result<(), Error> {
        self.sinks.into_iter().try_for_each(|sink| sink.finish()).map_err(Error::of_file)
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
    let reachable = |time: f64| match timeline.steps {
        Some(_) => timeline.after(timeline.nearest_step(time)),
        None if time > end - slack => end,
        None => time.max(start),
    };
    if let Some(&time) = wanted.iter().find(|&&time| (reachable(time) - time).abs() > 10.0 * slack) {
        let message = format!(
            "the time {} lies between two steps, so {} is saved instead",
            number(time),
            number(reachable(time))
        );
        console.warn(message, "take a step (`--dt`) that divides the saved times");
    }
    // A resumed run has left the earlier times behind.
    let mut times: Vec<f64> =
        wanted.into_iter().map(reachable).filter(|&time| time >= simulation.time()).chain([end]).collect();
    times.sort_by(f64::total_cmp);
    times.dedup();
    Ok(times)
}
