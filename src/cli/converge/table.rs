//! Studies as tables: text, Markdown, LaTeX or CSV.

use super::options::{ConvergeOptions, Format, Norm};
use super::study::{Entry, Quantity, Study};
use crate::analysis::significant;

/// One quantity in one norm, with the studies side by side.
struct Table {
    caption: String,
    /// The name of each study, which spans `span` columns after the first `lead`.
    studies: Vec<String>,
    lead: usize,
    span: usize,
    head: Vec<&'static str>,
    rows: Vec<Vec<Cell>>,
}

enum Cell {
    Text(String),
    Error { value: f64, is_marked: bool },
}

const MARK: &str = "the step exceeds the stability limit";

pub fn render(studies: &[Study], options: &ConvergeOptions) -> String {
    let write = match options.format {
        Format::Text => Table::text,
        Format::Markdown => Table::markdown,
        Format::Latex => Table::latex,
        Format::Csv => return csv(studies, options),
    };
    let tables =
        measures(studies, options).map(|(quantity, norm)| write(&Table::new(studies, quantity, norm, options)));
    tables.collect::<Vec<_>>().join("\n")
}

pub fn measures<'a>(studies: &'a [Study], options: &'a ConvergeOptions) -> impl Iterator<Item = (&'a Quantity, Norm)> {
    studies[0].quantities.iter().flat_map(|quantity| options.norm.iter().map(move |&norm| (quantity, norm)))
}

fn grid(entry: &Entry) -> String {
    entry.cells.iter().map(usize::to_string).collect::<Vec<_>>().join("x")
}

/// Setting up is counted, since it holds the factorisations.
pub fn seconds(entry: &Entry) -> Option<f64> {
    entry.outcome.as_ref().ok().map(|report| report.seconds.setup + report.seconds.run)
}

impl Table {
    fn new(studies: &[Study], quantity: &Quantity, norm: Norm, options: &ConvergeOptions) -> Self {
        let first = &studies[0].entries;
        let is_shared = |is_alike: &dyn Fn(&Entry, &Entry) -> bool| {
            studies.iter().all(|study| study.entries.iter().zip(first).all(|(own, first)| is_alike(own, first)))
        };
        // A swept parameter may change the grid or the step, and then each study shows its own.
        let settings = [("cells", is_shared(&|a, b| a.cells == b.cells)), ("dt", is_shared(&|a, b| a.dt == b.dt))];
        let setting = |name: &str, entry: &Entry| match name {
            "cells" => grid(entry),
            _ => entry.dt.map_or(String::new(), |dt| significant(dt, 6)),
        };
        let named = |shared: bool| -> Vec<&'static str> {
            let is_shown = |name: &&str| !shared || !setting(name, &first[0]).is_empty();
            settings.iter().filter(|each| each.1 == shared).map(|each| each.0).filter(is_shown).collect()
        };
        let (lead, own) = (named(true), named(false));
        let mut group = own.clone();
        group.extend([if quantity.has_exact { "error" } else { "difference" }, "order"]);
        group.extend((!options.no_times).then_some("seconds"));
        let row = |row: usize| {
            let mut cells: Vec<Cell> = lead.iter().map(|name| Cell::Text(setting(name, &first[row]))).collect();
            for study in studies {
                let entry = &study.entries[row];
                cells.extend(own.iter().map(|name| Cell::Text(setting(name, entry))));
                cells.push(match study.error(row, quantity, norm) {
                    Some(value) => Cell::Error { value, is_marked: entry.exceeds_limit },
                    None => Cell::Text(if entry.outcome.is_err() { "unstable" } else { "" }.into()),
                });
                cells.push(Cell::Text(
                    study.order(row, quantity, norm).map_or(String::new(), |order| format!("{order:.2}")),
                ));
                let time = seconds(entry).map_or(String::new(), |seconds| format!("{seconds:.3}"));
                cells.extend((!options.no_times).then_some(Cell::Text(time)));
            }
            cells
        };
        Self {
            caption: quantity.caption(norm) + if quantity.has_exact { "" } else { " from the run before" },
            studies: studies.iter().map(Study::label).collect(),
            lead: lead.len(),
            span: group.len(),
            head: [lead.clone(), group.repeat(studies.len())].concat(),
            rows: (0..first.len()).map(row).collect(),
        }
    }

    fn has_marks(&self) -> bool {
        self.rows.iter().flatten().any(|cell| matches!(cell, Cell::Error { is_marked: true, .. }))
    }

    /// The rows, given the form of an error and of the mark after it.
    fn body(&self, number: &dyn Fn(f64) -> String, mark: &str) -> Vec<Vec<String>> {
        let show = |cell: &Cell| match cell {
            Cell::Text(text) => text.clone(),
            Cell::Error { value, is_marked } => number(*value) + if *is_marked { mark } else { "" },
        };
        self.rows.iter().map(|row| row.iter().map(show).collect()).collect()
    }

    fn text(&self) -> String {
        let mut rows = self.body(&scientific, "*");
        rows.insert(0, self.head.iter().map(|name| name.to_string()).collect());
        let mut widths: Vec<usize> = (0..self.head.len())
            .map(|column| 2 + rows.iter().map(|row| row[column].len()).max().unwrap_or(0))
            .collect();
        widths[0] -= 2;
        let mut names = " ".repeat(widths[..self.lead].iter().sum());
        for (name, group) in self.studies.iter().zip(widths[self.lead..].chunks_mut(self.span)) {
            group[0] += 2;
            let room: usize = group.iter().sum();
            group[0] += (name.chars().count() + 4).saturating_sub(room);
            names += &format!("    {name:0$}", group.iter().sum::<usize>() - 4);
        }
        let line = |row: &Vec<String>| row.iter().zip(&widths).map(|(cell, width)| format!("{cell:>width$}")).collect();
        let note = self.has_marks().then(|| format!("* {MARK}"));
        let lines = [self.caption.clone(), names].into_iter().chain(rows.iter().map(line)).chain(note);
        lines.map(|line| line.trim_end().to_owned() + "\n").collect()
    }

    fn markdown(&self) -> String {
        let mut head: Vec<String> = self.head.iter().map(|name| name.to_string()).collect();
        for (name, group) in self.studies.iter().zip(head[self.lead..].chunks_mut(self.span)) {
            let errors = group.iter_mut().filter(|title| matches!(title.as_str(), "error" | "difference"));
            errors.for_each(|title| *title = format!("`{name}`"));
        }
        let rows = [head, vec!["---:".into(); self.head.len()]].into_iter().chain(self.body(&scientific, "\\*"));
        let rows: String = rows.map(|row| format!("| {} |\n", row.join(" | "))).collect();
        let note = if self.has_marks() { format!("\n\\* {MARK}\n") } else { String::new() };
        format!("{}\n\n{rows}{note}", self.caption)
    }

    fn latex(&self) -> String {
        let power = |value: f64| format!("${}}}$", format!("{value:.5e}").replace('e', " \\times 10^{"));
        let names = self.studies.iter().map(|name| format!("\\multicolumn{{{}}}{{c}}{{{}}}", self.span, escaped(name)));
        let line = |cells: Vec<String>| format!("  {} \\\\\n", cells.join(" & "));
        let mut text =
            format!("% {}\n\\begin{{tabular}}{{{}}}\n  \\hline\n", self.caption, "r".repeat(self.head.len()));
        text += &line(vec![String::new(); self.lead].into_iter().chain(names).collect());
        text += &line(self.head.iter().map(|name| name.to_string()).collect());
        text += "  \\hline\n";
        text.extend(self.body(&power, "*").into_iter().map(line));
        text += "  \\hline\n";
        text.extend(
            self.has_marks().then(|| line(vec![format!("\\multicolumn{{{}}}{{l}}{{* {MARK}}}", self.head.len())])),
        );
        text + "\\end{tabular}\n"
    }
}

