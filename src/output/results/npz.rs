//! NumPy's archive of arrays.
//!
//! An array lies in one piece, while frames bring a slice of each. So every array grows in a scratch file of its
//! own, and they are joined at the end, when the number of frames is certain.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, Write};

use ndarray::{ArrayView, ShapeBuilder};

use super::zip::Archive;
use crate::output::encode::write_doubles;
use crate::output::{AtomicFile, Frame, Mesh, OutputError, Sink};

pub struct Npz {
    file: AtomicFile,
    mesh: Mesh,
    /// Follows the plan, so that an interrupted run gives arrays of the same rank as a complete one.
    fields_have_time_axis: bool,
    frames: usize,
    /// The times, the fields and the scalars.
    arrays: Vec<GrowingArray>,
}

struct GrowingArray {
    name: String,
    is_field: bool,
    values: BufWriter<File>,
}

impl Npz {
    pub fn new(file: AtomicFile, mesh: &Mesh, frames: usize) -> Self {
        Self { file, mesh: mesh.clone(), fields_have_time_axis: frames > 1, frames: 0, arrays: Vec::new() }
    }

    fn append(&mut self, frame: &Frame) -> io::Result<()> {
        if self.arrays.is_empty() {
            for (index, name) in [self.mesh.time_name.as_str()].into_iter().chain(frame.names()).enumerate() {
                let is_field = (1..=frame.fields.len()).contains(&index);
                let values = BufWriter::new(self.file.scratch()?);
                self.arrays.push(GrowingArray { name: name.to_owned(), is_field, values });
            }
        }
        let (fields, scalars) = self.arrays[1..].split_at_mut(frame.fields.len());
        for (array, field) in fields.iter_mut().zip(&frame.fields) {
            // The view is walked with its last axis fastest, as NumPy stores it.
            let view = ArrayView::from_shape(self.mesh.shape().f(), &field.values).map_err(io::Error::other)?;
            write_doubles(&mut array.values, view.iter().copied())?;
        }
        for (array, scalar) in scalars.iter_mut().zip(&frame.scalars) {
            write_doubles(&mut array.values, [scalar.value])?;
        }
        self.frames += 1;
        write_doubles(&mut self.arrays[0].values, [frame.time])
    }
}

impl Sink for Npz {
    fn write(&mut self, frame: &Frame) -> Result<(), OutputError> {
        self.append(frame).map_err(|error| OutputError::writing(self.file.path(), error))
    }

    fn finish(self: Box<Self>) -> Result<(), OutputError> {
        let Self { mut file, mesh, fields_have_time_axis, frames, arrays } = *self;
        let field_shape: Vec<_> = fields_have_time_axis.then_some(frames).into_iter().chain(mesh.shape()).collect();
        file.write_with(|file| {
            let mut archive = Archive::new(file);
            for axis in &mesh.axes {
                let mut bytes = Vec::new();
                write_doubles(&mut bytes, axis.coordinates.iter().copied())?;
                add_array(&mut archive, &axis.name, &[axis.coordinates.len()], io::Cursor::new(bytes))?;
            }
            for array in arrays {
                let shape = if array.is_field { field_shape.as_slice() } else { &[frames] };
                add_array(&mut archive, &array.name, shape, array.values.into_inner()?)?;
            }
            archive.finish()
        })?;
        file.commit()
    }
}

fn add_array(archive: &mut Archive<impl Write>, name: &str, shape: &[usize], data: impl Read + Seek) -> io::Result<()> {
    archive.add(&format!("{name}.npy"), &npy_header(shape), data)
}

/// Version 1.0, padded so that the values start at a multiple of 64 bytes.
fn npy_header(shape: &[usize]) -> Vec<u8> {
    const SIGNATURE: &[u8] = b"\x93NUMPY\x01\x00";
    let shape: String = shape.iter().map(|length| format!("{length},")).collect();
    let description = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({shape}), }}");
    let before = SIGNATURE.len() + 2;
    let length = (before + description.len() + 1).next_multiple_of(64) - before;
    let padded = format!("{description:width$}\n", width = length - 1);
    [SIGNATURE, &(length as u16).to_le_bytes(), padded.as_bytes()].concat()
}
