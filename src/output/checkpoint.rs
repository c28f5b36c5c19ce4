//! The state of an integrator on disk. `docs/files.md` gives the format byte by byte.

use std::fs::File;
use std::io::{self, BufReader, ErrorKind, Read, Take, Write};
use std::path::Path;

use super::encode::{Checksummed, read_doubles, write_doubles};
use super::error::reason;
use super::{AtomicFile, OutputError};

#[derive(Clone, Debug, PartialEq)]
pub struct Checkpoint {
    pub identity: Vec<Trait>,
    pub step: u64,
    pub arrays: Vec<NamedArray>,
}

/// Something that must agree for a run to be resumed, such as the grid.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Trait {
    pub name: String,
    pub value: String,
}

#[derive(Clone, Debug, PartialEq)]
pub struct NamedArray {
    pub name: String,
    pub values: Vec<f64>,
}

/// A trait in which a checkpoint and a run disagree. A side that lacks it has `None`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Difference {
    pub name: String,
    pub saved: Option<String>,
    pub expected: Option<String>,
}

const SIGNATURE: [u8; 8] = *b"\x89SCHEMEC";
const VERSION: u32 = 1;
/// The signature, the version, the file's length and their checksum, which every version keeps.
const HEADER_BYTES: u64 = 24;
const CHECKSUM_BYTES: u64 = 4;

impl Checkpoint {
    /// Replaces `path` all at once, and returns when the disk has it.
    pub fn save(&self, path: &Path) -> Result<(), OutputError> {
        let mut file = AtomicFile::create(path)?;
        file.write_with(|file| self.write(file))?;
        file.commit()
    }

    pub fn load(path: &Path) -> Result<Self, OutputError> {
        Self::read(path).map_err(|fault| fault.explain(path))
    }

    /// Fails if [`save`](Self::save) could not write `path`, and changes nothing.
    pub fn check_writable(path: &Path) -> Result<(), OutputError> {
        AtomicFile::create(path).map(drop)
    }

    /// Traits are matched by name, and looked at in the order of `expected`.
    pub fn first_difference(&self, expected: &[Trait]) -> Option<Difference> {
        let value = |traits: &[Trait], name: &str| {
            traits.iter().find(|candidate| candidate.name == name).map(|found| found.value.clone())
        };
        let compare = |Trait { name, .. }: &Trait| Difference {
            name: name.clone(),
            saved: value(&self.identity, name),
            expected: value(expected, name),
        };
        expected.iter().chain(&self.identity).map(compare).find(|sides| sides.saved != sides.expected)
    }

    fn file_length(&self) -> u64 {
        let traits: usize = self.identity.iter().map(|item| 16 + item.name.len() + item.value.len()).sum();
        let arrays: usize = self.arrays.iter().map(|array| 16 + array.name.len() + 8 * array.values.len()).sum();
        HEADER_BYTES + (24 + traits + arrays) as u64 + CHECKSUM_BYTES
    }

    fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let header = [&SIGNATURE[..], &VERSION.to_le_bytes(), &self.file_length().to_le_bytes()].concat();
        out.write_all(&header)?;
        out.write_all(&crc32fast::hash(&header).to_le_bytes())?;

        let body = &mut Checksummed::new(out);
        body.write_all(&self.step.to_le_bytes())?;
        write_count(body, self.identity.len())?;
        for Trait { name, value } in &self.identity {
            write_text(body, name)?;
            write_text(body, value)?;
        }
        write_count(body, self.arrays.len())?;
        for NamedArray { name, values } in &self.arrays {
            write_text(body, name)?;
            write_count(body, values.len())?;
            write_doubles(body, values.iter().copied())?;
        }
        body.write_all(&body.checksum().to_le_bytes())
    }

    fn read(path: &Path) -> Result<Self, Fault> {
        // Asked before opening, which would wait for ever on a pipe.
        if !path.metadata()?.is_file() {
            return Err(Fault::Foreign);
        }
        let file = File::open(path)?;
        let length = file.metadata()?.len();
        let mut input = BufReader::new(file);
        read_header(&mut input, length)?;

        let body_length = length.checked_sub(HEADER_BYTES + CHECKSUM_BYTES).ok_or(Fault::Damaged)?;
        let body = &mut Checksummed::new(&mut input).take(body_length);
        let mut checkpoint = Self { identity: vec![], step: u64::from_le_bytes(read_bytes(body)?), arrays: vec![] };
        for _ in 0..read_count(body, 16)? {
            checkpoint.identity.push(Trait { name: read_text(body)?, value: read_text(body)? });
        }
        for _ in 0..read_count(body, 16)? {
            let (name, count) = (read_text(body)?, read_count(body, 8)?);
            checkpoint.arrays.push(NamedArray { name, values: read_doubles(body, count)? });
        }
        let (unread, checksum) = (body.limit(), body.get_ref().checksum());
        if unread > 0 || checksum != u32::from_le_bytes(read_bytes(&mut input)?) {
            return Err(Fault::Damaged);
        }
        Ok(checkpoint)
    }
}

