//! The `solve with` line: finds the methods that it names, and checks that they suit the problem.

use super::equations::Body;
use super::vocabulary::Argument;
use super::{Method, OrderOf, Part, Stage, State};
use crate::model::built_in::METHOD_FILES;
use crate::model::declarations::Declarations;
use crate::model::elaborate::{Checked, Local, all};
use crate::model::problem::{Problem, Role};
use crate::model::vocabulary::{ProblemNames, ProblemScope};
use crate::symbolic::number;
use crate::syntax::tree::{self, MethodBody, MethodCall, StatementKind};
use crate::syntax::{self, Diagnostic, Sources, Span};

/// How the problem is taken through time.
#[derive(Clone, Debug)]
pub enum Integration {
    Steps(Stepping),
    Transform(Transformation),
}

#[derive(Clone, Debug)]
pub struct Stepping {
    pub method: Method,
    /// `None` for a one-step method.
    pub start: Option<Start>,
    /// The directions in the order in which a factored stage solves along them.
    pub sweeps: Vec<usize>,
    /// As it could be written after `solve with`.
    pub description: String,
}

#[derive(Clone, Debug)]
pub enum Start {
    Method(Method),
    Exact,
}

#[derive(Clone, Debug)]
pub struct Transformation {
    pub span: Span,
}

impl Integration {
    pub fn description(&self) -> &str {
        match self {
            Self::Steps(stepping) => &stepping.description,
            Self::Transform(_) => "",
        }
    }
}

/// Orders are verified up to here; beyond it the trees get too many.
const HIGHEST_ORDER: usize = 8;

/// The library's statements, from the files for whose text `wanted` holds.
pub fn library_methods(sources: &mut Sources, wanted: impl Fn(&str) -> bool) -> Vec<tree::Statement> {
    let files = METHOD_FILES.iter().filter(|file| wanted(file.text));
    let parse = |file: &crate::model::BuiltIn| {
        let id = sources.add(format!("methods/{}", file.name), file.text);
        syntax::parse_file(sources, id).expect("the library parses")
    };
    files.flat_map(parse).collect()
}

/// What methods are fitted to. Without a problem they keep all their parts.
pub fn integration<'a>(
    scope: &mut ProblemScope<'a>,
    solve: &'a tree::Solve,
    library: &'a [tree::Statement],
    problem: Option<&Problem>,
) -> Checked<Integration> {
    let library = library.iter().filter_map(|statement| match &statement.kind {
        StatementKind::Method(method) => Some(method),
        _ => None,
    });
    let mut selector = Selector { library: library.collect(), problem, dt: 1.0, directions: None, aliases: Vec::new() };
    selector.dt = problem.and_then(|problem| problem.time.steps).map_or(1.0, |steps| steps.dt);
    selector.directions =
        problem.map(Problem::directions).or((!solve.factor.is_empty()).then_some(solve.factor.len().min(3)));
    let mut method = selector.find(scope, &solve.method, &[], false)?;
    let sweeps = sweeps(scope, solve, problem, method.directions)?;
    selector.directions = Some(method.directions);
    let mut description = method.name.clone();
    let mut start = solve.start.as_ref().map(|call| selector.start(scope, call)).transpose()?;
    if let Some(start) = &start {
        description += &format!(" start {}", if let Start::Method(start) = start { &start.name } else { "exact" });
    }
    if !solve.factor.is_empty() {
        description +=
            &format!(" factor {}", solve.factor.iter().map(|name| name.text.as_str()).collect::<Vec<_>>().join(", "));
        factor(scope, &mut method, solve.span, problem)?;
        if let Some(Start::Method(start)) = &mut start {
            factor(scope, start, solve.span, problem)?;
        }
    }
    if let Some(problem) = problem {
        if problem.time.steps.is_none() {
            let fault = format!("the method `{}` needs a step", method.name);
            return scope.refuse(
                problem.time.span,
                fault,
                "add one to the `time` line, as in `step 0.01`, or give `--dt`",
            );
        }
        check_parts(scope, &method, problem, solve.method.span)?;
        if let (Some(Start::Method(start)), Some(call)) = (&start, &solve.start) {
            check_parts(scope, start, problem, call.span)?;
        }
    }
    let start = (method.oldest_level() > 0).then(|| {
        // The order is that of the better part, which a problem may well have alone.
        let orders =
            [OrderOf::Explicit, OrderOf::Implicit].map(|of| method.order(of, 6).map_or(1, |found| found.order));
        let has = |role| problem.is_none_or(|problem| problem.terms(role).next().is_some());
        let order = if has(Role::Explicit) && has(Role::Implicit) {
            orders[0].min(orders[1])
        } else {
            orders[0].max(orders[1])
        };
        start.unwrap_or_else(|| Start::Method(method.starter(order.max(1))))
    });
    Ok(Integration::Steps(Stepping { method, start, sweeps, description }))
}

