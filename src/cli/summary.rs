//! The report of a run, as text.

use crate::model::{Origin, Problem};
use crate::symbolic::number;
use crate::{Report, Scheme, Simulation};

/// Lines that each start with a label, in one column.
#[derive(Default)]
pub struct Lines(Vec<[String; 2]>);

impl Lines {
    pub fn add(&mut self, label: impl Into<String>, text: impl Into<String>) {
        self.0.push([label.into(), text.into()]);
    }

    /// The lines that say what is solved.
    pub fn of_problem(scheme: &Scheme, problem: &Problem) -> Self {
        let mut lines = Self::default();
        lines.add("scheme", source(scheme));
        if !problem.axes.is_empty() {
            let cells: Vec<String> = problem.axes.iter().map(|axis| axis.cells.to_string()).collect();
            lines.add("grid", format!("{} cells", cells.join(" × ")));
        }
        let time = &problem.time;
        let mut text = format!("{} = {} to {}", problem.names.time, number(time.start), number(time.end));
        if let Some(steps) = time.steps {
            text += &format!(" in {} of {}", counted(steps.count, "step"), number(steps.dt));
            if steps.dt != steps.requested {
                text += &format!(" (shortened from {} to divide the interval)", number(steps.requested));
            }
        }
        lines.add("time", text);
        lines
    }
}

impl std::fmt::Display for Lines {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let width = self.0.iter().map(|[label, _]| label.chars().count()).max().unwrap_or(0);
        self.0.iter().try_for_each(|[label, text]| writeln!(out, "{label:width$}  {text}"))
    }
}

pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn source(scheme: &Scheme) -> String {
    match &scheme.origin {
        Origin::File(path) => path.display().to_string(),
        Origin::BuiltIn(file) => format!("{} (the built-in copy)", file.name),
        Origin::Text { name, .. } => name.clone(),
    }
}

/// A JSON report that also says where its scheme came from.
#[derive(serde::Serialize)]
pub struct WithSource<'a, T> {
    scheme: String,
    built_in: bool,
    #[serde(flatten)]
    report: &'a T,
}

impl<'a, T> WithSource<'a, T> {
    pub fn new(scheme: &Scheme, report: &'a T) -> Self {
        Self { scheme: source(scheme), built_in: matches!(scheme.origin, Origin::BuiltIn(_)), report }
    }
}

pub fn of_run(scheme: &Scheme, simulation: &Simulation, report: &Report) -> String {
    let mut lines = Lines::of_problem(scheme, simulation.problem());
    lines.add("method", &report.method);
    lines.add("solver", &report.solver);
    if let Some(inversion) = report.inversion {
        let (terms, period, estimate) = (inversion.terms, number(inversion.period), inversion.error_estimate);
        let verdict = if inversion.settled { "" } else { " (not settled)" };
        lines.add("inversion", format!("{terms} terms, period {period}, estimated error {estimate:.1e}{verdict}"));
    }
    for (name, norms) in &report.errors {
        let text =
            format!("max {:.5e}   l1 {:.5e}   l2 {:.5e}   mean {:.5e}", norms.max, norms.l1, norms.l2, norms.mean);
        lines.add(format!("error in {name}"), text);
    }
    for observation in &simulation.problem().observations {
        report
            .observed
            .get(&observation.name)
            .into_iter()
            .for_each(|&value| lines.add(&observation.name, number(value)));
    }
    let seconds = report.seconds;
    let machine = format!("{}, {}", report.backend, counted(report.threads as u64, "thread"));
    lines.add(
        "seconds",
        format!("compile {:.3}   setup {:.3}   run {:.3}   ({machine})", seconds.compile, seconds.setup, seconds.run),
    );
    lines.to_string()
}
