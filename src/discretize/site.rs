//! Expressions at the nodes of one region.

use super::ghost::Elimination;
use super::weights::WeightCache;
use super::{Margins, Region};
use crate::grid::{Index, ORIGIN, add};
use crate::model::{Dirichlet, Placed, Problem, Side, limits};
use crate::symbolic::{Atom, Expr, FieldId, Level, Node, Operator, Uses, number};
use crate::syntax::{Diagnostic, Span};
use std::collections::HashMap;

/// A typical node of a region. Its results hold fields at offsets from it, all within the grid or, on a
/// periodic axis, its halo.
pub struct Site<'s> {
    pub problem: &'s Problem,
    pub(super) region: Region,
    pub(super) memory: &'s mut Memory,
    pub(super) weights: &'s mut WeightCache,
    zones: &'s mut Margins,
    /// The nodes beyond a side that are being solved for, outermost first.
    pub(super) eliminations: Vec<Elimination>,
    /// The hand-written stencils and Dirichlet data that are being substituted.
    open: Vec<Span>,
    /// Why a table gave no value, which matters only if the result is not finite.
    missing_data: Option<Diagnostic>,
    depth: usize,
    work: usize,
}

pub(super) type Memory = HashMap<(Expr, Index, Mode), Outcome>;
pub(super) type Outcome = Result<Expr, Fault>;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Mode {
    /// Left of an `else`, where a shift may not use the nodes that boundary conditions supply.
    pub strict: bool,
    /// Dirichlet nodes of the current state stay fields instead of becoming their data. Stored levels cannot,
    /// since no array holds data that move.
    pub raw: bool,
    /// A hand-written stencil gives way to a derived one where it does not fit.
    pub lenient: bool,
}

#[derive(Clone, Debug)]
pub(super) enum Fault {
    /// `stencil` is the hand-written one that does so, if any.
    PastSide {
        side: Side,
        stencil: Option<Span>,
    },
    TooFewCells {
        axis: usize,
    },
    TooLarge,
    Other(Box<Diagnostic>),
}

/// A field at an offset, with its coefficient.
#[derive(Clone, Debug, PartialEq)]
pub struct Coupling {
    pub field: FieldId,
    pub offset: Index,
    pub weight: Expr,
}

/// The derivatives of a discretised expression by the current state.
pub fn couplings(expr: &Expr) -> Vec<Coupling> {
    let coupling = |atom| match atom {
        Atom::Field { field, offset, .. } => Some(Coupling { field, offset, weight: expr.by_avoiding_poles(atom) }),
        _ => None,
    };
    expr.atoms(Uses::CURRENT).into_iter().filter_map(coupling).filter(|each| !each.weight.is_zero()).collect()
}

impl<'s> Site<'s> {
    pub(super) fn new(
        problem: &'s Problem,
        region: Region,
        memory: &'s mut Memory,
        weights: &'s mut WeightCache,
        zones: &'s mut Margins,
    ) -> Self {
        Self {
            problem,
            region,
            memory,
            weights,
            zones,
            eliminations: Vec::new(),
            open: Vec::new(),
            missing_data: None,
            depth: 0,
            work: 0,
        }
    }

    pub fn is_unknown(&self, field: FieldId) -> bool {
        self.dirichlet(self.problem.owner(field), ORIGIN).is_none()
    }

    /// A term of an equation. Dirichlet data that move are written out; others are read from the field's array.
    pub fn term(&mut self, term: &Placed) -> Result<Expr, Diagnostic> {
        self.checked(term, ORIGIN, Mode::default())
    }

    /// Something to report, which may be wanted at Dirichlet nodes too.
    pub fn result(&mut self, value: &Placed) -> Result<Expr, Diagnostic> {
        self.checked(value, ORIGIN, Mode { lenient: true, ..Mode::default() })
    }

    /// A term at another node, with Dirichlet nodes left as fields.
    pub fn raw_term(&mut self, term: &Placed, offset: Index) -> Result<Expr, Diagnostic> {
        self.checked(term, offset, Mode { raw: true, ..Mode::default() })
    }

    /// The Dirichlet data of a field at a node, if it has any and `moves` is true of them.
    pub fn data(&mut self, field: FieldId, offset: Index, moves: bool) -> Result<Option<Placed>, Diagnostic> {
        let Some(dirichlet) = self.dirichlet(field, offset).filter(|found| found.moves == moves) else {
            return Ok(None);
        };
        Ok(Some(Placed { value: self.checked(&dirichlet.data, offset, Mode::default())?, span: dirichlet.data.span }))
    }

    pub fn is_near_a_side(&self) -> bool {
        self.region.iter().any(Option::is_some)
    }

