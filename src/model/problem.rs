//! A checked problem: equations in which parameters are numbers and derivatives are not yet stencils.

use crate::grid::{Index, MAX_AXES, Shape};
use crate::symbolic::{Atom, Expr, FieldId, Names, Node, Operator, Samples, number};
pub use crate::syntax::tree::Role;
use crate::syntax::{Diagnostic, Span};
use crate::weights::AxisNodes;

#[derive(Clone, Debug)]
pub struct Problem {
    pub names: Names,
    pub axes: Vec<Axis>,
    pub time: Timeline,
    pub fields: Vec<Field>,
    pub stencils: Vec<Stencil>,
    pub observations: Vec<Observation>,
    /// `Atom::Symbol(k)` in an observation is the value of reduction k, which may use those before it.
    pub reductions: Vec<Reduction>,
    /// The calls of `table`.
    pub data: Vec<Placed>,
}

/// An expression with the place where it was written.
#[derive(Clone, Debug)]
pub struct Placed {
    pub value: Expr,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Axis {
    pub name: String,
    pub start: f64,
    pub end: f64,
    pub cells: usize,
    pub periodic: bool,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub struct NodeWeight {
    pub node: isize,
    pub weight: f64,
}

#[derive(Clone, Debug)]
pub struct Timeline {
    pub start: f64,
    pub end: f64,
    pub steps: Option<Steps>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub struct Steps {
    pub count: u64,
    pub dt: f64,
    /// Longer than `dt` if it did not divide the interval.
    pub requested: f64,
    pub span: Span,
}

/// An unknown with its equation, inertia·u_tt + damping·u_t = the sum of the terms.
#[derive(Clone, Debug)]
pub struct Field {
    pub name: String,
    pub equation: Span,
    /// `None` in an equation of first order.
    pub inertia: Option<Expr>,
    pub damping: Expr,
    pub terms: Vec<Term>,
    pub exact: Option<Placed>,
    pub initial: Placed,
    /// Given if and only if there is inertia.
    pub initial_rate: Option<Placed>,
    pub boundary: Boundary,
}

#[derive(Clone, Debug)]
pub struct Term {
    pub value: Expr,
    pub span: Span,
    pub role: Role,
    /// The axis that its part names with `along`.
    pub along: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Side {
    pub axis: usize,
    pub upper: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Boundary(pub(super) [[Conditions; 2]; MAX_AXES]);

/// What holds for one field on one side. It is empty on a free side and on a periodic axis.
#[derive(Clone, Debug, Default)]
pub struct Conditions {
    pub dirichlet: Option<Dirichlet>,
    /// Expressions that vanish there and hold a derivative across the side. Each fixes one node beyond it.
    pub derivatives: Vec<Placed>,
}

#[derive(Clone, Debug)]
pub struct Dirichlet {
    pub data: Placed,
    /// At a corner the higher one wins.
    pub rank: usize,
    /// Whether the data depend on time or on a field.
    pub moves: bool,
}

#[derive(Clone, Debug)]
pub struct Stencil {
    pub axis: usize,
    pub derivative: usize,
    pub rule: Rule,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Rule {
    /// Polynomial weights on these increasing offsets.
    Polynomial { offsets: Vec<isize> },
    /// The functions hold `Atom::Parameter`s, whose values are `parameters`.
    Fitted { offsets: Vec<isize>, functions: Vec<Expr>, parameters: Vec<f64> },
    /// An expression in `FieldId::OPERAND`.
    ByHand(Expr),
}

#[derive(Clone, Debug)]
pub struct Observation {
    pub name: String,
    pub value: Placed,
    /// Whether it has a value at each node, rather than a single one.
    pub is_field: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ReductionKind {
    Integral,
    Maximum,
    Minimum,
    /// One coordinate for each axis.
    At(Vec<f64>),
}

#[derive(Clone, Debug)]
pub struct Reduction {
    pub kind: ReductionKind,
    pub operand: Placed,
}

impl Problem {
    pub fn shape(&self) -> Shape {
        Shape {
            axes: self.axes.len(),
            nodes: std::array::from_fn(|axis| self.axes.get(axis).map_or(1, Axis::nodes)),
            periodic: std::array::from_fn(|axis| self.axes.get(axis).is_some_and(|axis| axis.periodic)),
        }
    }

    pub fn field_ids(&self) -> impl Iterator<Item = FieldId> + use<> {
        (0..self.fields.len()).map(FieldId)
    }

    /// The extra unknown u_t of a field whose equation is of second order. Its number follows the fields'.
    pub fn velocity(&self, field: FieldId) -> Option<FieldId> {
        self.fields[field.0].inertia.as_ref().map(|_| FieldId(self.fields.len() + field.0))
    }

    /// The field that an unknown is, or is the velocity of.
    pub fn owner(&self, unknown: FieldId) -> FieldId {
        FieldId(unknown.0 % self.fields.len())
    }

    /// The fields, and then the velocities.
    pub fn unknowns(&self) -> Vec<FieldId> {
        self.field_ids().chain(self.field_ids().filter_map(|field| self.velocity(field))).collect()
    }

    pub fn unknown_name(&self, unknown: FieldId) -> String {
        let name = &self.fields[self.owner(unknown).0].name;
        if unknown.0 < self.fields.len() { name.clone() } else { format!("{name}_{}", self.names.time) }
    }

    pub fn stencil(&self, axis: usize, derivative: usize) -> Option<&Stencil> {
        self.stencils.iter().find(|stencil| (stencil.axis, stencil.derivative) == (axis, derivative))
    }

    /// An expression on the exact solution, if all its fields have one.
    pub fn on_exact(&self, expr: &Expr) -> Option<Expr> {
        expr.on_solution(|field| Some(self.fields[field.0].exact.as_ref()?.value.clone())).ok()
    }

    /// As in `, at x = 0.5, y = 1`; empty without a grid.
    pub fn place(&self, node: Index) -> String {
        let coordinates = self
            .axes
            .iter()
            .zip(node)
            .map(|(axis, index)| format!("{} = {}", axis.name, number(axis.coordinate(index))));
        let coordinates: Vec<String> = coordinates.collect();
        if coordinates.is_empty() { String::new() } else { format!(", at {}", coordinates.join(", ")) }
    }

    /// The error of asking a table for a value of an argument beyond its data.
    pub fn beyond_table(&self, samples: &Samples, argument: usize, wanted: f64) -> Diagnostic {
        let call = self.data.iter().find_map(|call| match call.value.node() {
            Node::Apply(Operator::Lookup { samples: own, .. }, arguments)
                if own.fingerprint() == samples.fingerprint() =>
            {
                Some((self.names.show(&arguments[argument]), call.span))
            }
            _ => None,
        });
        let (name, span) = call.unwrap_or_else(|| ("a coordinate".into(), self.fields[0].equation));
        let [first, last] = [*samples.range(argument).start(), *samples.range(argument).end()].map(number);
        let fault = format!(
            "`{}` has data for {name} from {first} to {last}, but {name} = {} is needed",
            samples.name,
            number(wanted)
        );
        Diagnostic::error(span, fault)
            .hint("a table is not extrapolated; extend the data, or narrow the grid or the time")
    }

    pub fn terms(&self, role: Role) -> impl Iterator<Item = &Term> {
        self.fields.iter().flat_map(|field| &field.terms).filter(move |term| term.role == role)
    }
}

impl Timeline {
    /// The number of steps after which the time is nearest to the given one.
    pub fn nearest_step(&self, time: f64) -> u64 {
        self.steps.map_or(0, |steps| (((time - self.start) / steps.dt).round() as u64).min(steps.count))
    }

    /// The time after a number of steps.
    pub fn after(&self, step: u64) -> f64 {
        match self.steps {
            Some(steps) if step < steps.count => self.start + step as f64 * steps.dt,
            _ => self.end,
        }
    }
}

impl Axis {
    pub fn nodes(&self) -> usize {
        self.cells + usize::from(!self.periodic)
    }

    pub fn spacing(&self) -> f64 {
        (self.end - self.start) / self.cells as f64
    }

    /// The coordinate of a node, which may lie beyond the ends. A periodic axis wraps around.
    pub fn coordinate(&self, index: isize) -> f64 {
        let index = if self.periodic { index.rem_euclid(self.cells as isize) } else { index };
        match index == self.cells as isize {
            true => self.end,
            false => self.start + (self.end - self.start) * index as f64 / self.cells as f64,
        }
    }

    /// The one or two nodes between which a coordinate is interpolated linearly.
    pub fn interpolation(&self, coordinate: f64) -> Vec<NodeWeight> {
        let cells = self.cells as f64;
        let position = (coordinate - self.start) / (self.end - self.start) * cells;
        let position = if self.periodic { position.rem_euclid(cells) } else { position.clamp(0.0, cells) };
        let (nearest, lower) = (position.round(), position.floor());
        let weighted = |node: f64, weight| NodeWeight { node: node as isize, weight };
        match (position - nearest).abs() <= 8.0 * f64::EPSILON * cells {
            true => vec![weighted(nearest, 1.0)],
            false => vec![weighted(lower, 1.0 - (position - lower)), weighted(lower + 1.0, position - lower)],
        }
    }

    pub fn as_nodes(&self) -> AxisNodes {
        AxisNodes { start: self.start, spacing: self.spacing(), nodes: self.nodes() }
    }
}

impl Field {
    pub fn right_side(&self) -> Expr {
        Expr::sum(self.terms.iter().map(|term| term.value.clone()))
    }

    /// The left side minus the right side.
    pub fn residual(&self, own: FieldId) -> Expr {
        let rate = |order| Expr::atom(Atom::Rate { field: own, order });
        self.inertia.as_ref().map_or_else(Expr::zero, |inertia| inertia * rate(2)) + &self.damping * rate(1)
            - self.right_side()
    }

    /// The coefficient of the highest time derivative.
    pub fn leading(&self) -> &Expr {
        self.inertia.as_ref().unwrap_or(&self.damping)
    }
}

impl Side {
    /// The sides of the axes that have any.
    pub fn all(axes: &[Axis]) -> impl Iterator<Item = Side> {
        let open = (0..axes.len()).filter(|&axis| !axes[axis].periodic);
        open.flat_map(|axis| [false, true].map(|upper| Side { axis, upper }))
    }

    /// The direction that leads out of the grid.
    pub fn outward(self) -> isize {
        if self.upper { 1 } else { -1 }
    }

    pub fn coordinate(self, axes: &[Axis]) -> f64 {
        if self.upper { axes[self.axis].end } else { axes[self.axis].start }
    }

    /// As in `x = 0`.
    pub fn describe(self, axes: &[Axis]) -> String {
        format!("{} = {}", axes[self.axis].name, number(self.coordinate(axes)))
    }

    /// An expression with this side's coordinate put in, except where a stencil takes it at other nodes.
    pub fn restrict(self, expr: &Expr, axes: &[Axis]) -> Expr {
        expr.rewrite_outside_stencils(|part| part.replace(Atom::coordinate(self.axis), &self.coordinate(axes).into()))
    }
}

impl std::ops::Index<Side> for Boundary {
    type Output = Conditions;

    fn index(&self, side: Side) -> &Conditions {
        &self.0[side.axis][usize::from(side.upper)]
    }
}

/// The offsets of the central stencil for a derivative, of an even order of accuracy.
pub fn central_offsets(derivative: usize, accuracy: usize) -> Vec<isize> {
    let reach = (derivative.div_ceil(2) + accuracy / 2 - 1) as isize;
    (-reach..=reach).collect()
}
