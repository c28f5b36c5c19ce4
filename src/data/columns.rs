//! Decides from a header which columns hold the arguments and which the values.

use super::TableRequest;
use super::number::Reading;
use super::sheet::Row;
use super::table::{Fault, quoted};
use crate::syntax::closest;

#[derive(Clone, PartialEq)]
pub struct Columns {
    pub arguments: Vec<ArgumentColumn>,
    pub value: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub struct ArgumentColumn {
    /// Its index among the arguments of the request.
    pub argument: usize,
    pub column: usize,
}

/// How well a heading matches a name, the best first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Likeness {
    Same,
    WithUnit,
    OtherCase,
}

impl Columns {
    /// The ways to read a header, the likelier first. Beside a column `x`, one named `T` is probably a
    /// temperature, and is the time only if the rows make no sense otherwise.
    pub fn readings(header: &Row, request: &TableRequest) -> Result<Vec<Self>, Fault> {
        let named = request.column.map(|name| value_column(header, name)).transpose()?;
        let mut readings = Vec::new();
        let mut fault = None;
        for worst in [Likeness::WithUnit, Likeness::OtherCase] {
            let mut arguments: Vec<ArgumentColumn> = Vec::new();
            for (argument, name) in request.arguments.iter().enumerate() {
                // With axes `s` and `S`, neither takes the other's column.
                let is_free = |column: usize| {
                    let heading = without_unit(&header.cells[column]);
                    Some(column) != named && (heading == *name || !request.arguments.contains(&heading))
                };
                arguments.extend(find(header, name, worst, is_free)?.map(|column| ArgumentColumn { argument, column }));
            }
            if !arguments.is_empty() {
                match named.map_or_else(|| only_other(header, &arguments), Ok) {
                    Ok(value) => readings.push(Self { arguments, value }),
                    Err(error) => fault = fault.or(Some(error)),
                }
            }
        }
        readings.dedup();
        if readings.is_empty() { Err(fault.unwrap_or_else(|| no_argument(header, request))) } else { Ok(readings) }
    }

    /// The arguments' columns, then that of the values.
    pub fn all(&self) -> impl Iterator<Item = usize> {
        self.arguments.iter().map(|each| each.column).chain([self.value])
    }
}

/// How much a row looks like the header, the most first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct HeaderRank {
    lacks_column: bool,
    is_other_case: bool,
}

/// `None` unless the row names an argument and something else, and is not a note such as `t, 0.5` above the table.
pub fn header_rank(cells: &[String], request: &TableRequest) -> Option<HeaderRank> {
    let best = |name: &str| cells.iter().filter_map(|cell| likeness(cell, name)).min();
    let is_other_case = request.arguments.iter().filter_map(|name| best(name)).min()? == Likeness::OtherCase;
    let lacks_column = request.column.and_then(best).is_none();
    let is_note = lacks_column && cells.iter().any(|cell| Reading::of(cell).is_some());
    (cells.len() >= 2 && !is_note).then_some(HeaderRank { lacks_column, is_other_case })
}

/// `nearest` is the row above the first numbers, or else those numbers.
pub fn missing_header(text: &str, nearest: Option<Row>, request: &TableRequest) -> Fault {
    match nearest {
        Some(row) => no_argument(&row, request),
        None if text.trim().is_empty() => Fault::new("the file is empty"),
        None => Fault::new("it has no header with two columns of numbers below it").hint(header_hint(request)),
    }
}

fn no_argument(header: &Row, request: &TableRequest) -> Fault {
    let message = format!("no column is named after an axis or the time: the row holds {}", listed(&header.cells));
    Fault::at(header.line, message).hint(header_hint(request))
}

fn header_hint(request: &TableRequest) -> String {
    let example = format!("{},{}", request.arguments.first().unwrap_or(&"t"), request.column.unwrap_or("u"));
    format!("a header such as `{example}` names the values and one or more of {}", listed(request.arguments))
}

fn value_column(header: &Row, name: &str) -> Result<usize, Fault> {
    find(header, name, Likeness::OtherCase, |_| true)?.ok_or_else(|| {
        Fault::at(header.line, format!("there is no column {}", quoted(name))).hint(
            match closest(name, &header.cells) {
                Some(meant) => format!("did you mean `{meant}`?"),
                None => format!("the columns are {}", listed(&header.cells)),
            },
        )
    })
}

fn only_other(header: &Row, arguments: &[ArgumentColumn]) -> Result<usize, Fault> {
    let is_other =
        |&column: &usize| !header.cells[column].is_empty() && arguments.iter().all(|each| each.column != column);
    match (0..header.cells.len()).filter(is_other).collect::<Vec<_>>().as_slice() {
        [only] => Ok(*only),
        [] => Err(Fault::at(header.line, "every column is an argument, so none is left for the values")
            .hint("name the column of values: `table(\"…\", column = \"u\")`")),
        several => {
            let names: Vec<&String> = several.iter().map(|&column| &header.cells[column]).collect();
            Err(Fault::at(header.line, format!("the values could be in any of the columns {}", listed(&names)))
                .hint(format!("choose one: `table(\"…\", column = \"{}\")`", names[0])))
        }
    }
}

fn find(header: &Row, name: &str, worst: Likeness, is_free: impl Fn(usize) -> bool) -> Result<Option<usize>, Fault> {
    let mut matches: Vec<(Likeness, usize)> = (0..header.cells.len())
        .filter_map(|column| Some((likeness(&header.cells[column], name)?, column)))
        .filter(|&(likeness, column)| likeness <= worst && is_free(column))
        .collect();
    matches.sort();
    match matches.as_slice() {
        [(best, first), (next, second), ..] if best == next => {
            let message = format!("columns {} and {} are both named {}", first + 1, second + 1, quoted(name));
            Err(Fault::at(header.line, message).hint("rename one of them"))
        }
        _ => Ok(matches.first().map(|&(_, column)| column)),
    }
}

fn likeness(heading: &str, name: &str) -> Option<Likeness> {
    let folded = |text: &str| text.to_lowercase().replace('\u{A0}', " ");
    if heading == name {
        Some(Likeness::Same)
    } else if without_unit(heading) == name {
        Some(Likeness::WithUnit)
    } else {
        [heading, without_unit(heading)].map(folded).contains(&folded(name)).then_some(Likeness::OtherCase)
    }
}

/// `x` of `x (m)` or `x [m]`.
fn without_unit(heading: &str) -> &str {
    let name = heading.split(['(', '[']).next().filter(|_| heading.ends_with([')', ']']));
    name.unwrap_or(heading).trim_end()
}

fn listed(names: &[impl AsRef<str>]) -> String {
    const MOST: usize = 12;
    let shown: Vec<String> = names.iter().take(MOST).map(|name| quoted(name.as_ref())).collect();
    shown.join(", ") + if names.len() > MOST { ", …" } else { "" }
}
