//! Formulas for the fields: exact solutions, initial values, and the forcing derived from them.

use super::elaborate::{Checked, Local, all};
use super::equations::Equation;
use super::problem::Placed;
use super::vocabulary::ProblemScope;
use crate::symbolic::{Atom, Expr, FieldId, Uses};
use crate::syntax::Span;
use crate::syntax::tree::{Binding, Name};

/// A formula for some of the fields, by their numbers.
pub struct Formulas(pub Vec<Option<Placed>>);

const NOT_IN_FORMULAS: [Uses; 4] = [Uses::RATE, Uses::STORED, Uses::FORCING, Uses::SYMBOL];

impl Formulas {
    pub fn exact(scope: &mut ProblemScope) -> Checked<Self> {
        let declarations = scope.vocabulary.declarations;
        let mut formulas = Self(vec![None; declarations.fields.len()]);
        all(declarations.exact.iter().map(|exact| {
            let field = scope.field_named(&exact.name)?;
            formulas.0[field.0] = Some(formula(scope, exact, &[], "an exact solution")?);
            Ok(())
        }))?;
        formulas.resolve_fields(scope, "exact")
    }

    /// An expression on these formulas, which are the exact solution.
    pub fn apply(&self, scope: &mut ProblemScope, expr: &Expr, span: Span) -> Checked<Expr> {
        match self.substituted(expr) {
            Ok(value) => scope.within_limits(value, span),
            Err(field) => {
                let name = scope.vocabulary.field_name(field);
                scope.refuse(
                    span,
                    format!("this needs the exact solution for `{name}`"),
                    format!("add `exact {name} = …`"),
                )
            }
        }
    }

    fn substituted(&self, expr: &Expr) -> Result<Expr, FieldId> {
        expr.on_solution(|field| Some(self.0.get(field.0)?.as_ref()?.value.clone()))
    }

    /// Lets one field's formula use another's, as in `initial v = u_x`.
    fn resolve_fields(mut self, scope: &mut ProblemScope, keyword: &str) -> Checked<Self> {
        let is_open = |formula: &Option<Placed>| formula.as_ref().is_some_and(|each| each.value.has(Uses::CURRENT));
        while let Some(first) = self.0.iter().position(is_open) {
            let is_ready = |formula: &Placed| {
                formula
                    .value
                    .current_fields()
                    .iter()
                    .all(|field| self.0[field.0].is_some() && !is_open(&self.0[field.0]))
            };
            let ready =
                (first..self.0.len()).find(|&index| is_open(&self.0[index]) && self.0[index].iter().all(is_ready));
            let index = ready.unwrap_or(first);
            let Some(Placed { value, span }) = self.0[index].clone() else { break };
            if ready.is_none() {
                let fault = format!("this uses a field that has no `{keyword}` formula of its own");
                return scope.refuse(span, fault, "write it in terms of the coordinates, the time and parameters");
            }
            self.0[index] = Some(Placed { value: self.apply(scope, &value, span)?, span });
        }
        Ok(self)
    }
}

fn formula<'a>(scope: &mut ProblemScope<'a>, binding: &'a Binding, locals: &[Local], place: &str) -> Checked<Placed> {
    let span = binding.value.span;
    let value = scope.number(&binding.value, locals)?;
    let value = scope.without_parts(&value, span)?;
    let refused = NOT_IN_FORMULAS.into_iter().fold(Uses::NOTHING, |all, each| all | each);
    Ok(Placed { value: scope.admit(value, span, place, refused)?, span })
}

/// Binds `exact` to the left side on the exact solution, if the right side uses that word.
pub fn exact_local(
    scope: &mut ProblemScope,
    exact: &Checked<Formulas>,
    left: &Expr,
    right: &crate::syntax::tree::Expression,
) -> Checked<Vec<Local<'static>>> {
    if !super::names_in(right).iter().any(|name| name.split('_').next() == Some("exact") && !scope.declares(name, &[]))
    {
        return Ok(Vec::new());
    }
    let exact = exact.as_ref().map_err(|reported| *reported)?;
    Ok(vec![Local::number("exact", exact.apply(scope, left, right.span)?)])
}

pub struct InitialValues {
    pub values: Formulas,
    pub rates: Formulas,
}

