//! Matches a field's equation with the one that a `transform` block is for.
//!
//! Both are multiplied out into coefficients of u and its derivatives. There the offset of a field counts how
//! often it is differentiated along each axis.

use super::vocabulary::{BlockNames, Coefficient, Line, Operand, coefficient_of};
use crate::grid::{MAX_AXES, ORIGIN, add, along};
use crate::model::elaborate::Checked;
use crate::model::vocabulary::ProblemScope;
use crate::model::{Field, Placed, Problem};
use crate::symbolic::{Atom, Expr, FieldId, Function, Level, Node, Operator, Uses};
use crate::syntax::{Diagnostic, Span, tree};

pub struct Form {
    /// The left side minus the right side.
    residual: Expr,
    pub coefficients: Vec<Coefficient>,
    pub span: Span,
    name: String,
}

/// What the names of a form stand for in one equation.
pub struct Match {
    pub coefficients: Vec<Coefficient>,
    /// The terms that make up `rhs(u)`, or else `source`.
    pub rest: Vec<Placed>,
}

pub const RATES: [Atom; 2] = [Atom::Rate { field: FieldId(0), order: 1 }, Atom::Rate { field: FieldId(0), order: 2 }];

impl Form {
    pub fn read(outer: &mut ProblemScope, block: &tree::Transform, names: &BlockNames) -> Checked<Self> {
        let (mut scope, equality) = (names.scope(block, Line::Form), &block.form);
        let (left, right) = (scope.number(&equality.left, &[]), scope.number(&equality.right, &[]));
        outer.diagnostics.append(&mut scope.diagnostics);
        let (residual, span) = (multiplied_out(&(left? - right?)), equality.left.span.to(equality.right.span));
        let form = Self { residual, coefficients: scope.vocabulary.coefficients, span, name: block.name.text.clone() };
        let is_operand = |atom| Operand::of(atom).is_some() || RATES.contains(&atom);
        let rest = form.residual.substitute(Uses::CURRENT | Uses::RATE, |atom| is_operand(atom).then(Expr::zero));
        if !form.residual.is_affine_in(is_operand) || !rest.is_zero() || !form.residual.has(Uses::RATE) {
            let hint = "each term holds u, a derivative of u, `source` or `rhs(u)` once, and one is a time derivative";
            return outer.refuse(span, "this is not a linear equation of evolution in u", hint);
        }
        let is_plain = |atom: &Atom| {
            matches!(Operand::of(*atom), Some((_, ORIGIN))) && form.residual.by(*atom).as_constant().is_some()
        };
        let is_data = |atom: &Atom| matches!(Operand::of(*atom), Some((Operand::Source | Operand::RightSide, _)));
        let data: Vec<Atom> = form.residual.atoms(Uses::CURRENT).into_iter().filter(is_data).collect();
        if data.len() > 1 || !data.iter().all(is_plain) {
            let hint = "add one of them as a term by itself; `rhs(u)` holds the sources too";
            return outer.refuse(span, "`source` and `rhs(u)` are misplaced in this equation", hint);
        }
        Ok(form)
    }

    /// Whether it leaves the derivatives in space to the file's stencils.
    pub fn takes_stencils(&self) -> bool {
        !self.residual.by(Operand::RightSide.atom()).is_zero()
    }

    /// The coefficient of an operand or a time derivative, once the form's own coefficients have values.
    pub fn weight(&self, of: Atom, coefficients: &[Coefficient]) -> Expr {
        with_values(&self.residual.by(of), |index| Some(coefficients[index].value.clone()))
    }

    /// u and its derivatives in space, as far as the form has them.
    pub fn derivatives(&self) -> Vec<Atom> {
        derivatives(&self.residual)
    }

