//! Turns trees into expressions: arithmetic, conditions, built-in functions and `let`.
//!
//! What other names mean differs between a problem and a method, and is left to a [`Vocabulary`].

use super::limits;
use crate::symbolic::{self, Expr, Factor, Function, Operator, Uses};
use crate::syntax::tree::{self, Argument, Expression, ExpressionKind, Name, Relation};
use crate::syntax::{Diagnostic, Span};
use std::collections::HashMap;

/// Proof that an error has been recorded, so that what depends on it can fail in silence.
#[derive(Clone, Copy, Debug)]
pub struct Reported(());

pub type Checked<T> = Result<T, Reported>;

/// Like `collect`, but goes on after a failure, so that one pass finds several errors.
pub fn all<T>(results: impl IntoIterator<Item = Checked<T>>) -> Checked<Vec<T>> {
    results.into_iter().collect::<Vec<_>>().into_iter().collect()
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    Number(Expr),
    Condition(Expr),
}

/// A name that is bound in one expression only, such as the parameter of a function.
#[derive(Clone)]
pub struct Local<'a> {
    pub name: &'a str,
    pub value: Value,
}

impl<'a> Local<'a> {
    pub fn number(name: &'a str, value: impl Into<Expr>) -> Self {
        Self { name, value: Value::Number(value.into()) }
    }
}

/// A call of a function.
pub struct Call<'a> {
    pub callee: &'a Name,
    pub arguments: &'a [Argument],
    pub span: Span,
}

pub trait Vocabulary<'a>: Sized {
    fn declares(&self, name: &str) -> bool;
    /// Candidates for a misspelt name.
    fn names(&self) -> Vec<String>;
    /// The value of a name that it declares.
    fn name(scope: &mut Scope<'a, Self>, name: &str, span: Span) -> Checked<Expr>;
    /// `None` for a function that it does not know.
    fn call(scope: &mut Scope<'a, Self>, call: &Call<'a>, locals: &[Local]) -> Option<Checked<Expr>>;
    fn index(
        scope: &mut Scope<'a, Self>,
        operand: &'a Expression,
        subscripts: &'a [Expression],
        locals: &[Local],
    ) -> Checked<Expr>;
    /// `written` is how messages quote the whole derivative.
    fn derivative(scope: &mut Scope<'a, Self>, operand: Expr, letters: &str, written: &Name) -> Checked<Expr>;
    /// What an unknown name surely stands for, which beats a guess from its spelling.
    fn foreign_notation(&self, _name: &str) -> Option<String> {
        None
    }
    /// What to tell about an unknown name.
    fn advice(&self, name: &str) -> String;
}

pub struct Scope<'a, V> {
    pub vocabulary: V,
    pub diagnostics: Vec<Diagnostic>,
    lets: HashMap<&'a str, &'a tree::Let>,
    known: HashMap<(String, Vec<Value>), Checked<Value>>,
    /// The definitions that are being worked out, outermost first.
    open: Vec<String>,
    work: usize,
    depth: usize,
}

