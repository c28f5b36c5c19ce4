//! Replacements for parts of a scheme, as the command line gives them.

use crate::syntax::tree::{Binding, Expression, Name, Solve};
use crate::syntax::{self, Diagnostic, Sources, Span};

/// Each value is text in the scheme language.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    /// Each is `name=value`.
    pub params: Vec<String>,
    /// One for all axes, or one for each.
    pub cells: Vec<usize>,
    pub dt: Option<String>,
    pub until: Option<String>,
    /// What follows `solve with`.
    pub method: Option<String>,
}

pub struct Overrides {
    pub params: Vec<Binding>,
    pub cells: Vec<Expression>,
    pub dt: Option<Expression>,
    pub until: Option<Expression>,
    pub solve: Option<Solve>,
}

impl Overrides {
    pub fn parse(settings: &Settings, sources: &mut Sources) -> Result<Self, Vec<Diagnostic>> {
        Self::parse_until_error(settings, sources).map_err(|error| vec![error])
    }

    fn parse_until_error(settings: &Settings, sources: &mut Sources) -> Result<Self, Diagnostic> {
        Ok(Self {
            params: settings.params.iter().map(|setting| binding(setting, sources)).collect::<Result<_, _>>()?,
            cells: settings
                .cells
                .iter()
                .map(|cells| expression("--cells", &cells.to_string(), sources))
                .collect::<Result<_, _>>()?,
            dt: settings.dt.as_ref().map(|text| expression("--dt", text, sources)).transpose()?,
            until: settings.until.as_ref().map(|text| expression("--until", text, sources)).transpose()?,
            solve: settings
                .method
                .as_ref()
                .map(|text| {
                    let file = sources.add("--method", text);
                    syntax::parse_solve(sources, file)
                })
                .transpose()?,
        })
    }
}

fn expression(option: &str, text: &str, sources: &mut Sources) -> Result<Expression, Diagnostic> {
    let file = sources.add(option, text);
    syntax::parse_expression(sources, file)
}

fn binding(setting: &str, sources: &mut Sources) -> Result<Binding, Diagnostic> {
    let file = sources.add("--set", setting);
    let Some((name, value)) = setting.split_once('=') else {
        let whole = Span { file, start: 0, end: setting.len() };
        return Err(Diagnostic::error(whole, "this setting has no value").hint("write `--set name=value`"));
    };
    let name = Name { text: name.trim().into(), span: Span { file, start: 0, end: name.len() } };
    Ok(Binding { value: expression(&format!("--set {}", name.text), value, sources)?, name })
}
