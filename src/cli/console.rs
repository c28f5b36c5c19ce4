//! Standard output and standard error, neither of which may panic when its reader has gone.

use super::Stop;
use crate::Error;
use crate::syntax::{Diagnostic, Sources};
use std::io::{self, IsTerminal, Write};

pub struct Console {
    pub colours_output: bool,
    pub colours_messages: bool,
}

impl Console {
    pub fn new() -> Self {
        let wanted = std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
            && std::env::var_os("TERM").is_none_or(|term| term != "dumb");
        Self {
            colours_output: wanted && io::stdout().is_terminal(),
            colours_messages: wanted && io::stderr().is_terminal(),
        }
    }

    /// Writes a result. A reader that has seen enough, as `head` does, is no error.
    pub fn print(&self, text: &str) -> Result<(), Stop> {
        let mut out = io::stdout().lock();
        match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                Err(Error::plain(format!("cannot write to standard output: {error}"), "send it somewhere else").into())
            }
            _ => Ok(()),
        }
    }

    pub fn print_json(&self, value: &impl serde::Serialize) -> Result<(), Stop> {
        self.print(&(serde_json::to_string(value).expect("reports have text for keys") + "\n"))
    }

    /// Writes a message. If that fails, there is nowhere left to say so.
    pub fn tell(&self, text: &str) {
        _ = io::stderr().write_all(text.as_bytes());
    }

    /// A warning that has no place in the source.
    pub fn warn(&self, message: String, hint: &str) {
        let warning =
            Diagnostic { severity: crate::syntax::Severity::Warning, ..Diagnostic::unplaced(message).hint(hint) };
        self.tell(&warning.render(&Sources::default(), self.colours_messages));
    }
}
