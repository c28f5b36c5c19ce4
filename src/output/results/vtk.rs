//! VTK's XML image data, and the collection that makes a series of such files.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use base64::engine::general_purpose::STANDARD;
use base64::write::EncoderWriter;

use crate::output::atomic::{StagedFile, replaceable};
use crate::output::encode::{escape_xml, write_doubles};
use crate::output::{AtomicFile, Frame, Mesh, MeshAxis, OutputError, Sink};

/// One frame.
pub struct Vti {
    file: AtomicFile,
    mesh: Mesh,
}

impl Vti {
    pub fn new(file: AtomicFile, mesh: &Mesh) -> Self {
        Self { file, mesh: mesh.clone() }
    }
}

impl Sink for Vti {
    fn write(&mut self, frame: &Frame) -> Result<(), OutputError> {
        self.file.write_with(|file| write_image(file, &self.mesh, frame))
    }

    fn finish(self: Box<Self>) -> Result<(), OutputError> {
        self.file.commit()
    }
}

/// The list `name.pvd`, with a piece `name_0000.vti` beside it for each frame.
pub struct Pvd {
    list: AtomicFile,
    mesh: Mesh,
    pieces: Vec<StagedFile>,
}

/// Bounds the time that opening takes.
const MOST_PIECES_CHECKED: usize = 100_000;

impl Pvd {
    pub fn open(mut list: AtomicFile, mesh: &Mesh, frames: usize) -> Result<Self, OutputError> {
        for index in 0..frames.min(MOST_PIECES_CHECKED) {
            replaceable(&piece_path(list.path(), index))?;
        }
        AtomicFile::create(&piece_path(list.path(), 0))?;
        list.write_with(|out| write_start(out, "Collection").and_then(|()| writeln!(out, "<Collection>")))?;
        Ok(Self { list, mesh: mesh.clone(), pieces: Vec::new() })
    }
}

impl Sink for Pvd {
    fn write(&mut self, frame: &Frame) -> Result<(), OutputError> {
        let path = piece_path(self.list.path(), self.pieces.len());
        let mut piece = AtomicFile::create(&path)?;
        piece.write_with(|file| write_image(file, &self.mesh, frame))?;
        self.pieces.push(piece.stage()?);
        let (time, file) = (frame.time, file_attribute(&path));
        self.list.write_with(|out| writeln!(out, r#"<DataSet timestep="{time:?}" part="0" {file}/>"#))
    }

    fn finish(self: Box<Self>) -> Result<(), OutputError> {
        let Self { mut list, pieces, .. } = *self;
        list.write_with(|out| writeln!(out, "</Collection>\n</VTKFile>"))?;
        let surplus = listed_pieces(list.path(), pieces.len());
        // Everything is on the disk before the first rename.
        let list = list.stage()?;
        pieces.into_iter().chain([list]).try_for_each(StagedFile::commit)?;
        // A viewer that groups numbered files would show the tail of a longer, earlier series as part of this one.
        for path in surplus {
            fs::remove_file(path).ok();
        }
        Ok(())
    }
}

fn piece_path(list: &Path, index: usize) -> PathBuf {
    list.with_file_name(format!("{}_{index:04}.vti", list.file_stem().unwrap_or_default().to_string_lossy()))
}

fn file_attribute(piece: &Path) -> String {
    format!(r#"file="{}""#, escape_xml(&piece.file_name().unwrap_or_default().to_string_lossy()))
}

/// The pieces from number `first` on that the list now on the disk names.
fn listed_pieces(list: &Path, first: usize) -> Vec<PathBuf> {
    let text = fs::read_to_string(list).unwrap_or_default();
    let entries = text.lines().filter(|line| line.starts_with("<DataSet")).enumerate().skip(first);
    let pieces = entries.map(|(index, line)| (piece_path(list, index), line));
    pieces.filter(|(path, line)| line.contains(&file_attribute(path))).map(|(path, _)| path).collect()
}

fn write_start(out: &mut impl Write, kind: &str) -> io::Result<()> {
    writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    writeln!(out, r#"<VTKFile type="{kind}" version="1.0" byte_order="LittleEndian" header_type="UInt64">"#)
}

fn write_image(out: &mut impl Write, mesh: &Mesh, frame: &Frame) -> io::Result<()> {
    let per_axis = |absent: &str, describe: fn(&MeshAxis) -> String| {
        [0, 1, 2].map(|index| mesh.axes.get(index).map_or(absent.to_owned(), describe)).join(" ")
    };
    let extent = per_axis("0 0", |axis| format!("0 {}", axis.coordinates.len() - 1));
    let origin = per_axis("0", |axis| format!("{:?}", axis.coordinates[0]));
    let spacing = per_axis("1", |axis| format!("{:?}", axis.spacing));
    let shown = frame.fields.first().map_or(String::new(), |field| escape_xml(&field.name));

    write_start(out, "ImageData")?;
    writeln!(out, r#"<ImageData WholeExtent="{extent}" Origin="{origin}" Spacing="{spacing}">"#)?;
    writeln!(out, "<FieldData>")?;
    write_array(out, "TimeValue", &[frame.time])?;
    for scalar in &frame.scalars {
        write_array(out, &scalar.name, &[scalar.value])?;
    }
    writeln!(out, "</FieldData>\n<Piece Extent=\"{extent}\">\n<PointData Scalars=\"{shown}\">")?;
    for field in &frame.fields {
        write_array(out, &field.name, &field.values)?;
    }
    writeln!(out, "</PointData>\n</Piece>\n</ImageData>\n</VTKFile>")
}

/// Base64 is a third longer than raw bytes, but keeps the file well-formed XML.
fn write_array(out: &mut impl Write, name: &str, values: &[f64]) -> io::Result<()> {
    let (name, count) = (escape_xml(name), values.len() as u64);
    write!(out, r#"<DataArray type="Float64" Name="{name}" NumberOfTuples="{count}" format="binary">"#)?;
    let mut encoder = EncoderWriter::new(out, &STANDARD);
    encoder.write_all(&(8 * count).to_le_bytes())?;
    write_doubles(&mut encoder, values.iter().copied())?;
    writeln!(encoder.finish()?, "</DataArray>")
}
