//! The discrete equations at one node, as linear stencils with frozen coefficients.
//!
//! A term is linearised about a level state, which has the node's coefficients and initial values everywhere. That
//! turns u·u_x into u₀·u_x. Branches are chosen as for a faint zigzag on that state, which switches limiters off. Only
//! a term whose coefficients are themselves gradients, such as u_x², is linearised about the initial state as it is.

use super::lattice::lattice;
use super::tape::{Slot, Tape};
use crate::discretize::Space;
use crate::grid::{Index, MAX_AXES, NodeBox, ORIGIN, add};
use crate::model::method::Part;
use crate::model::{Placed, Problem, Role, Side};
use crate::symbolic::{Atom, Expr, FieldId, Level, Node, Operator, Uses};
use crate::syntax::Diagnostic;

pub struct Linearisation<'p> {
    problem: &'p Problem,
    pieces: Vec<Piece>,
    /// The initial value of each field.
    initial: Vec<(Tape, Slot)>,
    /// The inner nodes, but only one along each axis on which nothing depends.
    nodes: NodeBox,
    /// The nodes at which the stencils hold.
    inner: NodeBox,
    is_linear: bool,
}

/// A node, with the values of the fields that are frozen there.
pub struct Sample {
    pub node: Index,
    values: Vec<f64>,
}

/// What the unknown `column` at an offset adds to the time derivative of the unknown `row`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Weight {
    pub part: usize,
    /// The stored level that is read instead of the state.
    pub lag: Option<usize>,
    pub row: usize,
    pub column: usize,
    pub offset: Index,
    pub value: f64,
}

/// A term of the time derivative of an unknown.
pub struct Slope {
    pub part: usize,
    pub unknown: FieldId,
    pub term: Placed,
}

struct Piece {
    part: usize,
    row: usize,
    tape: Tape,
    root: Slot,
    /// The state, or stored levels in a term that holds nothing else. Other stored levels are coefficients.
    disturbed: Uses,
    needs_gradients: bool,
    has_switches: bool,
}

/// Relative to the level state.
const ZIGZAG: f64 = 1e-9;

impl<'p> Linearisation<'p> {
    /// The first-order system that a method with these parts steps.
    pub fn of_system(space: &mut Space<'p>, parts: &[Part]) -> Result<Self, Diagnostic> {
        let (problem, mut slopes) = (space.problem, Vec::new());
        for (id, field) in problem.field_ids().zip(&problem.fields) {
            let directions = if parts.contains(&Part::Along(0)) { problem.by_direction(field)? } else { Vec::new() };
            let with_role = |role| {
                let terms = field.terms.iter().filter(move |term| term.role == role);
                terms.map(|term| Placed { value: term.value.clone(), span: term.span }).collect()
            };
            for (part, kind) in parts.iter().enumerate() {
                let mut terms: Vec<Placed> = match kind {
                    Part::Explicit => with_role(Role::Explicit),
                    Part::Implicit => with_role(Role::Implicit),
                    Part::Along(axis) => directions[*axis].clone(),
                };
                if let Some(velocity) = problem.velocity(id).filter(|_| *kind != Part::Explicit) {
                    let (share, span) = (Expr::field(velocity).scaled(1.0 / (parts.len() - 1) as f64), field.equation);
                    terms.push(Placed { value: -(&field.damping * &share), span });
                    slopes.push(Slope { part, unknown: id, term: Placed { value: share, span } });
                }
                slopes.extend(terms.into_iter().map(|Placed { value, span }| Slope {
                    part,
                    unknown: problem.velocity(id).unwrap_or(id),
                    term: Placed { value: value / field.leading(), span },
                }));
            }
        }
        Self::new(space, &slopes)
    }

