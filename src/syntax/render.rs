//! Diagnostics as text for a terminal or a log.

use super::{Diagnostic, Severity, Sources, Span};
use miette::{GraphicalReportHandler, GraphicalTheme, LabeledSpan, MietteDiagnostic, MietteError};
use miette::{MietteSpanContents, Report, SourceCode, SourceSpan, SpanContents};
use std::ops::Range;

/// The most characters of a line that are shown before the start of a span, and from its start on.
const SHOWN_BEFORE: usize = 100;
const SHOWN_FROM: usize = 140;

impl Diagnostic {
    /// The message, the first line of each place and the hints. It ends in a line break.
    pub fn render(&self, sources: &Sources, colour: bool) -> String {
        let mut theme = if colour { GraphicalTheme::unicode() } else { GraphicalTheme::unicode_nocolor() };
        theme.characters.error = "error:".into();
        theme.characters.warning = "warning:".into();
        theme.characters.advice = "note:".into();
        let handler = GraphicalReportHandler::new_themed(theme).with_wrap_lines(false).with_context_lines(0);

        let severity = match self.severity {
            Severity::Error => miette::Severity::Error,
            Severity::Warning => miette::Severity::Warning,
        };
        let notes = self.related.iter().map(|note| (miette::Severity::Advice, &note.label, Some(note.span)));
        let mut text = String::new();
        for (index, (severity, message, span)) in
            [(severity, &self.message, self.span)].into_iter().chain(notes).enumerate()
        {
            let mut part = MietteDiagnostic::new(printable(message)).with_severity(severity);
            if index == self.related.len() && !self.hints.is_empty() {
                part = part.with_help(printable(&self.hints.join("\n")));
            }
            let report = match span.map(|span| Excerpt::new(sources, span)) {
                Some(excerpt) => {
                    let label = LabeledSpan::new_primary_with_span(None, excerpt.marked.clone());
                    Report::new(part.with_label(label)).with_source_code(excerpt)
                }
                None => Report::new(part),
            };
            handler.render_report(&mut text, report.as_ref()).expect("an excerpt holds its own label");
        }
        text
    }
}

/// The line on which a span starts, which is all that miette gets to see of the file.
struct Excerpt {
    file: String,
    line: usize,
    column: usize,
    text: String,
    marked: Range<usize>,
}

impl Excerpt {
    fn new(sources: &Sources, span: Span) -> Self {
        let whole = sources.text(span.file);
        let (earlier, later) = whole.split_at(whole.floor_char_boundary(span.start));
        let before = earlier.rsplit(['\n', '\r']).next().unwrap_or_default();
        let from = later.split(['\n', '\r']).next().unwrap_or_default().trim_end();

        let first = before.char_indices().nth_back(SHOWN_BEFORE).map_or(0, |(index, _)| index);
        let last = from.char_indices().nth(SHOWN_FROM).map_or(from.len(), |(index, _)| index);
        let (inside, after) = from[..last].split_at(from.floor_char_boundary((span.end - span.start).min(last)));
        let ellipsis = |cut: bool| if cut { "…" } else { "" };
        let before_text = format!("{}{}", ellipsis(first > 0), printable(&before[first..]));
        let inside = printable(inside);
        Self {
            file: printable(sources.name(span.file)),
            line: earlier.matches('\n').count(),
            column: before.chars().count(),
            text: format!("{before_text}{inside}{}{}\n", printable(after), ellipsis(last < from.len())),
            marked: before_text.len()..before_text.len() + inside.len(),
        }
    }
}

impl SourceCode for Excerpt {
    fn read_span<'a>(
        &'a self,
        _: &SourceSpan,
        _: usize,
        _: usize,
    ) -> Result<Box<dyn SpanContents<'a> + 'a>, MietteError> {
        let (data, span) = (self.text.as_bytes(), (0..self.text.len()).into());
        Ok(Box::new(MietteSpanContents::new_named(self.file.clone(), data, span, self.line, self.column, 1)))
    }
}

/// Keeps a file's control characters from reaching the terminal.
fn printable(text: &str) -> String {
    text.replace(|letter: char| letter.is_control() && !matches!(letter, '\n' | '\t'), "\u{FFFD}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_places_are_shown_without_their_neighbours() {
        let mut sources = Sources::default();
        let first = sources.add("base.scheme", "# above\nparam ν = 1\n# below\n");
        let second = sources.add("run.scheme", "let ν = 2");
        let text = Diagnostic::error(Span { file: second, start: 4, end: 6 }, "`ν` is defined twice")
            .also(Span { file: first, start: 19, end: 28 }, "the first definition")
            .hint("rename one")
            .render(&sources, false);
        for part in ["error: `ν` is defined twice", "run.scheme:1:5", "base.scheme:2:11", "param ν = 1", "rename one"]
        {
            assert!(text.contains(part), "{part} in {text}");
        }
        assert!(!text.contains('#') && !text.contains('\x1b'), "{text}");
    }

    #[test]
    fn long_lines_are_trimmed_and_messages_are_not_wrapped() {
        let mut sources = Sources::default();
        let file = sources.add("long.scheme", format!("{0}wrong{0}", "é + ".repeat(5000)));
        let message = "many words ".repeat(30) + "end";
        let text = Diagnostic::warning(Span { file, start: 25_000, end: 25_005 }, &message).render(&sources, false);
        assert!(text.contains(&message) && text.contains("long.scheme:1:20001") && text.contains("wrong"), "{text}");
        assert!(text.len() < 1500, "{text}");
    }
}
