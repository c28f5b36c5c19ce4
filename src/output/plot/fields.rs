//! A picture or animation of fields on a grid.

use std::io;

use super::reel::{Reel, Snapshot};
use super::view::{Subject, View};
use super::{Format, MOST_ANIMATION_FRAMES, animate, spread};
use crate::output::drawing::PNG_ZOOM;
use crate::output::{AtomicFile, Frame, Interval, Mesh, OutputError, Sink};

pub struct FieldPlot {
    file: AtomicFile,
    format: Format,
    view: View,
    names: Vec<String>,
    /// The numbers of the frames to show.
    chosen: Vec<usize>,
    received: usize,
    reel: Reel,
    /// The newest frame if it was not chosen. It is shown if the run ends there.
    latest: Option<Snapshot>,
}

impl FieldPlot {
    pub fn open(file: AtomicFile, format: Format, mesh: &Mesh, frames: usize) -> Result<Self, OutputError> {
        let is_still = matches!(format, Format::Still(_));
        let view = View::new(mesh, if is_still { PNG_ZOOM } else { 1.0 });
        let chosen = spread(frames, if is_still { view.most_times() } else { MOST_ANIMATION_FRAMES });
        let reel = Reel::new(file.scratch().map_err(|error| OutputError::writing(file.path(), error))?);
        Ok(Self { file, format, view, names: Vec::new(), chosen, received: 0, reel, latest: None })
    }
}

impl Sink for FieldPlot {
    fn write(&mut self, frame: &Frame) -> Result<(), OutputError> {
        self.names = frame.fields.iter().map(|field| field.name.clone()).collect();
        self.latest = Some(self.view.snapshot(frame));
        if let Some(snapshot) = self.latest.take_if(|_| self.chosen.contains(&self.received)) {
            self.reel.push(&snapshot).map_err(|error| OutputError::writing(self.file.path(), error))?;
        }
        self.received += 1;
        Ok(())
    }

    fn finish(self: Box<Self>) -> Result<(), OutputError> {
        let Self { mut file, format, view, names, mut reel, latest, .. } = *self;
        file.write_with(|file| {
            latest.iter().try_for_each(|snapshot| reel.push(snapshot))?;
            let subjects = subjects(names, &mut reel)?;
            match format {
                Format::Gif => animate(file, reel.len(), |index| Ok(view.draw(&subjects, &[reel.get(index)?]))),
                Format::Still(format) => {
                    let snapshots = (0..reel.len()).map(|index| reel.get(index)).collect::<io::Result<Vec<_>>>()?;
                    view.draw(&subjects, &snapshots).write(format, file)
                }
            }
        })?;
        file.commit()
    }
}

/// Each field with its range over the whole reel.
fn subjects(names: Vec<String>, reel: &mut Reel) -> io::Result<Vec<Subject>> {
    let mut extremes = vec![Vec::new(); names.len()];
    for index in 0..reel.len() {
        for (ends, layers) in extremes.iter_mut().zip(reel.get(index)?.fields) {
            ends.extend(Interval::of_finite(layers.into_iter().flatten()).into_iter().flat_map(Interval::ends));
        }
    }
    Ok(names.into_iter().zip(extremes).map(|(name, ends)| Subject { name, range: Interval::of(ends) }).collect())
}