    pub fn new(space: &mut Space<'p>, slopes: &[Slope]) -> Result<Self, Diagnostic> {
        let problem = space.problem;
        let slopes: Vec<&Slope> = slopes.iter().filter(|slope| slope.term.value.has(Uses::FIELDS)).collect();
        let all = problem.shape().all();
        let middle = NodeBox { start: all.end.map(|count| count / 2), end: all.end.map(|count| count / 2 + 1) };
        let regions = space.over(middle, |site| {
            let terms = slopes.iter().map(|slope| site.raw_term(&slope.term, ORIGIN));
            Ok((terms.collect::<Result<Vec<Expr>, _>>()?, site.is_near_a_side()))
        })?;
        let (discrete, is_near_a_side) = &regions[0].value;
        let (mut pieces, mut varies, mut is_linear) = (Vec::new(), Uses::NOTHING, true);
        for (slope, value) in slopes.iter().zip(discrete) {
            for disturbed in [Uses::CURRENT, Uses::STORED] {
                let kind = |summand: &Expr| {
                    if summand.has(Uses::CURRENT) { Uses::CURRENT } else { summand.uses().only(Uses::STORED) }
                };
                let value = Expr::sum(value.summands().into_iter().filter(|summand| kind(summand) == disturbed));
                if value.is_zero() {
                    continue;
                }
                varies = varies | value.uses();
                is_linear &= value.is_affine(Uses::FIELDS);
                let mut tape = Tape::default();
                let root = tape.add_differentiable(&value, disturbed);
                let needs_gradients = has_gradients_as_coefficients(&slope.term.value);
                let has_switches = tape.has_switches(Uses::FIELDS);
                pieces.push(Piece {
                    part: slope.part,
                    row: slope.unknown.0,
                    tape,
                    root,
                    disturbed,
                    needs_gradients,
                    has_switches,
                });
            }
        }
        if !is_linear {
            varies = problem.fields.iter().fold(varies, |varies, field| varies | field.initial.value.uses());
        }
        let initial = problem.fields.iter().map(|field| {
            let mut tape = Tape::default();
            let root = tape.add(&field.initial.value);
            (tape, root)
        });
        let inner = if *is_near_a_side { middle } else { inner_nodes(problem, discrete) };
        let along = |axis| if varies.any(Uses::axis(axis)) && inner.extent(axis) > 0 { inner } else { middle };
        let nodes = (0..MAX_AXES).fold(middle, |nodes, axis| nodes.with_range(axis, along(axis).range(axis)));
        Ok(Self { problem, pieces, initial: initial.collect(), nodes, inner, is_linear })
    }

    /// The steps that one node takes, roughly.
    pub fn work(&self) -> usize {
        let pieces = self.pieces.iter().map(|piece| 3 * piece.tape.size());
        1 + pieces.chain(self.initial.iter().map(|(tape, _)| tape.size())).sum::<usize>()
    }

    /// Up to `most` nodes with their initial values, and one beside each side with its Dirichlet data.
    pub fn samples(&self, most: usize) -> Vec<Sample> {
        let problem = self.problem;
        let initial =
            |node| Sample { node, values: problem.field_ids().map(|field| self.initial_value(field, node)).collect() };
        let beside = |side: Side| {
            let mut on_side = problem.shape().all().end.map(|count| count / 2);
            on_side[side.axis] = if side.upper { problem.axes[side.axis].cells as isize } else { 0 };
            let mut sample = initial(std::array::from_fn(|axis| {
                on_side[axis].clamp(self.inner.start[axis], self.inner.end[axis] - 1)
            }));
            for (value, field) in sample.values.iter_mut().zip(&problem.fields) {
                if let Some(data) =
                    field.boundary[side].dirichlet.as_ref().filter(|given| !given.data.value.has(Uses::FIELDS))
                {
                    *value = data.data.value.evaluate(|atom| self.position(atom, on_side));
                }
            }
            sample
        };
        let sides = Side::all(&problem.axes).filter(|_| !self.is_linear && !self.inner.is_empty() && most > 1);
        lattice(self.nodes, most).into_iter().map(initial).chain(sides.map(beside)).collect()
    }

    /// The weights at a node, unless the equations have no derivative there.
    pub fn at(&self, sample: &Sample) -> Option<Vec<Weight>> {
        let mut weights = Vec::new();
        for piece in &self.pieces {
            for (atom, value) in self.gradient(piece, sample.node, &sample.values)? {
                if let Atom::Field { field, level, offset } = atom {
                    let lag = if let Level::Stored(lag) = level { Some(lag) } else { None };
                    weights.push(Weight { part: piece.part, lag, row: piece.row, column: field.0, offset, value });
                }
            }
        }
        Some(weights)
    }

