//! An uncompressed ZIP archive. It always takes the 64-bit form, so that small files test the code for large ones.

use std::io::{self, BufReader, Read, Seek, Write};

use crate::output::encode::Checksummed;

pub struct Archive<W> {
    out: W,
    written: u64,
    directory: Record,
    members: u64,
}

const ZIP64_VERSION: u16 = 45;
const UTF8_NAME: u16 = 1 << 11;
const STORED: u16 = 0;
/// A fixed date, so that equal results give equal files.
const JANUARY_1_1980: u16 = 1 << 5 | 1;
const ZIP64_EXTRA: u16 = 1;
/// Stands for a number that is found in the 64-bit field.
const SEE_ZIP64: u32 = u32::MAX;

impl<W: Write> Archive<W> {
    pub fn new(out: W) -> Self {
        Self { out, written: 0, directory: Record::default(), members: 0 }
    }

    /// Adds a member made of `head` and all of `data`, which is read twice because the checksum goes first.
    pub fn add(&mut self, name: &str, head: &[u8], mut data: impl Read + Seek) -> io::Result<()> {
        let mut copy_to = |mut out: &mut dyn Write| {
            data.rewind()?;
            io::copy(&mut BufReader::with_capacity(1 << 18, head.chain(&mut data)), &mut out)
        };
        let mut summed = Checksummed::new(io::sink());
        let size = copy_to(&mut summed)?;
        let name_length = u16::try_from(name.len()).map_err(|_| io::Error::other("a name is too long"))?;

        let mut common = Record::default();
        common.u16(ZIP64_VERSION).u16(UTF8_NAME).u16(STORED).u16(0).u16(JANUARY_1_1980);
        common.u32(summed.checksum()).u32(SEE_ZIP64).u32(SEE_ZIP64).u16(name_length);

        let mut local = Record::default();
        local.bytes(b"PK\x03\x04").bytes(&common.0).u16(20).bytes(name.as_bytes());
        local.u16(ZIP64_EXTRA).u16(16).u64(size).u64(size);
        self.out.write_all(&local.0)?;
        copy_to(&mut self.out)?;

        let entry = self.directory.bytes(b"PK\x01\x02").u16(ZIP64_VERSION).bytes(&common.0).u16(28);
        // No comment, the first disk, no attributes.
        entry.bytes(&[0; 10]).u32(SEE_ZIP64).bytes(name.as_bytes());
        entry.u16(ZIP64_EXTRA).u16(24).u64(size).u64(size).u64(self.written);
        self.written += local.0.len() as u64 + size;
        self.members += 1;
        Ok(())
    }

    pub fn finish(mut self) -> io::Result<()> {
        let (start, length) = (self.written, self.directory.0.len() as u64);
        // The 64-bit end record, its locator, and the classic end record that points to them.
        let end = self.directory.bytes(b"PK\x06\x06").u64(44).u16(ZIP64_VERSION).u16(ZIP64_VERSION).u32(0).u32(0);
        end.u64(self.members).u64(self.members).u64(length).u64(start);
        end.bytes(b"PK\x06\x07").u32(0).u64(start + length).u32(1);
        end.bytes(b"PK\x05\x06").u32(0).u16(u16::MAX).u16(u16::MAX).u32(SEE_ZIP64).u32(SEE_ZIP64).u16(0);
        self.out.write_all(&end.0)
    }
}

/// Little-endian fields, one after another.
#[derive(Default)]
struct Record(Vec<u8>);

impl Record {
    fn bytes(&mut self, bytes: &[u8]) -> &mut Self {
        self.0.extend_from_slice(bytes);
        self
    }

    fn u16(&mut self, value: u16) -> &mut Self {
        self.bytes(&value.to_le_bytes())
    }

    fn u32(&mut self, value: u32) -> &mut Self {
        self.bytes(&value.to_le_bytes())
    }

    fn u64(&mut self, value: u64) -> &mut Self {
        self.bytes(&value.to_le_bytes())
    }
}
