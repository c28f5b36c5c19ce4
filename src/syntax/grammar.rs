//! The generated parser, and access to what it matches.

use super::Span;
use super::tree::Name;

#[derive(pest_derive::Parser)]
#[grammar = "../grammar/scheme.pest"]
pub struct Grammar;

pub type Pair<'a> = pest::iterators::Pair<'a, Rule>;

/// The part of a file that was handed to the parser, whose positions count from its start.
#[derive(Clone, Copy)]
pub struct Origin(pub Span);

impl Origin {
    pub fn span(self, pair: &Pair) -> Span {
        let inner = pair.as_span();
        Span { file: self.0.file, start: self.0.start + inner.start(), end: self.0.start + inner.end() }
    }

    pub fn name(self, pair: &Pair) -> Name {
        Name { text: spelling(pair.as_str()), span: self.span(pair) }
    }
}

/// The micro sign of keyboards and Windows-1252 cannot be told from the Greek letter by eye.
pub fn spelling(name: &str) -> String {
    match name {
        "π" => "pi".to_owned(),
        _ if name.is_ascii() => name.to_owned(),
        _ => name.replace('\u{B5}', "\u{3BC}"),
    }
}

/// The children of a match that are of one kind.
pub fn children<'a>(pair: &Pair<'a>, rule: Rule) -> impl Iterator<Item = Pair<'a>> + use<'a> {
    pair.clone().into_inner().filter(move |child| child.as_rule() == rule)
}

pub fn optional<'a>(pair: &Pair<'a>, rule: Rule) -> Option<Pair<'a>> {
    children(pair, rule).next()
}

/// A child that the grammar guarantees.
pub fn required<'a>(pair: &Pair<'a>, rule: Rule, index: usize) -> Pair<'a> {
    children(pair, rule).nth(index).expect("the grammar requires this child")
}
