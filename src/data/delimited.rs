//! Tables from CSV files.

use super::columns::Columns;
use super::number::{Mark, Reading};
use super::rectangle::{Points, arrange};
use super::sheet::{Row, Separator, Sheet};
use super::table::{Fault, quoted};
use super::{Table, TableRequest};

pub fn read(text: &str, request: &TableRequest) -> Result<Table, Fault> {
    let sheet = Sheet::find(text, request)?;
    let table = |columns: &Columns| {
        let arguments: Vec<usize> = columns.arguments.iter().map(|each| each.argument).collect();
        let names: Vec<&str> = arguments.iter().map(|&argument| request.arguments[argument]).collect();
        let rectangle = arrange(&points(&sheet, columns)?, &names)?;
        Ok(request.table(arguments, rectangle.knots, rectangle.values))
    };
    let readings = Columns::readings(&sheet.header, request)?;
    readings[1..].iter().fold(table(&readings[0]), |so_far, other| so_far.or_else(|fault| table(other).or(Err(fault))))
}

fn points(sheet: &Sheet, columns: &Columns) -> Result<Points, Fault> {
    let mut body = sheet.body().peekable();
    body.next_if(|row| is_units(row, columns));
    let mut lines = Vec::new();
    let mut readings = vec![Vec::new(); columns.all().count()];
    for row in body {
        check_shape(sheet, &row)?;
        for (column, readings) in columns.all().zip(&mut readings) {
            readings.push(reading(sheet, &row, column)?);
        }
        lines.push(row.line);
    }
    if lines.is_empty() {
        return Err(Fault::at(sheet.header.line, "there are no rows of numbers below the header"));
    }
    let mark = decimal_mark(&readings, &lines)?.unwrap_or(Mark::usual_with(sheet.separator));
    let mut arguments = readings.iter().map(|column| resolve(column, mark, &lines)).collect::<Result<Vec<_>, _>>()?;
    let values = arguments.pop().expect("the last column holds the values");
    Ok(Points { lines, arguments, values })
}

/// A row such as `s, °C` or `[m], [-]` right below the header.
fn is_units(row: &Row, columns: &Columns) -> bool {
    const MISSING: [&str; 8] = ["nan", "na", "n/a", "null", "none", "inf", "infinity", "missing"];
    let is_unit = |cell: &str| {
        let starts_as_one = cell.starts_with(|first: char| first.is_alphabetic() || "[(°%".contains(first));
        let holds_number = cell.split([' ', '(', ')']).any(|word| Reading::of(word).is_some());
        starts_as_one && !holds_number && !MISSING.contains(&cell.to_lowercase().as_str())
    };
    let cell = |column: usize| row.cells.get(column).map_or("", String::as_str);
    columns.all().any(|column| is_unit(cell(column)))
        && columns.all().all(|column| is_unit(cell(column)) || matches!(cell(column), "" | "-"))
}

fn check_shape(sheet: &Sheet, row: &Row) -> Result<(), Fault> {
    let (found, named) = (row.cells.len(), sheet.header.cells.len());
    // Between spaces, a cell that is left out shifts the others.
    if found > named || (found < named && sheet.separator == Separator::Spaces) {
        let fault = Fault::at(row.line, format!("the row has {found} cells, but the header has {named}"));
        return Err(fault.hint(match sheet.separator {
            Separator::Comma => "numbers that hold commas need `;` between the columns",
            _ => "give each column a name, and each row a cell in each column",
        }));
    }
    let holds_rows = |cell: &String| cell.lines().skip(1).any(|line| line.as_bytes().contains(&sheet.separator.byte()));
    if row.cells.iter().any(holds_rows) {
        return Err(Fault::at(row.line, "a quoted cell runs on over the next rows").hint("close its `\"`"));
    }
    Ok(())
}

fn reading(sheet: &Sheet, row: &Row, column: usize) -> Result<Reading, Fault> {
    let cell = row.cells.get(column).map_or("", String::as_str);
    Reading::of(cell).ok_or_else(|| {
        let name = quoted(&sheet.header.cells[column]);
        if cell.is_empty() {
            Fault::at(row.line, format!("the cell in column {name} is empty")).hint("fill it in, or delete the row")
        } else {
            Fault::at(row.line, format!("{} in column {name} is not a finite number", quoted(cell)))
                .hint("write a plain number such as `-12.5` or `1e-3`, or delete the row")
        }
    })
}

/// The mark that the numbers themselves settle, if any does.
fn decimal_mark(columns: &[Vec<Reading>], lines: &[usize]) -> Result<Option<Mark>, Fault> {
    let first_line = |mark| columns.iter().filter_map(|column| first_with(column, mark)).min().map(|row| lines[row]);
    match (first_line(Mark::Point), first_line(Mark::Comma)) {
        (Some(point), Some(comma)) => {
            let message = format!("line {point} has a decimal point, but line {comma} has a decimal comma");
            Err(Fault::at(point.max(comma), message).hint("use one decimal mark throughout"))
        }
        (point, comma) => Ok(point.map(|_| Mark::Point).or(comma.map(|_| Mark::Comma))),
    }
}

fn first_with(column: &[Reading], mark: Mark) -> Option<usize> {
    column.iter().position(|reading| matches!(reading, Reading::Marked(found, _) if *found == mark))
}

/// A wrong guess would be off by a factor of 1000, so a mark sets off thousands only if its own column proves it.
fn resolve(column: &[Reading], decimal: Mark, lines: &[usize]) -> Result<Vec<f64>, Fault> {
    let is_proved = first_with(column, decimal).is_some();
    let value = |(reading, &line): (&Reading, &usize)| match *reading {
        Reading::Plain(value) | Reading::Marked(_, value) => Ok(value),
        Reading::Either { mark, fraction, .. } if mark == decimal => Ok(fraction),
        Reading::Either { thousands, .. } if is_proved => Ok(thousands),
        Reading::Either { fraction, thousands, .. } => {
            Err(Fault::at(line, format!("a number is ambiguous: it could mean {fraction} or {thousands}"))
                .hint("save the file without marks between thousands, or with other than three decimals"))
        }
    };
    column.iter().zip(lines).map(value).collect()
}
