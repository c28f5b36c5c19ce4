//! Reads a file and those that it uses.

use super::built_in::{self, BuiltIn};
use super::limits;
use crate::syntax::tree::{Statement, StatementKind};
use crate::syntax::{self, Diagnostic, FileId, Sources, Span};
use std::collections::HashSet;
use std::path::{Path, PathBuf};

/// Where the text of a scheme comes from.
#[derive(Clone, Debug)]
pub enum Origin {
    File(PathBuf),
    BuiltIn(BuiltIn),
    /// Paths in the text are relative to the working directory.
    Text {
        name: String,
        text: String,
    },
}

/// Parsed files, each after those that it uses.
#[derive(Default)]
pub struct Files {
    files: Vec<File>,
}

struct File {
    id: FileId,
    folder: PathBuf,
    statements: Vec<Statement>,
    /// The files that it uses, directly or not.
    uses: HashSet<FileId>,
}

impl Files {
    pub fn load(origin: &Origin, sources: &mut Sources) -> Result<Self, Vec<Diagnostic>> {
        let mut loader = Loader { sources, files: Self::default(), seen: Vec::new(), errors: Vec::new() };
        loader.load(origin, None);
        if loader.errors.is_empty() { Ok(loader.files) } else { Err(loader.errors) }
    }

    pub fn statements(&self) -> impl Iterator<Item = &Statement> {
        self.files.iter().flat_map(|file| &file.statements)
    }

    /// Whether what is said at `later` replaces what is said at `earlier`.
    pub fn replaces(&self, later: Span, earlier: Span) -> bool {
        self.file(later.file).is_some_and(|file| later.file != earlier.file && file.uses.contains(&earlier.file))
    }

    /// A path that is written at `place`.
    pub fn resolve(&self, path: &str, place: Span) -> PathBuf {
        self.file(place.file).map_or_else(|| path.into(), |file| file.folder.join(path))
    }

    fn file(&self, id: FileId) -> Option<&File> {
        self.files.iter().find(|file| file.id == id)
    }
}

struct Loader<'a> {
    sources: &'a mut Sources,
    files: Files,
    seen: Vec<(PathBuf, FileId)>,
    errors: Vec<Diagnostic>,
}

impl Loader<'_> {
    fn load(&mut self, origin: &Origin, named_at: Option<Span>) -> Option<FileId> {
        let identity = match origin {
            Origin::File(path) => path.canonicalize().unwrap_or_else(|_| path.clone()),
            Origin::BuiltIn(file) => file.name.into(),
            Origin::Text { .. } => PathBuf::new(),
        };
        if let Some((_, id)) = self.seen.iter().find(|(known, _)| *known == identity) {
            return Some(*id);
        }
        let id = self.read(origin, named_at).map_err(|error| self.errors.push(error)).ok()?;
        self.seen.push((identity, id));
        let statements = syntax::parse_file(self.sources, id).map_err(|errors| self.errors.extend(errors)).ok()?;
        let folder = match origin {
            Origin::File(path) => path.parent().unwrap_or(Path::new("")).to_owned(),
            _ => PathBuf::new(),
        };
        let mut uses = HashSet::new();
        for statement in &statements {
            let StatementKind::Use { path } = &statement.kind else { continue };
            let used = match (origin, built_in::shipped(path)) {
                (Origin::BuiltIn(_), Some(file)) => Origin::BuiltIn(file),
                _ => Origin::File(folder.join(path)),
            };
            if let Some(used) = self.load(&used, Some(statement.span)) {
                uses.insert(used);
                uses.extend(self.files.file(used).iter().flat_map(|file| &file.uses));
            }
        }
        self.files.files.push(File { id, folder, statements, uses });
        Some(id)
    }

    fn read(&mut self, origin: &Origin, named_at: Option<Span>) -> Result<FileId, Diagnostic> {
        let error = |message: String| match named_at {
            Some(span) => Diagnostic::error(span, message),
            None => Diagnostic::unplaced(message),
        };
        if self.seen.len() >= limits::FILES {
            return Err(error(format!("more than {} files are used", limits::FILES)).hint("join some of them"));
        }
        Ok(match origin {
            Origin::BuiltIn(file) => self.sources.add(file.name, file.text),
            Origin::Text { name, text } => self.sources.add(name, text),
            Origin::File(path) => {
                let text = syntax::read_text(path, syntax::MAX_FILE_BYTES).map_err(|reason| {
                    let error = error(format!("cannot read `{}`: {reason}", path.display()));
                    match named_at {
                        Some(_) => error.hint("the path is relative to the file that names it"),
                        None if path.exists() => error.hint("a scheme is a text file; `schemec new` writes one"),
                        None => error
                            .suggest(&path.to_string_lossy(), built_in::SCHEMES.iter().map(|file| file.name))
                            .hint("`schemec list` shows the shipped schemes"),
                    }
                })?;
                self.sources.add(path.display().to_string(), text)
            }
        })
    }
}
