//! Solves each equation of a method for its new state.

use super::vocabulary::{Argument, MethodNames, MethodScope, Symbol};
use super::{Part, Stage, State, Weighted};
use crate::model::declarations::repeated;
use crate::model::elaborate::{Checked, Scope, all};
use crate::model::limits;
use crate::symbolic::{Atom, Expr, Node, Uses, number};
use crate::syntax::tree::{self, MethodEquation};
use crate::syntax::{Diagnostic, Span};
use std::collections::HashMap;

/// The text of a method with the values that it depends on.
pub struct Body<'a> {
    pub method: &'a tree::Method,
    pub lets: &'a [tree::Let],
    pub equations: &'a [MethodEquation],
    pub arguments: &'a [Argument],
    pub directions: usize,
}

impl Body<'_> {
    pub fn stages(&self, dt: f64) -> Result<Vec<Stage>, Vec<Diagnostic>> {
        let named = self.equations.iter().filter_map(|equation| equation.stage.as_ref());
        let stages = named.clone().map(|name| name.text.as_str()).collect();
        let mut scope =
            Scope::new(MethodNames { parameters: self.arguments, stages, dt, symbols: Vec::new() }, self.lets);
        let parameters = self.method.parameters.iter().map(|parameter| &parameter.name);
        let names = parameters.chain(self.lets.iter().map(|definition| &definition.name)).chain(named);
        scope.diagnostics.extend(repeated(names, "is declared twice in this method"));
        let stages = self.solve(&mut scope);
        self.lets.iter().for_each(|definition| scope.check_definition(definition, &Expr::one()));
        match stages {
            Ok(stages) if scope.diagnostics.is_empty() => Ok(stages),
            _ => Err(scope.diagnostics),
        }
    }

    fn solve<'a>(&'a self, scope: &mut MethodScope<'a>) -> Checked<Vec<Stage>> {
        let name = &self.method.name;
        let Some((last, earlier)) = self.equations.split_last().filter(|(last, _)| last.stage.is_none()) else {
            return scope.refuse(
                name.span,
                format!("the method `{}` does not define `u[n+1]`", name.text),
                "end it with `u[n+1] = …`",
            );
        };
        if let Some(unnamed) = earlier.iter().find(|equation| equation.stage.is_none()) {
            let hint = "start it with `stage NAME =`; only the last equation defines `u[n+1]`";
            return scope.refuse(unnamed.span, "this equation does not name its new state", hint);
        }
        let residuals = all(self.equations.iter().map(|equation| {
            let sides = all([&equation.equality.left, &equation.equality.right].map(|side| scope.number(side, &[])))?;
            Ok(&sides[0] - &sides[1])
        }))?;
        let mut solver = Solver {
            scope,
            directions: self.directions,
            stages: Vec::new(),
            meanings: HashMap::new(),
            span: last.span,
        };
        for (index, (equation, residual)) in self.equations.iter().zip(&residuals).enumerate() {
            let new = if index < earlier.len() { Symbol::Stage(index) } else { Symbol::NewLevel };
            solver.solve(equation, residual, new)?;
        }
        let stages = without_idle_stages(solver.stages);
        all(stages.iter().map(|stage| check_is_state(scope, stage)))?;
        Ok(stages)
    }
}

type Form = Vec<Weighted>;

/// The state that is being solved for, until the stages that its equation needs have been numbered.
const OWN: State = State::Stage(usize::MAX);

struct Solver<'s, 'a> {
    scope: &'s mut MethodScope<'a>,
    directions: usize,
    stages: Vec<Stage>,
    /// The symbols that have been solved for.
    meanings: HashMap<Atom, Form>,
    /// The equation at hand.
    span: Span,
}

