//! What names mean in a `transform` block.

use super::{ELAPSED, TERMS};
use crate::grid::{Index, MAX_AXES, ORIGIN, add};
use crate::model::elaborate::{Call, Checked, Local, Scope, Vocabulary, all};
use crate::model::method::Argument;
use crate::model::{limits, subscripts};
use crate::symbolic::{Atom, ComplexExpr, Expr, FieldId, Function, Level, Uses};
use crate::syntax::Span;
use crate::syntax::tree::{self, Expression, Name};

pub type BlockScope<'a> = Scope<'a, BlockNames>;

#[derive(Clone)]
pub struct BlockNames {
    pub line: Line,
    pub arguments: Vec<Argument>,
    /// The `equation` line adds to them as it names them.
    pub coefficients: Vec<Coefficient>,
    /// One for each axis of the grid.
    pub spacings: Vec<f64>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Line {
    /// The equation that the block applies to.
    Form,
    /// An equation between neighbours.
    Row,
    /// The default of a parameter.
    Default,
}

#[derive(Clone)]
pub struct Coefficient {
    pub name: String,
    /// The axes along which it may vary.
    pub axes: Vec<usize>,
    pub value: Expr,
}

/// What the equations of a block are linear in. Each is a field there, numbered before the coefficients.
#[derive(Clone, Copy, PartialEq)]
pub enum Operand {
    Solution,
    Initial,
    InitialRate,
    Source,
    RightSide,
}

const AXES: [&str; MAX_AXES] = ["x", "y", "z"];
const SPACINGS: [&str; MAX_AXES] = ["dx", "dy", "dz"];

impl Operand {
    pub const ALL: [Self; 5] = [Self::Solution, Self::Initial, Self::InitialRate, Self::Source, Self::RightSide];

    pub fn atom(self) -> Atom {
        Atom::field(FieldId(self as usize))
    }

    pub fn of(atom: Atom) -> Option<(Self, Index)> {
        let Atom::Field { field, offset, .. } = atom else { return None };
        Some((*Self::ALL.get(field.0)?, offset))
    }

    pub fn written(self) -> &'static str {
        ["U", "u(0)", "u_t(0)", "source", "rhs(U)"][self as usize]
    }
}

/// The position of the coefficient that an atom of the form stands for, and how often it is differentiated.
pub fn coefficient_of(atom: Atom) -> Option<(usize, Index)> {
    let Atom::Field { field, offset, .. } = atom else { return None };
    Some((field.0.checked_sub(Operand::ALL.len())?, offset))
}

/// The axes that a list of names such as `x, y` stands for.
pub fn axis_of(name: &str) -> Option<usize> {
    AXES.iter().position(|axis| *axis == name)
}

impl BlockNames {
    pub fn scope<'a>(&self, block: &'a tree::Transform, line: Line) -> BlockScope<'a> {
        Scope::new(Self { line, ..self.clone() }, &block.lets)
    }

    fn own_words(&self) -> &'static [&'static str] {
        match self.line {
            Line::Form => &["u", "source"],
            Line::Row => &["U", "s", "source", "x", "y", "z", "dx", "dy", "dz"],
            Line::Default => &["t", "terms", "dx", "dy", "dz"],
        }
    }

    fn coefficient(&self, name: &str) -> Option<&Coefficient> {
        self.coefficients.iter().find(|coefficient| coefficient.name == name)
    }

    fn may_be_coefficient(&self, name: &str) -> bool {
        let is_taken = ["U", "u", "s", "t", "pi", "if", "rhs", "source", "terms"].iter().chain(&AXES).chain(&SPACINGS);
        let is_free = !is_taken.into_iter().any(|taken| *taken == name) && Function::named(name).is_none();
        self.line == Line::Form && is_free && !name.contains('_')
    }

    /// The coefficient of that name, which is declared now if it is new.
    fn declare(&mut self, name: &str, axes: Vec<usize>) -> Expr {
        if let Some(known) = self.coefficients.iter_mut().find(|known| known.name == name) {
            if known.axes.is_empty() {
                known.axes = axes;
            }
            return known.value.clone();
        }
        let value = Expr::field(FieldId(Operand::ALL.len() + self.coefficients.len()));
        self.coefficients.push(Coefficient { name: name.into(), axes, value: value.clone() });
        value
    }

    fn coordinate(&self, axis: usize) -> Expr {
        if axis < self.spacings.len() { Atom::coordinate(axis).into() } else { Expr::zero() }
    }
}