    fn checked(&mut self, placed: &Placed, offset: Index, mode: Mode) -> Result<Expr, Diagnostic> {
        let span = placed.span;
        let error = match self.at(&placed.value, offset, mode) {
            Ok(value) if !value.has(Uses::NON_FINITE) => return Ok(value),
            Ok(_) if let Some(error) = self.missing_data.take() => error,
            Ok(_) => Diagnostic::error(span, format!("this is not finite{}", self.place(offset)))
                .hint("give its limit there with `if(…)`, or fix the field on that side by a Dirichlet condition"),
            Err(Fault::PastSide { side, stencil }) => {
                let fault = format!("a shift reaches past the side {}", side.describe(&self.problem.axes));
                let error = stencil.map_or(Diagnostic::error(span, &fault), |own| {
                    Diagnostic::error(own, &fault).also(span, "used here")
                });
                error.hint("add a narrower formula for those nodes: `wide else narrow`")
            }
            Err(Fault::TooFewCells { axis }) => {
                let axis = &self.problem.axes[axis];
                Diagnostic::error(
                    axis.span,
                    format!("{} cells along {} are too few for a stencil", axis.cells, axis.name),
                )
                .also(span, "the derivative")
                .hint("take more cells, or a narrower stencil")
            }
            Err(Fault::TooLarge) => {
                Diagnostic::error(span, "this grows too large or reaches too far once its stencils are applied").hint(
                    format!("nest fewer derivatives and shifts; together they may reach {} nodes", 2 * limits::REACH),
                )
            }
            Err(Fault::Other(error)) => *error,
        };
        Err(error)
    }

    fn place(&self, offset: Index) -> String {
        let known = self.problem.axes.iter().enumerate().filter_map(|(index, axis)| {
            Some(format!("{} = {}", axis.name, number(axis.coordinate(self.region[index]? + offset[index]))))
        });
        let known: Vec<String> = known.collect();
        if known.is_empty() { String::new() } else { format!(" at {}", known.join(", ")) }
    }

    pub(super) fn at(&mut self, expr: &Expr, offset: Index, mode: Mode) -> Outcome {
        if !expr.has(Uses::NODAL | Uses::SPACE) {
            return Ok(expr.clone());
        }
        let key = (expr.clone(), offset, mode);
        if let Some(known) = self.memory.get(&key) {
            return known.clone();
        }
        self.work += 1 + expr.children().count() / 8;
        let too_far = offset.iter().any(|distance| distance.unsigned_abs() > 2 * limits::REACH + limits::DERIVATIVE);
        if too_far || self.work > 2 * limits::EXPRESSION_SIZE || self.depth > 4 * limits::DEPTH {
            return Err(Fault::TooLarge);
        }
        self.depth += 1;
        let outcome = self.translate(expr, offset, mode);
        self.depth -= 1;
        self.memory.insert(key, outcome.clone());
        outcome
    }

    fn translate(&mut self, expr: &Expr, offset: Index, mode: Mode) -> Outcome {
        match expr.node() {
            Node::Atom(Atom::Coordinate { axis, offset: own }) => Ok(match self.region[*axis] {
                Some(index) => self.problem.axes[*axis].coordinate(index + offset[*axis] + own).into(),
                None => Atom::Coordinate { axis: *axis, offset: offset[*axis] + own }.into(),
            }),
            Node::Atom(Atom::Field { field, level, offset: own }) => {
                self.field(*field, *level, add(offset, *own), mode)
            }
            Node::Atom(Atom::Rate { field, order }) => self.rate(*field, *order, offset, mode),
            Node::Apply(Operator::Shift(shift), operand) => self.at(&operand[0], add(offset, *shift), mode),
            Node::Apply(Operator::Fallback, choices) => {
                match self.at(&choices[0], offset, Mode { strict: true, ..mode }) {
                    Err(Fault::PastSide { .. }) => self.at(&choices[1], offset, mode),
                    outcome => outcome,
                }
            }
            // A branch that the position rules out may well reach past a side.
            Node::Apply(Operator::Select, arguments)
                if let Some(condition) = self.at(&arguments[0], offset, mode)?.as_constant() =>
            {
                self.at(&arguments[if condition != 0.0 { 1 } else { 2 }], offset, mode)
            }
            Node::Apply(Operator::Derivative { axis, order }, operand) => {
                self.derivative(&operand[0], *axis, *order, offset, mode)
            }
            Node::Apply(Operator::Lookup { samples, .. }, arguments) if !expr.has(Uses::NODAL) => {
                let value = expr.try_map(|child| self.at(child, offset, mode))?;
                for (index, argument) in arguments.iter().enumerate().filter(|_| value.has(Uses::NON_FINITE)) {
                    let wanted =
                        self.at(argument, offset, mode)?.as_constant().filter(|&wanted| !samples.covers(index, wanted));
                    self.missing_data = wanted
                        .map(|wanted| self.problem.beyond_table(samples, index, wanted))
                        .or(self.missing_data.take());
                }
                Ok(value)
            }
            _ => expr.try_map(|child| self.at(child, offset, mode)),
        }
    }

