//! The answers of `schemec analyze`, as its JSON has them.

use crate::analysis::{self, AxisLimits, Effort, Stability, StencilAccuracy, StepLimit, Survey, WithStep, significant};
use crate::discretize::Space;
use crate::model::Problem;
use crate::model::method::{Method, OrderOf, Stepping};
use crate::symbolic::Expr;
use crate::syntax::Diagnostic;
use serde::Serialize;
use std::f64::consts::TAU;

pub const HIGHEST_ORDER: usize = 6;

#[derive(Serialize)]
pub struct Findings {
    pub method: String,
    pub takes_steps: bool,
    #[serde(flatten)]
    pub of_method: Option<MethodFindings>,
    #[serde(flatten)]
    pub step: Option<StepFindings>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stencils: Option<Vec<StencilFindings>>,
}

#[derive(Serialize)]
pub struct MethodFindings {
    pub order: ByPart<usize>,
    pub error_constant: ByPart<f64>,
    /// The condition of the next order that gives the error constant.
    pub failed_condition: ByPart<String>,
    pub zero_stable: bool,
    #[serde(skip)]
    pub root_fault: Option<String>,
    pub a_stable: bool,
    pub l_stable: bool,
    /// In degrees.
    pub a_alpha: Option<f64>,
    pub growth_at_infinity: Option<f64>,
    pub explicit_limits: Option<AxisLimits>,
    pub implicit_limits: Option<AxisLimits>,
}

/// A part that the method lacks has no value.
#[derive(Serialize)]
pub struct ByPart<T> {
    pub overall: Option<T>,
    pub explicit: Option<T>,
    pub implicit: Option<T>,
}

#[derive(Serialize)]
pub struct StepFindings {
    pub dt: Option<f64>,
    /// Left out if the analysis has a gap, since null would say that there is no limit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_stable_dt: Option<Option<f64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub not_analysed: Option<String>,
    /// If the limit is 0, the longest step with which the growth stays small over the run.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tolerable_dt: Option<f64>,
    /// The rate at which the stencils make waves grow whatever the method, if they do.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub spatial_growth_rate: Option<f64>,
    pub limiting_wave: Option<LimitingWave>,
}

#[derive(Serialize)]
pub struct LimitingWave {
    pub field: String,
    #[serde(skip)]
    pub axes: Vec<String>,
    pub wave_number: Vec<f64>,
    /// The wave number times the spacing.
    pub angle: Vec<f64>,
    /// Where the coefficients were frozen, if that matters.
    pub at: Option<Vec<f64>>,
}

#[derive(Serialize)]
pub struct StencilFindings {
    pub derivative: String,
    pub offsets: Vec<isize>,
    pub order: Option<i32>,
    /// The stencil minus the derivative.
    pub leading_term: Option<String>,
    pub linear: bool,
}

impl MethodFindings {
    pub fn new(stepping: &Stepping) -> Self {
        let (method, stability): (&Method, _) = (&stepping.method, Stability::of(stepping));
        let of = |part| method.order(part, HIGHEST_ORDER + 1);
        let orders =
            ByPart { overall: of(OrderOf::Whole), explicit: of(OrderOf::Explicit), implicit: of(OrderOf::Implicit) };
        Self {
            order: orders.map(|found| Some(found.order.min(HIGHEST_ORDER))),
            error_constant: orders.map(|found| Some(method.error_constant(found)?.0)),
            failed_condition: orders.map(|found| Some(method.error_constant(found)?.1.to_string())),
            zero_stable: stability.root_fault.is_none(),
            a_stable: stability.is_a_stable(),
            l_stable: stability.is_l_stable(),
            a_alpha: stability.alpha,
            growth_at_infinity: stability.stiff_factor,
            explicit_limits: stability.explicit,
            implicit_limits: stability.implicit,
            root_fault: stability.root_fault,
        }
    }
}

impl<T> ByPart<T> {
    fn map<U>(&self, map: impl Fn(&T) -> Option<U>) -> ByPart<U> {
        let [overall, explicit, implicit] = self.all().map(|value| value.and_then(&map));
        ByPart { overall, explicit, implicit }
    }