fn write_count(out: &mut impl Write, count: usize) -> io::Result<()> {
    out.write_all(&(count as u64).to_le_bytes())
}

fn write_text(out: &mut impl Write, text: &str) -> io::Result<()> {
    write_count(out, text.len())?;
    out.write_all(text.as_bytes())
}

fn read_header(input: &mut impl Read, length: u64) -> Result<(), Fault> {
    let mut bytes = Vec::new();
    input.take(HEADER_BYTES).read_to_end(&mut bytes)?;
    if bytes.is_empty() {
        return Err(Fault::Empty);
    }
    if bytes.iter().zip(SIGNATURE).any(|(&found, wanted)| found != wanted) {
        return Err(Fault::Foreign);
    }
    if length < HEADER_BYTES {
        return Err(Fault::Truncated);
    }
    let header = &mut Checksummed::new(bytes.as_slice());
    read_bytes::<{ SIGNATURE.len() }>(header)?;
    let version = u32::from_le_bytes(read_bytes(header)?);
    let promised = u64::from_le_bytes(read_bytes(header)?);
    if header.checksum() != u32::from_le_bytes(read_bytes(header)?) {
        Err(Fault::Damaged)
    } else if version > VERSION {
        Err(Fault::Newer { version })
    } else if length < promised {
        Err(Fault::Truncated)
    } else if length > promised || version == 0 {
        Err(Fault::Damaged)
    } else {
        Ok(())
    }
}

fn read_bytes<const N: usize>(input: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    input.read_exact(&mut bytes).map(|()| bytes)
}

/// A count is believed only if the rest of the file can hold that many items, which bounds every allocation.
fn read_count(body: &mut Take<impl Read>, least_item_bytes: u64) -> Result<usize, Fault> {
    let count = u64::from_le_bytes(read_bytes(body)?);
    usize::try_from(count).ok().filter(|_| count <= body.limit() / least_item_bytes).ok_or(Fault::Damaged)
}

fn read_text(body: &mut Take<impl Read>) -> Result<String, Fault> {
    let mut bytes = vec![0; read_count(body, 1)?];
    body.read_exact(&mut bytes)?;
    String::from_utf8(bytes).map_err(|_| Fault::Damaged)
}

enum Fault {
    Unreadable(io::Error),
    Empty,
    Foreign,
    Truncated,
    Damaged,
    Newer { version: u32 },
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        // The file's length is checked first, so only a wrong count can run into its end.
        if error.kind() == ErrorKind::UnexpectedEof { Self::Damaged } else { Self::Unreadable(error) }
    }
}

impl Fault {
    fn explain(self, path: &Path) -> OutputError {
        let path = path.display();
        let spoilt = |how| {
            OutputError::new(format!("the checkpoint `{path}` is {how}"))
                .with_hint("resume from another copy, or run from the start")
        };
        match self {
            Self::Unreadable(error) => {
                OutputError::new(format!("cannot read the checkpoint `{path}`: {}", reason(&error)))
            }
            Self::Empty => spoilt("empty"),
            Self::Truncated => spoilt("damaged: it is cut short"),
            Self::Damaged => spoilt("damaged: it does not match its checksum"),
            Self::Foreign => OutputError::new(format!("`{path}` is not a checkpoint"))
                .with_hint("give a file that `--checkpoint` wrote"),
            Self::Newer { version } => OutputError::new(format!(
                "the checkpoint `{path}` has format version {version}, and this schemec reads up to version {VERSION}"
            ))
            .with_hint("resume with the newer schemec that wrote it"),
        }
    }
}
