//! Numbers that tell one problem from another, for checkpoints.
//!
//! They are values of the problem's formulas on made-up fields at fixed points. So they do not depend on how
//! a file is written, nor on how this version simplifies it. The points and fields are part of the checkpoint
//! format, and must not change.

use super::method::{Integration, Method, Part, Start, State};
use super::{Model, Problem, Role, Rule, Side};
use crate::symbolic::{Atom, Expr, FieldId, Function, Instant, Level, Node, Operator, Uses};

pub struct Signature {
    /// In the plural, as in "the equations differ".
    pub name: &'static str,
    pub values: Vec<f64>,
}

const POINTS: usize = 64;

pub fn signatures(model: &Model) -> Vec<Signature> {
    let problem = &model.problem;
    let sampled = |name, formulas: Vec<Expr>| Signature {
        name,
        values: formulas.iter().flat_map(|formula| sample(problem, formula)).collect(),
    };
    let equations = problem.fields.iter().flat_map(|field| {
        let sum = |role| Expr::sum(field.terms.iter().filter(|term| term.role == role).map(|term| term.value.clone()));
        [sum(Role::Explicit), sum(Role::Implicit), field.damping.clone()].map(|side| side / field.leading())
    });
    let initial = problem.fields.iter().flat_map(|field| field.initial_rate.iter().chain([&field.initial]));
    let conditions = problem.fields.iter().flat_map(|field| {
        Side::all(&problem.axes).flat_map(|side| {
            let own = &field.boundary[side];
            let data = own.dirichlet.iter().map(|dirichlet| dirichlet.data.value.clone());
            data.chain([Expr::constant(own.derivatives.len() as f64)])
                .chain(own.derivatives.iter().map(|each| each.value.clone()))
        })
    });
    let mut stencils: Vec<_> = problem.stencils.iter().collect();
    stencils.sort_by_key(|stencil| (stencil.axis, stencil.derivative));
    let stencils = stencils.into_iter().flat_map(|stencil| {
        let numbers =
            |offsets: &[isize]| offsets.iter().map(|&offset| Expr::constant(offset as f64)).collect::<Vec<_>>();
        let rule = match &stencil.rule {
            Rule::Polynomial { offsets } => numbers(offsets),
            Rule::ByHand(body) => vec![body.clone()],
            Rule::Fitted { offsets, functions, parameters } => {
                let value =
                    |atom| if let Atom::Parameter(index) = atom { Some(parameters[index].into()) } else { None };
                functions
                    .iter()
                    .map(|function| function.substitute(Uses::PARAMETER, value))
                    .chain(numbers(offsets))
                    .collect()
            }
        };
        numbers(&[stencil.axis as isize, stencil.derivative as isize]).into_iter().chain(rule)
    });
    let mut data: Vec<f64> = problem
        .data
        .iter()
        .filter_map(|call| match call.value.node() {
            Node::Apply(Operator::Lookup { samples, .. }, _) => Some(f64::from(samples.fingerprint() as u32)),
            _ => None,
        })
        .collect();
    data.sort_by(f64::total_cmp);
    vec![
        sampled("equations or their parameters", equations.collect()),
        sampled("initial values", initial.map(|placed| placed.value.clone()).collect()),
        sampled("boundary conditions", conditions.collect()),
        sampled("stencils", stencils.collect()),
        Signature { name: "tables of data", values: data },
        Signature { name: "methods", values: weights(&model.integration) },
    ]
}

/// Whether two signatures are equal up to rounding.
pub fn agree(saved: &[f64], own: &[f64]) -> bool {
    let block_agrees = |(saved, own): (&[f64], &[f64])| {
        let scale = own.iter().filter(|value| value.is_finite()).fold(0.0, |most, value| value.abs().max(most));
        saved.iter().zip(own).all(|(a, b)| (a - b).abs() <= 1e-12 * scale || !(a.is_finite() || b.is_finite()))
    };
    saved.len() == own.len() && saved.chunks(POINTS).zip(own.chunks(POINTS)).all(block_agrees)
}

