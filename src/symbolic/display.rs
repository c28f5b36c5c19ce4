//! Expressions as text, in the notation of the language.

use super::{Atom, Expr, Factor, Instant, Level, Node, Operator, Relation};
use crate::grid::{Index, ORIGIN};

/// The user's names for what expressions know by number.
#[derive(Clone, Debug, Default)]
pub struct Names {
    pub axes: Vec<String>,
    pub time: String,
    pub fields: Vec<String>,
}

/// Text is cut here: written out, a graph with shared parts can be exponentially long.
const LONGEST: usize = 400;

impl Names {
    pub fn show(&self, expr: &Expr) -> String {
        let mut text = String::new();
        self.write(expr, &mut text);
        if text.len() > LONGEST {
            text.truncate(text.floor_char_boundary(LONGEST));
            text.push('…');
        }
        text
    }

    fn write(&self, expr: &Expr, out: &mut String) {
        if out.len() > LONGEST {
            return;
        }
        match expr.node() {
            Node::Constant(value) => *out += &number(*value),
            Node::Atom(atom) => *out += &self.atom(*atom),
            Node::Sum { constant, terms } => {
                let sign = |weight: f64, first: bool| match (weight < 0.0, first) {
                    (true, true) => "-",
                    (false, true) => "",
                    (true, false) => " - ",
                    (false, false) => " + ",
                };
                for (index, term) in terms.iter().enumerate() {
                    *out += sign(term.weight, index == 0);
                    if term.weight.abs() != 1.0 {
                        *out += &(number(term.weight.abs()) + "*");
                    }
                    self.write(&term.value, out);
                }
                if *constant != 0.0 {
                    *out += &format!("{}{}", sign(*constant, false), number(constant.abs()));
                }
            }
            Node::Product(factors) => self.product(factors, out),
            Node::Apply(operator, arguments) => self.applied(operator, arguments, out),
        }
    }

    fn product(&self, factors: &[Factor], out: &mut String) {
        let mut factors = factors.to_vec();
        factors.sort_by_key(|factor| (factor.power < 0, factor.base.depth()));
        for (index, factor) in factors.iter().enumerate() {
            *out += match (factor.power < 0, index == 0) {
                (true, true) => "1/",
                (true, false) => "/",
                (false, true) => "",
                (false, false) => "*",
            };
            self.operand(&factor.base, out);
            if factor.power.abs() != 1 {
                *out += &format!("^{}", factor.power.abs());
            }
        }
    }

    fn applied(&self, operator: &Operator, arguments: &[Expr], out: &mut String) {
        let (before, between, after) = match operator {
            Operator::Derivative { axis, order } => {
                self.operand(&arguments[0], out);
                let continues = matches!(arguments[0].node(), Node::Apply(Operator::Derivative { .. }, _));
                return *out += &format!("{}{}", if continues { "" } else { "_" }, self.axis(*axis).repeat(*order));
            }
            Operator::Shift(offset) => {
                self.operand(&arguments[0], out);
                return *out += &subscripts(*offset);
            }
            Operator::Function(function) => (format!("{function}("), ", ", ")"),
            Operator::Select => ("if(".into(), ", ", ")"),
            Operator::Not => ("not (".into(), "", ")"),
            Operator::And => ("(".into(), " and ", ")"),
            Operator::Or => ("(".into(), " or ", ")"),
            Operator::Fallback => ("(".into(), " else ", ")"),
            Operator::Compare(Relation::Less) => (String::new(), " < ", ""),
            Operator::Compare(Relation::LessOrEqual) => (String::new(), " <= ", ""),
            Operator::Compare(Relation::Equal) => (String::new(), " == ", ""),
            Operator::Compare(Relation::NotEqual) => (String::new(), " != ", ""),
            Operator::Lookup { samples, slopes } => {
                (format!("<{}>{}(", samples.name, "'".repeat(slopes.count_ones() as usize)), ", ", ")")
            }
        };
        *out += &before;
        for (index, argument) in arguments.iter().enumerate() {
            *out += if index == 0 { "" } else { between };
            self.write(argument, out);
        }
        *out += after;
    }

    fn operand(&self, expr: &Expr, out: &mut String) {
        let brackets = matches!(expr.node(), Node::Sum { .. } | Node::Product(_));
        *out += if brackets { "(" } else { "" };
        self.write(expr, out);
        *out += if brackets { ")" } else { "" };
    }

    fn axis(&self, axis: usize) -> &str {
        self.axes.get(axis).map_or(["x", "y", "z"][axis], String::as_str)
    }

    fn atom(&self, atom: Atom) -> String {
        let field = |index: usize| self.fields.get(index).cloned().unwrap_or_else(|| format!("field{index}"));
        let level = |lag: usize| if lag == 0 { "[n]".into() } else { format!("[n-{lag}]") };
        let time = if self.time.is_empty() { "t" } else { &self.time };
        match atom {
            Atom::Coordinate { axis, offset } => {
                format!("{}{}", self.axis(axis), subscripts(crate::grid::along(axis, offset)))
            }
            Atom::Time => time.into(),
            Atom::Instant(Instant::Stored(lag)) => format!("{time}{}", level(lag)),
            Atom::Instant(stage) => format!("{time}[n{:+}]", stage.steps(0)),
            Atom::Field { field: id, level: Level::Current, offset } => field(id.0) + &subscripts(offset),
            Atom::Field { field: id, level: Level::Stored(lag), offset } => {
                field(id.0) + &level(lag) + &subscripts(offset)
            }
            Atom::Rate { field: id, order } => format!("{}_{}", field(id.0), time.repeat(order)),
            Atom::Forcing(id) => format!("forcing({})", field(id.0)),
            Atom::Shared { value, offset } => format!("shared{}{}", value.0, subscripts(offset)),
            Atom::Table { table, offset } => format!("table{}{}", table.0, subscripts(offset)),
            Atom::Part(index) => format!("part{index}"),
            Atom::Parameter(index) => format!("param{index}"),
            Atom::Symbol(index) => format!("symbol{index}"),
            Atom::Buffer { buffer, offset } => format!("buffer{}{}", buffer.0, subscripts(offset)),
        }
    }
}

fn subscripts(offset: Index) -> String {
    let shifts = ["i", "j", "k"].into_iter().zip(offset).filter(|&(_, distance)| distance != 0);
    let shifts: Vec<String> = shifts.map(|(letter, distance)| format!("{letter}{distance:+}")).collect();
    if offset == ORIGIN { String::new() } else { format!("[{}]", shifts.join(", ")) }
}

/// A number to twelve digits, so that rounding in folded constants does not show.
pub fn number(value: f64) -> String {
    let rounded: f64 = format!("{value:.11e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e9).contains(&rounded.abs()) { format!("{rounded}") } else { format!("{rounded:e}") }
}

impl std::fmt::Debug for Expr {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(&Names::default().show(self))
    }
}