fn sweeps(
    scope: &mut ProblemScope,
    solve: &tree::Solve,
    problem: Option<&Problem>,
    directions: usize,
) -> Checked<Vec<usize>> {
    if solve.factor.is_empty() || problem.is_none() {
        return Ok((0..directions).collect());
    }
    let named = all(solve.factor.iter().map(|name| scope.axis_named(name)))?;
    if named.len() != directions || (0..directions).any(|axis| !named.contains(&axis)) {
        let hint = format!("write `factor {}`, in any order", scope.vocabulary.axis_names().join(", "));
        return scope.refuse(solve.span, "`factor` must name each axis once", hint);
    }
    Ok(named)
}

/// Factors every implicit stage that is not factored yet.
fn factor(scope: &mut ProblemScope, method: &mut Method, span: Span, problem: Option<&Problem>) -> Checked<()> {
    let explicit_term = problem
        .and_then(|problem| problem.terms(Role::Explicit).find(|term| term.value.has(crate::symbolic::Uses::CURRENT)));
    if let Some(term) = explicit_term.filter(|_| method.is_implicit_in(Part::Explicit)) {
        let fault =
            format!("`{}` solves for this explicit term too, and only implicit parts can be factored", method.name);
        let hint = "if it is linear and along one axis, put it in an `implicit` part; else take a method that keeps f explicit, such as `cnab2` or `douglas`";
        return scope.fail(Diagnostic::error(term.span, fault).also(span, "factored here").hint(hint));
    }
    for stages in [Some(&mut method.stages), method.limit.as_mut()].into_iter().flatten() {
        for (index, stage) in stages.iter_mut().enumerate() {
            if stage.own_terms(index).any(|term| term.part != Some(Part::Explicit)) {
                stage.factor_from.get_or_insert(State::Level(0));
            }
        }
    }
    Ok(())
}

/// Refuses a method that would drop a term.
fn check_parts(scope: &mut ProblemScope, method: &Method, problem: &Problem, named_at: Span) -> Checked<()> {
    let mut present = vec![(Part::Explicit, problem.terms(Role::Explicit).next().map(|term| term.span))];
    let second_order = problem.fields.iter().find(|field| field.inertia.is_some()).map(|field| field.equation);
    present.push((Part::Implicit, problem.terms(Role::Implicit).next().map(|term| term.span).or(second_order)));
    for field in problem.fields.iter().filter(|_| method.is_directional()) {
        let directions = problem.by_direction(field).or_else(|error| scope.fail(error))?;
        let first = |terms: &Vec<crate::model::Placed>| terms.first().map(|term| term.span).or(second_order);
        present.extend(directions.iter().enumerate().map(|(axis, terms)| (Part::Along(axis), first(terms))));
    }
    match present.into_iter().find_map(|(part, span)| Some((part, span.filter(|_| !method.applies(part))?))) {
        None => Ok(()),
        Some((part, span)) => {
            let (kind, hint) = match part {
                Part::Explicit => ("explicit", "put the term in an `implicit` part, or take a method that applies f"),
                Part::Implicit => ("implicit", "put the term in an `explicit` part, or take a method that applies g"),
                Part::Along(_) => ("implicit", "take a method that covers every axis, such as `douglas`"),
            };
            let fault = format!("the method `{}` has no `{part}`, so it would drop this {kind} term", method.name);
            scope.fail(Diagnostic::error(span, fault).also(named_at, "the method").hint(hint))
        }
    }
}

struct Selector<'a, 'p> {
    library: Vec<&'a tree::Method>,
    problem: Option<&'p Problem>,
    dt: f64,
    directions: Option<usize>,
    /// The methods that are being looked up, each an alias of the next.
    aliases: Vec<Span>,
}

