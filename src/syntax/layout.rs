//! Where statements end: continuation lines, brackets, and the blocks of methods.

use super::token::{Token, TokenKind};
use super::{Diagnostic, MAX_NESTING, Span};

/// A statement, or the header of a block up to its brace, with the lines of that block.
pub struct Outline<'a> {
    pub head: &'a [Token<'a>],
    pub block: Vec<&'a [Token<'a>]>,
    pub span: Span,
}

pub const STATEMENT_KEYWORDS: [&str; 17] = [
    "use",
    "param",
    "grid",
    "time",
    "field",
    "let",
    "explicit",
    "implicit",
    "equation",
    "exact",
    "initial",
    "observe",
    "stencil",
    "boundary",
    "method",
    "transform",
    "solve",
];

const WORD_OPERATORS: [&str; 3] = ["and", "or", "else"];

/// Divides a file into statements, each of at least one token.
pub fn outlines<'a>(tokens: &'a [Token<'a>], errors: &mut Vec<Diagnostic>) -> Vec<Outline<'a>> {
    let (mut outlines, mut rest) = (Vec::new(), tokens);
    while !rest.is_empty() {
        let head = take_statement(&mut rest, Place::File);
        let mut outline = Outline { head, block: Vec::new(), span: extent(head) };
        if let Some(brace) = head.last().filter(|token| token.text == "{") {
            match take_block(&mut rest, &mut outline.block) {
                Some(close) => outline.span = outline.span.to(close),
                None => errors
                    .push(Diagnostic::error(brace.span, "this `{` is never closed").hint("end the block with `}`")),
            }
        }
        outlines.push(outline);
    }
    outlines
}

/// The span of one or more tokens.
pub fn extent(tokens: &[Token]) -> Span {
    tokens[0].span.to(tokens[tokens.len() - 1].span)
}

/// Refuses brackets that do not pair, or that nest deeply enough to exhaust the parser's stack.
pub fn check_brackets(tokens: &[Token]) -> Result<(), Diagnostic> {
    let partner = |open: &Token| if open.text == "(" { ")" } else { "]" };
    let mut unclosed = Vec::new();
    for token in tokens {
        match token.kind {
            TokenKind::Open if unclosed.len() == MAX_NESTING => return Err(too_deep(token.span)),
            TokenKind::Open => unclosed.push(token),
            TokenKind::Close => match unclosed.pop() {
                Some(open) if partner(open) == token.text => {}
                Some(open) => {
                    return Err(Diagnostic::error(
                        token.span,
                        format!("`{}` is closed by `{}`", open.text, token.text),
                    )
                    .also(open.span, "it is opened here")
                    .hint(format!("close it with `{}`", partner(open))));
                }
                None => {
                    return Err(Diagnostic::error(token.span, format!("this `{}` closes no bracket", token.text))
                        .hint("remove it, or add the opening bracket"));
                }
            },
            _ => {}
        }
    }
    unclosed.pop().map_or(Ok(()), |open| {
        Err(Diagnostic::error(open.span, format!("this `{}` is never closed", open.text))
            .hint(format!("add the missing `{}`", partner(open))))
    })
}

pub fn too_deep(span: Span) -> Diagnostic {
    Diagnostic::error(span, format!("the expression is nested more than {MAX_NESTING} levels deep"))
        .hint("name its inner parts with `let`")
}

#[derive(Clone, Copy, PartialEq)]
enum Place {
    File,
    Block,
}

/// Takes the lines after a `{`, and gives the place of the `}` if there is one.
fn take_block<'a>(rest: &mut &'a [Token<'a>], lines: &mut Vec<&'a [Token<'a>]>) -> Option<Span> {
    let next_brace = rest.iter().find(|token| matches!(token.text, "{" | "}"));
    let is_closed = next_brace.is_some_and(|token| token.text == "}");
    while let Some(first) = rest.first() {
        if first.text == "}" {
            *rest = &rest[1..];
            return Some(first.span);
        }
        if !is_closed && starts_statement(rest) && !matches!(first.text, "let" | "stage") {
            break;
        }
        lines.push(take_statement(rest, Place::Block));
    }
    None
}

/// Takes a line, and those after it that begin with an operator.
fn take_statement<'a>(rest: &mut &'a [Token<'a>], place: Place) -> &'a [Token<'a>] {
    let has_block = place == Place::File && matches!(rest[0].text, "method" | "transform");
    let mut whole = Line::measure(rest, place, has_block);
    while let Some(next) = rest.get(whole.length) {
        let continues = matches!(next.kind, TokenKind::Operator | TokenKind::Equals | TokenKind::Comma)
            || WORD_OPERATORS.contains(&next.text)
            || (has_block && next.text == "{");
        if !continues || (has_block && rest[whole.length - 1].text == "{") {
            break;
        }
        let line = Line::measure(&rest[whole.length..], place, has_block);
        // Only in a block can an equation start with a sign. Elsewhere the second `=` may be that of `at x = 0`.
        if place == Place::Block && whole.has_equals && line.has_equals {
            break;
        }
        whole = Line { length: whole.length + line.length, has_equals: whole.has_equals || line.has_equals };
    }
    let (statement, later) = rest.split_at(whole.length);
    *rest = later;
    statement
}

/// A line of the file, with those that an open bracket or a final operator joins to it.
struct Line {
    length: usize,
    /// Outside brackets.
    has_equals: bool,
}

impl Line {
    fn measure(tokens: &[Token], place: Place, has_block: bool) -> Self {
        let (mut brackets, mut braces, mut has_equals) = (0_usize, 0_usize, false);
        for (index, token) in tokens.iter().enumerate() {
            if index > 0 && token.starts_line {
                let is_unfinished = brackets > 0 || ends_in_operator(&tokens[..index]);
                if !is_unfinished || starts_statement(&tokens[index..]) {
                    return Self { length: index, has_equals };
                }
            }
            match token.kind {
                TokenKind::Open => brackets += 1,
                TokenKind::Close => brackets = brackets.saturating_sub(1),
                TokenKind::Equals => has_equals |= brackets == 0,
                TokenKind::Other => match token.text {
                    "{" if has_block => return Self { length: index + 1, has_equals },
                    "{" => braces += 1,
                    "}" if braces == 0 && place == Place::Block => return Self { length: index, has_equals },
                    "}" => braces = braces.saturating_sub(1),
                    _ => {}
                },
                _ => {}
            }
        }
        Self { length: tokens.len(), has_equals }
    }
}

fn ends_in_operator(tokens: &[Token]) -> bool {
    match tokens {
        [.., last] if matches!(last.kind, TokenKind::Operator | TokenKind::Equals | TokenKind::Comma) => true,
        // After a statement's keyword or another operator, such a word is a name.
        [_, .., before, last] => before.ends_operand() && WORD_OPERATORS.contains(&last.text),
        [only] => WORD_OPERATORS.contains(&only.text),
        _ => false,
    }
}

/// A keyword and a name cannot be part of an expression, so they end a statement that was left unfinished.
fn starts_statement(tokens: &[Token]) -> bool {
    let [first, second, ..] = tokens else { return false };
    (first.text == "stage" || STATEMENT_KEYWORDS.contains(&first.text))
        && matches!(second.kind, TokenKind::Word | TokenKind::Text)
        && !second.starts_line
        && !WORD_OPERATORS.contains(&second.text)
        && !matches!(second.text, "at" | "periodic" | "factor")
}
