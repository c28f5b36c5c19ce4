//! How far an inversion can be trusted, in the user's terms.

use super::window::{DOUBTFUL, Errors, Solution};
use crate::model::Problem;
use crate::runtime::Failure;
use crate::solve::complex::Pattern;
use crate::symbolic::number;
use crate::syntax::{Diagnostic, Span};

/// The inversion at one time.
#[derive(Clone, Copy, Debug, serde::Serialize)]
pub struct Inversion {
    pub terms: usize,
    /// The half period T.
    pub period: f64,
    /// The real part of the samples.
    pub abscissa: f64,
    /// For the largest error in any field, leaving aside that of the grid.
    pub error_estimate: f64,
    pub settled: bool,
}

impl Inversion {
    pub(super) fn of(solution: &Solution) -> Self {
        Self {
            terms: solution.attempt.terms,
            period: solution.attempt.contour.period,
            abscissa: solution.attempt.contour.abscissa,
            error_estimate: solution.errors.iter().map(Errors::total).fold(0.0, f64::max),
            settled: solution.errors.iter().all(|errors| errors.excess() <= DOUBTFUL),
        }
    }
}

/// A warning about the field that is least sure, if any is in doubt. `span` is where the method is named.
pub fn doubt(problem: &Problem, pattern: &Pattern, solution: &Solution, time: f64, span: Span) -> Option<Diagnostic> {
    let when = format!("{} = {}", problem.names.time, number(time));
    let fields = || solution.errors.iter().enumerate();
    let (field, errors) = fields().max_by(|a, b| a.1.excess().total_cmp(&b.1.excess()))?;
    let name = &problem.fields[field].name;
    if errors.excess() <= DOUBTFUL {
        let (field, errors) = fields().max_by(|a, b| a.1.size.total_cmp(&b.1.size))?;
        let (name, error) = (&problem.fields[field].name, errors.total());
        return (error > 0.1 * errors.size).then(|| {
            Diagnostic::warning(
                span,
                format!("at {when}, `{name}` is lost in the error of the inversion, about {error:.1e}"),
            )
            .hint("that error is a fixed part of the earlier values; a time-stepping method can follow a decay further")
        });
    }
    let start = format!("the inversion has not settled at {when} with {} terms", solution.attempt.terms);
    if errors.spread < 1e-3 * errors.unseen {
        let fault =
            format!("{start}: `{name}` may hold oscillations of size {:.1e} that are too fast for them", errors.unseen);
        return Some(
            Diagnostic::warning(span, fault)
                .hint("give more `terms`; for waves that last many periods, take a time-stepping method"),
        );
    }
    let node = pattern.boxes[field].nodes().nth(errors.worst - pattern.unknowns_of(field).start)?;
    let fault = format!(
        "{start}: `{name}` may be off by {:.1e}, most of all{}",
        errors.total(),
        match problem.place(node) {
            place if place.is_empty() => " at this time".into(),
            place => place[1..].to_owned(),
        }
    );
    Some(
        Diagnostic::warning(span, fault)
            .hint("no number of terms settles at a jump or a kink, but values away from it are far better")
            .hint("if the solution is smooth, give more `terms` or leave the choice to the method"),
    )
}

pub fn outgrown(problem: &Problem, elapsed: f64) -> Failure {
    let time = number(problem.time.start + elapsed);
    let fault = format!("the solution grows too fast to be inverted at {} = {time}", problem.names.time);
    let hint = "check the signs of the terms and that the grid resolves the drift, or take an earlier end";
    Failure::Numerics(Diagnostic::error(problem.fields[0].equation, fault).hint(hint).into())
}
