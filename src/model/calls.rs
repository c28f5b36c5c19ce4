//! The functions that only a problem has.

use super::domain;
use super::elaborate::{Call, Checked, Local, Value, all};
use super::problem::{Axis, Placed, Reduction, ReductionKind};
use super::vocabulary::ProblemScope;
use crate::data::{TableRequest, read_table};
use crate::symbolic::{Atom, Expr, number};
use crate::syntax::Diagnostic;
use crate::syntax::tree::{Argument, ExpressionKind, Name};
use std::sync::Arc;

pub const FUNCTIONS: [&str; 6] = ["forcing", "table", "integral", "maximum", "minimum", "at"];

pub fn call<'a>(scope: &mut ProblemScope<'a>, call: &Call<'a>, locals: &[Local]) -> Option<Checked<Expr>> {
    let mut reduce = |kind| {
        let operand = scope.positional(call, 1)?[0];
        let value = scope.number(operand, locals)?;
        Ok(reduction(scope, kind, Placed { value, span: operand.span }))
    };
    Some(match call.callee.text.as_str() {
        "integral" => reduce(ReductionKind::Integral),
        "maximum" => reduce(ReductionKind::Maximum),
        "minimum" => reduce(ReductionKind::Minimum),
        "at" => at(scope, call, locals),
        "forcing" => forcing(scope, call),
        "table" => table(scope, call),
        _ => return None,
    })
}

fn reduction(scope: &mut ProblemScope, kind: ReductionKind, operand: Placed) -> Expr {
    let reductions = &mut scope.vocabulary.reductions;
    let known = reductions.iter().position(|known| known.kind == kind && known.operand.value == operand.value);
    let index = known.unwrap_or_else(|| {
        reductions.push(Reduction { kind, operand });
        reductions.len() - 1
    });
    Atom::Symbol(index).into()
}

fn at<'a>(scope: &mut ProblemScope<'a>, call: &Call<'a>, locals: &[Local]) -> Checked<Expr> {
    let axes = domain::axes(scope)?;
    let example: String = axes.iter().map(|axis| format!(", {} = …", axis.name)).collect();
    let usage = format!("write `at(u{example})`");
    let Some((Argument { name: None, value: operand }, coordinates)) = call.arguments.split_first() else {
        return scope.refuse(call.span, "`at` needs an expression first", usage);
    };
    let mut point = vec![None; axes.len()];
    for argument in coordinates {
        let Some(name) = &argument.name else {
            return scope.refuse(argument.value.span, "this coordinate does not name its axis", usage);
        };
        let index = scope.axis_named(name)?;
        let value = scope.constant(&argument.value, locals, "a coordinate of `at`")?;
        let Axis { start, end, periodic, .. } = axes[index];
        let slack = 1e-9 * (end - start);
        if !periodic && !(start - slack..=end + slack).contains(&value) {
            let fault = format!("{} = {} lies outside the grid", name.text, number(value));
            let hint = format!("{} runs from {} to {}", name.text, number(start), number(end));
            return scope.refuse(argument.value.span, fault, hint);
        }
        if point[index].replace(value).is_some() {
            return scope.refuse(name.span, format!("`{}` is given twice", name.text), usage);
        }
    }
    let Some(point) = point.into_iter().collect() else {
        return scope.refuse(call.span, "`at` needs a coordinate for every axis", usage);
    };
    let value = scope.number(operand, locals)?;
    Ok(reduction(scope, ReductionKind::At(point), Placed { value, span: operand.span }))
}

fn forcing<'a>(scope: &mut ProblemScope<'a>, call: &Call<'a>) -> Checked<Expr> {
    let argument = scope.positional(call, 1)?[0];
    let ExpressionKind::Name(text) = &argument.kind else {
        return scope.refuse(argument.span, "`forcing` takes the name of a field", "write `forcing(u)`");
    };
    let field = scope.field_named(&Name { text: text.clone(), span: argument.span })?;
    Ok(Atom::Forcing(field).into())
}

fn table<'a>(scope: &mut ProblemScope<'a>, call: &Call<'a>) -> Checked<Expr> {
    let usage = "write `table(\"file.csv\", column = \"name\")` or `table(\"file.npy\")`";
    let texts = all(call.arguments.iter().enumerate().map(|(position, argument)| {
        let name = argument.name.as_ref().map(|name| name.text.as_str());
        match (position, name, &argument.value.kind) {
            (0, None, ExpressionKind::Text(text)) | (1, None | Some("column"), ExpressionKind::Text(text)) => Ok(text),
            _ => scope.refuse(argument.value.span, "`table` takes a file and a column, both in quotes", usage),
        }
    }))?;
    let Some(file) = texts.first() else { return scope.refuse(call.span, "`table` needs a file", usage) };
    let path = scope.vocabulary.files.resolve(file, call.span);
    let column = texts.get(1).map(|column| column.as_str());
    let key = format!("table({path:?}, {column:?})");
    let value = scope.once(&key, Vec::new(), call.span, |scope| {
        let axes: Vec<_> = domain::axes(scope)?.iter().map(Axis::as_nodes).collect();
        let mut arguments = scope.vocabulary.axis_names();
        arguments.push(scope.vocabulary.time_name());
        match read_table(&TableRequest { path: &path, column, arguments: &arguments, axes: &axes }) {
            Ok(table) => {
                let argument = |&index: &usize| if index < axes.len() { Atom::coordinate(index) } else { Atom::Time };
                let arguments = table.arguments.iter().map(argument).map(Expr::atom).collect();
                let value = Expr::lookup(Arc::new(table.samples), arguments);
                scope.vocabulary.data.push(Placed { value: value.clone(), span: call.span });
                Ok(Value::Number(value))
            }
            Err(error) => {
                scope.fail(error.hint.into_iter().fold(Diagnostic::error(call.span, error.message), Diagnostic::hint))
            }
        }
    })?;
    scope.as_number(value, call.span)
}
