//! `schemec analyze`.

mod figure;
mod findings;
mod text;

use super::Stop;
use super::arguments::{Common, Variant, chart_path};
use super::console::Console;
use super::summary::{Lines, WithSource};
use crate::analysis::{self, StencilAccuracy};
use crate::discretize::Space;
use crate::model::method::Integration;
use crate::model::{self, Model, Problem};
use crate::output::Figure;
use crate::syntax::Sources;
use crate::{Error, Scheme};
use clap::{Args, ValueEnum};
use findings::{Findings, MethodFindings, StencilFindings, StepFindings};
use num_complex::Complex64;
use std::path::PathBuf;
use std::sync::Arc;

#[derive(Args)]
pub struct AnalyzeOptions {
    /// A scheme file, or the bare name of a shipped one; may be left out with --method
    #[arg(required_unless_present = "method")]
    file: Option<PathBuf>,
    #[command(flatten)]
    variant: Variant,
    #[command(flatten)]
    common: Common,
    /// Draw stability regions and modified wave numbers, as .png or .svg; repeatable
    #[arg(long, value_name = "FILE", value_parser = chart_path)]
    plot: Vec<PathBuf>,
    /// What to draw [default: all that apply]
    #[arg(long, value_enum, value_delimiter = ',', requires = "plot")]
    panels: Vec<Subject>,
    /// The values of dt·λ of the implicit part for which the joint region is drawn; may be complex
    #[arg(long, value_name = "Z", value_delimiter = ',', allow_hyphen_values = true, value_parser = complex)]
    #[arg(requires = "plot", default_values = ["-1", "-3", "-10"])]
    stiffness: Vec<Complex64>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Subject {
    /// The stability region of the explicit part
    Explicit,
    /// That of the implicit part
    Implicit,
    /// That of the explicit part beside a stiff implicit part
    Joint,
    /// The modified wave numbers of the stencils, and their errors
    Stencils,
}

pub fn analyze(options: &AnalyzeOptions, console: &Console) -> Result<(), Stop> {
    options.plot.iter().try_for_each(|path| Figure::check_writable(path)).map_err(Error::of_file)?;
    let Some(file) = &options.file else { return method_alone(options, console) };
    let scheme = options.common.scheme(file, &options.variant);
    let (model, sources) = scheme.model()?;
    let in_scheme = |error| Error::in_scheme(vec![error], &sources);
    let Model { problem, integration, .. } = &model;
    let (mut space, with_step) = (Space::new(problem), &|dt| scheme.with_step(&model, dt));
    let stencils = analysis::stencil_accuracies(&mut space, &|factor| refined(&scheme, problem, factor));
    let mut findings = findings_of(integration);
    findings.stencils = Some(stencils.iter().map(|stencil| StencilFindings::new(problem, stencil)).collect());
    if let Integration::Steps(stepping) = integration {
        findings.step = Some(StepFindings::new(&mut space, stepping, with_step).map_err(in_scheme)?);
    }
    for warning in model.warnings.iter().chain(&analysis::warnings(&mut space, integration, with_step)) {
        console.tell(&warning.render(&sources, console.colours_messages));
    }
    draw(options, integration, &stencils)?;
    match options.common.json {
        true => console.print_json(&WithSource::new(&scheme, &findings)),
        false => console.print(&text::report(Lines::of_problem(&scheme, problem), &findings)),
    }
}

fn method_alone(options: &AnalyzeOptions, console: &Console) -> Result<(), Stop> {
    let AnalyzeOptions { variant, common, .. } = options;
    if variant.cells.is_some() || variant.dt.is_some() || common.until.is_some() {
        return Err(Stop::Misused("`--cells`, `--dt` and `--until` need a scheme file".into()));
    }
    let mut sources = Sources::default();
    let integration = model::check_method(&common.settings(variant), &mut sources);
    let integration = integration.map_err(|errors| Error::in_scheme(errors, &Arc::new(sources)))?;
    let findings = findings_of(&integration);
    draw(options, &integration, &[])?;
    if common.json { console.print_json(&findings) } else { console.print(&text::report(Lines::default(), &findings)) }
}

fn findings_of(integration: &Integration) -> Findings {
    let stepping = if let Integration::Steps(stepping) = integration { Some(stepping) } else { None };
    Findings {
        method: integration.description().into(),
        takes_steps: stepping.is_some(),
        of_method: stepping.map(MethodFindings::new),
        step: None,
        stencils: None,
    }
}

fn refined(scheme: &Scheme, problem: &Problem, factor: usize) -> Option<Problem> {
    let cells: Vec<usize> = problem.axes.iter().map(|axis| axis.cells.saturating_mul(factor)).collect();
    Some(scheme.clone().cells(&cells).model().ok()?.0.problem)
}

fn draw(options: &AnalyzeOptions, integration: &Integration, stencils: &[StencilAccuracy]) -> Result<(), Error> {
    if options.plot.is_empty() {
        return Ok(());
    }
    let wants = |subject| options.panels.is_empty() || options.panels.contains(&subject);
    let mut panels = match integration {
        Integration::Steps(stepping) => figure::regions(stepping, &options.stiffness, &wants),
        Integration::Transform(_) => Vec::new(),
    };
    if wants(Subject::Stencils) && !stencils.is_empty() {
        panels.extend(figure::wave_numbers(stencils));
    }
    if panels.is_empty() {
        let hint = "a region needs a method that takes steps with that part, and `stencils` a file with derivatives";
        return Err(Error::plain("there is nothing to draw", hint));
    }
    let figure = Figure { panels };
    options.plot.iter().try_for_each(|path| figure.save(path)).map_err(Error::of_file)
}

fn complex(text: &str) -> Result<Complex64, String> {
    let value = text.parse().ok().filter(|value: &Complex64| value.norm() <= 1e12);
    value.ok_or_else(|| "give a number such as `-10`, `5i` or `-1+2i`, of at most 1e12".into())
}
