//! The commands and their options.

use super::analyze::AnalyzeOptions;
use super::converge::ConvergeOptions;
use crate::Scheme;
use crate::kernel::Backend;
use crate::model::Settings;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, ValueEnum};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

/// A compiler for PDE schemes: methods and stencils as text, run as native code.
#[derive(Parser)]
#[command(name = "schemec", version, after_help = EXIT_STATUS)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

const EXIT_STATUS: &str =
    "Exit status: 0 done; 1 a fault in the scheme or a file; 2 wrong usage; 3 the numerics failed.";

#[derive(Subcommand)]
pub enum Command {
    /// Solve and report
    Run(RunOptions),
    /// Do everything short of running: diagnostics, the split, the order, the solver
    Check(SchemeOptions),
    /// Find the order and stability of a method, and on a problem its largest stable step
    Analyze(AnalyzeOptions),
    /// Tabulate errors and observed orders over lists of grids, steps and methods
    Converge(ConvergeOptions),
    /// Print stencil weights, kernel IR, Cranelift IR or machine code
    Emit(EmitOptions),
    /// List the shipped methods and schemes, or print one
    List(ListOptions),
    /// Write a commented file to start from
    New(NewOptions),
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub struct SchemeOptions {
    /// A scheme file, or the bare name of a shipped one
    pub file: PathBuf,
    #[command(flatten)]
    pub variant: Variant,
    #[command(flatten)]
    pub common: Common,
}

/// What a convergence study takes lists of.
#[derive(Args)]
pub struct Variant {
    /// Cells along all axes (64), or along each (64x32)
    #[arg(long, value_parser = cells)]
    pub cells: Option<Cells>,
    /// The step, as an expression
    #[arg(long, allow_hyphen_values = true)]
    pub dt: Option<String>,
    /// Replaces all that follows `solve with`
    #[arg(long)]
    pub method: Option<String>,
}

#[derive(Args)]
pub struct Common {
    /// Replaces a param; repeatable
    #[arg(long, value_name = "NAME=VALUE", value_parser = setting)]
    pub set: Vec<String>,
    /// The end time, as an expression
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    pub until: Option<String>,
    /// Threads to use; results do not depend on it [default: the number of cores]
    #[arg(long, value_name = "N")]
    pub threads: Option<NonZeroUsize>,
    /// The code generator; results do not depend on it [default: the fastest that this processor runs]
    #[arg(long, value_parser = backend())]
    pub backend: Option<Backend>,
    /// Print one JSON object, and nothing else
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct RunOptions {
    #[command(flatten)]
    pub scheme: SchemeOptions,
    /// Write the solution, as .csv, .npz, .vti or .pvd; repeatable
    #[arg(long, value_name = "FILE", value_parser = results_path)]
    pub out: Vec<PathBuf>,
    /// Draw the solution, as .png, .svg or an animated .gif; repeatable
    #[arg(long, value_name = "FILE", value_parser = plot_path)]
    pub plot: Vec<PathBuf>,
    /// More times for --out and --plot, beside the last
    #[arg(long, value_name = "TIMES", value_delimiter = ',', allow_hyphen_values = true, value_parser = finite)]
    pub save_at: Vec<f64>,
    /// Save at the start, and then at this interval
    #[arg(long, value_name = "INTERVAL", value_parser = positive)]
    pub save_every: Option<f64>,
    /// Save the whole state from time to time, on Ctrl-C, and at the end
    #[arg(long, value_name = "FILE")]
    pub checkpoint: Option<PathBuf>,
    /// Go on from a checkpoint
    #[arg(long, value_name = "FILE")]
    pub resume: Option<PathBuf>,
}

#[derive(Args)]
pub struct EmitOptions {
    #[command(flatten)]
    pub scheme: SchemeOptions,
    /// What to print; repeatable
    #[arg(long, value_enum, value_delimiter = ',', default_values = ["weights", "ir"])]
    pub show: Vec<Listing>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Listing {
    /// The stencils in use, in the interior and at the sides
    Weights,
    /// The operations of a step, and their kernels
    Ir,
    /// The kernels as Cranelift IR
    Cranelift,
    /// The kernels as machine code
    Asm,
}

#[derive(Args)]
pub struct ListOptions {
    /// A shipped scheme or a library method, to print its text
    pub name: Option<String>,
    /// Print one JSON object, and nothing else
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct NewOptions {
    /// The file to create [default: print to standard output]
    pub file: Option<PathBuf>,
}

#[derive(Clone, Debug)]
pub struct Cells(pub Vec<usize>);

impl SchemeOptions {
    pub fn scheme(&self) -> Scheme {
        self.common.scheme(&self.file, &self.variant)
    }
}

impl Common {
    pub fn settings(&self, variant: &Variant) -> Settings {
        let cells = variant.cells.clone().map_or_else(Vec::new, |cells| cells.0);
        Settings {
            params: self.set.clone(),
            cells,
            dt: variant.dt.clone(),
            until: self.until.clone(),
            method: variant.method.clone(),
        }
    }

    pub fn scheme(&self, file: &Path, variant: &Variant) -> Scheme {
        Scheme {
            settings: self.settings(variant),
            threads: self.threads.map(usize::from),
            backend: self.backend,
            ..Scheme::from_file(file)
        }
    }
}

pub fn cells(text: &str) -> Result<Cells, String> {
    let sizes: Result<Vec<usize>, _> = text.split(['x', 'X', '×']).map(|size| size.trim().parse()).collect();
    sizes.map(Cells).map_err(|_| "give whole numbers, as in `64` or `64x32`".into())
}

fn setting(text: &str) -> Result<String, String> {
    if text.contains('=') { Ok(text.into()) } else { Err("write a name and a value, as in `nu=1/80`".into()) }
}

/// A number, or a fraction of two.
fn finite(text: &str) -> Result<f64, String> {
    let (above, below) = text.split_once('/').unwrap_or((text, "1"));
    let value = above.trim().parse::<f64>().and_then(|above| Ok(above / below.trim().parse::<f64>()?));
    value.ok().filter(|value| value.is_finite()).ok_or_else(|| "give a finite number".into())
}

fn positive(text: &str) -> Result<f64, String> {
    Some(finite(text)?).filter(|&value| value > 0.0).ok_or_else(|| "give a positive number".into())
}

fn backend() -> impl TypedValueParser<Value = Backend> {
    let named = |name: String| {
        Backend::ALL.into_iter().find(|backend| backend.name() == name).ok_or("there is no such back end")
    };
    PossibleValuesParser::new(Backend::ALL.map(Backend::name)).try_map(named)
}

fn results_path(text: &str) -> Result<PathBuf, String> {
    Some(text.into())
        .filter(|path: &PathBuf| crate::output::is_results_path(path))
        .ok_or_else(|| "end the name in .csv, .npz, .vti or .pvd".into())
}

fn plot_path(text: &str) -> Result<PathBuf, String> {
    Some(text.into())
        .filter(|path: &PathBuf| crate::output::is_plot_path(path))
        .ok_or_else(|| "end the name in .png, .svg or .gif".into())
}

pub fn chart_path(text: &str) -> Result<PathBuf, String> {
    Some(text.into())
        .filter(|path: &PathBuf| crate::output::Figure::is_path(path))
        .ok_or_else(|| "end the name in .png or .svg".into())
}
