//! Checks all statements of a problem and puts them together.

use super::elaborate::{Checked, all};
use super::equations::{self, Equation};
use super::problem::{Axis, Field, Observation, Placed, Problem, Reduction, Timeline};
use super::solutions::{Forcings, Formulas, InitialValues};
use super::vocabulary::{ProblemScope, normal};
use super::{boundary, domain, limits, stencils};
use crate::symbolic::{Atom, Expr, FieldId, Names, Uses, number};
use crate::syntax::Diagnostic;

/// Each kind of statement is checked even if another has failed.
pub fn problem(scope: &mut ProblemScope) -> Checked<Problem> {
    let declarations = scope.vocabulary.declarations;
    check_names(scope)?;
    // The step comes first, since parameters may use it.
    let (time, axes) = (domain::timeline(scope), domain::axes(scope));
    let params = check_params(scope);
    let exact = Formulas::exact(scope);
    let equations = equations::equations(scope);
    let initial = InitialValues::check(scope, &exact, &equations);
    let stencils = stencils::stencils(scope);
    let conditions = axes.clone().and_then(|axes| boundary::statements(scope, &axes, &exact));
    let observed = all(declarations.observations.iter().map(|each| scope.number(&each.value, &[])));
    let written_reductions = scope.vocabulary.reductions.clone();
    for definition in &declarations.lets {
        scope.check_definition(definition, &Atom::Parameter(0).into());
    }
    let (axes, equations, conditions) = (axes?, equations?, conditions?);
    let field_ids = (0..equations.len()).map(FieldId);
    let boundaries = all(field_ids.map(|field| boundary::boundary(scope, field, &conditions, &axes, &equations)));
    let (time, (), exact, initial) = (time?, params?, exact?, initial?);
    warn_of_hidden_spacings(scope, &axes, &time);

    let mut forcings = Forcings::new(&equations, &exact);
    let fields = all(equations.iter().zip(boundaries?).map(|(equation, boundary)| {
        let Equation { field, span, inertia, damping, terms } = equation;
        let mut terms = terms.clone();
        for term in &mut terms {
            term.value = forcings.resolve(scope, &term.value, term.span)?;
        }
        Ok(Field {
            name: scope.vocabulary.field_name(*field).into(),
            equation: *span,
            inertia: inertia.clone(),
            damping: damping.clone(),
            terms,
            exact: exact.0[field.0].clone(),
            initial: initial.values.0[field.0].clone().expect("missing initial values were refused"),
            initial_rate: initial_rate(scope, equation, &initial)?,
            boundary,
        })
    }));
    let mut result = |value: &Placed| observable(scope, value, &equations, &mut forcings);
    let reductions =
        all(written_reductions.iter().map(|each| Ok(Reduction { operand: result(&each.operand)?, ..each.clone() })));
    let observations = all(declarations.observations.iter().zip(observed?).map(|(binding, value)| {
        let value = result(&Placed { value, span: binding.value.span })?;
        let is_field = !axes.is_empty() && value.value.has(Uses::NODAL | Uses::SPACE);
        Ok(Observation { name: binding.name.text.clone(), value, is_field })
    }));
    let names = Names {
        axes: axes.iter().map(|axis| axis.name.clone()).collect(),
        time: scope.vocabulary.time_name().into(),
        fields: declarations.fields.iter().map(|field| field.text.clone()).collect(),
    };
    let (fields, stencils, observations, reductions) = (fields?, stencils?, observations?, reductions?);
    Ok(Problem { names, axes, time, fields, stencils, observations, reductions, data: scope.vocabulary.data.clone() })
}

