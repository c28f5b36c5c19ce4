//! A rough division of text into tokens: enough to find where statements end and to describe a fault.

use super::{FileId, Span};

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: TokenKind,
    pub text: &'a str,
    pub span: Span,
    pub starts_line: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenKind {
    Word,
    Number,
    Text,
    Superscript,
    /// A round or square bracket.
    Open,
    Close,
    Operator,
    Equals,
    Comma,
    Other,
}

impl Token<'_> {
    pub fn starts_operand(&self) -> bool {
        matches!(self.kind, TokenKind::Word | TokenKind::Number) || self.text == "("
    }

    pub fn ends_operand(&self) -> bool {
        use TokenKind::*;
        matches!(self.kind, Word | Number | Text | Superscript | Close)
    }
}

/// The tokens of a file, without spaces and comments.
pub fn tokens(text: &str, file: FileId) -> Vec<Token<'_>> {
    let (mut tokens, mut start, mut starts_line) = (Vec::new(), 0, true);
    while let Some(first) = text[start..].chars().next() {
        let rest = &text[start..];
        if is_space(first) || first == '#' {
            starts_line |= is_line_break(first);
            start += if first == '#' { run(rest, |letter| !is_line_break(letter)) } else { first.len_utf8() };
            continue;
        }
        let (kind, length) = measure(first, rest);
        let span = Span { file, start, end: start + length };
        tokens.push(Token { kind, text: &rest[..length], span, starts_line });
        (start, starts_line) = (start + length, false);
    }
    tokens
}

fn measure(first: char, rest: &str) -> (TokenKind, usize) {
    let single = first.len_utf8();
    let after = &rest[single..];
    match first {
        '(' | '[' => (TokenKind::Open, single),
        ')' | ']' => (TokenKind::Close, single),
        ',' => (TokenKind::Comma, single),
        '<' | '>' | '=' | '!' if after.starts_with('=') => (TokenKind::Operator, 2),
        '*' if after.starts_with('*') => (TokenKind::Operator, 2),
        '=' => (TokenKind::Equals, single),
        _ if "+-*/^<>−–·⋅∙×∗≤≥≠".contains(first) => (TokenKind::Operator, single),
        '"' => {
            let inside = run(after, |letter| letter != '"' && !is_line_break(letter));
            if after[inside..].starts_with('"') { (TokenKind::Text, inside + 2) } else { (TokenKind::Other, single) }
        }
        '0'..='9' => (TokenKind::Number, number_length(rest)),
        '.' if after.starts_with(|next: char| next.is_ascii_digit()) => (TokenKind::Number, number_length(rest)),
        _ if SUPERSCRIPT_DIGITS.contains(&first) => (TokenKind::Superscript, single),
        _ if first.is_alphabetic() || first == '_' => (TokenKind::Word, single + run(after, is_name_part)),
        _ => (TokenKind::Other, single),
    }
}

pub const SUPERSCRIPT_DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];

fn number_length(text: &str) -> usize {
    let mantissa = run(text, |letter| letter.is_ascii_digit() || letter == '.');
    let Some(exponent) = text[mantissa..].strip_prefix(['e', 'E', 'd', 'D']) else { return mantissa };
    let unsigned = exponent.strip_prefix(['+', '-', '−', '–']).unwrap_or(exponent);
    match run(unsigned, |letter| letter.is_ascii_digit()) {
        0 => mantissa,
        digits => text.len() - unsigned.len() + digits,
    }
}

fn run(text: &str, belongs: impl Fn(char) -> bool) -> usize {
    text.find(|letter| !belongs(letter)).unwrap_or(text.len())
}

fn is_name_part(letter: char) -> bool {
    letter != '·' && (pest::unicode::XID_CONTINUE(letter) || ('₀'..='₉').contains(&letter))
}

fn is_space(letter: char) -> bool {
    letter.is_whitespace() || matches!(letter, '\u{200B}' | '\u{2060}' | '\u{FEFF}')
}

fn is_line_break(letter: char) -> bool {
    matches!(letter, '\n' | '\r')
}
