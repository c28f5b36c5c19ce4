//! Derivatives such as `u_xy`, shifts such as `u[i+1]`, and stored levels such as `u[n-1]`.

use super::elaborate::{Checked, Local};
use super::limits;
use super::vocabulary::{ProblemScope, normal};
use crate::grid::{MAX_AXES, ORIGIN};
use crate::symbolic::{Atom, Expr, Uses};
use crate::syntax::Span;
use crate::syntax::tree::{Expression, Name};

const LETTERS: [&str; 4] = ["i", "j", "k", "n"];

pub fn derivative(scope: &mut ProblemScope, operand: Expr, letters: &str, written: &Name) -> Checked<Expr> {
    let Name { text, span } = written;
    let (axes, time) = (scope.vocabulary.axis_names(), scope.vocabulary.time_name());
    let is_known = |letter: &String| letter == time || letter == "n" || axes.contains(&letter.as_str());
    if let Some(letter) = letters.chars().map(String::from).find(|letter| !is_known(letter)) {
        let fault = format!("`{text}` is not declared, and as a derivative it needs an axis `{letter}`");
        return scope.refuse(*span, fault, scope.axes_hint());
    }
    if letters.is_empty() || letters.chars().count() > limits::DERIVATIVE {
        let hint = format!("a derivative has 1 to {} letters", limits::DERIVATIVE);
        return scope.refuse(*span, format!("`{text}` is not a derivative that can be taken"), hint);
    }
    let count = |name: &str| letters.matches(name).count();
    let mut value = operand;
    if count(time) > 0 {
        value = scope.without_parts(&value, *span)?;
        if value.has(Uses::STORED | Uses::FORCING) || uses_reduction(scope, &value) {
            let fault =
                format!("`{text}` differentiates a stored level, a forcing or a value of the whole grid by time");
            return scope.refuse(*span, fault, "write the derivative out");
        }
        value = (0..count(time)).try_fold(value, |value, _| scope.within_limits(value.by_time(), *span))?;
        scope.vocabulary.written_rates.extend(value.atoms(Uses::RATE));
    }
    for (axis, name) in axes.iter().enumerate().filter(|(_, name)| count(name) > 0) {
        value = along(scope, &value, axis, count(name), *span)?;
    }
    if count("n") > 0 {
        let order = count("n");
        let component = |axis| Expr::atom(normal(axis)).powi(order as i32) * value.along(axis, order);
        value = Expr::sum((0..axes.len()).map(component));
    }
    scope.within_limits(value, *span)
}

fn uses_reduction(scope: &ProblemScope, expr: &Expr) -> bool {
    let count = scope.vocabulary.reductions.len();
    expr.atoms(Uses::SYMBOL).iter().any(|atom| matches!(atom, Atom::Symbol(index) if *index < count))
}

fn along(scope: &mut ProblemScope, operand: &Expr, axis: usize, order: usize, span: Span) -> Checked<Expr> {
    if !operand.has(Uses::NODAL | Uses::FORCING) {
        return (0..order).try_fold(operand.clone(), |value, _| scope.within_limits(value.along(axis, 1), span));
    }
    // A flux that is named as a part keeps its compact form.
    let written_out = scope.without_parts(operand, span)?;
    if order > 1 || !written_out.holds_flux(axis) {
        return Ok(operand.along(axis, order));
    }
    match operand.expand(&|expr| expr.holds_flux(axis), limits::TERMS) {
        Some(terms) => Ok(Expr::sum(terms.iter().map(|term| term.along(axis, 1)))),
        None => scope.refuse(span, "this flux has too many terms", "write it as a sum of terms k*u_x"),
    }
}

pub fn index<'a>(
    scope: &mut ProblemScope<'a>,
    operand: &'a Expression,
    subscripts: &'a [Expression],
    locals: &[Local],
) -> Checked<Expr> {
    let value = scope.number(operand, locals);
    let mut distances = [None; LETTERS.len()];
    for subscript in subscripts {
        let (letter, distance) = letter_and_distance(scope, subscript, &LETTERS, locals)?;
        if distances[letter].replace(distance).is_some() {
            return scope.refuse(
                subscript.span,
                format!("`{}` is given twice", LETTERS[letter]),
                "name each axis once",
            );
        }
        check_distance(scope, letter, distance, subscript.span)?;
    }
    let mut offset = ORIGIN;
    (0..MAX_AXES).for_each(|axis| offset[axis] = distances[axis].unwrap_or(0));
    let mut value = value?;
    if let Some(distance) = distances[MAX_AXES] {
        value = scope.without_parts(&value, operand.span)?;
        if value.has(Uses::STORED | Uses::RATE | Uses::FORCING) || uses_reduction(scope, &value) {
            let hint = "put `[n]` on the fields themselves, and once only";
            return scope.refuse(operand.span, "this has no stored time levels", hint);
        }
        value = value.at_level(distance.unsigned_abs());
    }
    Ok(value.shifted(offset))
}

fn check_distance(scope: &mut ProblemScope, letter: usize, distance: isize, span: Span) -> Checked<()> {
    let (is_level, size) = (letter == MAX_AXES, distance.unsigned_abs());
    if is_level && distance > 0 {
        let hint = "the bare field is the state that a method applies the operator to; `[n]` and earlier are known";
        scope.refuse(span, "a problem cannot read a time level after n", hint)
    } else if is_level && size > limits::LEVELS {
        scope.refuse(span, "this level is too old", format!("the oldest is n-{}", limits::LEVELS))
    } else if !is_level && letter >= scope.vocabulary.axis_count() {
        let ordinal = ["first", "second", "third"][letter];
        let fault = format!("`{}` shifts along the {ordinal} axis, and there is none", LETTERS[letter]);
        scope.refuse(span, fault, scope.axes_hint())
    } else if !is_level && size > limits::REACH {
        scope.refuse(span, "this shift reaches too far", format!("the limit is {} nodes", limits::REACH))
    } else {
        Ok(())
    }
}

/// Reads a subscript such as `i - 2`: which of `letters` it holds, and the whole number added to that.
pub fn letter_and_distance<'a, V: super::elaborate::Vocabulary<'a>>(
    scope: &mut super::elaborate::Scope<'a, V>,
    subscript: &'a Expression,
    letters: &[&str],
    locals: &[Local],
) -> Checked<(usize, isize)> {
    let symbol = |letter: usize| Expr::atom(Atom::Symbol(usize::MAX / 2 + letter));
    let bound = letters.iter().enumerate().map(|(letter, name)| Local::number(name, symbol(letter)));
    let value = scope.number(subscript, &bound.chain(locals.iter().cloned()).collect::<Vec<_>>())?;
    let found = (0..letters.len()).find_map(|letter| Some((letter, (&value - symbol(letter)).as_constant()?)));
    match found {
        Some((letter, distance)) if distance.fract() == 0.0 => Ok((letter, distance as isize)),
        Some(_) => {
            let hint = "there are no values between nodes or levels; take a mean, such as `(u + u[i+1])/2`";
            scope.refuse(subscript.span, "a subscript counts in whole numbers", hint)
        }
        None => {
            let hint = format!("write one of {} plus or minus a whole number", letters.join(", "));
            scope.refuse(subscript.span, "this subscript is not a letter and a distance", hint)
        }
    }
}
