//! Matrices built as a discretisation builds them: an interior patch, and thin ones at the sides.

use crate::grid::{Index, Layout, MAX_AXES, NodeBox, ORIGIN, Shape, along};
use crate::solve::{Entry, Matrix, Patch, Weights};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Side {
    Dirichlet,
    Neumann,
    Robin,
    Periodic,
}

pub const DIRICHLET: [Side; 2] = [Side::Dirichlet; 2];
pub const NEUMANN: [Side; 2] = [Side::Neumann; 2];
pub const PERIODIC: [Side; 2] = [Side::Periodic; 2];
pub const MIRRORS: [[Side; 2]; 5] =
    [DIRICHLET, NEUMANN, PERIODIC, [Side::Dirichlet, Side::Neumann], [Side::Neumann, Side::Dirichlet]];

/// A seeded stream of numbers.
pub struct Random(pub u64);

impl Random {
    pub fn unit(&mut self) -> f64 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 11) as f64 / (1_u64 << 53) as f64
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[(self.unit() * choices.len() as f64) as usize]
    }
}

/// `weight` times a field at an offset, in the rows of a field.
#[derive(Clone, Copy)]
pub struct Term {
    pub row: usize,
    pub column: usize,
    pub offset: Index,
    pub weight: f64,
    /// The axes along which the weight is multiplied by a smooth positive factor.
    pub varies: [bool; MAX_AXES],
}

#[derive(Clone)]
pub struct Problem {
    nodes: Vec<usize>,
    /// For each field and axis.
    sides: Vec<Vec<[Side; 2]>>,
    terms: Vec<Term>,
}

impl Problem {
    /// The zero matrix on one field.
    pub fn new(nodes: &[usize], sides: &[[Side; 2]]) -> Self {
        Self { nodes: nodes.to_vec(), sides: vec![sides[..nodes.len()].to_vec()], terms: Vec::new() }
    }

    /// `1 - stiffness * Laplacian`
    pub fn diffusion(nodes: &[usize], sides: &[[Side; 2]], stiffness: f64, varies: [bool; MAX_AXES]) -> Self {
        let second = [-stiffness, 2.0 * stiffness, -stiffness];
        (0..nodes.len())
            .fold(Self::new(nodes, sides).identity(), |problem, axis| problem.stencil(axis, &second, varies))
    }

    /// Adds a field. Stencils that follow are in its rows.
    pub fn field(mut self, sides: &[[Side; 2]]) -> Self {
        self.sides.push(sides[..self.nodes.len()].to_vec());
        self
    }

    pub fn term(mut self, row: usize, column: usize, offset: Index, weight: f64, varies: [bool; MAX_AXES]) -> Self {
        self.terms.push(Term { row, column, offset, weight, varies });
        self
    }

    pub fn identity(self) -> Self {
        self.stencil(0, &[1.0], [false; MAX_AXES])
    }

    /// Adds centred weights along an axis to the latest field.
    pub fn stencil(self, axis: usize, weights: &[f64], varies: [bool; MAX_AXES]) -> Self {
        let (field, reach) = (self.sides.len() - 1, weights.len() as isize / 2);
        (-reach..)
            .zip(weights)
            .fold(self, |problem, (k, &weight)| problem.term(field, field, along(axis, k), weight, varies))
    }

    pub fn matrix(&self) -> Matrix {
        let axes = self.nodes.len();
        let shape = Shape {
            axes,
            nodes: std::array::from_fn(|axis| self.nodes.get(axis).copied().unwrap_or(1)),
            periodic: std::array::from_fn(|axis| self.sides[0].get(axis) == Some(&PERIODIC)),
        };
        let unknowns = self.sides.iter().map(|sides| {
            let known = |axis: usize, side: usize| isize::from(sides[axis][side] == Side::Dirichlet);
            (0..axes).fold(shape.all(), |nodes, axis| {
                nodes.with_range(axis, known(axis, 0)..nodes.end[axis] - known(axis, 1))
            })
        });
        let unknowns: Vec<_> = unknowns.collect();
        let patches = unknowns.iter().enumerate().flat_map(|(field, &nodes)| {
            let boxes =
                (0..axes).fold(vec![nodes], |boxes, axis| boxes.iter().flat_map(|nodes| cut(*nodes, axis)).collect());
            boxes.into_iter().map(move |nodes| self.patch(field, nodes))
        });
        let layout = Layout::new(shape, std::array::from_fn(|axis| usize::from(axis < axes)), 1);
        Matrix { layout, patches: patches.collect(), unknowns }
    }

    fn patch(&self, field: usize, nodes: NodeBox) -> Patch {
        let mut entries: Vec<Entry> = Vec::new();
        for term in self.terms.iter().filter(|term| term.row == field) {
            let (offset, factor) = self.closed(term, nodes.start);
            let varies = std::array::from_fn(|axis| term.varies[axis] && axis < self.nodes.len());
            let smooth =
                |node: Index, axis: usize| (5.0 * node[axis] as f64 / self.nodes[axis] as f64 + axis as f64).sin();
            let value = |node| {
                (0..MAX_AXES).filter(|&axis| varies[axis]).map(|axis| 1.0 + 0.5 * smooth(node, axis)).product::<f64>()
            };
            let values: Vec<_> =
                nodes.collapsed(varies).nodes().map(|node| term.weight * factor * value(node)).collect();
            let alike =
                |entry: &&mut Entry| (entry.field, entry.offset, entry.weights.varies) == (term.column, offset, varies);
            match entries.iter_mut().find(alike) {
                Some(entry) => entry.weights.values.iter_mut().zip(values).for_each(|(sum, value)| *sum += value),
                None => entries.push(Entry { field: term.column, offset, weights: Weights { varies, values } }),
            }
        }
        Patch { field, nodes, entries }
    }

    /// The offset and factor of a term once ghost nodes are mirrored.
    fn closed(&self, term: &Term, node: Index) -> (Index, f64) {
        let (mut offset, mut factor) = (ORIGIN, 1.0);
        for (axis, &count) in self.nodes.iter().enumerate() {
            let (mut place, last) = (node[axis] + term.offset[axis], count as isize - 1);
            while self.sides[0][axis] != PERIODIC && !(0..=last).contains(&place) {
                let side = self.sides[term.column][axis][usize::from(place > 0)];
                factor *= [(Side::Dirichlet, -1.0), (Side::Robin, 0.7)]
                    .iter()
                    .find(|kind| kind.0 == side)
                    .map_or(1.0, |kind| kind.1);
                place = if place < 0 { -place } else { 2 * last - place };
            }
            offset[axis] = place - node[axis];
        }
        (offset, factor)
    }
}

/// Two layers at each end, and the rest.
fn cut(nodes: NodeBox, axis: usize) -> Vec<NodeBox> {
    let (start, end) = (nodes.start[axis], nodes.end[axis]);
    let mut edges = [start, start + 1, start + 2, end - 2, end - 1, end].map(|edge| edge.clamp(start, end.max(start)));
    edges.sort_unstable();
    edges.windows(2).filter(|pair| pair[0] < pair[1]).map(|pair| nodes.with_range(axis, pair[0]..pair[1])).collect()
}