impl<'a> Selector<'a, '_> {
    fn start(&mut self, scope: &mut ProblemScope<'a>, call: &'a MethodCall) -> Checked<Start> {
        if call.name.text == "exact" && call.arguments.is_empty() {
            return match self.problem.and_then(|problem| problem.fields.iter().find(|field| field.exact.is_none())) {
                Some(field) => {
                    let fault = format!("`start exact` needs the exact solution for `{}`", field.name);
                    scope.refuse(call.span, fault, "state it, or leave out `start`")
                }
                None => Ok(Start::Exact),
            };
        }
        let method = self.find(scope, call, &[], false)?;
        if method.oldest_level() > 0 {
            let fault = format!("`{}` needs earlier levels itself, so it cannot start a method", method.name);
            return scope.refuse(call.span, fault, "name a one-step method, or leave out `start`");
        }
        Ok(Start::Method(method))
    }

    fn find(
        &mut self,
        scope: &mut ProblemScope<'a>,
        call: &'a MethodCall,
        locals: &[Local],
        in_library: bool,
    ) -> Checked<Method> {
        let name = &call.name.text;
        let own = scope
            .vocabulary
            .declarations
            .methods
            .iter()
            .filter(|method| !in_library && !self.aliases.contains(&method.name.span));
        let is_named = |method: &&&'a tree::Method| method.name.text == *name;
        let Some((definition, from_library)) = own.clone().find(is_named).map(|found| (*found, false)).or(self
            .library
            .iter()
            .find(is_named)
            .map(|found| (*found, true)))
        else {
            if scope.vocabulary.declarations.methods.iter().any(|method| is_named(&method)) {
                return scope.refuse(
                    call.span,
                    format!("the method `{name}` is defined in terms of itself"),
                    "give it equations",
                );
            }
            let known = own.chain(&self.library).map(|method| method.name.text.as_str());
            let error = Diagnostic::error(call.name.span, format!("unknown method `{name}`")).suggest(name, known);
            return scope.fail(error.hint("`schemec list` shows the library"));
        };
        let given = all(call
            .arguments
            .iter()
            .map(|argument| scope.constant(&argument.value, locals, "an argument of a method")))?;
        if self.aliases.len() > crate::model::limits::FILES {
            return scope.refuse(
                call.span,
                "too many methods are defined through each other",
                "name the last one directly",
            );
        }
        self.aliases.push(definition.name.span);
        let method = match from_library && !in_library {
            false => self.instantiate(scope, definition, call, &given, from_library),
            // The user's names must not reach into the library's text.
            true => {
                static NOTHING: std::sync::LazyLock<Declarations> = std::sync::LazyLock::new(Declarations::default);
                let mut empty = ProblemNames::scope(&NOTHING, scope.vocabulary.overrides, scope.vocabulary.files);
                let method = self.instantiate(&mut empty, definition, call, &given, true);
                let placed = |error: Diagnostic| {
                    if error.span.is_some_and(|span| span.file != call.span.file) {
                        error.also(call.span, "used here")
                    } else {
                        error
                    }
                };
                scope.diagnostics.extend(empty.diagnostics.into_iter().map(placed));
                method
            }
        };
        self.aliases.pop();
        method
    }

    fn instantiate(
        &mut self,
        scope: &mut ProblemScope<'a>,
        definition: &'a tree::Method,
        call: &'a MethodCall,
        given: &[f64],
        in_library: bool,
    ) -> Checked<Method> {
        let arguments = bind(scope, &definition.parameters, call, given)?;
        let locals: Vec<Local> =
            arguments.iter().map(|argument| Local::number(&argument.name, argument.value)).collect();
        let mut method = match &definition.body {
            MethodBody::Alias(target) => self.find(scope, target, &locals, in_library)?,
            MethodBody::Block { lets, equations } => {
                let body = Body {
                    method: definition,
                    lets,
                    equations,
                    arguments: &arguments,
                    directions: self.directions.unwrap_or(3),
                };
                self.method(&body).or_else(|errors| {
                    all(errors.into_iter().map(|error| scope.fail::<Method>(error))).map(|mut never| never.remove(0))
                })?
            }
        };
        let shown: Vec<String> =
            arguments.iter().map(|argument| format!("{} = {}", argument.name, number(argument.value))).collect();
        method.name = definition.name.text.clone()
            + &if shown.is_empty() { String::new() } else { format!("({})", shown.join(", ")) };
        let claim =
            definition.order.as_ref().map(|order| Ok((scope.constant(order, &locals, "the order")?, order.span)));
        check_order(scope, &method, claim.transpose()?)?;
        Ok(method)
    }

    fn method(&self, body: &Body) -> Result<Method, Vec<Diagnostic>> {
        let name = &body.method.name;
        // A power of two changes no digit of a weight, and so tells whether the weights depend on the step.
        let (unit, tiny) = (body.stages(1.0), (self.dt.min(1.0) * 1e-5).log2().floor().exp2());
        let (small, smaller) = (body.stages(tiny)?, body.stages(tiny / 2.0)?);
        let (stages, limit) = match unit {
            Ok(unit) if unit.iter().map(|stage| &stage.terms).eq(small.iter().map(|stage| &stage.terms)) => {
                (unit, None)
            }
            _ => (body.stages(self.dt)?, Some(extrapolated(&small, smaller))),
        };
        let named = stages
            .iter()
            .flat_map(|stage| &stage.terms)
            .map(|term| if let Some(Part::Along(axis)) = term.part { axis + 1 } else { 2 });
        let directions = self.directions.or(named.max()).unwrap_or(2);
        Ok(Method { name: name.text.clone(), span: name.span, stages, directions, limit })
    }
}

