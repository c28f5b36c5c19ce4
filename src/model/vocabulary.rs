//! What names mean in a problem.

use super::declarations::Declarations;
use super::elaborate::{Call, Checked, Local, Scope, Value, Vocabulary};
use super::load::Files;
use super::problem::{Placed, Reduction};
use super::{Overrides, calls, domain, subscripts};
use crate::grid::MAX_AXES;
use crate::symbolic::{Atom, Expr, FieldId, Uses};
use crate::syntax::tree::{Expression, Name};
use crate::syntax::{Span, unsupported_feature};
use std::collections::HashMap;

pub type ProblemScope<'a> = Scope<'a, ProblemNames<'a>>;

pub struct ProblemNames<'a> {
    pub declarations: &'a Declarations<'a>,
    pub overrides: &'a Overrides,
    pub files: &'a Files,
    meanings: HashMap<String, Meaning>,
    /// The step, once it has been fitted to the interval.
    pub dt: Option<f64>,
    /// Whether parameters stay symbols.
    pub symbolic_parameters: bool,
    pub reductions: Vec<Reduction>,
    pub data: Vec<Placed>,
    /// The time derivatives that are written somewhere, be it with the coefficient 0.
    pub written_rates: Vec<Atom>,
}

#[derive(Clone, Copy, PartialEq)]
enum Meaning {
    Param(usize),
    Coordinate(usize),
    Spacing(usize),
    Time,
    Step,
    Field(FieldId),
    Part(usize),
    Observation(usize),
}

/// The component along an axis of the outward normal.
pub fn normal(axis: usize) -> Atom {
    Atom::Symbol(usize::MAX - axis)
}

impl<'a> ProblemNames<'a> {
    pub fn scope(declarations: &'a Declarations<'a>, overrides: &'a Overrides, files: &'a Files) -> ProblemScope<'a> {
        // Later entries hide earlier ones.
        let mut meanings = HashMap::new();
        let mut declare = |name: &str, meaning| meanings.insert(name.to_owned(), meaning);
        for (index, observation) in declarations.observations.iter().enumerate() {
            declare(&observation.name.text, Meaning::Observation(index));
        }
        if let Some(time) = &declarations.time {
            declare("dt", Meaning::Step);
            declare(&format!("d{}", time.what.name.text), Meaning::Step);
            declare(&time.what.name.text, Meaning::Time);
        }
        for (axis, grid) in declarations.grids.iter().enumerate().take(MAX_AXES) {
            declare(&format!("d{}", grid.what.name.text), Meaning::Spacing(axis));
            declare(&grid.what.name.text, Meaning::Coordinate(axis));
        }
        for (index, param) in declarations.params.iter().enumerate() {
            declare(&param.name.text, Meaning::Param(index));
        }
        for (index, field) in declarations.fields.iter().enumerate() {
            declare(&field.text, Meaning::Field(FieldId(index)));
        }
        for (index, part) in declarations.parts.iter().enumerate() {
            declare(&part.name.text, Meaning::Part(index));
        }
        let (reductions, data, written_rates) = Default::default();
        let names = Self {
            declarations,
            overrides,
            files,
            meanings,
            dt: None,
            symbolic_parameters: false,
            reductions,
            data,
            written_rates,
        };
        Scope::new(names, declarations.lets.iter().copied())
    }

    pub fn axis_count(&self) -> usize {
        self.declarations.grids.len().min(MAX_AXES)
    }

    pub fn axis_names(&self) -> Vec<&'a str> {
        self.declarations.grids.iter().take(MAX_AXES).map(|grid| grid.what.name.text.as_str()).collect()
    }

    pub fn time_name(&self) -> &'a str {
        self.declarations.time.as_ref().map_or("t", |time| &time.what.name.text)
    }

    pub fn field_name(&self, field: FieldId) -> &'a str {
        &self.declarations.fields[field.0].text
    }

    pub fn field(&self, name: &str) -> Option<FieldId> {
        if let Some(Meaning::Field(field)) = self.meanings.get(name) { Some(*field) } else { None }
    }
}

