//! The statements of all files, sorted by kind, with replacements made and clashes reported.

use super::load::Files;
use crate::syntax::tree::{self, Name, StatementKind};
use crate::syntax::{Diagnostic, Span};
use std::collections::HashMap;

/// A statement with its place.
pub struct Stated<'a, T> {
    pub what: &'a T,
    pub span: Span,
}

#[derive(Default)]
pub struct Declarations<'a> {
    pub params: Vec<&'a tree::Binding>,
    pub grids: Vec<Stated<'a, tree::Grid>>,
    pub time: Option<Stated<'a, tree::Time>>,
    pub fields: Vec<&'a Name>,
    pub lets: Vec<&'a tree::Let>,
    pub parts: Vec<&'a tree::Part>,
    pub equations: Vec<Stated<'a, tree::Equality>>,
    pub exact: Vec<&'a tree::Binding>,
    pub initial: Vec<&'a tree::Binding>,
    pub observations: Vec<&'a tree::Binding>,
    pub stencils: Vec<Stated<'a, tree::Stencil>>,
    pub boundaries: Vec<Stated<'a, tree::Boundary>>,
    pub methods: Vec<&'a tree::Method>,
    pub transforms: Vec<&'a tree::Transform>,
    pub solve: Option<&'a tree::Solve>,
}

impl<'a> Declarations<'a> {
    pub fn collect(files: &'a Files, errors: &mut Vec<Diagnostic>) -> Self {
        let mut all = Self::default();
        let (mut times, mut solves) = (Vec::new(), Vec::new());
        for statement in files.statements() {
            let span = statement.span;
            match &statement.kind {
                StatementKind::Use { .. } => {}
                StatementKind::Param(param) => all.params.push(param),
                StatementKind::Grid(what) => all.grids.push(Stated { what, span }),
                StatementKind::Time(what) => times.push(Stated { what, span }),
                StatementKind::Field(names) => all.fields.extend(names),
                StatementKind::Let(definition) => all.lets.push(definition),
                StatementKind::Part(part) => all.parts.push(part),
                StatementKind::Equation(what) => all.equations.push(Stated { what, span }),
                StatementKind::Exact(exact) => all.exact.push(exact),
                StatementKind::Initial(initial) => all.initial.push(initial),
                StatementKind::Observe(observation) => all.observations.push(observation),
                StatementKind::Stencil(what) => all.stencils.push(Stated { what, span }),
                StatementKind::Boundary(what) => all.boundaries.push(Stated { what, span }),
                StatementKind::Method(method) => all.methods.push(method),
                StatementKind::Transform(transform) => all.transforms.push(transform),
                StatementKind::Solve(solve) => solves.push(solve),
            }
        }
        let mut replacer = Replacer { files, errors };
        all.params = replacer.latest(all.params, |param| (format!("param {}", param.name.text), param.name.span));
        all.grids = replacer.latest(all.grids, |grid| (format!("grid {}", grid.what.name.text), grid.span));
        all.time = replacer.latest(times, |time| ("time".into(), time.span)).pop();
        all.solve = replacer.latest(solves, |solve| ("solve".into(), solve.span)).pop();
        all.report_clashes(errors);
        all
    }

    /// The names that expressions can use, apart from those of observations.
    pub fn names(&self) -> impl Iterator<Item = &'a Name> {
        let params = self.params.iter().map(|param| &param.name);
        let axes = self.grids.iter().map(|grid| &grid.what.name).chain(self.time.iter().map(|time| &time.what.name));
        let definitions = self.lets.iter().map(|each| &each.name).chain(self.parts.iter().map(|part| &part.name));
        axes.chain(self.fields.iter().copied()).chain(params).chain(definitions)
    }

    fn report_clashes(&self, errors: &mut Vec<Diagnostic>) {
        let named = |bindings: &[&'a tree::Binding]| bindings.iter().map(|binding| &binding.name).collect::<Vec<_>>();
        let methods = self.methods.iter().map(|each| &each.name).chain(self.transforms.iter().map(|each| &each.name));
        errors.extend(repeated(self.names(), "is declared twice"));
        errors.extend(repeated(methods, "names two methods"));
        errors.extend(repeated(named(&self.exact), "has two exact solutions"));
        errors.extend(repeated(named(&self.initial), "has two initial values"));
        let saved = self.fields.iter().copied().chain(named(&self.observations));
        errors.extend(repeated(saved, "names two results").filter(|error| !self.is_field_span(error.span)));
    }

    fn is_field_span(&self, span: Option<Span>) -> bool {
        self.fields.iter().any(|field| Some(field.span) == span)
    }
}

/// An error for each name that has come before.
pub fn repeated<'a>(names: impl IntoIterator<Item = &'a Name>, fault: &str) -> impl Iterator<Item = Diagnostic> {
    let mut first: HashMap<&str, Span> = HashMap::new();
    names.into_iter().filter_map(move |name| {
        let earlier = *first.entry(&name.text).or_insert(name.span);
        (earlier != name.span).then(|| {
            Diagnostic::error(name.span, format!("`{}` {fault}", name.text))
                .also(earlier, "the other one")
                .hint("remove or rename one of them")
        })
    })
}

struct Replacer<'a> {
    files: &'a Files,
    errors: &'a mut Vec<Diagnostic>,
}

impl Replacer<'_> {
    /// Of the statements with one key, keeps the one that replaces the others, at the position of the first.
    fn latest<T>(&mut self, statements: Vec<T>, key_and_span: impl Fn(&T) -> (String, Span)) -> Vec<T> {
        let mut position = HashMap::new();
        let mut groups: Vec<Vec<T>> = Vec::new();
        for statement in statements {
            let index = *position.entry(key_and_span(&statement).0).or_insert(groups.len());
            groups.resize_with(groups.len().max(index + 1), Vec::new);
            groups[index].push(statement);
        }
        let keep_last = |mut group: Vec<T>| {
            let kept = group.pop()?;
            let (key, span) = key_and_span(&kept);
            let mut others = group.iter().map(|other| key_and_span(other).1);
            if let Some(other) = others.find(|&other| !self.files.replaces(span, other)) {
                let error = Diagnostic::error(span, format!("`{key}` is stated twice")).also(other, "the other one");
                self.errors
                    .push(error.hint("remove one of them; only a file that uses another replaces its statements"));
            }
            Some(kept)
        };
        groups.into_iter().filter_map(keep_last).collect()
    }
}
