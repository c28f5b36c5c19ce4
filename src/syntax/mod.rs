//! From text to a tree with spans, and the diagnostics that point back into the text.

mod diagnostic;
mod encoding;
mod explain;
mod expression;
mod grammar;
mod layout;
mod parse;
mod render;
mod source;
mod statement;
#[cfg(test)]
mod tests;
mod token;
pub mod tree;
mod unsupported;

pub use diagnostic::{Diagnostic, Severity, closest};
pub use encoding::{MAX_FILE_BYTES, decode, read_bytes, read_text};
pub use parse::{MAX_NESTING, parse_expression, parse_file, parse_solve};
pub use source::{FileId, Sources, Span};
pub use unsupported::unsupported_feature;