impl<'a> ProblemScope<'a> {
    pub fn param(&mut self, index: usize, used_at: Span) -> Checked<Expr> {
        let param = self.vocabulary.declarations.params[index];
        let name = &param.name.text;
        let replacement = self.vocabulary.overrides.params.iter().rfind(|each| each.name.text == *name);
        let value = self.once(name, Vec::new(), used_at, |scope| {
            let value = scope.constant(&replacement.unwrap_or(param).value, &[], &format!("the param `{name}`"))?;
            Ok(Value::Number(value.into()))
        })?;
        self.as_number(value, used_at)
    }

    /// A name that must be that of an axis.
    pub fn axis_named(&mut self, name: &Name) -> Checked<usize> {
        let axes = self.vocabulary.axis_names();
        match axes.iter().position(|axis| *axis == name.text) {
            Some(axis) => Ok(axis),
            None => self.refuse(name.span, format!("`{}` is not an axis", name.text), self.axes_hint()),
        }
    }

    /// A name that must be that of a field.
    pub fn field_named(&mut self, name: &Name) -> Checked<FieldId> {
        if let Some(field) = self.vocabulary.field(&name.text) {
            return Ok(field);
        }
        let fields: Vec<&str> = self.vocabulary.declarations.fields.iter().map(|field| field.text.as_str()).collect();
        self.refuse(
            name.span,
            format!("`{}` is not a field", name.text),
            format!("the fields are: {}", fields.join(", ")),
        )
    }

    pub fn axes_hint(&self) -> String {
        match self.vocabulary.axis_names().as_slice() {
            [] => "there is no grid; `grid x in [0, 1] cells 100` declares an axis".into(),
            axes => format!("the grid has: {}", axes.join(", ")),
        }
    }

    /// The expression with its named parts written out.
    pub fn without_parts(&mut self, expr: &Expr, span: Span) -> Checked<Expr> {
        expr.atoms(Uses::PART).into_iter().try_fold(expr.clone(), |expr, atom| {
            let Atom::Part(index) = atom else { return Ok(expr) };
            let part = self.vocabulary.declarations.parts[index];
            let value = self.once(&part.name.text, Vec::new(), span, |scope| {
                let value = scope.number(&part.value, &[])?;
                scope.without_parts(&value, part.value.span).map(Value::Number)
            })?;
            Ok(expr.replace(atom, &self.as_number(value, span)?))
        })
    }

    /// Refuses what has no meaning in `place`, such as "an initial value".
    pub fn admit(&mut self, expr: Expr, span: Span, place: &str, refused: Uses) -> Checked<Expr> {
        if expr.has(Uses::NON_FINITE) {
            let hint = "look for a division by a parameter that is zero, an overflow, or a root of a negative number";
            return self.refuse(span, "this has an infinite or undefined constant", hint);
        }
        let Some(&atom) = expr.atoms(refused).first() else { return self.within_limits(expr, span) };
        let (what, hint) = match atom {
            Atom::Symbol(index) if index < self.vocabulary.reductions.len() => {
                ("a value of the whole grid", "`integral`, `maximum`, `minimum` and `at` belong in `observe`")
            }
            Atom::Symbol(_) => ("a normal derivative", "`_n` belongs in `boundary`; name the axis instead"),
            Atom::Rate { .. } => ("a field's time derivative", "`u_t` and `u_tt` stand in the equation itself"),
            Atom::Forcing(_) => ("`forcing`", "add `forcing(u)` to the equation of u"),
            Atom::Time | Atom::Instant(_) => ("the time", "a stencil written by hand may depend on time"),
            _ if atom.uses().any(Uses::STORED) => ("a stored time level", "write the field without `[n]`"),
            _ => ("a field", "write it in terms of the coordinates and parameters"),
        };
        self.refuse(span, format!("{place} cannot use {what}"), hint)
    }
}