    pub fn fit(&self, problem: &Problem, field: &Field) -> Result<Match, Diagnostic> {
        let misfit = |span, fault: String| {
            Diagnostic::error(span, fault).also(self.span, format!("`{}` applies to this equation", self.name)).hint(
                "a transform whose `equation` has `rhs(u)` takes any linear problem; `schemec list` shows the library",
            )
        };
        let foreign =
            |span| misfit(span, format!("this term does not fit the equation that `{}` applies to", self.name));
        let written = field.terms.iter().filter(|_| !self.takes_stencils());
        let terms: Vec<Placed> =
            written.map(|term| Placed { value: multiplied_out(&term.value), span: term.span }).collect();
        if let Some(shifted) = terms.iter().find(|term| term.value.has(Uses::STENCIL)) {
            return Err(foreign(shifted.span));
        }
        let right = Expr::sum(terms.iter().map(|term| term.value.clone()));
        let actual = |atom: Atom| match atom {
            Atom::Rate { order: 1, .. } => field.damping.clone(),
            Atom::Rate { .. } => field.inertia.clone().unwrap_or_else(Expr::zero),
            _ => -right.by(atom),
        };
        let mut atoms: Vec<Atom> =
            RATES.into_iter().chain(derivatives(&(&right * &self.residual + &self.residual))).collect();
        atoms[RATES.len()..].sort_by_key(|atom| Operand::of(*atom).map(|(_, orders)| -orders.iter().sum::<isize>()));
        let place = |atom: Atom| blame(&terms, atom).unwrap_or(field.equation);

        // The equation may be a multiple of the form.
        let fixed = |&atom: &Atom| Some((atom, self.residual.by(atom).as_constant().filter(|&weight| weight != 0.0)?));
        let scale = match atoms.iter().find_map(fixed) {
            Some((atom, _)) if actual(atom).is_zero() => {
                let fault = format!("this equation lacks a term that `{}` needs", self.name);
                return Err(misfit(field.equation, fault));
            }
            Some((atom, weight)) => actual(atom) / Expr::constant(weight),
            None => Expr::one(),
        };
        let mut values: Vec<Option<Expr>> = vec![None; self.coefficients.len()];
        while let Some((atom, index, value)) = atoms.iter().find_map(|&atom| {
            let (index, value) =
                solved(&with_values(&self.residual.by(atom), |index| values[index].clone()), &(actual(atom) / &scale))?;
            Some((atom, index, value))
        }) {
            if let Some(fault) = self.unsuitable(&self.coefficients[index], &value, problem) {
                return Err(misfit(place(atom), fault));
            }
            values[index] = Some(value);
        }
        let with_value = |(coefficient, value): (&Coefficient, Option<Expr>)| Coefficient {
            value: value.unwrap_or_else(Expr::zero),
            ..coefficient.clone()
        };
        let coefficients: Vec<Coefficient> = self.coefficients.iter().zip(values).map(with_value).collect();
        let differs = |&&atom: &&Atom| !agree(&self.weight(atom, &coefficients), &(actual(atom) / &scale), problem);
        if let Some(&atom) = atoms.iter().find(differs) {
            return Err(foreign(place(atom)));
        }

        let operand = if self.takes_stencils() { Operand::RightSide } else { Operand::Source };
        let weight = self.residual.by(operand.atom());
        let part = |value: &Expr| if self.takes_stencils() { value.clone() } else { value.data_part() };
        let mut rest = Vec::new();
        for term in field.terms.iter().filter(|term| !part(&term.value).is_zero()) {
            if weight.is_zero() {
                return Err(foreign(term.span));
            }
            rest.push(Placed { value: part(&term.value) / -(&scale * &weight), span: term.span });
        }
        Ok(Match { coefficients, rest })
    }