    fn field(&mut self, field: FieldId, level: Level, offset: Index, mode: Mode) -> Outcome {
        let atom = Expr::atom(Atom::Field { field, level, offset });
        if field != self.problem.owner(field) {
            return Ok(atom);
        }
        let moving = self.dirichlet(field, offset).filter(|dirichlet| dirichlet.moves);
        // Which side wins at a corner matters once data are written out.
        self.widen_zones(field, offset, |dirichlet| dirichlet.moves || moving.is_some());
        match (self.side_passed(offset), moving) {
            (Some(side), _) if mode.strict => Err(Fault::PastSide { side, stencil: None }),
            (Some(side), _) => self.ghost(field, level, side, offset, mode),
            (None, Some(dirichlet)) if !mode.raw || level != Level::Current => {
                let data = on_level(&dirichlet.data.value, level);
                self.substituting(dirichlet.data.span, "boundary value", |site| {
                    site.at(&data, offset, Mode { strict: false, ..mode })
                })
            }
            _ => Ok(atom),
        }
    }

    fn rate(&mut self, field: FieldId, order: usize, offset: Index, mode: Mode) -> Outcome {
        self.widen_zones(field, offset, |_| true);
        if let Some(side) = self.side_passed(offset) {
            return Err(Fault::PastSide { side, stencil: None });
        }
        let equation = &self.problem.fields[field.0];
        let value = match (self.dirichlet(field, offset), self.problem.velocity(field).map(Expr::field)) {
            (Some(dirichlet), _) => (0..order).fold(dirichlet.data.value.clone(), |value, _| value.by_time()),
            (None, Some(velocity)) if order == 1 => velocity,
            (None, Some(velocity)) => (equation.right_side() - &equation.damping * velocity) / equation.leading(),
            (None, None) => (1..order).fold(equation.right_side() / equation.leading(), |value, _| value.by_time()),
        };
        self.at(&value, offset, mode)
    }

    /// Runs `work`, unless the statement at `span` is being substituted already.
    pub(super) fn substituting(&mut self, span: Span, what: &str, work: impl FnOnce(&mut Self) -> Outcome) -> Outcome {
        // Data may well recur at another node, and a stencil within its own operand, but not without end.
        if self.open.iter().filter(|open| **open == span).count() > limits::DERIVATIVE {
            let error = Diagnostic::error(span, format!("this {what} is defined in terms of itself"));
            return Err(Fault::Other(error.hint("write it out in terms of values that are known").into()));
        }
        self.open.push(span);
        let outcome = work(self);
        self.open.pop();
        outcome
    }

    /// Makes sure that away from the sides this offset stays inside the grid, and off the nodes whose
    /// Dirichlet data are to be `avoided`.
    fn widen_zones(&mut self, field: FieldId, offset: Index, avoided: impl Fn(&Dirichlet) -> bool) {
        for side in Side::all(&self.problem.axes).filter(|side| self.region[side.axis].is_none()) {
            let is_avoided = self.problem.fields[field.0].boundary[side].dirichlet.as_ref().is_some_and(&avoided);
            let needed = offset[side.axis] * side.outward() + isize::from(is_avoided);
            let zone = &mut self.zones[side.axis][usize::from(side.upper)];
            *zone = needed.max(*zone as isize) as usize;
        }
    }

    /// How many nodes an offset lies beyond a side: 0 on it, negative inside. `None` if the side is far.
    pub(super) fn depth_beyond(&self, side: Side, offset: Index) -> Option<isize> {
        let index = self.region[side.axis]? + offset[side.axis];
        Some(if side.upper { index - self.problem.axes[side.axis].cells as isize } else { -index })
    }

    fn side_passed(&self, offset: Index) -> Option<Side> {
        Side::all(&self.problem.axes).find(|&side| self.depth_beyond(side, offset).is_some_and(|depth| depth > 0))
    }

    fn dirichlet(&self, field: FieldId, offset: Index) -> Option<&'s Dirichlet> {
        let problem = self.problem;
        let sides = Side::all(&problem.axes).filter(|&side| self.depth_beyond(side, offset) == Some(0));
        sides
            .filter_map(|side| problem.fields[field.0].boundary[side].dirichlet.as_ref())
            .max_by_key(|dirichlet| dirichlet.rank)
    }
}

pub(super) fn on_level(expr: &Expr, level: Level) -> Expr {
    match level {
        Level::Current => expr.clone(),
        Level::Stored(lag) => expr.at_level(lag),
    }
}
