use crate::output::OutputError;
use crate::runtime::Failure;
use crate::syntax::{Diagnostic, Sources};
use std::sync::Arc;

/// Why a scheme could not be compiled or run. It displays as the command prints it, source lines included.
#[derive(Clone)]
pub struct Error {
    kind: ErrorKind,
    diagnostics: Vec<Diagnostic>,
    sources: Arc<Sources>,
}

/// Whose fault an [`Error`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The scheme, a setting or a file is at fault.
    Scheme,
    /// A value is not finite, or a solve failed.
    Numerics,
}

impl Error {
    /// Whose fault it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(crate) fn in_scheme(diagnostics: Vec<Diagnostic>, sources: &Arc<Sources>) -> Self {
        Self { kind: ErrorKind::Scheme, diagnostics, sources: Arc::clone(sources) }
    }

    pub(crate) fn of_run(failure: Failure, sources: &Arc<Sources>) -> Self {
        match failure {
            Failure::Scheme(error) => Self::in_scheme(vec![*error], sources),
            Failure::Numerics(error) => Self { kind: ErrorKind::Numerics, ..Self::in_scheme(vec![*error], sources) },
        }
    }

    /// A fault that has no place in the source.
    pub(crate) fn plain(fault: impl Into<String>, hint: impl Into<String>) -> Self {
        Self::in_scheme(vec![Diagnostic::unplaced(fault).hint(hint)], &Arc::default())
    }

    pub(crate) fn of_file(error: OutputError) -> Self {
        Self::in_scheme(
            vec![error.hint.into_iter().fold(Diagnostic::unplaced(error.message), Diagnostic::hint)],
            &Arc::default(),
        )
    }

    /// The first fault, without its source lines and hints.
    pub(crate) fn message(&self) -> &str {
        self.diagnostics.first().map_or("", |first| &first.message)
    }

    pub(crate) fn render(&self, colour: bool) -> String {
        self.diagnostics.iter().map(|each| each.render(&self.sources, colour)).collect::<Vec<_>>().join("\n")
    }
}

impl std::fmt::Display for Error {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(self.render(false).trim_end())
    }
}

/// The same as `Display`, since that is what `unwrap` and a `main` that returns an error show.
impl std::fmt::Debug for Error {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        std::fmt::Display::fmt(self, out)
    }
}

impl std::error::Error for Error {}
