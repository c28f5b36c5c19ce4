//! Numbers with a decimal point or a decimal comma, and perhaps with marks between the thousands.

use super::sheet::Separator;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mark {
    Point,
    Comma,
}

/// What a cell means, as far as the cell alone can tell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reading {
    /// The same with either decimal mark.
    Plain(f64),
    /// A number only with this decimal mark.
    Marked(Mark, f64),
    /// `1,234` or `1.234`, whose mark may be the decimal one or may set off the thousands.
    Either { mark: Mark, fraction: f64, thousands: f64 },
}

impl Reading {
    /// `None` unless it is a finite number.
    pub fn of(cell: &str) -> Option<Self> {
        match (parse(cell, Mark::Point), parse(cell, Mark::Comma)) {
            (None, None) => None,
            (Some(value), None) => Some(Self::Marked(Mark::Point, value)),
            (None, Some(value)) => Some(Self::Marked(Mark::Comma, value)),
            (Some(a), Some(b)) if a == b => Some(Self::Plain(a)),
            (Some(fraction), Some(thousands)) if cell.contains('.') => {
                Some(Self::Either { mark: Mark::Point, fraction, thousands })
            }
            (Some(thousands), Some(fraction)) => Some(Self::Either { mark: Mark::Comma, fraction, thousands }),
        }
    }
}

impl Mark {
    /// The decimal mark that goes with a separator, for files in which no number settles it.
    pub fn usual_with(separator: Separator) -> Self {
        if separator == Separator::Semicolon { Self::Comma } else { Self::Point }
    }
}

fn parse(cell: &str, mark: Mark) -> Option<f64> {
    let (decimal, grouping) = if mark == Mark::Point { ('.', ',') } else { (',', '.') };
    let unsigned = cell.strip_prefix(['+', '-', '−', '–']);
    let sign = if unsigned.is_some() && !cell.starts_with('+') { "-" } else { "" };
    let unsigned = unsigned.unwrap_or(cell);
    let (mantissa, exponent) = unsigned.split_once(['e', 'E', 'd', 'D']).unwrap_or((unsigned, "0"));
    let (whole, fraction) = mantissa.split_once(decimal).unwrap_or((mantissa, ""));

    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let groups = || whole.split([grouping, ' ', '\u{A0}', '\u{202F}', '\u{2009}', '\'', '’']);
    let is_grouped = || {
        let fits = |(index, group): (usize, &str)| {
            is_digits(group) && (group.len() == 3 || (index == 0 && matches!(group.len(), 1 | 2)))
        };
        // Nobody groups the digits of a mantissa.
        mantissa.len() == unsigned.len() && !whole.starts_with('0') && groups().enumerate().all(fits)
    };
    if !is_digits(fraction) || !(is_digits(whole) || is_grouped()) {
        return None;
    }
    let mut plain = String::with_capacity(cell.len() + 3);
    plain.extend([sign].into_iter().chain(groups()).chain([".", fraction, "e"]));
    plain.extend(exponent.chars().map(|letter| if letter == '−' { '-' } else { letter }));
    plain.parse().ok().filter(|value: &f64| value.is_finite())
}

#[cfg(test)]
mod tests {
    use super::{Mark::*, Reading, Reading::*};

    #[test]
    fn a_cell_tells_what_it_can() {
        for (cell, reading) in [
            ("−12", Plain(-12.0)),
            ("1d-3", Plain(1e-3)),
            ("0.125", Marked(Point, 0.125)),
            ("1.250E+02", Marked(Point, 125.0)),
            ("1,234.5", Marked(Point, 1234.5)),
            ("1.234.567", Marked(Comma, 1_234_567.0)),
            ("1\u{a0}234,5", Marked(Comma, 1234.5)),
            ("-1,234", Either { mark: Comma, fraction: -1.234, thousands: -1234.0 }),
        ] {
            assert_eq!(Reading::of(cell), Some(reading), "{cell}");
        }
        for cell in ["", "-", ".", "e5", "NaN", "inf", "1e999", "1 2", "1.2.3", "--1", "5%", "(3)", "3-", "12.03.2024"]
        {
            assert_eq!(Reading::of(cell), None, "{cell}");
        }
    }
}