impl<'a> Solver<'_, 'a> {
    fn solve(&mut self, equation: &'a MethodEquation, residual: &Expr, new: Symbol) -> Checked<()> {
        self.span = equation.span;
        let name = equation.stage.as_ref().map_or("u[n+1]", |name| &name.text);
        let new = self.scope.vocabulary.atom(new);
        let in_own = self.in_terms_of_own_state(residual, new)?;
        self.meanings.insert(new, in_own.clone());
        let form = self.form(residual)?;
        let is_own = |term: &Weighted| term.state == OWN && term.part.is_none();
        let Some(own) = form.iter().find(|term| is_own(term)).map(|term| term.weight) else {
            let hint = format!("`{name}` must also stand outside `f(…)` and `g(…)`");
            return self.scope.refuse(self.span, format!("this equation does not define `{name}`"), hint);
        };
        let terms: Form = form
            .iter()
            .filter(|term| !is_own(term))
            .map(|term| Weighted { weight: -term.weight / own, ..*term })
            .collect();
        let factor_from = equation.factor_from.as_ref().map(|base| self.base(base, &terms)).transpose()?;
        let at = equation.at.as_ref().map(|at| self.scope.constant(at, &[], "a stage time")).transpose()?;
        let state = self.push(Stage { name: name.into(), span: self.span, terms, at, factor_from })?;
        let meaning = renumbered(&in_own, |old| if old == OWN { state } else { old });
        if equation.stage.is_none() && meaning != [plain(state)] {
            self.push(Stage {
                name: name.into(),
                span: self.span,
                terms: meaning.clone(),
                at: None,
                factor_from: None,
            })?;
        }
        // Parts at the new state were noted under its provisional number.
        self.meanings
            .values_mut()
            .for_each(|form| *form = renumbered(form, |old| if old == OWN { state } else { old }));
        Ok(())
    }

    /// Where a part is applied to a combination that holds the new symbol, as in the implicit midpoint rule,
    /// that combination is the state to solve for. This gives the symbol in terms of it.
    fn in_terms_of_own_state(&mut self, residual: &Expr, new: Atom) -> Checked<Form> {
        let holds_new = |atom: Atom| match self.symbol(atom) {
            Symbol::Applied { to, .. } if to.atoms(Uses::SYMBOL).contains(&new) => Some(to.clone()),
            _ => None,
        };
        let Some(argument) = residual.atoms(Uses::SYMBOL).into_iter().find_map(holds_new) else {
            return Ok(vec![plain(OWN)]);
        };
        self.linear(&argument)?;
        let weight = argument.by(new).as_constant().unwrap_or(1.0);
        let rest = self.form(&argument.replace(new, &Expr::zero()))?;
        Ok(collected(scaled(&rest, -1.0 / weight).chain(scaled(&[plain(OWN)], 1.0 / weight))))
    }

    fn base(&mut self, base: &'a tree::Expression, terms: &[Weighted]) -> Checked<State> {
        let value = self.scope.number(base, &[])?;
        let form = self.form(&value)?;
        if form.iter().any(|term| term.state == OWN) {
            return self.scope.refuse(
                base.span,
                "a change is factored from a known state",
                "name `u[n]` or an earlier stage",
            );
        }
        if terms.iter().any(|term| term.state == OWN && term.part == Some(Part::Explicit)) {
            return self.scope.refuse(
                self.span,
                "an equation that is implicit in f cannot be factored here",
                "only g divides by direction",
            );
        }
        self.state(form)
    }

    fn symbol(&self, atom: Atom) -> &Symbol {
        let Atom::Symbol(index) = atom else { unreachable!("a method holds no other atoms") };
        &self.scope.vocabulary.symbols[index]
    }

    fn linear(&mut self, expr: &Expr) -> Checked<Vec<(Atom, f64)>> {
        if expr.has(Uses::NON_FINITE) {
            return self.scope.refuse(
                self.span,
                "a weight of this equation is not finite",
                "look for a division by zero",
            );
        }
        let (constant, terms) = match expr.node() {
            Node::Sum { constant, terms } => {
                (*constant, terms.iter().map(|term| Some((term.value.as_atom()?, term.weight))).collect())
            }
            Node::Constant(constant) => (*constant, Some(Vec::new())),
            _ => (0.0, expr.as_atom().map(|atom| vec![(atom, 1.0)])),
        };
        match terms {
            Some(terms) if constant == 0.0 => Ok(terms),
            _ => {
                let hint = "each term is a number times a state, `f(…)` or `g(…)`";
                self.scope.refuse(self.span, "this equation is not linear in the states and parts", hint)
            }
        }
    }

    fn form(&mut self, expr: &Expr) -> Checked<Form> {
        let mut terms = Vec::new();
        for (atom, weight) in self.linear(expr)? {
            terms.extend(scaled(&self.meaning(atom)?, weight));
        }
        Ok(collected(terms))
    }

    fn meaning(&mut self, atom: Atom) -> Checked<Form> {
        if let Some(known) = self.meanings.get(&atom) {
            return Ok(known.clone());
        }
        let form = match self.symbol(atom).clone() {
            Symbol::Level(lag) => vec![plain(State::Level(lag))],
            Symbol::Applied { part: Part::Along(axis), .. } if axis >= self.directions => Vec::new(),
            Symbol::Applied { part, to } => {
                let argument = self.form(&to)?;
                vec![Weighted { weight: 1.0, state: self.state(argument)?, part: Some(part) }]
            }
            later => {
                let name =
                    if let Symbol::Stage(index) = later { self.scope.vocabulary.stages[index] } else { "u[n+1]" };
                let hint = "put the equations in order; stages that depend on each other are not supported";
                return self.scope.refuse(self.span, format!("this equation uses `{name}` before it is defined"), hint);
            }
        };
        self.meanings.insert(atom, form.clone());
        Ok(form)
    }

    /// The state that a form is, as a new stage if need be.
    fn state(&mut self, terms: Form) -> Checked<State> {
        match terms.as_slice() {
            [only] if only.part.is_none() && (only.weight - 1.0).abs() < 1e-14 => return Ok(only.state),
            _ if terms.iter().any(|term| term.state == OWN) => {
                let hint = "apply `f` and `g` to one and the same combination of the new state";
                return self.scope.refuse(self.span, "this equation is implicit in two different states", hint);
            }
            _ => {}
        }
        match self
            .stages
            .iter()
            .position(|stage| stage.terms == terms && stage.at.is_none() && stage.factor_from.is_none())
        {
            Some(known) => Ok(State::Stage(known)),
            None => {
                self.push(Stage { name: "an argument".into(), span: self.span, terms, at: None, factor_from: None })
            }
        }
    }

    fn push(&mut self, mut stage: Stage) -> Checked<State> {
        if self.stages.len() >= limits::STAGES {
            return self.scope.refuse(
                self.span,
                "this method has too many stages",
                format!("the limit is {}", limits::STAGES),
            );
        }
        let state = State::Stage(self.stages.len());
        stage.factor_from = stage.factor_from.filter(|_| stage.terms.iter().any(|term| term.state == OWN));
        stage.terms = renumbered(&stage.terms, |old| if old == OWN { state } else { old });
        self.stages.push(stage);
        Ok(state)
    }
}

