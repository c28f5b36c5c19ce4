//! Checks that the equation between neighbours tends to the transform of the block's `equation`.
//!
//! Both are applied to an exponential, with coefficients that have nothing special about them, on two fine grids.

use super::form::{Form, RATES};
use super::rows::{self, Weighted};
use super::vocabulary::{BlockNames, Coefficient, Operand};
use crate::grid::{Index, MAX_AXES};
use crate::model::elaborate::Checked;
use crate::model::vocabulary::ProblemScope;
use crate::symbolic::{Atom, Expr, Function};
use crate::syntax::{Diagnostic, tree};
use num_complex::Complex64;

const SAMPLE: Complex64 = Complex64::new(0.9, 0.7);
const POINT: [f64; MAX_AXES] = [0.3, 0.5, 0.2];
/// The rate of the exponential along each axis.
const SLOPES: [f64; MAX_AXES] = [0.8, -1.1, 0.6];
const SPACINGS: [f64; 2] = [1.0 / 64.0, 1.0 / 512.0];

pub fn check(
    scope: &mut ProblemScope,
    block: &tree::Transform,
    equality: &tree::Equality,
    form: &Form,
    names: &BlockNames,
) -> Checked<()> {
    let axes = names.spacings.len();
    let coefficients: Vec<Coefficient> =
        form.coefficients.iter().enumerate().map(|(index, coefficient)| typical(coefficient, index, axes)).collect();
    let expected = Operand::ALL.map(|operand| exact_weight(form, &coefficients, operand));
    let mut defects = Vec::new();
    for spacing in SPACINGS {
        let spacings: Vec<f64> = (0..axes).map(|axis| spacing * (1.0 + 0.25 * axis as f64)).collect();
        let names = BlockNames { coefficients: coefficients.clone(), spacings, ..names.clone() };
        let row = rows::read(scope, block, equality, &names)?;
        let found = Operand::ALL.map(|operand| found_weight(&row, &names.spacings, operand));
        // Any multiple of the equation will do.
        let scale = expected[Operand::Initial as usize] / found[Operand::Initial as usize];
        defects.push(Operand::ALL.map(|operand| (found[operand as usize] * scale - expected[operand as usize]).norm()));
    }
    let converges = |operand: &Operand| {
        let [coarse, fine] = [0, 1].map(|grid| defects[grid][*operand as usize]);
        fine <= 1e-7 || fine <= coarse / 4.0
    };
    let Some(operand) = Operand::ALL.into_iter().find(|operand| !converges(operand)) else { return Ok(()) };
    let fault = format!(
        "the transform `{}` is not consistent: beside those in `u(0)`, its terms in `{}` do not tend to those of its equation",
        block.name.text,
        operand.written()
    );
    let error = Diagnostic::error(equality.left.span.to(equality.right.span), fault).also(form.span, "the equation");
    scope.fail(
        error.hint("u_t becomes s*U - u(0), and u_tt becomes s^2*U - s*u(0) - u_t(0); check signs and powers of dx"),
    )
}

fn typical(coefficient: &Coefficient, index: usize, axes: usize) -> Coefficient {
    let present = coefficient.axes.iter().filter(|&&axis| axis < axes);
    let phase = Expr::sum(present.map(|&axis| Expr::atom(Atom::coordinate(axis)).scaled(1.0 + 0.3 * axis as f64)));
    let value = Expr::constant(0.6 + 0.23 * index as f64) + Expr::call(Function::Sin, [phase]).scaled(0.4);
    Coefficient { value, ..coefficient.clone() }
}

fn at_point(atom: Atom) -> f64 {
    if let Atom::Coordinate { axis, .. } = atom { POINT[axis] } else { f64::NAN }
}

fn exact_weight(form: &Form, coefficients: &[Coefficient], operand: Operand) -> Complex64 {
    let weight = |atom| form.weight(atom, coefficients).evaluate(at_point);
    let [damping, inertia] = RATES.map(weight);
    match operand {
        Operand::Solution => {
            let slope =
                |orders: Index| (0..MAX_AXES).map(|axis| SLOPES[axis].powi(orders[axis] as i32)).product::<f64>();
            let in_space =
                form.derivatives().into_iter().filter_map(|atom| Some(weight(atom) * slope(Operand::of(atom)?.1)));
            (inertia * SAMPLE + damping) * SAMPLE + in_space.sum::<f64>()
        }
        Operand::Initial => -(inertia * SAMPLE + damping),
        Operand::InitialRate => (-inertia).into(),
        Operand::Source | Operand::RightSide => weight(operand.atom()).into(),
    }
}

fn found_weight(row: &[Weighted], spacings: &[f64], operand: Operand) -> Complex64 {
    let term = |each: &Weighted| {
        let distances =
            spacings.iter().enumerate().map(|(axis, spacing)| SLOPES[axis] * each.offset[axis] as f64 * spacing);
        each.weight.evaluate(SAMPLE, at_point) * distances.sum::<f64>().exp()
    };
    row.iter().filter(|each| each.operand == operand).map(term).sum()
}
