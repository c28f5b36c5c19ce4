//! The options of `schemec converge`, and the lists in them.

use crate::Norms;
use crate::cli::arguments::{Cells, Common, cells, chart_path};
use clap::{Args, ValueEnum};
use std::path::PathBuf;

#[derive(Args)]
pub struct ConvergeOptions {
    /// A scheme file, or the bare name of a shipped one
    pub file: PathBuf,
    /// A list of grids, as in 50,100,200 or 32x16,64x32 [default: the file's, refined twice]
    #[arg(long, value_delimiter = ',', value_parser = cells)]
    pub cells: Vec<Cells>,
    /// A list of steps, or one for all grids, as expressions
    #[arg(long, allow_hyphen_values = true, value_parser = list)]
    pub dt: Vec<List>,
    /// Replaces all that follows `solve with`; several, repeated or in a list, go side by side
    #[arg(long, value_parser = methods)]
    pub method: Vec<List>,
    /// A param with a list of values, which go side by side; repeatable
    #[arg(long, value_name = "NAME=VALUES", value_parser = sweep)]
    pub sweep: Vec<Sweep>,
    #[command(flatten)]
    pub common: Common,
    /// The norm of the table and the plot; repeatable
    #[arg(long, value_enum, value_delimiter = ',', default_values = ["max"])]
    pub norm: Vec<Norm>,
    /// The form of the table
    #[arg(long, value_enum, default_value = "text", conflicts_with = "json")]
    pub format: Format,
    /// Leave out the run times
    #[arg(long, conflicts_with = "json")]
    pub no_times: bool,
    /// Draw the errors on logarithmic axes, as .png or .svg; repeatable
    #[arg(long, value_name = "FILE", value_parser = chart_path)]
    pub plot: Vec<PathBuf>,
    /// What the errors are drawn against
    #[arg(long, value_enum, default_value = "spacing", requires = "plot")]
    pub against: Abscissa,
}

#[derive(Clone)]
pub struct List(pub Vec<String>);

#[derive(Clone)]
pub struct Sweep {
    pub name: String,
    pub values: Vec<String>,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Norm {
    Max,
    L1,
    L2,
    Mean,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Format {
    Text,
    Csv,
    #[value(alias = "md")]
    Markdown,
    #[value(alias = "tex")]
    Latex,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Abscissa {
    /// The spacing, or the step if the grid stays the same
    Spacing,
    /// The time of the run
    Time,
}

impl Norm {
    pub const ALL: [Self; 4] = [Self::Max, Self::L1, Self::L2, Self::Mean];

    pub fn name(self) -> &'static str {
        ["max", "l1", "l2", "mean"][self as usize]
    }

    pub fn of(self, norms: &Norms) -> f64 {
        [norms.max, norms.l1, norms.l2, norms.mean][self as usize]
    }
}

/// Divides at the commas that stand outside brackets.
fn list(text: &str) -> Result<List, String> {
    let mut depth = 0;
    let is_separator = |letter| {
        depth += i32::from(matches!(letter, '(' | '[')) - i32::from(matches!(letter, ')' | ']'));
        letter == ',' && depth == 0
    };
    let entries: Vec<String> = text.split(is_separator).map(|entry| entry.trim().into()).collect();
    if entries.iter().any(String::is_empty) { Err("the list has an empty entry".into()) } else { Ok(List(entries)) }
}

/// The axes of `factor x, y` stay with their method.
fn methods(text: &str) -> Result<List, String> {
    let mut methods: Vec<String> = Vec::new();
    for entry in list(text)?.0 {
        let is_axis = entry.split_whitespace().next().is_some_and(|word| word.chars().count() == 1);
        match methods.last_mut().filter(|last| is_axis && last.split_whitespace().any(|word| word == "factor")) {
            Some(last) => *last += &format!(", {entry}"),
            None => methods.push(entry),
        }
    }
    Ok(List(methods))
}

fn sweep(text: &str) -> Result<Sweep, String> {
    let (name, values) = text.split_once('=').ok_or("write a name and values, as in `c=0,0.5,1.5`")?;
    Ok(Sweep { name: name.trim().into(), values: list(values)?.0 })
}
