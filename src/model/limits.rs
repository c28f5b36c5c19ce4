//! Limits that keep a mistaken file from exhausting time or memory. `docs/language.md` lists them.

/// Files taken in through `use`.
pub const FILES: usize = 256;
pub const FIELDS: usize = 256;
/// Nodes that a stencil or a shift reaches to either side.
pub const REACH: usize = 16;
pub const DERIVATIVE: usize = 8;
/// Earlier time levels.
pub const LEVELS: usize = 16;
pub const STAGES: usize = 128;
/// Nesting of an expression, once every `let` is substituted.
pub const DEPTH: usize = 400;
/// Distinct subexpressions of one expression.
pub const EXPRESSION_SIZE: usize = 100_000;
/// Subexpressions visited in substituting all definitions.
pub const SUBSTITUTIONS: usize = 1_000_000;
/// Terms of one equation, once sums are multiplied out.
pub const TERMS: usize = 10_000;
pub const CELLS: f64 = 1e12;
/// Up to here a step number and a stage time add up exactly enough.
pub const STEPS: f64 = 1e12;
