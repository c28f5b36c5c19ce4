//! The `solve with` line: finds the methods that it names, and checks that they suit the problem.

use super::lookup::Selector;
use super::{Method, OrderOf, Part, State};
use crate::model::built_in::METHOD_FILES;
use crate::model::elaborate::{Checked, all};
use crate::model::problem::{Problem, Role};
use crate::model::transform::{self, Transformation};
use crate::model::vocabulary::ProblemScope;
use crate::syntax::tree;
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

impl Integration {
    pub fn description(&self) -> &str {
        match self {
            Self::Steps(stepping) => &stepping.description,
            Self::Transform(transformation) => &transformation.description,
        }
    }
}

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
    if let Some(found) = transform::find(scope, &solve.method, library) {
        return transform::transformation(scope, solve, &found, problem).map(Integration::Transform);
    }
    if let Some(start) = solve.start.as_ref().filter(|start| transform::find(scope, start, library).is_some()) {
        let fault = format!("`{}` is a transform, which takes no steps and cannot start a method", start.name.text);
        return scope.refuse(start.span, fault, "name a one-step method, or leave out `start`");
    }
    let mut selector = Selector::new(library, problem);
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