impl<'a> Vocabulary<'a> for BlockNames {
    fn declares(&self, name: &str) -> bool {
        self.names().iter().any(|known| known == name) || self.may_be_coefficient(name)
    }

    fn names(&self) -> Vec<String> {
        let declared =
            self.arguments.iter().map(|each| &each.name).chain(self.coefficients.iter().map(|each| &each.name));
        declared.cloned().chain(self.own_words().iter().map(|&word| word.into())).collect()
    }

    fn name(scope: &mut BlockScope<'a>, name: &str, _: Span) -> Checked<Expr> {
        let names = &mut scope.vocabulary;
        if let Some(argument) = names.arguments.iter().find(|argument| argument.name == name) {
            return Ok(argument.value.into());
        }
        Ok(match name {
            "u" | "U" => Operand::Solution.atom().into(),
            "source" => Operand::Source.atom().into(),
            "s" => ComplexExpr::VARIABLE.into(),
            "t" => ELAPSED.into(),
            "terms" => TERMS.into(),
            _ if let Some(axis) = axis_of(name) => names.coordinate(axis),
            _ if let Some(axis) = SPACINGS.iter().position(|spacing| *spacing == name) => {
                names.spacings.get(axis).copied().unwrap_or(0.0).into()
            }
            _ => names.declare(name, Vec::new()),
        })
    }

    fn call(scope: &mut BlockScope<'a>, call: &Call<'a>, locals: &[Local]) -> Option<Checked<Expr>> {
        let (name, names) = (call.callee.text.as_str(), &scope.vocabulary);
        let (operand, argument) = match (name, names.line) {
            ("rhs", Line::Form | Line::Row) => (Operand::RightSide, Operand::Solution.atom().into()),
            ("u", Line::Row) => (Operand::Initial, Expr::zero()),
            ("u_t", Line::Row) => (Operand::InitialRate, Expr::zero()),
            _ if names.may_be_coefficient(name) => return Some(declaration(scope, call)),
            _ => {
                let coefficient = names.coefficient(name)?.clone();
                return Some(coefficient_at(scope, &coefficient, call, locals));
            }
        };
        Some(scope.positional(call, 1).and_then(|given| {
            if scope.number(given[0], locals)? == argument {
                return Ok(operand.atom().into());
            }
            let usual = if scope.vocabulary.line == Line::Form { "rhs(u)" } else { operand.written() };
            scope.refuse(
                given[0].span,
                format!("`{name}` takes no other argument than in `{usual}`"),
                format!("write `{usual}`"),
            )
        }))
    }

    fn index(
        scope: &mut BlockScope<'a>,
        operand: &'a Expression,
        subscripts: &'a [Expression],
        locals: &[Local],
    ) -> Checked<Expr> {
        if scope.vocabulary.line != Line::Row {
            return scope.refuse(operand.span, "a shift has no meaning here", "shifts belong in the equation for `U`");
        }
        let value = scope.number(operand, locals)?;
        let mut shift = ORIGIN;
        for subscript in subscripts {
            let (axis, distance) = subscripts::letter_and_distance(scope, subscript, &["i", "j", "k"], locals)?;
            if axis >= scope.vocabulary.spacings.len() || distance.unsigned_abs() > limits::REACH {
                let hint = format!("shift by up to {} nodes, along the axes that `on x, y:` names", limits::REACH);
                return scope.refuse(subscript.span, "this shift leaves the grid", hint);
            }
            shift[axis] += distance;
        }
        Ok(value.substitute(Uses::CURRENT | Uses::SPACE, |atom| match atom {
            Atom::Field { field, offset, .. } => {
                Some(Atom::Field { field, level: Level::Current, offset: add(offset, shift) }.into())
            }
            Atom::Coordinate { axis, .. } => {
                Some(Expr::atom(atom) + Expr::constant(shift[axis] as f64 * scope.vocabulary.spacings[axis]))
            }
            _ => None,
        }))
    }

