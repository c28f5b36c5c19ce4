//! The step limit of a scheme whose equations or weights hold the step itself, as Lax-Wendroff's do.

use super::survey::{Effort, StepLimit, Survey};
use super::threshold::{BEYOND, FAINT, first_loss};
use crate::discretize::Space;
use crate::model::method::{Integration, Method};
use crate::model::{Model, Problem, Rule};
use crate::symbolic::Expr;

/// Gives the same scheme with another step.
pub type WithStep<'a> = &'a dyn Fn(f64) -> Option<Model>;

/// The limit of the scheme that `survey` is of. If that changes with the step, each step is tried on its own scheme.
pub fn step_limit(survey: &Survey, problem: &Problem, method: &Method, with_step: WithStep) -> Option<StepLimit> {
    let differs = |dt: &f64| with_step(dt / 2.0).is_some_and(|other| !is_same(problem, method, &other));
    let Some(own) = problem.time.steps.map(|steps| steps.dt).filter(differs) else { return survey.strict_limit() };
    let survey_at = |dt: f64| {
        let model = with_step(dt)?;
        let Integration::Steps(stepping) = &model.integration else { return None };
        Survey::new(&mut Space::new(&model.problem), stepping, Effort::LOOK).ok()
    };
    let holds = |dt: f64, slack: f64| survey_at(dt).is_none_or(|survey| survey.instability(dt, &|_| slack).is_none());
    let dt = first_loss(own / 1e4, own * 1e6, 2.0, &|dt| holds(dt, 0.0))?;
    let wave = survey_at(BEYOND * dt)
        .and_then(|beyond| beyond.limit(&|_| 0.0))
        .or_else(|| survey_at(1.0001 * dt)?.limit(&|_| 0.0))?;
    Some(wave.with_step(if holds(BEYOND * dt, FAINT) && !holds(BEYOND * dt, 0.0) { 0.0 } else { dt }))
}

fn is_same(problem: &Problem, method: &Method, other: &Model) -> bool {
    let formulas = |problem: &Problem| -> Vec<Expr> {
        let equations = problem.field_ids().map(|id| problem.fields[id.0].residual(id));
        let stencils = problem.stencils.iter().flat_map(|stencil| match &stencil.rule {
            Rule::Polynomial { .. } => Vec::new(),
            Rule::Fitted { functions, .. } => functions.clone(),
            Rule::ByHand(body) => vec![body.clone()],
        });
        equations.chain(stencils).collect()
    };
    let Integration::Steps(stepping) = &other.integration else { return false };
    formulas(problem) == formulas(&other.problem) && method.terms().eq(stepping.method.terms())
}
