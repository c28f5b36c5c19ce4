//! Encodings that several formats share.

use std::io::{self, Read, Write};

const CHUNK: usize = 4096;

/// Little-endian, whatever the machine.
pub fn write_doubles(out: &mut impl Write, values: impl IntoIterator<Item = f64>) -> io::Result<()> {
    let mut bytes = Vec::new();
    for value in values {
        bytes.extend_from_slice(&value.to_le_bytes());
        if bytes.len() == 8 * CHUNK {
            out.write_all(&bytes)?;
            bytes.clear();
        }
    }
    out.write_all(&bytes)
}

pub fn read_doubles(input: &mut impl Read, count: usize) -> io::Result<Vec<f64>> {
    let mut values = Vec::new();
    values.try_reserve_exact(count)?;
    let mut chunk = vec![[0; 8]; count.min(CHUNK)];
    while values.len() < count {
        let chunk = &mut chunk[..(count - values.len()).min(CHUNK)];
        input.read_exact(chunk.as_flattened_mut())?;
        values.extend(chunk.iter().copied().map(f64::from_le_bytes));
    }
    Ok(values)
}

/// Fit for the content of an element or a quoted attribute.
pub fn escape_xml(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// A reader or writer that keeps the CRC-32 of all that passes through.
pub struct Checksummed<T> {
    inner: T,
    hasher: crc32fast::Hasher,
}

impl<T> Checksummed<T> {
    pub fn new(inner: T) -> Self {
        Self { inner, hasher: crc32fast::Hasher::new() }
    }

    pub fn checksum(&self) -> u32 {
        self.hasher.clone().finalize()
    }
}

impl<T: Write> Write for Checksummed<T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.inner.write(bytes)?;
        self.hasher.update(&bytes[..count]);
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}

impl<T: Read> Read for Checksummed<T> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let count = self.inner.read(bytes)?;
        self.hasher.update(&bytes[..count]);
        Ok(count)
    }
}