impl<'a> Vocabulary<'a> for ProblemNames<'a> {
    fn declares(&self, name: &str) -> bool {
        // An observation named after a function, such as `max`, leaves that function in use.
        let is_function = || crate::symbolic::Function::named(name).is_some() || calls::FUNCTIONS.contains(&name);
        self.meanings.get(name).is_some_and(|meaning| !(matches!(meaning, Meaning::Observation(_)) && is_function()))
    }

    fn names(&self) -> Vec<String> {
        let letters: Vec<&str> = self.axis_names().into_iter().chain([self.time_name()]).collect();
        let derivatives = self.declarations.fields.iter().flat_map(|field| {
            letters.iter().flat_map(|letter| [1, 2].map(|order| format!("{}_{}", field.text, letter.repeat(order))))
        });
        self.meanings.keys().cloned().chain(derivatives).chain(calls::FUNCTIONS.map(String::from)).collect()
    }

    fn name(scope: &mut ProblemScope<'a>, name: &str, span: Span) -> Checked<Expr> {
        Ok(match scope.vocabulary.meanings[name] {
            Meaning::Param(index) if scope.vocabulary.symbolic_parameters => Atom::Parameter(index).into(),
            Meaning::Param(index) => scope.param(index, span)?,
            Meaning::Coordinate(axis) => Atom::coordinate(axis).into(),
            Meaning::Spacing(axis) => domain::spacing(scope, axis, span)?,
            Meaning::Time => Atom::Time.into(),
            Meaning::Step => match scope.vocabulary.dt {
                Some(dt) => dt.into(),
                None => domain::requested_step(scope, span)?,
            },
            Meaning::Field(field) => Expr::field(field),
            Meaning::Part(index) => Atom::Part(index).into(),
            Meaning::Observation(index) => {
                let value = &scope.vocabulary.declarations.observations[index].value;
                let value = scope.once(name, Vec::new(), span, |scope| scope.number(value, &[]).map(Value::Number))?;
                scope.as_number(value, span)?
            }
        })
    }

    fn call(scope: &mut ProblemScope<'a>, call: &Call<'a>, locals: &[Local]) -> Option<Checked<Expr>> {
        if scope.declares(&call.callee.text, locals) { None } else { calls::call(scope, call, locals) }
    }

    fn index(
        scope: &mut ProblemScope<'a>,
        operand: &'a Expression,
        subscripts: &'a [Expression],
        locals: &[Local],
    ) -> Checked<Expr> {
        subscripts::index(scope, operand, subscripts, locals)
    }

    fn derivative(scope: &mut ProblemScope<'a>, operand: Expr, letters: &str, written: &Name) -> Checked<Expr> {
        subscripts::derivative(scope, operand, letters, written)
    }

    fn foreign_notation(&self, name: &str) -> Option<String> {
        let stem = name.strip_prefix("d2").or(name.strip_prefix('d')).filter(|stem| self.field(stem).is_some());
        let (time, axis) = (self.time_name(), self.axis_names().first().copied().unwrap_or("x"));
        let leibniz = stem.map(|field| {
            format!("write `{field}_{time}` for d{field}/d{time}, and `{field}_{axis}{axis}` for a second derivative by {axis}")
        });
        leibniz.or_else(|| unsupported_feature(name).map(|feature| format!("{}; {}", feature.fault, feature.remedy)))
    }

    fn advice(&self, name: &str) -> String {
        match name {
            "exact" => "`exact` stands on the right of `initial` or `boundary`".into(),
            "i" | "j" | "I" | "im" => {
                "complex fields are not supported: write real and imaginary parts as two fields; \
                 `i` and `j` count nodes only inside `[…]`"
                    .into()
            }
            "k" | "n" => {
                format!("declare it with `param`; only inside `[…]` does `{name}` count nodes or steps")
            }
            "e" => "Euler's number is `exp(1)`".into(),
            _ => "declare it with `param`, `let` or `field`".into(),
        }
    }
}
