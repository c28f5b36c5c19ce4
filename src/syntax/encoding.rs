//! From files, in whatever encoding an editor or a spreadsheet chose, to text.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;

/// The largest scheme file.
pub const MAX_FILE_BYTES: u64 = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum DecodeError {
    #[error("it is not a text file (line {line} holds binary data)")]
    Binary { line: usize },
    #[error("it is damaged or cut short: it starts as UTF-16 text but does not go on so")]
    BrokenUtf16,
}

/// Reads and decodes a file. An error does not name the path.
pub fn read_text(path: &Path, most_bytes: u64) -> io::Result<String> {
    decode(&read_bytes(path, most_bytes)?).map_err(|error| io::Error::new(io::ErrorKind::InvalidData, error))
}

/// Reads a regular file. Anything else is refused unopened, since a pipe or a device may block or never end.
pub fn read_bytes(path: &Path, most_bytes: u64) -> io::Result<Vec<u8>> {
    let too_large = || {
        let limit = match most_bytes >> 20 {
            0 => format!("{most_bytes} bytes"),
            mebibytes => format!("{mebibytes} MiB"),
        };
        io::Error::new(io::ErrorKind::FileTooLarge, format!("it is larger than the limit of {limit}"))
    };
    let metadata = fs::metadata(path)?;
    if metadata.is_dir() {
        return Err(io::Error::new(io::ErrorKind::IsADirectory, "it is a directory, not a file"));
    }
    if !metadata.is_file() {
        return Err(io::Error::new(io::ErrorKind::InvalidInput, "it is a device or a pipe, not a regular file"));
    }
    if metadata.len() > most_bytes {
        return Err(too_large());
    }
    // The size may be untrue, or may have grown since.
    let mut bytes = Vec::with_capacity(metadata.len() as usize);
    File::open(path)?.take(most_bytes.saturating_add(1)).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > most_bytes { Err(too_large()) } else { Ok(bytes) }
}

/// Reads UTF-8, UTF-16 or Windows-1252, and ends every line with `\n`.
pub fn decode(bytes: &[u8]) -> Result<String, DecodeError> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked_encoding(bytes), 0));
    let bytes = &bytes[mark..];
    let mut text = if encoding == UTF_8 {
        utf8_or_windows_1252(bytes)
    } else {
        encoding.decode_without_bom_handling_and_without_replacement(bytes).ok_or(DecodeError::BrokenUtf16)?.into()
    };
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    // DOS programs end a file with Ctrl-Z.
    text.truncate(text.trim_end_matches('\x1a').len());
    match text.bytes().position(|byte| matches!(byte, 0..=6 | 0x0e..=0x19)) {
        Some(place) => Err(DecodeError::Binary { line: 1 + text[..place].matches('\n').count() }),
        None => Ok(text),
    }
}

/// In UTF-16, every other byte of ASCII text is zero.
fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    let sample = &bytes[..bytes.len().min(4096)];
    let zeros = |parity: usize| sample.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    let prevails = |parity: usize| 6 * zeros(parity) > sample.len() && zeros(parity) > 4 * zeros(1 - parity);
    match (prevails(0), prevails(1)) {
        (true, _) => UTF_16BE,
        (_, true) => UTF_16LE,
        _ => UTF_8,
    }
}

/// Decides byte by byte, so that one stray letter does not garble the rest of a UTF-8 file.
fn utf8_or_windows_1252(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let text = "let a = 2·x²\nlet b = 1\n";
        let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
        let marked = format!("\u{FEFF}{text}");
        for bytes in [
            marked.clone().into_bytes(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(text, u16::to_le_bytes),
            utf16(text, u16::to_be_bytes),
            b"let a = 2\xb7x\xb2\r\nlet b = 1\r\x1a".to_vec(),
            b"let a = 2\xc2\xb7x\xb2\nlet b = 1\n".to_vec(),
        ] {
            assert_eq!(decode(&bytes).as_deref(), Ok(text));
        }
    }

    #[test]
    fn binary_data_are_refused() {
        assert_eq!(decode(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"), Err(DecodeError::Binary { line: 3 }));
        assert_eq!(decode(b"\xff\xfea\0b"), Err(DecodeError::BrokenUtf16));
    }

    #[test]
    fn directories_and_large_files_are_refused() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.scheme");
        fs::write(&path, "field u").unwrap();
        assert_eq!(read_text(&path, 7).unwrap(), "field u");
        assert_eq!(read_text(&path, 6).unwrap_err().kind(), io::ErrorKind::FileTooLarge);
        assert_eq!(read_text(folder.path(), 7).unwrap_err().kind(), io::ErrorKind::IsADirectory);
    }
}
