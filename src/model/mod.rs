//! Gives a parsed file its meaning: resolves names, checks it, and splits it into a problem and a method.

mod assemble;
mod boundary;
mod built_in;
mod calls;
mod declarations;
mod directions;
mod domain;
mod elaborate;
mod equations;
pub mod limits;
mod load;
pub mod method;
mod overrides;
mod problem;
pub mod signature;
mod solutions;
mod stencils;
mod subscripts;
pub mod transform;
mod vocabulary;

pub use built_in::{BuiltIn, METHOD_FILES, SCHEMES, shipped};
pub use load::Origin;
pub use overrides::Settings;
pub use problem::*;

use crate::syntax::tree::{Expression, ExpressionKind, Solve};
use crate::syntax::{Diagnostic, Severity, Sources};
use declarations::Declarations;
use load::Files;
use method::Integration;
use overrides::Overrides;
use vocabulary::ProblemNames;

#[derive(Clone, Debug)]
pub struct Model {
    pub problem: Problem,
    pub integration: Integration,
    pub warnings: Vec<Diagnostic>,
}

/// Reads and checks a scheme. `sources` receives the texts that diagnostics point into.
pub fn check(origin: &Origin, settings: &Settings, sources: &mut Sources) -> Result<Model, Vec<Diagnostic>> {
    let files = Files::load(origin, sources)?;
    let overrides = Overrides::parse(settings, sources)?;
    let mut errors = Vec::new();
    let declarations = Declarations::collect(&files, &mut errors);
    if !errors.is_empty() {
        return Err(errors);
    }
    let solve = overrides.solve.as_ref().or(declarations.solve);
    let library = solve.map_or_else(Vec::new, |solve| library_for(solve, &declarations, sources));
    let mut scope = ProblemNames::scope(&declarations, &overrides, &files);
    let problem = assemble::problem(&mut scope);
    let integration = match solve {
        Some(solve) => method::integration(&mut scope, solve, &library, problem.as_ref().ok()),
        None => scope.fail(
            Diagnostic::unplaced("there is no `solve` statement")
                .hint("add `solve with imex_euler`, or give `--method`"),
        ),
    };
    let mut diagnostics = scope.diagnostics;
    diagnostics.sort_by_key(|each| each.span.map(|span| (span.file, span.start)));
    match (problem, integration) {
        (Ok(mut problem), Ok(integration)) if diagnostics.iter().all(|each| each.severity == Severity::Warning) => {
            if matches!(integration, Integration::Transform(_)) {
                problem.drop_steps();
            }
            Ok(Model { problem, integration, warnings: diagnostics })
        }
        _ => Err(diagnostics),
    }
}

/// Checks the library method that `settings` names, apart from any problem.
pub fn check_method(settings: &Settings, sources: &mut Sources) -> Result<Integration, Vec<Diagnostic>> {
    let overrides = Overrides::parse(settings, sources)?;
    let (files, declarations) = (Files::default(), Declarations::default());
    let Some(solve) = &overrides.solve else {
        return Err(vec![
            Diagnostic::unplaced("there is neither a file nor a method").hint("give a file, or `--method`"),
        ]);
    };
    let library = library_for(solve, &declarations, sources);
    let mut scope = ProblemNames::scope(&declarations, &overrides, &files);
    let integration =
        assemble::check_params(&mut scope).and_then(|()| method::integration(&mut scope, solve, &library, None));
    integration.map_err(|_| scope.diagnostics)
}

/// Parsing the whole library would cost a small run more than its steps, so only files that are needed are parsed.
fn library_for(
    solve: &Solve,
    declarations: &Declarations,
    sources: &mut Sources,
) -> Vec<crate::syntax::tree::Statement> {
    let names: Vec<&str> =
        [Some(&solve.method), solve.start.as_ref()].into_iter().flatten().map(|call| call.name.text.as_str()).collect();
    let defines = |text: &str, name: &str| {
        let starts = |line: &str, keyword| line.split([' ', '(']).take(2).eq([keyword, name]);
        text.lines().any(|line| starts(line, "method") || starts(line, "transform"))
    };
    let is_known = |name: &&str| *name == "exact" || METHOD_FILES.iter().any(|file| defines(file.text, name));
    let needs_all = !declarations.methods.is_empty() || !names.iter().all(is_known);
    method::library_methods(sources, |text| needs_all || names.iter().any(|name| defines(text, name)))
}

/// The names in an expression, those of functions included, from the left.
fn names_in(expression: &Expression) -> Vec<&str> {
    use ExpressionKind::*;
    let (own, inner): (Option<&str>, Vec<&Expression>) = match &expression.kind {
        Number(_) | Text(_) => (None, Vec::new()),
        Name(name) => (Some(name), Vec::new()),
        Negate(operand) | Not(operand) | Derivative { operand, .. } | Index { operand, .. } => (None, vec![operand]),
        Sum(operands) | And(operands) | Or(operands) => (None, operands.iter().collect()),
        Product(factors) => (None, factors.iter().map(|factor| &factor.value).collect()),
        Power { base: left, exponent: right }
        | Compare { left, right, .. }
        | Fallback { preferred: left, otherwise: right } => (None, vec![left, right]),
        Call { callee, arguments } => (Some(&callee.text), arguments.iter().map(|argument| &argument.value).collect()),
    };
    inner.into_iter().flat_map(names_in).chain(own).collect()
}
