//! Reads a data file of either kind.

use super::{delimited, npy};
use crate::symbolic::Samples;
use crate::syntax::{decode, read_bytes};
use crate::weights::AxisNodes;
use std::fmt::Display;
use std::path::Path;

pub const MAX_TABLE_BYTES: u64 = 512 << 20;

pub struct TableRequest<'a> {
    pub path: &'a Path,
    /// The column of values, which need not be named if there is only one.
    pub column: Option<&'a str>,
    /// The names of the axes in order, then that of the time.
    pub arguments: &'a [&'a str],
    pub axes: &'a [AxisNodes],
}

#[derive(Debug)]
pub struct Table {
    pub samples: Samples,
    /// For each argument of the samples, its index among those of the request.
    pub arguments: Vec<usize>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct DataError {
    /// It names the file, and the line if one is at fault.
    pub message: String,
    pub hint: Option<String>,
}

pub fn read_table(request: &TableRequest) -> Result<Table, DataError> {
    read(request).map_err(|fault| {
        let line = fault.line.map_or_else(String::new, |line| format!(", line {line}"));
        DataError { message: format!("`{}`{line}: {}", request.path.display(), fault.message), hint: fault.hint }
    })
}

fn read(request: &TableRequest) -> Result<Table, Fault> {
    let bytes = read_bytes(request.path, MAX_TABLE_BYTES).map_err(|error| match error.kind() {
        std::io::ErrorKind::NotFound => {
            Fault::new("there is no such file").hint("paths are relative to the scheme file")
        }
        _ => Fault::new(format!("cannot read it: {error}")),
    })?;
    if bytes.starts_with(b"PK\x03\x04") {
        return Err(Fault::new("it is a workbook or an archive").hint("save one sheet as CSV, or one array as `.npy`"));
    }
    if bytes.starts_with(npy::MAGIC) || request.path.extension().is_some_and(|end| end.eq_ignore_ascii_case("npy")) {
        return npy::read(&bytes, request);
    }
    let text = decode(&bytes).map_err(|error| Fault::new(error).hint("a table is a CSV or `.npy` file"))?;
    delimited::read(&text, request)
}

impl TableRequest<'_> {
    pub(super) fn table(&self, arguments: Vec<usize>, knots: Vec<Vec<f64>>, values: Vec<f64>) -> Table {
        let name = self.path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        Table { samples: Samples::new(name, knots, values), arguments }
    }
}

/// An error that does not name its file yet.
#[derive(Debug)]
pub struct Fault {
    line: Option<usize>,
    message: String,
    hint: Option<String>,
}

impl Fault {
    pub fn new(message: impl Display) -> Self {
        Self { line: None, message: message.to_string(), hint: None }
    }

    pub fn at(line: usize, message: impl Display) -> Self {
        Self { line: Some(line), ..Self::new(message) }
    }

    pub fn hint(self, hint: impl Into<String>) -> Self {
        Self { hint: Some(hint.into()), ..self }
    }
}

/// A piece of a file, short enough for a message.
pub fn quoted(text: &str) -> String {
    match text.char_indices().nth(40) {
        Some((cut, _)) => format!("`{}…`", &text[..cut]),
        None => format!("`{text}`"),
    }
}