    fn unsuitable(&self, coefficient: &Coefficient, value: &Expr, problem: &Problem) -> Option<String> {
        let (name, method) = (&coefficient.name, &self.name);
        let varies = |axis: &usize| value.has(Uses::axis(*axis)) && !coefficient.axes.contains(axis);
        if let Some(axis) = (0..MAX_AXES).find(varies) {
            return Some(format!(
                "here {name} varies with {}, which `{method}` does not allow",
                problem.axes[axis].name
            ));
        }
        // Multiplying out a derivative would lose what a jump contributes to it.
        let mut may_jump = false;
        value.walk(Uses::SPACE, |part| {
            may_jump |= matches!(
                part.node(),
                Node::Apply(Operator::Select | Operator::Function(Function::Sign | Function::Floor), _)
            );
        });
        (may_jump && !self.takes_stencils())
            .then(|| format!("here {name} may jump, and `{method}` needs it continuous"))
    }
}

fn multiplied_out(expr: &Expr) -> Expr {
    expr.rewrite(Uses::STENCIL, |part| {
        let Node::Apply(Operator::Derivative { axis, order }, operand) = part.node() else { return None };
        let next = |atom| match atom {
            Atom::Field { field, offset, .. } => {
                Atom::Field { field, level: Level::Current, offset: add(offset, along(*axis, 1)) }.into()
            }
            _ => Expr::one(),
        };
        Some(
            (0..*order)
                .fold(operand[0].clone(), |value, _| value.differentiate(Uses::CURRENT | Uses::axis(*axis), &next)),
        )
    })
}

fn derivatives(expr: &Expr) -> Vec<Atom> {
    let is_derivative = |atom: &Atom| matches!(Operand::of(*atom), Some((Operand::Solution, _)));
    expr.atoms(Uses::CURRENT).into_iter().filter(is_derivative).collect()
}

/// Puts in those coefficients that have a value, and their derivatives.
fn with_values(expr: &Expr, value: impl Fn(usize) -> Option<Expr>) -> Expr {
    expr.substitute(Uses::CURRENT, |atom| {
        let (index, orders) = coefficient_of(atom)?;
        Some((0..MAX_AXES).fold(value(index)?, |value, axis| value.along(axis, orders[axis] as usize)))
    })
}

/// The one coefficient that is still unknown in `pattern`, and the value with which that is `target`.
fn solved(pattern: &Expr, target: &Expr) -> Option<(usize, Expr)> {
    let [unknown] = pattern.atoms(Uses::CURRENT)[..] else { return None };
    let (index, _) =
        coefficient_of(unknown).filter(|(_, orders)| *orders == ORIGIN && pattern.is_affine(Uses::CURRENT))?;
    Some((index, (target - pattern.replace(unknown, &Expr::zero())) / pattern.by(unknown)))
}

/// The term that most likely answers for the coefficient of a derivative.
fn blame(terms: &[Placed], atom: Atom) -> Option<Span> {
    let holding = terms.iter().filter(|term| derivatives(&term.value).contains(&atom));
    let varying = || terms.iter().find(|term| term.value.has(Uses::CURRENT) && term.value.has(Uses::SPACE));
    let term = holding.min_by_key(|term| derivatives(&term.value).len()).or_else(varying);
    term.filter(|_| !RATES.contains(&atom)).map(|term| term.span)
}

/// Whether two coefficients are the same at the nodes, however they are written.
fn agree(left: &Expr, right: &Expr, problem: &Problem) -> bool {
    const MOST_NODES: usize = 20_000;
    if (left - right).is_zero() {
        return true;
    }
    let nodes = problem.shape().all().collapsed((left.uses() | right.uses()).axes());
    let (mut difference, mut size) = (0.0_f64, 0.0_f64);
    for node in nodes.nodes().step_by((nodes.count() / MOST_NODES) | 1) {
        let [a, b] = [left, right].map(|side| {
            side.evaluate(|atom| match atom {
                Atom::Coordinate { axis, .. } => problem.axes[axis].coordinate(node[axis]),
                _ => f64::NAN,
            })
        });
        if (a - b).is_finite() {
            (difference, size) = (difference.max((a - b).abs()), size.max(a.abs()));
        }
    }
    difference <= 1e-10 * size
}