fn plain(state: State) -> Weighted {
    Weighted { weight: 1.0, state, part: None }
}

fn scaled(form: &[Weighted], factor: f64) -> impl Iterator<Item = Weighted> + use<> {
    form.iter().map(|term| Weighted { weight: factor * term.weight, ..*term }).collect::<Form>().into_iter()
}

fn renumbered(form: &[Weighted], renumber: impl Fn(State) -> State) -> Form {
    form.iter().map(|term| Weighted { state: renumber(term.state), ..*term }).collect()
}

/// Adds up like terms, and drops those that cancel up to rounding.
fn collected(terms: impl IntoIterator<Item = Weighted>) -> Form {
    let mut terms: Form = terms.into_iter().collect();
    terms.sort_by_key(|term| (term.part, term.state));
    let add = |like: &[Weighted]| {
        let weight: f64 = like.iter().map(|term| term.weight).sum();
        let largest = like.iter().map(|term| term.weight.abs()).fold(0.0, f64::max);
        (weight.abs() > 4.0 * f64::EPSILON * largest).then_some(Weighted { weight, ..like[0] })
    };
    terms.chunk_by(|a, b| (a.part, a.state) == (b.part, b.state)).filter_map(add).collect()
}

/// Substitutes the explicit stages to which no part is applied, and drops those that nothing uses.
/// They need no pass over the grid, and need not be states at all: `stage k = f(u[n])` is one.
fn without_idle_stages(mut stages: Vec<Stage>) -> Vec<Stage> {
    for index in (0..stages.len() - 1).rev() {
        let state = State::Stage(index);
        let later = &stages[index + 1..];
        let uses = || later.iter().flat_map(|stage| &stage.terms).filter(|term| term.state == state);
        let is_solved = stages[index].own_terms(index).next().is_some();
        if later.iter().any(|stage| stage.factor_from == Some(state))
            || uses().any(|term| is_solved || term.part.is_some())
        {
            continue;
        }
        let idle = stages.remove(index);
        let renumber = |old| match old {
            State::Stage(old) if old > index => State::Stage(old - 1),
            old => old,
        };
        for stage in &mut stages[index..] {
            let substitute = |term: &Weighted| match term.state == state {
                true => scaled(&idle.terms, term.weight).collect(),
                false => renumbered(&[*term], renumber),
            };
            stage.terms = collected(stage.terms.iter().flat_map(substitute));
            stage.factor_from = stage.factor_from.map(renumber);
        }
    }
    stages
}

fn check_is_state(scope: &mut MethodScope, stage: &Stage) -> Checked<()> {
    let weights = || stage.terms.iter().filter(|term| term.part.is_none()).map(|term| term.weight);
    let sum: f64 = weights().sum();
    if (sum - 1.0).abs() <= 1e-11 * weights().map(f64::abs).sum::<f64>() {
        return Ok(());
    }
    let fault = format!(
        "the method is not consistent: the states in {} have weights that add up to {}, not 1",
        stage.name,
        number(sum)
    );
    scope.refuse(
        stage.span,
        fault,
        "with f = g = 0 a constant must stay as it is; write weights as fractions, not rounded decimals",
    )
}
