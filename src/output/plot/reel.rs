//! Frames at the size of a picture, kept on disk until the scale for all of them is known.

use std::fs::File;
use std::io::{self, Seek, SeekFrom};

use crate::output::encode::{read_doubles, write_doubles};

/// What a picture shows of one frame.
pub struct Snapshot {
    pub time: f64,
    pub fields: Vec<Layers>,
}

/// For a curve its values, and the exact ones if known. For heat maps the cells of each plane.
pub type Layers = Vec<Vec<f64>>;

pub struct Reel {
    file: File,
    entries: Vec<Entry>,
}

struct Entry {
    start: u64,
    time: f64,
    /// For each field, that of each layer.
    lengths: Vec<Vec<usize>>,
}

impl Reel {
    pub fn new(file: File) -> Self {
        Self { file, entries: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn push(&mut self, Snapshot { time, fields }: &Snapshot) -> io::Result<()> {
        let start = self.file.seek(SeekFrom::End(0))?;
        let lengths = fields.iter().map(|layers| layers.iter().map(Vec::len).collect()).collect();
        self.entries.push(Entry { start, time: *time, lengths });
        write_doubles(&mut self.file, fields.iter().flatten().flatten().copied())
    }

    pub fn get(&mut self, index: usize) -> io::Result<Snapshot> {
        let Entry { start, time, lengths } = &self.entries[index];
        self.file.seek(SeekFrom::Start(*start))?;
        let layers = |lengths: &Vec<usize>| lengths.iter().map(|&count| read_doubles(&mut self.file, count)).collect();
        Ok(Snapshot { time: *time, fields: lengths.iter().map(layers).collect::<io::Result<_>>()? })
    }
}
