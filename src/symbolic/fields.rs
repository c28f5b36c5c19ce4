//! What expressions in the fields mean: their time levels, time derivatives and differential order.

use super::{Atom, Expr, Factor, FieldId, Instant, Level, Node, Operator, Term, Uses};
use std::collections::HashMap;

impl Expr {
    pub fn field(field: FieldId) -> Self {
        Self::atom(Atom::field(field))
    }

    /// The expression at the stored level n − `lag`.
    pub fn at_level(&self, lag: usize) -> Expr {
        self.substitute(Uses::FIELDS | Uses::TIME, |atom| {
            let stored = |field, lag, offset| Atom::Field { field, level: Level::Stored(lag), offset };
            Some(Expr::atom(match atom {
                Atom::Field { field, level: Level::Current, offset } => stored(field, lag, offset),
                Atom::Field { field, level: Level::Stored(own), offset } => stored(field, own + lag, offset),
                Atom::Time => Atom::Instant(Instant::Stored(lag)),
                Atom::Instant(Instant::Stored(own)) => Atom::Instant(Instant::Stored(own + lag)),
                _ => return None,
            }))
        })
    }

    /// The total derivative by time. Stored levels count as constant.
    pub fn by_time(&self) -> Expr {
        self.differentiate(Uses::TIME | Uses::CURRENT | Uses::RATE, &|atom| match atom {
            Atom::Time => Expr::one(),
            Atom::Field { field, .. } => Atom::Rate { field, order: 1 }.into(),
            Atom::Rate { field, order } => Atom::Rate { field, order: order + 1 }.into(),
            _ => Expr::zero(),
        })
    }

    /// The expression on a solution that is known as formulas, so that all its derivatives are exact.
    /// It fails with a field that has no formula.
    pub fn on_solution(&self, formula: impl Fn(FieldId) -> Option<Expr>) -> Result<Expr, FieldId> {
        let mut missing = None;
        let result = self.substitute(Uses::FIELDS | Uses::RATE | Uses::TIME, |atom| {
            let (field, order) = match atom {
                Atom::Field { field, .. } => (field, 0),
                Atom::Rate { field, order } => (field, order),
                _ => return Some(Atom::Time.into()),
            };
            let value = formula(field).map(|value| (0..order).fold(value, |value, _| value.by_time()));
            missing = missing.or(value.is_none().then_some(field));
            value
        });
        missing.map_or(Ok(result), Err)
    }

    /// The fields that it reads at the current state.
    pub fn current_fields(&self) -> Vec<FieldId> {
        let field = |atom| if let Atom::Field { field, .. } = atom { Some(field) } else { None };
        let mut fields: Vec<FieldId> = self.atoms(Uses::CURRENT).into_iter().filter_map(field).collect();
        fields.dedup();
        fields
    }

    /// How often the current state of the fields that `counts` is differentiated along an axis, at most.
    pub fn derivative_order(&self, axis: usize, counts: impl Fn(FieldId) -> bool) -> usize {
        self.longest_path(counts, |operator| match operator {
            Operator::Derivative { axis: own, order } if *own == axis => *order,
            _ => 0,
        })
    }

    /// How far the current state of the fields that `counts` is shifted by hand along an axis, at most.
    pub fn shift_distance(&self, axis: usize, counts: impl Fn(FieldId) -> bool) -> usize {
        self.longest_path(counts, |operator| match operator {
            Operator::Shift(offset) => offset[axis].unsigned_abs(),
            _ => 0,
        })
    }

    fn longest_path(&self, counts: impl Fn(FieldId) -> bool, length: impl Fn(&Operator) -> usize) -> usize {
        let longest = self.fold(|expr, inner: &[Option<usize>]| {
            let inner = inner.iter().copied().max().flatten();
            match expr.node() {
                Node::Atom(Atom::Field { field, level: Level::Current, .. }) if counts(*field) => Some(0),
                Node::Apply(operator, _) => inner.map(|inner| inner + length(operator)),
                _ => inner,
            }
        });
        longest.unwrap_or(0)
    }

    /// Applies `rule` to the largest subexpressions that are free of stencils and not inside any.
    pub fn rewrite_outside_stencils(&self, rule: impl Fn(&Expr) -> Expr) -> Expr {
        fn rewrite(expr: &Expr, rule: &dyn Fn(&Expr) -> Expr, done: &mut HashMap<Expr, Expr>) -> Expr {
            if let Some(known) = done.get(expr) {
                return known.clone();
            }
            let result = match expr.node() {
                _ if !expr.has(Uses::STENCIL) => rule(expr),
                Node::Apply(operator, _) if operator.is_stencil() => expr.clone(),
                _ => expr.map(|child| rewrite(child, rule, done)),
            };
            done.insert(expr.clone(), result.clone());
            result
        }
        rewrite(self, &rule, &mut HashMap::new())
    }

    /// What is left of it when the current state is zero: of a linear expression, its data.
    pub fn data_part(&self) -> Self {
        self.substitute(Uses::CURRENT, |_| Some(Self::zero()))
    }

    /// The operand w, if this is the first derivative w_x along the axis.
    fn gradient_operand(&self, along: usize) -> Option<&Expr> {
        match self.node() {
            Node::Apply(Operator::Derivative { axis, order: 1 }, operand) if *axis == along => Some(&operand[0]),
            _ => None,
        }
    }

    /// This as k·w_x, if it has exactly one such factor.
    pub fn as_flux(&self, axis: usize) -> Option<Flux> {
        // Dividing by w_x would not do: ratios of fields are kept as they are written, and would give 0/0.
        let Term { weight, value } = self.split_scale();
        let (gradients, others): (Vec<_>, Vec<_>) = value
            .factors_opening(&|ratio| ratio.holds_flux(axis))
            .into_iter()
            .partition(|factor| factor.base.gradient_operand(axis).is_some());
        let [Factor { base: gradient, power: 1 }] = gradients.as_slice() else { return None };
        Some(Flux {
            conductivity: Expr::product(others).scaled(weight),
            potential: gradient.gradient_operand(axis)?.clone(),
        })
    }

    /// Whether it is a flux k·w_x, or a multiple of a sum that holds one.
    pub fn holds_flux(&self, axis: usize) -> bool {
        self.fold(|expr, inner: &[bool]| match expr.node() {
            Node::Sum { .. } => inner.contains(&true),
            Node::Product(factors) => factors.iter().zip(inner).any(|(factor, &holds)| holds && factor.power == 1),
            _ => expr.gradient_operand(axis).is_some(),
        })
    }
}

/// k·w_x.
pub struct Flux {
    pub conductivity: Expr,
    pub potential: Expr,
}