/// With two digits of exponent, so that a column lines up.
fn scientific(value: f64) -> String {
    let text = format!("{value:.5e}");
    let parts = text.split_once('e').and_then(|(digits, power)| Some((digits, power.parse::<i32>().ok()?)));
    parts.map_or(text.clone(), |(digits, power)| format!("{digits}e{power:+03}"))
}

fn escaped(text: &str) -> String {
    let escape = |letter| match letter {
        '_' | '#' | '%' | '&' | '$' | '{' | '}' => format!("\\{letter}"),
        '^' => "\\^{}".into(),
        '<' | '>' => format!("${letter}$"),
        _ => letter.to_string(),
    };
    text.chars().map(escape).collect()
}

/// One record for each run, quantity and norm, with all digits.
fn csv(studies: &[Study], options: &ConvergeOptions) -> String {
    let swept = options.sweep.iter().map(|sweep| sweep.name.as_str());
    let rest = ["cells", "dt", "field", "norm", "against", "error", "order", "status"];
    let head = ["method"].into_iter().chain(swept).chain(rest).chain((!options.no_times).then_some("seconds"));
    let mut records: Vec<Vec<String>> = vec![head.map(str::to_owned).collect()];
    let number = |value: Option<f64>| value.map_or(String::new(), |value| format!("{value:?}"));
    for (study, (quantity, norm)) in
        studies.iter().flat_map(|study| measures(studies, options).map(move |each| (study, each)))
    {
        for (row, entry) in study.entries.iter().enumerate() {
            let status = match entry.outcome {
                Err(_) => "unstable",
                Ok(_) if entry.exceeds_limit => "exceeds limit",
                Ok(_) => "ok",
            };
            let mut record = vec![entry.method.clone()];
            record.extend(study.column.params.iter().map(|[_, value]| value.clone()));
            record.extend([grid(entry), number(entry.dt), quantity.name.clone(), norm.name().into()]);
            record.push(if quantity.has_exact { "exact" } else { "previous" }.into());
            record.extend([
                number(study.error(row, quantity, norm)),
                number(study.order(row, quantity, norm)),
                status.into(),
            ]);
            record.extend((!options.no_times).then(|| number(seconds(entry))));
            records.push(record);
        }
    }
    let mut writer = csv::Writer::from_writer(Vec::new());
    records.iter().try_for_each(|record| writer.write_record(record)).expect("the records are equally long");
    String::from_utf8_lossy(&writer.into_inner().expect("memory takes all")).into_owned()
}