fn check_names(scope: &mut ProblemScope) -> Checked<()> {
    let declarations = scope.vocabulary.declarations;
    if declarations.fields.is_empty() {
        let hint = "declare the unknown with `field u`; `schemec new` writes a whole file to start from";
        return scope.fail(Diagnostic::unplaced("there is no `field` statement").hint(hint));
    }
    if let Some(excess) = declarations.fields.get(limits::FIELDS) {
        return scope.refuse(excess.span, "there are too many fields", format!("the limit is {}", limits::FIELDS));
    }
    let letters = scope.vocabulary.axis_names().concat() + scope.vocabulary.time_name() + "n";
    let parameters = declarations.lets.iter().flat_map(|definition| &definition.parameters);
    let observations = declarations.observations.iter().map(|observation| &observation.name);
    all(declarations.names().chain(parameters).chain(observations).map(|name| match name.text.rsplit_once('_') {
        Some((stem, rest))
            if !rest.is_empty()
                && rest.chars().all(|letter| letters.contains(letter))
                && scope.vocabulary.field(stem).is_some() =>
        {
            let fault = format!("the name `{}` would hide a derivative of the field `{stem}`", name.text);
            scope.refuse(name.span, fault, format!("rename it, say to `{stem}{rest}`"))
        }
        _ => Ok(()),
    }))?;
    let repeated =
        declarations.lets.iter().flat_map(|each| super::declarations::repeated(&each.parameters, "is declared twice"));
    all(repeated.map(|error| scope.fail::<()>(error))).map(drop)
}

pub fn check_params(scope: &mut ProblemScope) -> Checked<()> {
    let params = &scope.vocabulary.declarations.params;
    let names: Vec<&str> = params.iter().map(|param| param.name.text.as_str()).collect();
    let unknown = scope.vocabulary.overrides.params.iter().filter(|each| !names.contains(&each.name.text.as_str()));
    let known = all(unknown.map(|each| {
        let error = Diagnostic::error(each.name.span, format!("there is no param `{}` to set", each.name.text));
        let listing = if names.is_empty() {
            "the scheme has no params".into()
        } else {
            format!("the params are: {}", names.join(", "))
        };
        scope.fail::<()>(error.suggest(&each.name.text, &names).hint(listing))
    }));
    all(params.iter().enumerate().map(|(index, param)| scope.param(index, param.name.span)))?;
    known.map(drop)
}

/// A param may be called `dt` or `dx`, but then it had better be the step or the spacing.
fn warn_of_hidden_spacings(scope: &mut ProblemScope, axes: &[Axis], time: &Timeline) {
    let spacings = axes.iter().map(|axis| (format!("d{}", axis.name), axis.spacing()));
    for (name, actual) in spacings.chain(time.steps.map(|steps| ("dt".into(), steps.dt))) {
        let params = &scope.vocabulary.declarations.params;
        let Some(index) = params.iter().position(|param| param.name.text == name) else { continue };
        let span = params[index].name.span;
        if let Some(value) = scope.param(index, span).ok().and_then(|value| value.as_constant())
            && (value - actual).abs() > 1e-9 * actual
        {
            let fault = format!(
                "the param `{name}` is {}, and hides the `{name}` in use, which is {}",
                number(value),
                number(actual)
            );
            scope.diagnostics.push(Diagnostic::warning(span, fault).hint("rename the param"));
        }
    }
}

fn initial_rate(scope: &mut ProblemScope, equation: &Equation, initial: &InitialValues) -> Checked<Option<Placed>> {
    let rate = format!("{}_{}", scope.vocabulary.field_name(equation.field), scope.vocabulary.time_name());
    match (&equation.inertia, &initial.rates.0[equation.field.0]) {
        (Some(_), None) => {
            let fault = format!("this equation is of second order in time, and `{rate}` has no initial value");
            scope.refuse(equation.span, fault, format!("add `initial {rate} = …`"))
        }
        (Some(_), given) => Ok(given.clone()),
        (None, _) => Ok(None),
    }
}

fn observable(
    scope: &mut ProblemScope,
    written: &Placed,
    equations: &[Equation],
    forcings: &mut Forcings,
) -> Checked<Placed> {
    let span = written.span;
    let value: Expr = scope.without_parts(&written.value, span)?;
    let value = forcings.resolve(scope, &value, span)?;
    for atom in value.atoms(Uses::RATE | Uses::SYMBOL) {
        match atom {
            Atom::Rate { field, order } if order > 1 + usize::from(equations[field.0].inertia.is_some()) => {
                return scope.refuse(
                    span,
                    "the equation does not give this time derivative",
                    "observe one of a lower order",
                );
            }
            _ if (0..crate::grid::MAX_AXES).any(|axis| atom == normal(axis)) => {
                return scope.refuse(span, "an observation cannot use a normal derivative", "name the axis instead");
            }
            _ => {}
        }
    }
    Ok(Placed { value: scope.admit(value, span, "an observation", Uses::NOTHING)?, span })
}
