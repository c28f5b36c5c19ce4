//! Where frames go.

use std::path::{Path, PathBuf};

use super::{Frame, Mesh, OutputError};

/// A file or picture that takes frames in the order of time. Dropping it leaves the earlier file as it was.
pub trait Sink {
    fn write(&mut self, frame: &Frame) -> Result<(), OutputError>;

    /// Replaces the destination with the frames so far. Without any it is left alone.
    fn finish(self: Box<Self>) -> Result<(), OutputError>;
}

/// Passes on only frames that fit the mesh and each other, and never finishes an empty or half-written file.
pub(super) struct Guarded {
    inner: Box<dyn Sink>,
    path: PathBuf,
    nodes: usize,
    frames_left: usize,
    /// Those of the first frame.
    names: Option<Vec<String>>,
    failure: Option<OutputError>,
}

impl Guarded {
    pub fn around(inner: Box<dyn Sink>, path: &Path, mesh: &Mesh, frames: usize) -> Box<dyn Sink> {
        let (path, nodes) = (path.to_owned(), mesh.nodes());
        Box::new(Self { inner, path, nodes, frames_left: frames, names: None, failure: None })
    }

    fn admit(&mut self, frame: &Frame) -> Result<(), OutputError> {
        let refuse = |reason: &str| OutputError::cannot_write(&self.path, reason);
        self.frames_left = self.frames_left.checked_sub(1).ok_or_else(|| refuse("more frames came than planned"))?;
        let names = self.names.get_or_insert_with(|| frame.names().map(str::to_owned).collect());
        if !frame.names().eq(names.iter()) {
            return Err(refuse("the frames hold different fields"));
        }
        let mut arrays = frame.fields.iter().flat_map(|field| field.exact.iter().chain([&field.values]));
        if arrays.any(|values| values.len() != self.nodes) {
            return Err(refuse("a field does not fit the grid"));
        }
        Ok(())
    }
}

impl Sink for Guarded {
    fn write(&mut self, frame: &Frame) -> Result<(), OutputError> {
        if self.failure.is_none() {
            self.failure = self.admit(frame).and_then(|()| self.inner.write(frame)).err();
        }
        self.failure.clone().map_or(Ok(()), Err)
    }

    fn finish(self: Box<Self>) -> Result<(), OutputError> {
        match (self.failure, self.names) {
            (Some(failure), _) => Err(failure),
            (None, Some(_)) => self.inner.finish(),
            (None, None) => Ok(()),
        }
    }
}

/// In lower case, so `U.CSV` is a CSV file.
pub(super) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}