/// The weights at step 0, from those at a small step and at half of it.
fn extrapolated(small: &[Stage], mut smaller: Vec<Stage>) -> Vec<Stage> {
    for (stage, coarse) in smaller.iter_mut().zip(small) {
        for term in &mut stage.terms {
            let like = coarse.terms.iter().find(|other| (other.state, other.part) == (term.state, term.part));
            term.weight = 2.0 * term.weight - like.map_or(0.0, |other| other.weight);
        }
    }
    smaller
}

/// Matches the arguments of a call, whose values are `given`, with the parameters.
fn bind<'a>(
    scope: &mut ProblemScope<'a>,
    parameters: &'a [tree::Parameter],
    call: &MethodCall,
    given: &[f64],
) -> Checked<Vec<Argument>> {
    let names: Vec<&str> = parameters.iter().map(|parameter| parameter.name.text.as_str()).collect();
    let usage = format!("it is declared as `{}({})`", call.name.text, names.join(", "));
    let mut values = vec![None; parameters.len()];
    for (position, (argument, &value)) in call.arguments.iter().zip(given).enumerate() {
        let index =
            argument.name.as_ref().map_or(Some(position), |name| names.iter().position(|known| *known == name.text));
        let span = argument.name.as_ref().map_or(argument.value.span, |name| name.span);
        match index.and_then(|index| values.get_mut(index)) {
            None => return scope.refuse(span, format!("`{}` has no such parameter", call.name.text), usage),
            Some(Some(_)) => return scope.refuse(span, "this parameter is given twice", usage),
            Some(slot) => *slot = Some(value),
        }
    }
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
                    usage,
                );
            }
        };
        arguments.push(Argument { name: parameter.name.text.clone(), value });
    }
    Ok(arguments)
}

fn check_order(scope: &mut ProblemScope, method: &Method, claim: Option<(f64, Span)>) -> Checked<()> {
    let name = &method.name;
    if let Some((claimed, span)) =
        claim.filter(|(claimed, _)| claimed.fract() != 0.0 || !(1.0..=HIGHEST_ORDER as f64).contains(claimed))
    {
        let hint = format!("claim a whole number from 1 to {HIGHEST_ORDER}, or nothing");
        return scope.refuse(span, format!("the order {} cannot be verified", number(claimed)), hint);
    }
    let hint = "write weights as fractions or to eleven digits, and look for a missing `dt`";
    let Some(found) = method.order(OrderOf::Whole, claim.map_or(1, |(claimed, _)| claimed as usize)) else {
        return scope.refuse(
            method.span,
            format!("the method `{name}` is not consistent: it applies neither f nor g"),
            hint,
        );
    };
    match (found.defects.first(), claim, method.cancelled_part()) {
        (Some(defect), _, _) if found.order == 0 => {
            scope.refuse(method.span, format!("the method `{name}` is not consistent: {defect}"), hint)
        }
        (_, _, Some(part)) => scope.refuse(
            method.span,
            format!("the method `{name}` is not consistent: the weights of {part} cancel"),
            hint,
        ),
        (Some(defect), Some((claimed, span)), _) => {
            let error =
                Diagnostic::error(span, format!("the method `{name}` has order {}, not {claimed}", found.order));
            scope.fail(
                error.hint(format!("in its Taylor series {defect}")).hint("correct the weights, or lower the claim"),
            )
        }
        _ => Ok(()),
    }
}
