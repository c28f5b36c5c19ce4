//! Expressions: building, simplifying, differentiating and evaluating them.

mod algebra;
mod atom;
mod calculus;
mod complex;
mod display;
mod expr;
mod fields;
mod function;
mod laplace;
mod operator;
mod samples;
mod traverse;

pub use atom::{Atom, BufferId, FieldId, Instant, Level, SharedId, TableId, Uses};
pub use complex::{ComplexExpr, RealOnly};
pub use display::{Names, number};
pub use expr::{Expr, Factor, Node, Term};
pub use fields::Flux;
pub use function::Function;
pub use laplace::Pole;
pub use operator::{Operator, Relation};
pub use samples::Samples;
