//! The `schemec` command: arguments in, calls of the library, text out.

mod analyze;
mod arguments;
mod catalogue;
mod check;
mod console;
mod converge;
mod emit;
mod run;
mod saving;
mod summary;

use crate::{Error, ErrorKind};
use arguments::{Arguments, Command};
use clap::{CommandFactory, Parser};
use console::Console;
use std::process::ExitCode;

/// Why a command did not finish.
enum Stop {
    Failed(Error),
    /// Options that do not go together.
    Misused(String),
    Interrupted,
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

pub fn main() -> ExitCode {
    let command = Arguments::parse().command;
    let console = Console::new();
    let outcome = match &command {
        Command::Run(options) => run::run(options, &console),
        Command::Check(options) => check::check(options, &console),
        Command::Analyze(options) => crate::api::on_large_stack(|| analyze::analyze(options, &console)),
        Command::Converge(options) => converge::converge(options, &console),
        Command::Emit(options) => crate::api::on_large_stack(|| emit::emit(options, &console)),
        Command::List(options) => catalogue::list(options, &console),
        Command::New(options) => catalogue::new(options, &console),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Arguments::command(), "schemec", &mut script);
            console.print(&String::from_utf8_lossy(&script))
        }
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(Stop::Interrupted) => ExitCode::from(130),
        Err(Stop::Misused(fault)) => {
            console.tell(&format!("error: {fault}\n"));
            ExitCode::from(2)
        }
        Err(Stop::Failed(error)) => {
            console.tell(&error.render(console.colours_messages));
            ExitCode::from(if error.kind() == ErrorKind::Numerics { 3 } else { 1 })
        }
    }
}