    pub fn all(&self) -> [Option<&T>; 3] {
        [&self.overall, &self.explicit, &self.implicit].map(Option::as_ref)
    }
}

impl StepFindings {
    pub fn new(space: &mut Space, stepping: &Stepping, with_step: WithStep) -> Result<Self, Diagnostic> {
        let problem = space.problem;
        let dt = problem.time.steps.map(|steps| steps.dt);
        let bare = Self {
            dt,
            max_stable_dt: None,
            not_analysed: None,
            tolerable_dt: None,
            spatial_growth_rate: None,
            limiting_wave: None,
        };
        if analysis::root_fault(stepping).is_some() {
            return Ok(Self { max_stable_dt: Some(Some(0.0)), ..bare });
        }
        let survey = Survey::new(space, stepping, Effort::STUDY)?;
        if survey.gap.is_some() {
            return Ok(Self { not_analysed: survey.gap, ..bare });
        }
        let limit = analysis::step_limit(&survey, problem, &stepping.method, with_step);
        let spatial_growth_rate = survey.false_growth();
        let is_weak = spatial_growth_rate.is_none() && limit.is_some_and(|limit| limit.dt == 0.0);
        Ok(Self {
            max_stable_dt: Some(spatial_growth_rate.map(|_| 0.0).or(limit.map(|limit| limit.dt))),
            spatial_growth_rate,
            tolerable_dt: is_weak.then(|| analysis::tolerable_step(&survey, &problem.time)).flatten(),
            limiting_wave: limit.map(|limit| LimitingWave::new(problem, &limit, survey.varies())),
            ..bare
        })
    }
}

impl LimitingWave {
    fn new(problem: &Problem, limit: &StepLimit, varies: bool) -> Self {
        let axes = || problem.axes.iter();
        // A wave and its mirror image are the same.
        let sign = limit.angles.iter().find(|angle| **angle != 0.0).map_or(1.0, |angle| angle.signum());
        let angle: Vec<f64> = limit.angles[..problem.axes.len()].iter().map(|angle| sign * angle + 0.0).collect();
        Self {
            field: problem.fields[problem.owner(limit.unknown).0].name.clone(),
            axes: axes().map(|axis| axis.name.clone()).collect(),
            wave_number: axes().zip(&angle).map(|(axis, angle)| angle / axis.spacing()).collect(),
            angle,
            at: varies.then(|| axes().zip(limit.node).map(|(axis, index)| axis.coordinate(index)).collect()),
        }
    }

    /// The length of the wave in cells, along the axis on which it is shortest.
    pub fn cells(&self) -> f64 {
        TAU / self.angle.iter().fold(0.0, |most, angle| angle.abs().max(most))
    }
}

impl StencilFindings {
    pub fn new(problem: &Problem, stencil: &StencilAccuracy) -> Self {
        let terms = stencil.leading.iter().rev().map(|term| {
            let derivative = Expr::field(stencil.field).along(stencil.axis, term.derivative);
            format!("{}*{}", fraction(term.coefficient), problem.names.show(&derivative))
        });
        let sum = terms.collect::<Vec<_>>().join(" + ").replace("+ -", "- ");
        let sum = if stencil.leading.len() > 1 { format!("({sum})") } else { sum };
        let spacing = format!("d{}", problem.axes[stencil.axis].name);
        let leading_term = stencil.order.filter(|_| !stencil.leading.is_empty()).map(|order| match order {
            0 => sum,
            1 => format!("{sum}*{spacing}"),
            _ => format!("{sum}*{spacing}^{order}"),
        });
        let (derivative, offsets) = (stencil.name.clone(), stencil.weights.offsets());
        Self { derivative, offsets, order: stencil.order, leading_term, linear: stencil.is_linear }
    }
}

/// As a fraction if it is a simple one, else to six digits.
pub fn fraction(value: f64) -> String {
    let is_whole = |number: f64| (number - number.round()).abs() < 1e-10 * number.abs() && number.abs() < 1000.0;
    match (2..=100_000).find(|&below| is_whole(value * f64::from(below))).filter(|_| !is_whole(value)) {
        Some(below) => format!("{}/{below}", (value * f64::from(below)).round()),
        None => significant(value, 6),
    }
}
