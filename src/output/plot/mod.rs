//! Pictures of a solution.

mod fields;
mod history;
mod preview;
mod reduce;
mod reel;
mod view;

use std::io;
use std::path::Path;

pub use preview::preview;

use super::drawing::{Animation, Drawing, StillFormat};
use super::sink::{Guarded, extension};
use super::{AtomicFile, Mesh, OutputError, Sink};

/// Opens a picture in the format that its extension names, for at most `frames` frames.
pub fn open_plot(path: &Path, mesh: &Mesh, frames: usize) -> Result<Box<dyn Sink>, OutputError> {
    let Some(format) = Format::of(path) else {
        return Err(OutputError::cannot_write(path, "its extension names no format for pictures")
            .with_hint("use `.png`, `.svg` or `.gif`"));
    };
    let file = AtomicFile::create(path)?;
    let sink: Box<dyn Sink> = match mesh.axes.is_empty() {
        true => Box::new(history::History::new(file, format, mesh)),
        false => Box::new(fields::FieldPlot::open(file, format, mesh, frames)?),
    };
    Ok(Guarded::around(sink, path, mesh, frames))
}

/// Whether [`open_plot`] knows the extension.
pub fn is_plot_path(path: &Path) -> bool {
    Format::of(path).is_some()
}

#[derive(Clone, Copy)]
enum Format {
    Still(StillFormat),
    Gif,
}

impl Format {
    fn of(path: &Path) -> Option<Self> {
        StillFormat::of(path).map(Self::Still).or((extension(path) == "gif").then_some(Self::Gif))
    }
}

const MOST_ANIMATION_FRAMES: usize = 300;

/// Plays `count` drawings in about six seconds, and rests on the last.
fn animate(file: &mut AtomicFile, count: usize, mut draw: impl FnMut(usize) -> io::Result<Drawing>) -> io::Result<()> {
    let centiseconds = (600 / count.max(1)).clamp(4, 50) as u16;
    let mut animation = Animation::new(file, &draw(0)?)?;
    for index in 0..count {
        animation.add(draw(index)?, if index + 1 == count { 120 } else { centiseconds })?;
    }
    animation.finish()
}

/// Up to `most` of the indices below `count`, evenly spread. The last is always among them.
fn spread(count: usize, most: usize) -> Vec<usize> {
    let gaps = count.min(most).saturating_sub(1) as u128;
    let Some(last) = count.checked_sub(1) else { return Vec::new() };
    (0..=gaps).map(|step| (step * last as u128 + gaps / 2).checked_div(gaps).map_or(last, |at| at as usize)).collect()
}
