//! A table with one row for each saved time and node.

use std::io::{self, Write};

use crate::output::{AtomicFile, Frame, Mesh, OutputError, Sink};

pub struct Csv {
    file: AtomicFile,
    mesh: Mesh,
    has_header: bool,
}

impl Csv {
    pub fn new(file: AtomicFile, mesh: &Mesh) -> Self {
        Self { file, mesh: mesh.clone(), has_header: false }
    }
}

impl Sink for Csv {
    fn write(&mut self, frame: &Frame) -> Result<(), OutputError> {
        if !self.has_header {
            self.file.write_with(|file| write_header(file, &self.mesh, frame))?;
            self.has_header = true;
        }
        self.file.write_with(|file| write_rows(file, &self.mesh, frame))
    }

    fn finish(self: Box<Self>) -> Result<(), OutputError> {
        self.file.commit()
    }
}

fn write_header(out: &mut impl Write, mesh: &Mesh, frame: &Frame) -> io::Result<()> {
    let axes = mesh.axes.iter().map(|axis| axis.name.as_str());
    let mut table = csv::Writer::from_writer(out);
    table.write_record([mesh.time_name.as_str()].into_iter().chain(axes).chain(frame.names()))?;
    table.flush()
}

/// Numbers have the fewest digits that read back as the same double.
fn write_rows(out: &mut impl Write, mesh: &Mesh, frame: &Frame) -> io::Result<()> {
    let mut digits = ryu::Buffer::new();
    let time = digits.format(frame.time).to_owned();
    let scalars: String = frame.scalars.iter().map(|scalar| format!(",{}", digits.format(scalar.value))).collect();
    let mut row = String::new();
    for node in 0..mesh.nodes() {
        let position = mesh.axes.iter().scan(node, |rest, axis| {
            let index = *rest % axis.coordinates.len();
            *rest /= axis.coordinates.len();
            Some(axis.coordinates[index])
        });
        row.clone_from(&time);
        for value in position.chain(frame.fields.iter().map(|field| field.values[node])) {
            row.extend([",", digits.format(value)]);
        }
        row.extend([&scalars, "\n"]);
        out.write_all(row.as_bytes())?;
    }
    Ok(())
}