    fn gradient(&self, piece: &Piece, node: Index, centre: &[f64]) -> Option<Vec<(Atom, f64)>> {
        let finite = |values: &[f64], deciding: &[f64]| {
            let gradient = piece.tape.gradient(piece.root, piece.disturbed, values, deciding);
            gradient.iter().all(|(_, value)| value.is_finite()).then_some(gradient)
        };
        let level = |zigzag: f64| {
            piece.tape.evaluate(&mut |atom| match atom {
                Atom::Field { field, offset, .. } => {
                    let value = centre.get(field.0).copied().unwrap_or(0.0);
                    let sign = if offset.iter().sum::<isize>() % 2 == 0 { 1.0 } else { -1.0 };
                    value + sign * zigzag * if value == 0.0 { 1.0 } else { value }
                }
                Atom::Coordinate { axis, .. } => self.position(Atom::coordinate(axis), node),
                _ => self.position(atom, node),
            })
        };
        let about_level = (!piece.needs_gradients).then(|| level(0.0)).and_then(|values| {
            let switched = piece.has_switches.then(|| finite(&values, &level(ZIGZAG))).flatten();
            switched.or_else(|| finite(&values, &values))
        });
        about_level.or_else(|| {
            let values = piece.tape.evaluate(&mut |atom| match atom {
                Atom::Field { field, offset, .. } => self.initial_value(field, add(node, offset)),
                _ => self.position(atom, node),
            });
            finite(&values, &values)
        })
    }

    pub fn has_switches(&self) -> bool {
        self.pieces.iter().any(|piece| piece.has_switches)
    }

    /// Whether the weights hold for all data near the level state, and not only for one branch or one slope.
    pub fn is_faithful(&self) -> bool {
        self.pieces.iter().all(|piece| !piece.needs_gradients && !piece.has_switches)
    }

    fn initial_value(&self, field: FieldId, node: Index) -> f64 {
        self.initial
            .get(field.0)
            .map_or(0.0, |(tape, root)| tape.evaluate(&mut |atom| self.position(atom, node))[*root])
    }

    fn position(&self, atom: Atom, node: Index) -> f64 {
        match atom {
            Atom::Coordinate { axis, offset } => self.problem.axes[axis].coordinate(node[axis] + offset),
            _ => self.problem.time.start,
        }
    }
}

/// The nodes off the sides from which no term reaches past one.
fn inner_nodes(problem: &Problem, terms: &[Expr]) -> NodeBox {
    let atoms: Vec<Atom> = terms.iter().flat_map(|term| term.atoms(Uses::FIELDS)).collect();
    let closed = problem.axes.iter().enumerate().filter(|(_, axis)| !axis.periodic);
    closed.fold(problem.shape().all(), |nodes, (axis, _)| {
        let distance = |atom: &Atom| if let Atom::Field { offset, .. } = atom { offset[axis].abs() } else { 0 };
        let reach = atoms.iter().map(distance).fold(1, isize::max);
        nodes.with_range(axis, reach..nodes.end[axis] - reach)
    })
}

/// Whether a term is nonlinear in derivatives, or carries one field along the gradient of another.
fn has_gradients_as_coefficients(term: &Expr) -> bool {
    const NONLINEAR: u32 = 2;
    let degree = term.fold(|expr, inner: &[u32]| {
        let highest = inner.iter().copied().max().unwrap_or(0);
        match expr.node() {
            Node::Apply(Operator::Derivative { .. }, _) if highest == 0 => u32::from(expr.has(Uses::FIELDS)),
            Node::Apply(Operator::Derivative { .. }, _) if expr.current_fields().len() > 1 => NONLINEAR,
            _ if highest == 0 => 0,
            Node::Product(factors) => {
                let degrees = factors
                    .iter()
                    .zip(inner)
                    .map(|(factor, degree)| if factor.power == 1 { *degree } else { 2 * degree });
                degrees.sum::<u32>().min(NONLINEAR)
            }
            Node::Apply(Operator::Function(_) | Operator::Compare(_) | Operator::Lookup { .. }, _) => NONLINEAR,
            _ => highest,
        }
    });
    degree == NONLINEAR
}
