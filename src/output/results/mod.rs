//! The solution as data for other programs.

mod csv;
mod npz;
mod vtk;
mod zip;

use std::path::Path;

use super::sink::{Guarded, extension};
use super::{AtomicFile, Mesh, OutputError, Sink};

/// Opens a file in the format that its extension names, for at most `frames` frames.
pub fn open_results(path: &Path, mesh: &Mesh, frames: usize) -> Result<Box<dyn Sink>, OutputError> {
    let Some(format) = Format::of(path) else {
        return Err(OutputError::cannot_write(path, "its extension names no format for results")
            .with_hint("use `.csv`, `.npz`, `.vti` or `.pvd`"));
    };
    if format == Format::Vti && frames > 1 {
        return Err(OutputError::cannot_write(path, format!("a `.vti` file holds one time, and {frames} are saved"))
            .with_hint(format!("write a `.pvd` series: `{}`", path.with_extension("pvd").display())));
    }
    let file = AtomicFile::create(path)?;
    let sink: Box<dyn Sink> = match format {
        Format::Csv => Box::new(csv::Csv::new(file, mesh)),
        Format::Npz => Box::new(npz::Npz::new(file, mesh, frames)),
        Format::Vti => Box::new(vtk::Vti::new(file, mesh)),
        Format::Pvd => Box::new(vtk::Pvd::open(file, mesh, frames)?),
    };
    Ok(Guarded::around(sink, path, mesh, frames))
}

/// Whether [`open_results`] knows the extension.
pub fn is_results_path(path: &Path) -> bool {
    Format::of(path).is_some()
}

#[derive(Clone, Copy, PartialEq)]
enum Format {
    Csv,
    Npz,
    Vti,
    Pvd,
}

impl Format {
    fn of(path: &Path) -> Option<Self> {
        match extension(path).as_str() {
            "csv" => Some(Self::Csv),
            "npz" => Some(Self::Npz),
            "vti" => Some(Self::Vti),
            "pvd" => Some(Self::Pvd),
            _ => None,
        }
    }
}
