//! Why a run stops, in the user's terms.

use crate::grid::Index;
use crate::model::Problem;
use crate::solve::SolveError;
use crate::symbolic::{FieldId, number};
use crate::syntax::Diagnostic;

#[derive(Clone, Debug)]
pub enum Failure {
    /// The scheme or its data are at fault.
    Scheme(Box<Diagnostic>),
    Numerics(Box<Diagnostic>),
}

impl Failure {
    /// Adds a fault that may be the cause.
    pub(super) fn suspecting(mut self, cause: Option<&Diagnostic>) -> Self {
        let (Self::Scheme(error) | Self::Numerics(error)) = &mut self;
        error.hints.splice(0..0, cause.map(|cause| format!("the cause may be that {}", cause.message)));
        self
    }
}

impl From<Diagnostic> for Failure {
    fn from(error: Diagnostic) -> Self {
        Self::Scheme(error.into())
    }
}

/// A value that is not finite. The least one is reported, so that threads and tiles do not matter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct NonFinite {
    pub unknown: FieldId,
    pub node: Index,
}

/// What goes wrong within a step.
#[derive(Clone, Debug)]
pub enum StepFault {
    NonFinite(NonFinite),
    Solver { field: FieldId, error: SolveError },
    Newton { field: FieldId },
}

impl StepFault {
    /// `step` counts from 0.
    pub fn explain(self, problem: &Problem, step: u64) -> Failure {
        let count = problem.time.steps.map_or(0, |steps| steps.count);
        let when = format!(
            "in step {} of {count}, on the way to {} = {}",
            step + 1,
            problem.names.time,
            number(problem.time.after(step + 1))
        );
        let error = |unknown: FieldId, fault: String| {
            Diagnostic::error(problem.fields[problem.owner(unknown).0].equation, fault)
        };
        let blow_up = |unknown: FieldId, place: String| {
            let error =
                error(unknown, format!("`{}` is no longer finite {when}{place}", problem.unknown_name(unknown)));
            let unstable = "if the method is unstable, take a shorter step (`--dt`) or make the stiff terms implicit; `schemec analyze` gives the limit";
            error.hint(unstable).hint("else look for a division by zero, a root or logarithm of a negative value, or a solution that truly blows up")
        };
        Failure::Numerics(Box::new(match self {
            Self::NonFinite(NonFinite { unknown, node }) => blow_up(unknown, problem.place(node)),
            Self::Solver { field, error: SolveError::NotFinite } => blow_up(field, String::new()),
            Self::Solver { field, error: SolveError::TooLarge { bytes } } => {
                return error(field, SolveError::TooLarge { bytes }.to_string())
                    .hint("take fewer cells, or factor by direction")
                    .into();
            }
            Self::Solver { field, error: reason } => error(
                field,
                format!("cannot solve for `{}` {when}: {reason}", problem.unknown_name(field)),
            )
            .hint(
                "take a shorter step (`--dt`), and check the signs of the implicit terms and the boundary conditions",
            ),
            Self::Newton { field } => {
                let fault = format!("Newton's method did not converge for `{}` {when}", problem.unknown_name(field));
                error(field, fault)
                    .hint("take a shorter step (`--dt`), or lag the nonlinear coefficient, as in `k(u[n])`")
            }
        }))
    }
}
