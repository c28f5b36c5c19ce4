//! The accuracy of the stencils in use, from their weights in the middle of the grid.

use super::block::stencil_symbol;
use super::linearise::{Linearisation, Slope, Weight};
use crate::discretize::Space;
use crate::model::{Placed, Problem, Rule};
use crate::symbolic::{Atom, Expr, FieldId, Node, Operator, Uses};
use crate::weights::polynomial;
use num_complex::Complex64;

pub struct StencilAccuracy {
    /// As in `u_xx`.
    pub name: String,
    pub axis: usize,
    pub field: FieldId,
    pub weights: Weights,
    /// Polynomial weights on the same nodes, if its own are fitted or written by hand and differ.
    pub classical: Option<Weights>,
    /// The power of the spacing in the error, if it can be told. Below 1 the stencil is inconsistent.
    pub order: Option<i32>,
    /// The stencil minus the derivative is the spacing to the power `order`, times the sum of these, and smaller terms.
    pub leading: Vec<TaylorTerm>,
    /// If not, all this is about its linearisation at a level state.
    pub is_linear: bool,
}

pub struct TaylorTerm {
    pub derivative: usize,
    pub coefficient: f64,
}

pub struct Weights {
    derivative: usize,
    axis: usize,
    spacing: f64,
    weights: Vec<Weight>,
}

/// `refined` gives the problem with that many times the cells, on which weights written by hand show their order.
pub fn stencil_accuracies(space: &mut Space, refined: &dyn Fn(usize) -> Option<Problem>) -> Vec<StencilAccuracy> {
    let (problem, mut found) = (space.problem, Vec::new());
    for Derivative { axis, order: derivative, field } in derivatives_in_use(problem) {
        let Some(weights) = Weights::of(space, field, axis, derivative) else { continue };
        let rule = problem.stencil(axis, derivative).map(|stencil| &stencil.rule);
        let classical = weights.classical().filter(|_| !matches!(rule, None | Some(Rule::Polynomial { .. })));
        let errors = weights.errors();
        let refined_errors =
            |factor| Some(Weights::of(&mut Space::new(&refined(factor)?), field, axis, derivative)?.errors());
        let order = match rule {
            Some(Rule::ByHand(_)) => refined_errors(8).and_then(|coarse| observed_order(&coarse, &refined_errors(16)?)),
            // Fitted weights tend to the polynomial ones.
            _ => classical
                .as_ref()
                .unwrap_or(&weights)
                .errors()
                .first()
                .map(|first| first.derivative as i32 - derivative as i32),
        };
        // A table has values for one grid only, but weights that are polynomial need no other.
        let order = order
            .or_else(|| Some(errors.first().filter(|_| classical.is_none())?.derivative as i32 - derivative as i32));
        let leading = errors.into_iter().filter_map(|TaylorTerm { derivative: own, coefficient }| {
            let order = order.filter(|order| own as i32 <= derivative as i32 + order)?;
            Some(TaylorTerm { derivative: own, coefficient: coefficient / weights.spacing.powi(order) })
        });
        found.push(StencilAccuracy {
            name: problem.names.show(&Expr::field(field).along(axis, derivative)),
            is_linear: !matches!(rule, Some(Rule::ByHand(body)) if !body.is_affine(Uses::FIELDS)),
            leading: leading.collect(),
            axis,
            field,
            weights,
            classical,
            order,
        });
    }
    found
}

struct Derivative {
    axis: usize,
    order: usize,
    /// One that it is applied to.
    field: FieldId,
}

