//! What names mean in a method. States, and parts applied to them, become symbols.

use super::Part;
use crate::model::elaborate::{Call, Checked, Local, Scope, Vocabulary};
use crate::model::{limits, subscripts};
use crate::symbolic::{Atom, Expr};
use crate::syntax::Span;
use crate::syntax::tree::{Expression, ExpressionKind, Name};

pub type MethodScope<'a> = Scope<'a, MethodNames<'a>>;

pub struct MethodNames<'a> {
    pub parameters: &'a [Argument],
    pub stages: Vec<&'a str>,
    pub dt: f64,
    /// What each `Atom::Symbol` stands for.
    pub symbols: Vec<Symbol>,
}

/// A parameter of a method, with its value.
#[derive(Clone, Debug)]
pub struct Argument {
    pub name: String,
    pub value: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Symbol {
    Level(usize),
    NewLevel,
    /// By its position among the named stages.
    Stage(usize),
    Applied {
        part: Part,
        to: Expr,
    },
}

const PARTS: [Part; 5] = [Part::Explicit, Part::Implicit, Part::Along(0), Part::Along(1), Part::Along(2)];

impl MethodNames<'_> {
    pub fn atom(&mut self, symbol: Symbol) -> Atom {
        Atom::Symbol(self.symbols.iter().position(|known| *known == symbol).unwrap_or_else(|| {
            self.symbols.push(symbol);
            self.symbols.len() - 1
        }))
    }

    fn parameter(&self, name: &str) -> Option<f64> {
        self.parameters.iter().find(|parameter| parameter.name == name).map(|parameter| parameter.value)
    }
}

impl<'a> Vocabulary<'a> for MethodNames<'a> {
    fn declares(&self, name: &str) -> bool {
        name == "dt" || self.parameter(name).is_some() || self.stages.contains(&name)
    }

    fn names(&self) -> Vec<String> {
        let parameters = self.parameters.iter().map(|parameter| parameter.name.clone());
        self.stages.iter().chain(&["dt"]).map(|&name| name.into()).chain(parameters).collect()
    }

    fn name(scope: &mut MethodScope<'a>, name: &str, _: Span) -> Checked<Expr> {
        let names = &mut scope.vocabulary;
        Ok(match names.stages.iter().position(|stage| *stage == name) {
            Some(stage) => names.atom(Symbol::Stage(stage)).into(),
            None => names.parameter(name).unwrap_or(names.dt).into(),
        })
    }

    fn call(scope: &mut MethodScope<'a>, call: &Call<'a>, locals: &[Local]) -> Option<Checked<Expr>> {
        let part = PARTS.into_iter().find(|part| part.to_string() == call.callee.text)?;
        Some(scope.positional(call, 1).and_then(|arguments| {
            let to = scope.number(arguments[0], locals)?;
            // The symbol is dt times the part, so that weights are pure numbers.
            Ok(Expr::atom(scope.vocabulary.atom(Symbol::Applied { part, to })) / Expr::constant(scope.vocabulary.dt))
        }))
    }

    fn index(
        scope: &mut MethodScope<'a>,
        operand: &'a Expression,
        subscripts: &'a [Expression],
        locals: &[Local],
    ) -> Checked<Expr> {
        let ([subscript], true) = (subscripts, matches!(&operand.kind, ExpressionKind::Name(name) if name == "u"))
        else {
            let hint = "the state is `u` whatever the fields are called: write `u[n]`, `f(u[n-1])`";
            return scope.refuse(operand.span, "in a method only `u` takes a subscript, its time level", hint);
        };
        let symbol = match subscripts::letter_and_distance(scope, subscript, &["n"], locals)?.1 {
            1 => Symbol::NewLevel,
            2.. => return scope.refuse(subscript.span, "the newest level is n+1", "renumber the levels"),
            distance if distance.unsigned_abs() > limits::LEVELS => {
                return scope.refuse(
                    subscript.span,
                    "this level is too old",
                    format!("the oldest is n-{}", limits::LEVELS),
                );
            }
            distance => Symbol::Level(distance.unsigned_abs()),
        };
        Ok(scope.vocabulary.atom(symbol).into())
    }

    fn derivative(scope: &mut MethodScope<'a>, _: Expr, _: &str, written: &Name) -> Checked<Expr> {
        let fault = format!("`{}` is not declared, and a method takes no derivatives", written.text);
        scope.refuse(written.span, fault, "derivatives belong in the problem's parts")
    }

    fn advice(&self, name: &str) -> String {
        match name {
            "u" => "give its level: `u[n]`, `u[n+1]`".into(),
            "f" | "g" => format!("apply it to a state: `{name}(u[n])`"),
            _ => "a method sees `u[…]`, `f(…)`, `g(…)`, `dt` and its own names; pass a `param` as an argument".into(),
        }
    }
}
