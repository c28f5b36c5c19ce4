//! Laplace-transform methods: a `transform` block, fitted to a problem.
//!
//! `linearity` checks that the problem has a transform at all, `form` matches it with the equation that the
//! block is for, `rows` writes out the equation between neighbours, and `consistency` checks that the two agree.

mod consistency;
mod form;
mod linearity;
mod rows;
mod select;
mod vocabulary;

pub use linearity::{no_transform, not_linear, unsteady_coefficient};
pub use select::{find, transformation};

use super::{Placed, Problem, Side};
use crate::symbolic::{Atom, ComplexExpr, Expr};
use crate::syntax::Span;

#[derive(Clone, Debug)]
pub struct Transformation {
    /// As it could be written after `solve with`.
    pub description: String,
    /// Where it is asked for.
    pub span: Span,
    /// One for each field.
    pub rows: Vec<Row>,
    /// The transform of the equations on the file's own stencils, which tells how the solution behaves in time.
    pub plain_rows: Vec<Row>,
    pub summation: Summation,
}

/// At each unknown node, the sum of the summands and of `known` is zero.
#[derive(Clone, Debug)]
pub struct Row {
    pub summands: Vec<Summand>,
    /// What the initial values contribute.
    pub known: ComplexExpr,
}

/// The weight times the transform of the operand, which is linear in the fields and may hold data.
#[derive(Clone, Debug)]
pub struct Summand {
    pub weight: ComplexExpr,
    pub operand: Placed,
}

/// The settings of the inversion.
#[derive(Clone, Debug)]
pub struct Summation {
    /// `None` if terms are to be added until the result settles.
    pub terms: Option<usize>,
    /// An expression in `ELAPSED` and `TERMS`.
    period: Expr,
    pub tolerance: f64,
}

const ELAPSED: Atom = Atom::Parameter(0);
const TERMS: Atom = Atom::Parameter(1);

impl Summation {
    pub const FIRST_TERMS: usize = 40;

    /// The half period of the Fourier series, for times up to `elapsed` since the start.
    pub fn period(&self, elapsed: f64, terms: usize) -> f64 {
        self.period.evaluate(|atom| if atom == ELAPSED { elapsed } else { terms as f64 })
    }
}

impl Problem {
    /// Makes it a problem without steps. Even constant Dirichlet data have a transform that differs from
    /// sample to sample, so all data are written out where they are used.
    pub(super) fn drop_steps(&mut self) {
        self.time.steps = None;
        for Side { axis, upper } in Side::all(&self.axes) {
            let sides = self.fields.iter_mut().map(|field| &mut field.boundary.0[axis][usize::from(upper)]);
            sides.filter_map(|side| side.dirichlet.as_mut()).for_each(|dirichlet| dirichlet.moves = true);
        }
    }
}