impl<'a, V: Vocabulary<'a>> Scope<'a, V> {
    pub fn new(vocabulary: V, lets: impl IntoIterator<Item = &'a tree::Let>) -> Self {
        let lets = lets.into_iter().map(|definition| (definition.name.text.as_str(), definition)).collect();
        Self { vocabulary, diagnostics: Vec::new(), lets, known: HashMap::new(), open: Vec::new(), work: 0, depth: 0 }
    }

    pub fn fail<T>(&mut self, error: Diagnostic) -> Checked<T> {
        if !self.diagnostics.contains(&error) {
            self.diagnostics.push(error);
        }
        Err(Reported(()))
    }

    pub fn refuse<T>(&mut self, span: Span, fault: impl Into<String>, hint: impl Into<String>) -> Checked<T> {
        self.fail(Diagnostic::error(span, fault.into()).hint(hint.into()))
    }

    pub fn number(&mut self, expression: &'a Expression, locals: &[Local]) -> Checked<Expr> {
        let value = self.value(expression, locals)?;
        self.as_number(value, expression.span)
    }

    /// A finite number that is known when compiling. `what` names it in messages.
    pub fn constant(&mut self, expression: &'a Expression, locals: &[Local], what: &str) -> Checked<f64> {
        match self.number(expression, locals)?.as_constant() {
            Some(value) if value.is_finite() => Ok(value),
            Some(value) => {
                let hint = "look for a division by zero, an overflow, or a root or logarithm of a negative number";
                self.refuse(expression.span, format!("{what} is not finite: it comes out as {value}"), hint)
            }
            None => {
                let hint = "use numbers and parameters here; `let` names an expression that varies";
                self.refuse(expression.span, format!("{what} must be a constant"), hint)
            }
        }
    }

    /// A whole number within a range.
    pub fn integer(&mut self, expression: &'a Expression, what: &str, range: [f64; 2]) -> Checked<isize> {
        let value = self.constant(expression, &[], what)?;
        let [least, most] = range;
        if (value - value.round()).abs() <= 1e-9 * value.abs().min(1e6) && (least..=most).contains(&value.round()) {
            return Ok(value.round() as isize);
        }
        let hint = format!("give a whole number from {} to {}", symbolic::number(least), symbolic::number(most));
        self.refuse(expression.span, format!("{what} is {}", symbolic::number(value)), hint)
    }

    /// Works out a named definition once, and refuses one that needs itself.
    pub fn once(
        &mut self,
        name: &str,
        arguments: Vec<Value>,
        span: Span,
        work_out: impl FnOnce(&mut Self) -> Checked<Value>,
    ) -> Checked<Value> {
        let key = (name.to_owned(), arguments);
        if let Some(known) = self.known.get(&key) {
            return known.clone();
        }
        if let Some(first) = self.open.iter().position(|open| open == name) {
            let chain = format!("{} → {name}", self.open[first..].join(" → "));
            let hint = "a `param` or `let` may use others, but not in a circle";
            return self.refuse(span, format!("`{name}` is defined in terms of itself: {chain}"), hint);
        }
        self.open.push(name.to_owned());
        let value = work_out(self);
        self.open.pop();
        self.known.insert(key, value.clone());
        value
    }

    /// Checks a `let` that nothing may use. A function is tried on `placeholder`.
    pub fn check_definition(&mut self, definition: &'a tree::Let, placeholder: &Expr) {
        if !self.known.keys().any(|(name, _)| *name == definition.name.text) {
            let before = self.diagnostics.len();
            let arguments = vec![Value::Number(placeholder.clone()); definition.parameters.len()];
            // The placeholder may be the wrong kind of argument, so only unknown names count in a function.
            if self.substitute(definition, arguments, definition.name.span).is_err()
                && !definition.parameters.is_empty()
            {
                let found = self.diagnostics.split_off(before);
                self.diagnostics.extend(found.into_iter().filter(|error| error.message.starts_with("unknown")));
            }
        }
    }

    /// Refuses an expression that has outgrown the limits.
    pub fn within_limits(&mut self, expr: Expr, span: Span) -> Checked<Expr> {
        let size = expr.size();
        self.work += size;
        if size > limits::EXPRESSION_SIZE { self.too_large(span) } else { Ok(expr) }
    }

    pub fn as_number(&mut self, value: Value, span: Span) -> Checked<Expr> {
        match value {
            Value::Number(number) => Ok(number),
            Value::Condition(_) => self.refuse(span, "a condition is used as a number", "write `if(condition, 1, 0)`"),
        }
    }

    /// The arguments of a function that takes `count` of them, by position.
    pub fn positional(&mut self, call: &Call<'a>, count: usize) -> Checked<Vec<&'a Expression>> {
        let callee = &call.callee.text;
        if let Some(name) = call.arguments.iter().find_map(|argument| argument.name.as_ref()) {
            let hint = "give them by position; a comparison for equality is `==`";
            return self.refuse(name.span, format!("`{callee}` takes no named arguments"), hint);
        }
        if call.arguments.len() != count {
            let plural = if count == 1 { "" } else { "s" };
            let fault = format!("`{callee}` takes {count} argument{plural}, not {}", call.arguments.len());
            return self.refuse(call.span, fault, "commas separate arguments, and the decimal sign is a point");
        }
        Ok(call.arguments.iter().map(|argument| &argument.value).collect())
    }

    fn condition(&mut self, expression: &'a Expression, locals: &[Local]) -> Checked<Expr> {
        match self.value(expression, locals)? {
            Value::Condition(condition) => Ok(condition),
            Value::Number(_) => {
                self.refuse(expression.span, "a number is used as a condition", "compare it, as in `a != 0` or `a > 0`")
            }
        }
    }

    fn too_large<T>(&mut self, span: Span) -> Checked<T> {
        let fault = "this expression grows too large once its definitions are substituted";
        if self.diagnostics.iter().any(|error| error.message == fault) {
            return Err(Reported(()));
        }
        self.refuse(span, fault, "nest fewer `let`s and derivatives within each other")
    }

    fn value(&mut self, expression: &'a Expression, locals: &[Local]) -> Checked<Value> {
        if self.work > limits::SUBSTITUTIONS || self.depth > 2 * limits::DEPTH {
            return self.too_large(expression.span);
        }
        self.depth += 1;
        let value = self.unlimited_value(expression, locals);
        self.depth -= 1;
        let (Value::Number(expr) | Value::Condition(expr)) = value.as_ref().map_err(|reported| *reported)?;
        self.work += 1 + expr.children().count() / 8;
        if expr.depth() > limits::DEPTH { self.too_large(expression.span) } else { value }
    }

    fn unlimited_value(&mut self, expression: &'a Expression, locals: &[Local]) -> Checked<Value> {
        let span = expression.span;
        let mut numbers = |operands: &[&'a Expression]| all(operands.iter().map(|each| self.number(each, locals)));
        Ok(Value::Number(match &expression.kind {
            ExpressionKind::Number(value) => Expr::constant(*value),
            ExpressionKind::Name(name) => return self.name(name, span, locals),
            ExpressionKind::Text(_) => return self.refuse(span, "text is not a number", "only `table` takes text"),
            ExpressionKind::Negate(operand) => -self.number(operand, locals)?,
            ExpressionKind::Sum(terms) => Expr::sum(numbers(&terms.iter().collect::<Vec<_>>())?),
            ExpressionKind::Product(factors) => {
                product(factors, numbers(&factors.iter().map(|factor| &factor.value).collect::<Vec<_>>())?)
            }
            ExpressionKind::Power { base, exponent } => numbers(&[base, exponent]).map(|both| both[0].pow(&both[1]))?,
            ExpressionKind::Fallback { preferred, otherwise } => {
                Expr::apply(Operator::Fallback, numbers(&[preferred, otherwise])?)
            }
            ExpressionKind::Compare { relation, left, right } => {
                return numbers(&[left, right]).map(|both| Value::Condition(compare(*relation, &both[0], &both[1])));
            }
            ExpressionKind::And(operands) => return self.logic(&Operator::And, operands, locals),
            ExpressionKind::Or(operands) => return self.logic(&Operator::Or, operands, locals),
            ExpressionKind::Not(operand) => {
                return Ok(Value::Condition(Expr::apply(Operator::Not, vec![self.condition(operand, locals)?])));
            }
            ExpressionKind::Call { callee, arguments } => return self.call(&Call { callee, arguments, span }, locals),
            ExpressionKind::Derivative { operand, letters } => {
                let operand = self.number(operand, locals)?;
                V::derivative(self, operand, &letters.text, &Name { text: format!("(…)_{}", letters.text), span })?
            }
            ExpressionKind::Index { operand, subscripts } => V::index(self, operand, subscripts, locals)?,
        }))
    }

    fn logic(&mut self, operator: &Operator, operands: &'a [Expression], locals: &[Local]) -> Checked<Value> {
        let operands = all(operands.iter().map(|operand| self.condition(operand, locals)))?;
        let joined = operands.into_iter().reduce(|left, right| Expr::apply(operator.clone(), vec![left, right]));
        Ok(Value::Condition(joined.unwrap_or_else(Expr::one)))
    }

    pub fn declares(&self, name: &str, locals: &[Local]) -> bool {
        locals.iter().any(|local| local.name == name) || self.lets.contains_key(name) || self.vocabulary.declares(name)
    }

    fn name(&mut self, name: &str, span: Span, locals: &[Local]) -> Checked<Value> {
        if let Some(local) = locals.iter().find(|local| local.name == name) {
            return Ok(local.value.clone());
        }
        if let Some(&definition) = self.lets.get(name) {
            if !definition.parameters.is_empty() {
                return self.refuse(span, format!("`{name}` is a function"), format!("call it: `{name}(…)`"));
            }
            return self.substitute(definition, Vec::new(), span);
        }
        if self.vocabulary.declares(name) {
            return V::name(self, name, span).map(Value::Number);
        }
        if name == "pi" {
            return Ok(Value::Number(std::f64::consts::PI.into()));
        }
        // The longest declared name wins: `mu_x_y` may be the y derivative of a parameter `mu_x`.
        let mut splits = name.rmatch_indices('_').map(|(position, _)| (&name[..position], &name[position + 1..]));
        if let Some((base, letters)) = splits.find(|(base, rest)| !rest.is_empty() && self.declares(base, locals)) {
            let operand = self.name(base, span, locals).and_then(|value| self.as_number(value, span))?;
            let written = Name { text: name.to_owned(), span };
            let each = |operand, letters| V::derivative(self, operand, letters, &written);
            return letters.split('_').try_fold(operand, each).map(Value::Number);
        }
        if Function::named(name).is_some() {
            return self.refuse(span, format!("`{name}` is a function"), format!("call it: `{name}(…)`"));
        }
        let error = Diagnostic::error(span, format!("unknown name `{name}`"));
        self.fail(self.with_advice(error, name, locals))
    }

    fn with_advice(&self, error: Diagnostic, name: &str, locals: &[Local]) -> Diagnostic {
        if let Some(hint) = self.vocabulary.foreign_notation(name) {
            return error.hint(hint);
        }
        let own = locals.iter().map(|local| local.name).chain(self.lets.keys().copied());
        let mut candidates: Vec<String> = own.chain(["pi"]).map(String::from).collect();
        candidates.extend(Function::names().map(String::from));
        candidates.extend(self.vocabulary.names());
        candidates.sort();
        let error = error.suggest(name, candidates);
        if error.hints.is_empty() { error.hint(self.vocabulary.advice(name)) } else { error }
    }

    fn substitute(&mut self, definition: &'a tree::Let, arguments: Vec<Value>, span: Span) -> Checked<Value> {
        let bind = |(parameter, value): (&'a Name, &Value)| Local { name: &parameter.text, value: value.clone() };
        let locals: Vec<Local> = definition.parameters.iter().zip(&arguments).map(bind).collect();
        self.once(&definition.name.text, arguments, span, |scope| scope.value(&definition.value, &locals))
    }

    fn call(&mut self, call: &Call<'a>, locals: &[Local]) -> Checked<Value> {
        let name = call.callee.text.as_str();
        if let Some(&definition) = self.lets.get(name).filter(|definition| !definition.parameters.is_empty()) {
            let arguments = self.positional(call, definition.parameters.len())?;
            let arguments = all(arguments.into_iter().map(|argument| self.value(argument, locals)))?;
            return self.substitute(definition, arguments, call.span);
        }
        if let Some(result) = V::call(self, call, locals) {
            return result.map(Value::Number);
        }
        if name == "if" {
            let arguments = self.positional(call, 3)?;
            let condition = self.condition(arguments[0], locals);
            let (then, otherwise) = (self.number(arguments[1], locals), self.number(arguments[2], locals));
            return Ok(Value::Number(Expr::select(condition?, then?, otherwise?)));
        }
        if self.declares(name, locals) || name == "pi" {
            let hides = if Function::named(name).is_some() { "; here it hides the built-in one" } else { "" };
            let hint = format!("a product needs its sign: `{name}*(…)`");
            return self.refuse(call.callee.span, format!("`{name}` is not a function{hides}"), hint);
        }
        let Some(function) = Function::named(name) else {
            let error = Diagnostic::error(call.callee.span, format!("unknown function `{name}`"));
            return self.fail(self.with_advice(error, name, locals));
        };
        let takes_many = matches!(function, Function::Min | Function::Max);
        let arguments =
            self.positional(call, if takes_many { call.arguments.len().max(2) } else { function.arity() })?;
        let mut values = all(arguments.into_iter().map(|argument| self.number(argument, locals)))?;
        let further = values.split_off(function.arity());
        let first = Expr::call(function, values);
        Ok(Value::Number(further.into_iter().fold(first, |so_far, next| Expr::call(function, [so_far, next]))))
    }
}

/// Constants are multiplied from the left, as they are written, so that they round as the user expects.
fn product(factors: &[tree::Factor], values: Vec<Expr>) -> Expr {
    let mut scale = 1.0;
    let mut varying = Vec::new();
    for (factor, value) in factors.iter().zip(values) {
        match value.as_constant() {
            Some(number) if factor.divides => scale /= number,
            Some(number) => scale *= number,
            None => varying.push(Factor { base: value, power: if factor.divides { -1 } else { 1 } }),
        }
    }
    let value = match varying.as_slice() {
        [only] if only.power == 1 => only.base.clone(),
        _ => Expr::product(varying),
    };
    // Zero times infinity is not zero.
    if scale == 0.0 && value.has(Uses::NON_FINITE) { f64::NAN.into() } else { value.scaled(scale) }
}

fn compare(relation: Relation, left: &Expr, right: &Expr) -> Expr {
    use symbolic::Relation::{Equal, Less, LessOrEqual, NotEqual};
    match relation {
        Relation::Less => Expr::compare(Less, left, right),
        Relation::LessOrEqual => Expr::compare(LessOrEqual, left, right),
        Relation::Greater => Expr::compare(Less, right, left),
        Relation::GreaterOrEqual => Expr::compare(LessOrEqual, right, left),
        Relation::Equal => Expr::compare(Equal, left, right),
        Relation::NotEqual => Expr::compare(NotEqual, left, right),
    }
}
