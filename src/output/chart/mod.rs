//! Charts of curves, shaded regions and heat maps.

mod interval;
mod labels;
mod layout;
mod marks;
mod region;
mod ruler;

use std::path::Path;

pub use interval::Interval;
pub use labels::rounded;
pub use layout::{MOST_ELONGATION, arrange, frame_size};
pub use region::{Rectangle, Region};

use super::drawing::{Colour, StillFormat};
use super::{AtomicFile, OutputError};

/// Panels in reading order, up to three in a row.
#[derive(Clone, Debug, Default)]
pub struct Figure {
    pub panels: Vec<Panel>,
}

/// One pair of axes. Whatever has a label is listed in a legend beside it.
#[derive(Clone, Debug, Default)]
pub struct Panel {
    pub title: String,
    pub x: ChartAxis,
    pub y: ChartAxis,
    /// A unit is as long on one axis as on the other.
    pub equal_aspect: bool,
    pub series: Vec<Series>,
    pub regions: Vec<Region>,
    pub heat_map: Option<HeatMap>,
}

#[derive(Clone, Debug, Default)]
pub struct ChartAxis {
    pub label: String,
    pub scale: Scale,
    /// What lies outside is cut off. Without a range the axis fits the data.
    pub range: Option<Interval>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Scale {
    #[default]
    Linear,
    Log,
}

/// A curve. It has a gap at a point that is not finite, or not positive on a logarithmic axis.
#[derive(Clone, Debug, Default)]
pub struct Series {
    pub label: String,
    pub points: Vec<Point>,
    pub line: LineStyle,
    pub markers: bool,
    /// By default the panel's regions and then its series take the colours of [`Colour::nth`] in turn.
    pub colour: Option<Colour>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum LineStyle {
    #[default]
    Solid,
    Dashed,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    pub x: f64,
    pub y: f64,
}

/// Values in cells that fill the ranges of the panel's axes, with a colour bar.
#[derive(Clone, Debug)]
pub struct HeatMap {
    pub columns: usize,
    /// Row by row from the bottom.
    pub values: Vec<f64>,
    pub range: Interval,
}

impl Figure {
    /// Writes a `.png` or `.svg` file, replacing it all at once.
    pub fn save(&self, path: &Path) -> Result<(), OutputError> {
        let format = still_format(path)?;
        let columns = if self.panels.len() == 4 { 2 } else { 3 };
        let mut file = AtomicFile::create(path)?;
        file.write_with(|file| arrange(&self.panels, columns).write(format, file))?;
        file.commit()
    }

    /// Whether [`save`](Self::save) knows the extension.
    pub fn is_path(path: &Path) -> bool {
        StillFormat::of(path).is_some()
    }

    /// Fails if [`save`](Self::save) could not write `path`, and changes nothing.
    pub fn check_writable(path: &Path) -> Result<(), OutputError> {
        still_format(path)?;
        AtomicFile::create(path).map(drop)
    }
}

fn still_format(path: &Path) -> Result<StillFormat, OutputError> {
    StillFormat::of(path).ok_or_else(|| {
        OutputError::cannot_write(path, "its extension names no format for a chart").with_hint("use `.png` or `.svg`")
    })
}

impl ChartAxis {
    pub fn linear(label: impl Into<String>) -> Self {
        Self { label: label.into(), scale: Scale::Linear, range: None }
    }

    pub fn log(label: impl Into<String>) -> Self {
        Self { scale: Scale::Log, ..Self::linear(label) }
    }

    pub fn within(self, range: Interval) -> Self {
        Self { range: Some(range), ..self }
    }
}

impl Series {
    /// A solid line without markers.
    pub fn new(label: impl Into<String>, points: impl IntoIterator<Item = Point>) -> Self {
        Self { label: label.into(), points: points.into_iter().collect(), ..Self::default() }
    }

    pub fn dashed(self) -> Self {
        Self { line: LineStyle::Dashed, ..self }
    }

    pub fn with_markers(self) -> Self {
        Self { markers: true, ..self }
    }

    pub fn coloured(self, colour: Colour) -> Self {
        Self { colour: Some(colour), ..self }
    }
}
