use std::fmt::Display;
use std::io::{self, ErrorKind};
use std::path::Path;

/// A file that cannot be written or read. The message names it.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{message}")]
pub struct OutputError {
    pub message: String,
    pub hint: Option<String>,
}

impl OutputError {
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), hint: None }
    }

    pub fn with_hint(self, hint: impl Into<String>) -> Self {
        Self { hint: Some(hint.into()), ..self }
    }

    pub fn cannot_write(path: &Path, reason: impl Display) -> Self {
        Self::new(format!("cannot write `{}`: {reason}", path.display()))
    }

    /// The system's refusal to write `path`.
    pub fn writing(path: &Path, error: io::Error) -> Self {
        let refusal = Self::cannot_write(path, reason(&error));
        match error.kind() {
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge => {
                refusal.with_hint("make room or save less; an earlier file of this name is still whole")
            }
            ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem => {
                refusal.with_hint("choose a place where you may write")
            }
            _ => refusal,
        }
    }
}

/// The system's words, fit to follow a colon.
pub(super) fn reason(error: &io::Error) -> String {
    let text = error.to_string();
    match text.split_once(" (os error") {
        Some((words, _)) => words.to_lowercase(),
        None => text,
    }
}
