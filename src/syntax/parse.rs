//! The ways into the parser.

use super::explain::{Failure, explain};
use super::grammar::{Grammar, Origin, Pair, Rule};
use super::layout::{Outline, check_brackets, extent, outlines};
use super::statement::{BlockLine, TRANSFORM_LINES};
use super::token::{Token, tokens};
use super::tree::{Expression, Solve, Statement, StatementKind};
use super::{Diagnostic, FileId, Sources, Span};
use pest::Parser;
use pest::error::{ErrorVariant, InputLocation};

/// How deeply brackets, signs, powers, shifts and fallbacks may nest in one expression.
pub const MAX_NESTING: usize = 100;

/// More than these are of no help, and probably mean that the file is not a scheme.
const MOST_ERRORS: usize = 20;

/// The statements of a file, or the first fault of each that has one.
pub fn parse_file(sources: &Sources, file: FileId) -> Result<Vec<Statement>, Vec<Diagnostic>> {
    let tokens = tokens(sources.text(file), file);
    let (mut statements, mut errors) = (Vec::new(), Vec::new());
    for outline in outlines(&tokens, &mut errors) {
        if errors.len() >= MOST_ERRORS {
            break;
        }
        let before = errors.len();
        match statement(sources, &outline, &mut errors) {
            Ok(kind) => statements.push(Statement { kind, span: outline.span }),
            // A block seems to lack the line that did not parse.
            Err(error) if errors.len() > before && error.hints.iter().any(|hint| hint == TRANSFORM_LINES) => {}
            Err(error) => errors.push(error),
        }
    }
    errors.sort_by_key(|error| error.span);
    errors.truncate(MOST_ERRORS);
    if errors.is_empty() { Ok(statements) } else { Err(errors) }
}

/// A text that is one expression, such as the value of an option.
pub fn parse_expression(sources: &Sources, file: FileId) -> Result<Expression, Diagnostic> {
    let (origin, pair) = whole_text(sources, file, Rule::whole_expression, "a value")?;
    origin.expression(pair)
}

/// A text that could follow `solve with`.
pub fn parse_solve(sources: &Sources, file: FileId) -> Result<Solve, Diagnostic> {
    let (origin, pair) = whole_text(sources, file, Rule::whole_choice, "the name of a method")?;
    origin.solve(&pair)
}

/// Faults in the lines of a block go to `errors`.
fn statement(sources: &Sources, outline: &Outline, errors: &mut Vec<Diagnostic>) -> Result<StatementKind, Diagnostic> {
    let mut block: Vec<BlockLine> = Vec::new();
    let rule = if outline.head[0].text == "transform" { Rule::whole_transform_line } else { Rule::whole_block_line };
    for line in &outline.block {
        match matched(sources, line, rule).and_then(|(origin, pair)| origin.block_line(&pair)) {
            Ok(line) => block.push(line),
            Err(error) if errors.len() < MOST_ERRORS => errors.push(error),
            Err(_) => break,
        }
    }
    let (origin, pair) = matched(sources, outline.head, Rule::whole_statement)?;
    origin.statement(&pair, block)
}

fn whole_text<'a>(
    sources: &'a Sources,
    file: FileId,
    rule: Rule,
    what: &str,
) -> Result<(Origin, Pair<'a>), Diagnostic> {
    let tokens = tokens(sources.text(file), file);
    if tokens.is_empty() {
        return Err(Diagnostic::error(Span { file, start: 0, end: 0 }, format!("expected {what}, but found nothing")));
    }
    matched(sources, &tokens, rule)
}

fn matched<'a>(sources: &'a Sources, tokens: &[Token], rule: Rule) -> Result<(Origin, Pair<'a>), Diagnostic> {
    check_brackets(tokens)?;
    let span = extent(tokens);
    match Grammar::parse(rule, sources.snippet(span)) {
        Ok(mut pairs) => Ok((Origin(span), pairs.next().expect("each entry rule has one child"))),
        Err(error) => {
            let (InputLocation::Pos(offset) | InputLocation::Span((offset, _))) = error.location;
            match &error.variant {
                ErrorVariant::ParsingError { positives, .. } => {
                    Err(explain(&Failure { tokens, entry: rule, place: span.start + offset, expected: positives }))
                }
                ErrorVariant::CustomError { message } => Err(Diagnostic::error(span, message)),
            }
        }
    }
}