fn weights(integration: &Integration) -> Vec<f64> {
    let Integration::Steps(stepping) = integration else { return Vec::new() };
    let code = |state| match state {
        State::Level(lag) => -(lag as f64),
        State::Stage(stage) => 1.0 + stage as f64,
    };
    let of_method = |method: &Method| -> Vec<f64> {
        let parts = [
            None,
            Some(Part::Explicit),
            Some(Part::Implicit),
            Some(Part::Along(0)),
            Some(Part::Along(1)),
            Some(Part::Along(2)),
        ];
        let of_stage = |stage: &super::method::Stage| {
            let mixed = |part| {
                stage
                    .terms
                    .iter()
                    .filter(|term| term.part == part)
                    .map(|term| term.weight * libm::cos(code(term.state)))
                    .sum()
            };
            parts
                .map(mixed)
                .into_iter()
                .chain([stage.at, stage.factor_from.map(code)].map(|value| value.unwrap_or(f64::NAN)))
        };
        method.stages.iter().flat_map(of_stage).collect()
    };
    let start = match &stepping.start {
        Some(Start::Method(start)) => of_method(start),
        _ => Vec::new(),
    };
    [of_method(&stepping.method), start, stepping.sweeps.iter().map(|&axis| axis as f64).collect()].concat()
}

fn sample(problem: &Problem, formula: &Expr) -> [f64; POINTS] {
    let dt = problem.time.steps.map_or(1.0, |steps| steps.dt);
    let on_fields = formula.substitute(Uses::FIELDS, |atom| match atom {
        Atom::Field { field, level, .. } => Some(made_up_field(problem, field, level)),
        _ => None,
    });
    let unshifted = on_fields.rewrite(Uses::STENCIL, |expr| match expr.node() {
        Node::Apply(Operator::Shift(offset), operand) => Some(operand[0].substitute(Uses::SPACE, |atom| match atom {
            Atom::Coordinate { axis, .. } => {
                Some(Expr::atom(atom) + Expr::constant(offset[axis] as f64 * problem.axes[axis].spacing()))
            }
            _ => None,
        })),
        Node::Apply(Operator::Fallback, choices) => Some(&choices[0] + choices[1].scaled(0.375)),
        _ => None,
    });
    std::array::from_fn(|point| {
        let fraction = |prime: f64| ((point + 1) as f64 * prime.sqrt()).fract();
        // The times do not depend on the end, which a resumed run may move.
        let time = problem.time.start + dt * (libm::exp(14.0 * fraction(7.0)) - 1.0);
        unshifted.evaluate(|atom| match atom {
            Atom::Coordinate { axis, .. } => {
                problem.axes[axis].start
                    + (problem.axes[axis].end - problem.axes[axis].start) * fraction([2.0, 3.0, 5.0][axis])
            }
            Atom::Instant(Instant::Stored(lag)) => time - (0.5 + lag as f64) * dt,
            Atom::Symbol(_) => fraction(11.0),
            _ => time,
        })
    })
}

/// A smooth function between 0.2 and 0.8, different for each field and level. `Atom::Symbol` varies by point.
fn made_up_field(problem: &Problem, field: FieldId, level: Level) -> Expr {
    let number =
        field.0.wrapping_add(1) as f64 + if let Level::Stored(lag) = level { 0.3 * (1 + lag) as f64 } else { 0.0 };
    let waves = problem.axes.iter().enumerate().map(|(index, axis)| {
        Expr::atom(Atom::coordinate(index)).scaled((2.0 + index as f64 + number) / (axis.end - axis.start))
    });
    let phase = Expr::sum(waves) + Expr::atom(Atom::Symbol(0)).scaled(6.0) + Expr::constant(number);
    Expr::call(Function::Sin, [phase]).scaled(0.3) + Expr::constant(0.5)
}