fn derivatives_in_use(problem: &Problem) -> Vec<Derivative> {
    // With k frozen, the compact form of (k·w_x)_x is k·w_xx.
    let expanded = |expr: &Expr| {
        let Node::Apply(Operator::Derivative { axis, order: 1 }, operand) = expr.node() else { return None };
        operand[0].as_flux(*axis).map(|flux| flux.conductivity * flux.potential.along(*axis, 2))
    };
    let mut found = Vec::new();
    for term in problem.fields.iter().flat_map(|field| &field.terms) {
        term.value.rewrite(Uses::STENCIL, expanded).walk(Uses::STENCIL, |expr| {
            if let Node::Apply(Operator::Derivative { axis, order }, operand) = expr.node()
                && let Some(&Atom::Field { field, .. }) = operand[0].atoms(Uses::FIELDS).first()
            {
                found.push(Derivative { axis: *axis, order: *order, field });
            }
        });
    }
    found.sort_by_key(|each| (each.axis, each.order, each.field));
    found.dedup_by_key(|each| (each.axis, each.order));
    found
}

/// The least power by which a term of the error falls when the spacing is halved.
fn observed_order(coarse: &[TaylorTerm], fine: &[TaylorTerm]) -> Option<i32> {
    let power = |term: &TaylorTerm| {
        let before = coarse.iter().find(|before| before.derivative == term.derivative)?;
        Some((before.coefficient / term.coefficient).abs().log2().round() as i32)
    };
    fine.iter().filter_map(power).min()
}

impl Weights {
    fn of(space: &mut Space, field: FieldId, axis: usize, derivative: usize) -> Option<Self> {
        let problem = space.problem;
        let term = Placed { value: Expr::field(field).along(axis, derivative), span: problem.fields[field.0].equation };
        let linearisation = Linearisation::new(space, &[Slope { part: 0, unknown: field, term }]).ok()?;
        let mut weights = linearisation.at(&linearisation.samples(1)[0])?;
        weights.retain(|weight| weight.column == field.0);
        weights.sort_by_key(|weight| weight.offset[axis]);
        (!weights.is_empty()).then(|| Self { derivative, axis, spacing: problem.axes[axis].spacing(), weights })
    }

    /// The offsets along the axis, from the first to the last that has a weight.
    pub fn offsets(&self) -> Vec<isize> {
        (self.weights[0].offset[self.axis]..=self.weights[self.weights.len() - 1].offset[self.axis]).collect()
    }

    fn classical(&self) -> Option<Self> {
        let offsets = Some(self.offsets()).filter(|offsets| offsets.len() > self.derivative)?;
        let weight = |(&distance, value): (&isize, f64)| Weight {
            offset: crate::grid::along(self.axis, distance),
            value: value / self.spacing.powi(self.derivative as i32),
            ..self.weights[0]
        };
        let weights = offsets.iter().zip(polynomial(self.derivative, &offsets)).map(weight).collect();
        let classical = Self { weights, ..*self };
        let differs = |angle| (classical.wave_number(angle) - self.wave_number(angle)).norm() > 1e-10;
        [0.7, 1.9].into_iter().any(differs).then_some(classical)
    }

    /// The terms of the Taylor series of the stencil minus the derivative that do not vanish.
    fn errors(&self) -> Vec<TaylorTerm> {
        let mut terms: Vec<f64> = self.weights.iter().map(|weight| weight.value).collect();
        let mut errors = Vec::new();
        for derivative in 0..=self.derivative + self.offsets().len() + 1 {
            let coefficient = terms.iter().sum::<f64>() - f64::from(derivative == self.derivative);
            if coefficient.abs() > 1e-12 * terms.iter().map(|term| term.abs()).sum::<f64>() {
                errors.push(TaylorTerm { derivative, coefficient });
            }
            for (term, weight) in terms.iter_mut().zip(&self.weights) {
                *term *= weight.offset[self.axis] as f64 * self.spacing / (derivative + 1) as f64;
            }
        }
        errors
    }

    /// The k'·dx for which the derivative of exp(ikx) would be what the stencil gives at k·dx = `angle`.
    pub fn wave_number(&self, angle: f64) -> Complex64 {
        let angles = std::array::from_fn(|axis| if axis == self.axis { angle } else { 0.0 });
        let power = stencil_symbol(&self.weights, angles) * (self.spacing * -Complex64::I).powu(self.derivative as u32);
        if self.derivative == 1 { power } else { power.powf(1.0 / self.derivative as f64) }
    }
}
