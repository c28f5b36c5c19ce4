//! The doubts that are raised before a run.

use super::exact::exact_warnings;
use super::feedback::{WithStep, step_limit};
use super::rounding::rounding_warning;
use super::stability::root_fault;
use super::survey::{Effort, Survey};
use crate::discretize::Space;
use crate::model::method::{Integration, Stepping};
use crate::model::{Model, Timeline};
use crate::symbolic::number;
use crate::syntax::Diagnostic;

/// Slower growth than both of these is let pass, since it neither shows in a step nor adds up over the run.
const GROWTH_IN_A_STEP: f64 = 0.01;
const GROWTH_IN_A_RUN: f64 = 10.0;
/// A scheme that switches stencils leaves one that is weakly unstable before it does harm.
const GROWTH_OF_A_BRANCH: f64 = 1.25;

pub fn warnings(space: &mut Space, integration: &Integration, with_step: WithStep) -> Vec<Diagnostic> {
    let mut warnings = exact_warnings(space.problem);
    if let Integration::Steps(stepping) = integration {
        let glance = Survey::new(space, stepping, Effort::GLANCE).ok();
        warnings.extend(root_warning(stepping).or_else(|| step_warning(glance.as_ref()?, space, stepping, with_step)));
        warnings.extend(glance.and_then(|glance| rounding_warning(space.problem, &glance.blocks)));
    }
    warnings
}

/// Whether a compiled model has a warning about stability.
pub fn is_step_unstable(model: &Model) -> bool {
    let (Integration::Steps(stepping), Some(steps)) = (&model.integration, model.problem.time.steps) else {
        return false;
    };
    root_fault(stepping).is_some() || model.warnings.iter().any(|warning| warning.span == Some(steps.span))
}

/// The longest step that draws no warning.
pub fn tolerable_step(survey: &Survey, time: &Timeline) -> Option<f64> {
    survey.limit(&tolerated(time)).map(|limit| limit.dt)
}

fn tolerated(time: &Timeline) -> impl Fn(f64) -> f64 {
    |dt| (GROWTH_IN_A_RUN.ln() * dt / (time.end - time.start)).min(GROWTH_IN_A_STEP)
}

fn root_warning(stepping: &Stepping) -> Option<Diagnostic> {
    let message = format!("the method `{}` is not zero-stable: {}", stepping.method.name, root_fault(stepping)?);
    let hint =
        "errors grow from step to step, so a shorter step makes them worse; change the weights of u[n], u[n-1], …";
    Some(Diagnostic::warning(stepping.method.span, message).hint(hint))
}

fn step_warning(glance: &Survey, space: &mut Space, stepping: &Stepping, with_step: WithStep) -> Option<Diagnostic> {
    let (problem, steps) = (space.problem, space.problem.time.steps?);
    let growth = glance.instability(steps.dt, &tolerated(&problem.time))?;
    let survey = Survey::new(space, stepping, Effort::LOOK).ok()?;
    let (dt, name) = (significant(steps.dt, 6), &stepping.method.name);
    let warning = match step_limit(&survey, problem, &stepping.method, with_step).map(|limit| limit.dt) {
        _ if let Some(rate) = survey.false_growth() => {
            let message = format!(
                "the scheme is unstable however short the step: waves on the scale of the grid grow at the rate {}",
                significant(rate, 3)
            );
            Diagnostic::warning(steps.span, message)
                .hint("look for a stencil that leans downwind, a diffusion with the wrong sign, or a grid too coarse for a pattern")
        }
        Some(0.0) if survey.has_switches && growth < GROWTH_OF_A_BRANCH => return None,
        Some(0.0) => {
            let message = format!("`{name}` is unstable on this problem with every step, and markedly so with {dt}");
            let step = rounded_down(tolerable_step(&survey, &problem.time).unwrap_or(0.0).min(steps.dt));
            let advice = format!(
                "take a method that is stable on it, or `--dt {}`, with which no wave grows {GROWTH_IN_A_RUN}-fold over the run",
                number(step)
            );
            Diagnostic::warning(steps.span, message).hint(advice)
        }
        Some(limit) if limit < steps.dt => {
            let message = format!("the step {dt} exceeds the stability limit {} of `{name}`", significant(limit, 4));
            let advice = format!(
                "`--dt {}` would do, or a method that is implicit in the fastest terms",
                number(rounded_down(0.95 * limit))
            );
            Diagnostic::warning(steps.span, message).hint(advice)
        }
        _ => Diagnostic::warning(steps.span, format!("the step {dt} exceeds the stability limit of `{name}`"))
            .hint("take a shorter step"),
    };
    let finding = match growth.is_finite() {
        true => format!("some wave grows {}-fold in each step", significant(growth, if growth < 1.01 { 7 } else { 3 })),
        false => "some wave grows without bound".into(),
    };
    Some(warning.hint(format!("with coefficients frozen at the initial state, {finding}; `schemec analyze` says more")))
}

/// A number to so many digits, without trailing zeros.
pub fn significant(value: f64, digits: usize) -> String {
    number(format!("{value:.*e}", digits - 1).parse().unwrap_or(value))
}

/// The next number of two digits that is no larger.
pub fn rounded_down(value: f64) -> f64 {
    let unit = 10f64.powf(value.log10().floor() - 1.0);
    if unit.is_normal() { (value / unit).floor() * unit } else { value }
}
