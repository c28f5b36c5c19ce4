//! Divides text into rows and cells, and finds the separator and the header.

use super::TableRequest;
use super::columns::{header_rank, missing_header};
use super::number::Reading;
use super::table::Fault;
use std::borrow::Cow;

/// How far down the header may be.
const MOST_TITLE_ROWS: usize = 500;

/// Text with a known separator and header.
pub struct Sheet<'a> {
    text: Cow<'a, str>,
    pub separator: Separator,
    pub header: Row,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Separator {
    Tab,
    Semicolon,
    Comma,
    Bar,
    Spaces,
}

#[derive(Clone)]
pub struct Row {
    pub line: usize,
    /// Trimmed, and without the empty ones at the end. There is at least one.
    pub cells: Vec<String>,
}

impl<'a> Sheet<'a> {
    /// Takes the first separator that gives a header with numbers below it. Commas come late, since they may be
    /// decimal ones.
    pub fn find(text: &'a str, request: &TableRequest) -> Result<Self, Fault> {
        let (mut without_data, mut above_numbers) = (None, None);
        for separator in [Separator::Tab, Separator::Semicolon, Separator::Comma, Separator::Bar, Separator::Spaces] {
            let text = separator.prepare(text);
            let (mut header, mut best, mut previous, mut has_data) = (None, None, None, false);
            for row in rows(&text, separator).take(MOST_TITLE_ROWS) {
                let title = row.as_header(separator);
                // A title above the header may look like it, and so may the units below it: `m, T`.
                let rank = header_rank(&title.cells, request);
                if rank.is_some() && (best.is_none() || rank <= best) {
                    (header, best) = (Some(title), rank);
                } else if row.is_numeric() && header.is_some() {
                    has_data = true;
                    break;
                } else if row.is_numeric() {
                    above_numbers = above_numbers.or_else(|| Some(previous.take().unwrap_or(title)));
                } else {
                    previous = Some(title);
                }
            }
            match header {
                Some(header) if has_data => return Ok(Self { text, separator, header }),
                Some(header) if separator != Separator::Spaces => {
                    without_data = without_data.or(Some(Self { text, separator, header }))
                }
                _ => {}
            }
        }
        without_data.ok_or_else(|| missing_header(text, above_numbers, request))
    }

    /// The rows below the header, without comments and the fences of Markdown.
    pub fn body(&self) -> impl Iterator<Item = Row> {
        let is_remark = |first: &str| first == "#" || first.starts_with("# ") || first.starts_with("```");
        rows(&self.text, self.separator).filter(move |row| row.line > self.header.line && !is_remark(&row.cells[0]))
    }
}

impl Separator {
    pub fn byte(self) -> u8 {
        match self {
            Self::Tab | Self::Spaces => b'\t',
            Self::Semicolon => b';',
            Self::Comma => b',',
            Self::Bar => b'|',
        }
    }

    /// Turns each run of spaces into one separator.
    fn prepare(self, text: &str) -> Cow<'_, str> {
        let tabbed = |line: &str| line.split_ascii_whitespace().collect::<Vec<_>>().join("\t") + "\n";
        if self == Self::Spaces { text.lines().map(tabbed).collect() } else { text.into() }
    }
}

impl Row {
    fn is_numeric(&self) -> bool {
        self.cells.iter().filter(|cell| Reading::of(cell).is_some()).count() >= 2
    }

    /// NumPy and gnuplot put `#` before the names.
    fn as_header(&self, separator: Separator) -> Self {
        let mut header = self.clone();
        header.cells[0] = header.cells[0].trim_start_matches('#').trim().to_owned();
        if separator == Separator::Spaces && header.cells[0].is_empty() {
            header.cells.remove(0);
        }
        header
    }
}

/// The rows that are not empty.
fn rows(text: &str, separator: Separator) -> impl Iterator<Item = Row> {
    let mut reader = csv::ReaderBuilder::new();
    reader.has_headers(false).flexible(true).delimiter(separator.byte());
    reader.from_reader(text.as_bytes()).into_records().filter_map(|record| {
        let record = record.expect("text in memory can be read, and rows may differ in length");
        let mut cells: Vec<String> = record.iter().map(|cell| cell.trim().trim_matches('"').to_owned()).collect();
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty())? + 1);
        // A record's position is that of the empty lines before it.
        let start = record.position()?;
        let skipped = text.bytes().skip(start.byte() as usize).take_while(|&byte| byte == b'\n').count();
        Some(Row { line: start.line() as usize + skipped, cells })
    })
}