    fn derivative(scope: &mut BlockScope<'a>, operand: Expr, letters: &str, written: &Name) -> Checked<Expr> {
        let (line, fault) =
            (scope.vocabulary.line, format!("`{}` is not a derivative that a transform knows", written.text));
        if line == Line::Form && matches!(letters, "t" | "tt") && operand == Operand::Solution.atom().into() {
            return Ok(Atom::Rate { field: FieldId(0), order: letters.len() }.into());
        }
        if line != Line::Form && operand.has(Uses::CURRENT) {
            return scope.refuse(written.span, fault, "write it with neighbours, as in `(U[i+1] - U[i-1])/(2*dx)`");
        }
        let axes: Option<Vec<usize>> = letters.chars().map(|letter| axis_of(&letter.to_string())).collect();
        let Some(axes) = axes.filter(|axes| axes.len() <= limits::DERIVATIVE && !operand.has(Uses::RATE)) else {
            return scope.refuse(written.span, fault, "the axes are x, y and z here, and time has `u_t` and `u_tt`");
        };
        let count = scope.vocabulary.spacings.len();
        Ok(axes.into_iter().fold(operand, |value, axis| if axis < count { value.along(axis, 1) } else { Expr::zero() }))
    }

    fn advice(&self, _: &str) -> String {
        match self.line {
            Line::Form => "write the equation in `u`, its derivatives, coefficients, and `source` or `rhs(u)`".into(),
            Line::Row => "this line sees `U`, `s`, `u(0)`, `u_t(0)`, `dx` and the names on the `equation` line".into(),
            Line::Default => "a default sees `t`, `terms`, `dx` and the constants on the `equation` line".into(),
        }
    }
}

/// `P(x, y)` on the `equation` line.
fn declaration<'a>(scope: &mut BlockScope<'a>, call: &Call<'a>) -> Checked<Expr> {
    let arguments = scope.positional(call, call.arguments.len())?;
    let axes = all(arguments.iter().map(|argument| match &argument.kind {
        tree::ExpressionKind::Name(name) if let Some(axis) = axis_of(name) => Ok(axis),
        _ => scope.refuse(argument.span, "this is not an axis", "list where the coefficient varies, as in `P(x, y)`"),
    }))?;
    Ok(scope.vocabulary.declare(&call.callee.text, axes))
}

/// `P(x + dx/2)`. The coordinates that are left out are those of the node.
fn coefficient_at<'a>(
    scope: &mut BlockScope<'a>,
    coefficient: &Coefficient,
    call: &Call<'a>,
    locals: &[Local],
) -> Checked<Expr> {
    let arguments = scope.positional(call, call.arguments.len().min(coefficient.axes.len()))?;
    let point = all(arguments.into_iter().map(|argument| match scope.number(argument, locals)? {
        place if place.has(Uses::SYMBOL | Uses::CURRENT) => {
            scope.refuse(argument.span, "this is not a place", "write it in the coordinates and spacings")
        }
        place => Ok(place),
    }))?;
    Ok(coefficient.value.substitute(Uses::SPACE, |atom| {
        let Atom::Coordinate { axis, .. } = atom else { return None };
        point.get(coefficient.axes.iter().position(|&own| own == axis)?).cloned()
    }))
}