impl InitialValues {
    /// The formulas still hold the time, which the runtime sets to the first.
    pub fn check(
        scope: &mut ProblemScope,
        exact: &Checked<Formulas>,
        equations: &Checked<Vec<Equation>>,
    ) -> Checked<Self> {
        let declarations = scope.vocabulary.declarations;
        let [mut values, mut rates] = [(); 2].map(|()| Formulas(vec![None; declarations.fields.len()]));
        let suffix = format!("_{}", scope.vocabulary.time_name());
        all(declarations.initial.iter().map(|initial| {
            let Name { text, span } = &initial.name;
            let of_rate = text.strip_suffix(&suffix).filter(|_| scope.vocabulary.field(text).is_none());
            let field = scope.field_named(&Name { text: of_rate.unwrap_or(text).into(), span: *span })?;
            if of_rate.is_some() && equations.as_ref().map_err(|reported| *reported)?[field.0].inertia.is_none() {
                if scope.vocabulary.written_rates.contains(&Atom::Rate { field, order: 2 }) {
                    return Ok(());
                }
                let fault = format!("an equation of first order in time takes no initial `{text}`");
                return scope.refuse(*span, fault, "remove this line");
            }
            let left = if of_rate.is_some() { Atom::Rate { field, order: 1 } } else { Atom::field(field) };
            let locals = exact_local(scope, exact, &left.into(), &initial.value)?;
            let formulas = if of_rate.is_some() { &mut rates } else { &mut values };
            formulas.0[field.0] = Some(formula(scope, initial, &locals, "an initial value")?);
            Ok(())
        }))?;
        all(declarations.fields.iter().zip(&values.0).filter(|(_, value)| value.is_none()).map(|(name, _)| {
            let fault = format!("the field `{}` has no initial value", name.text);
            scope.refuse::<()>(name.span, fault, format!("add `initial {} = …`", name.text))
        }))?;
        let values = values.resolve_fields(scope, "initial")?;
        for rate in rates.0.iter_mut().flatten() {
            rate.value = values.apply(scope, &rate.value, rate.span)?;
        }
        Ok(Self { values, rates })
    }
}

/// The value of `forcing(u)` for the fields that need it.
pub struct Forcings<'a> {
    equations: &'a [Equation],
    exact: &'a Formulas,
    known: Vec<Option<Expr>>,
}

impl<'a> Forcings<'a> {
    pub fn new(equations: &'a [Equation], exact: &'a Formulas) -> Self {
        Self { equations, exact, known: vec![None; equations.len()] }
    }

    /// The expression with every `forcing` written out.
    pub fn resolve(&mut self, scope: &mut ProblemScope, expr: &Expr, span: Span) -> Checked<Expr> {
        expr.atoms(Uses::FORCING).into_iter().try_fold(expr.clone(), |expr, atom| {
            let Atom::Forcing(field) = atom else { return Ok(expr) };
            let value = match &self.known[field.0] {
                Some(known) => known.clone(),
                None => self.derive(scope, field, span)?,
            };
            Ok(expr.replace(atom, self.known[field.0].insert(value)))
        })
    }

    fn derive(&self, scope: &mut ProblemScope, field: FieldId, span: Span) -> Checked<Expr> {
        let Equation { inertia, damping, terms, .. } = &self.equations[field.0];
        let rate = |order| Expr::atom(Atom::Rate { field, order });
        let left = inertia.as_ref().map_or_else(Expr::zero, |inertia| inertia * rate(2)) + damping * rate(1);
        let right = Expr::sum(terms.iter().map(|term| term.value.clone()));
        let own = Atom::Forcing(field);
        let mut differentiated = false;
        right.walk(Uses::FORCING, |expr| {
            differentiated |= matches!(expr.node(), crate::symbolic::Node::Apply(operator, _) if operator.is_stencil());
        });
        if differentiated
            || !right.is_affine(Uses::FORCING)
            || right.atoms(Uses::FORCING).iter().any(|atom| *atom != own)
        {
            let name = scope.vocabulary.field_name(field);
            let hint = format!("add `forcing({name})` as a term to the equation of {name}, and to no other");
            return scope.refuse(span, "the forcing cannot be derived from this equation", hint);
        }
        let weight = Some(right.by(own)).filter(|weight| !weight.is_zero()).unwrap_or_else(Expr::one);
        self.exact.apply(scope, &((left - right.replace(own, &Expr::zero())) / weight), span)
    }
}
