//! The arguments in a call of a method or a transform.

use super::vocabulary::Argument;
use crate::model::elaborate::{Checked, Local};
use crate::model::vocabulary::ProblemScope;
use crate::syntax::tree::{self, MethodCall};

/// Matches the arguments of a call, whose values are `given`, with the parameters.
pub fn bind<'a>(
    scope: &mut ProblemScope<'a>,
    parameters: &'a [tree::Parameter],
    call: &MethodCall,
    given: &[f64],
) -> Checked<Vec<Argument>> {
    let names: Vec<&str> = parameters.iter().map(|parameter| parameter.name.text.as_str()).collect();
    let values = by_parameter(scope, &names, call, given)?;
    let mut arguments: Vec<Argument> = Vec::new();
    for (parameter, value) in parameters.iter().zip(values) {
        let earlier: Vec<Local> =
            arguments.iter().map(|argument| Local::number(&argument.name, argument.value)).collect();
        let value = match (value, &parameter.default) {
            (Some(value), _) => value,
            (None, Some(default)) => scope.constant(default, &earlier, "a default")?,
            (None, None) => {
                return scope.refuse(
                    call.span,
                    format!("`{}` needs a value for `{}`", call.name.text, parameter.name.text),
                    usage(call, &names),
                );
            }
        };
        arguments.push(Argument { name: parameter.name.text.clone(), value });
    }
    Ok(arguments)
}

/// For each parameter, the value that the call gives it by name or by position.
pub fn by_parameter(
    scope: &mut ProblemScope,
    names: &[&str],
    call: &MethodCall,
    given: &[f64],
) -> Checked<Vec<Option<f64>>> {
    let mut values = vec![None; names.len()];
    for (position, (argument, &value)) in call.arguments.iter().zip(given).enumerate() {
        let index =
            argument.name.as_ref().map_or(Some(position), |name| names.iter().position(|known| *known == name.text));
        let span = argument.name.as_ref().map_or(argument.value.span, |name| name.span);
        match index.and_then(|index| values.get_mut(index)) {
            None => {
                return scope.refuse(span, format!("`{}` has no such parameter", call.name.text), usage(call, names));
            }
            Some(Some(_)) => return scope.refuse(span, "this parameter is given twice", usage(call, names)),
            Some(slot) => *slot = Some(value),
        }
    }
    Ok(values)
}

fn usage(call: &MethodCall, names: &[&str]) -> String {
    format!("it is declared as `{}({})`", call.name.text, names.join(", "))
}
