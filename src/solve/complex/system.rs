use crate::grid::{Index, MAX_AXES, NodeBox, Shape, add};
use crate::solve::matrix::position;
use num_complex::Complex64;
use std::ops::Range;

/// Where the entries of a matrix lie, row by row. Unknowns are numbered field by field, the first axis fastest.
pub struct Pattern {
    pub shape: Shape,
    /// For each field, the nodes at which it is unknown.
    pub boxes: Vec<NodeBox>,
    /// Those of a field tile its box.
    pub footprints: Vec<Footprint>,
    /// The first unknown of each field, and then their number.
    firsts: Vec<usize>,
    starts: Vec<usize>,
    pub columns: Vec<u32>,
}

/// The rows of `field` at `nodes`. The first neighbour is the row's own unknown, and all are unknowns.
#[derive(Clone, PartialEq)]
pub struct Footprint {
    pub field: usize,
    pub nodes: NodeBox,
    pub neighbours: Vec<Neighbour>,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Neighbour {
    pub field: usize,
    pub offset: Index,
}

/// The numbers of one linear system.
#[derive(Clone)]
pub struct System {
    /// One for each of the pattern's columns. Those that meet in one column of a row add up.
    pub values: Vec<Complex64>,
    /// For each row, the sum of the entries for its own field, found before rounding. On a fine grid it is far
    /// smaller than they are, and decides the solution.
    pub sums: Vec<Complex64>,
    pub rhs: Vec<Complex64>,
}

/// What a solution leaves of the right-hand side.
pub(super) struct Residual {
    pub values: Vec<Complex64>,
    /// Its size beside the terms that cancel in it.
    pub backward_error: f64,
    /// The size of those terms beside the right-hand side.
    pub cancellation: f64,
}

impl Pattern {
    /// There must be fewer than 2³² entries.
    pub fn new(shape: Shape, boxes: Vec<NodeBox>, footprints: Vec<Footprint>) -> Self {
        let mut firsts = vec![0];
        boxes.iter().for_each(|nodes| firsts.push(firsts[firsts.len() - 1] + nodes.count()));
        let mut starts = vec![0; firsts[boxes.len()] + 1];
        let mut pattern = Self { shape, boxes, footprints, firsts, starts: Vec::new(), columns: Vec::new() };
        for Footprint { field, nodes, neighbours } in &pattern.footprints {
            nodes.nodes().for_each(|node| starts[pattern.unknown(*field, node) + 1] = neighbours.len());
        }
        (1..starts.len()).for_each(|row| starts[row] += starts[row - 1]);
        let mut columns = vec![0; starts[starts.len() - 1]];
        for Footprint { field, nodes, neighbours } in &pattern.footprints {
            for node in nodes.nodes() {
                for (column, neighbour) in columns[starts[pattern.unknown(*field, node)]..].iter_mut().zip(neighbours) {
                    *column = pattern.unknown(neighbour.field, shape.wrap(add(node, neighbour.offset))) as u32;
                }
            }
        }
        (pattern.starts, pattern.columns) = (starts, columns);
        pattern
    }

    pub fn count(&self) -> usize {
        self.firsts[self.boxes.len()]
    }

    pub fn unknowns_of(&self, field: usize) -> Range<usize> {
        self.firsts[field]..self.firsts[field + 1]
    }

    pub fn unknown(&self, field: usize, node: Index) -> usize {
        let nodes = &self.boxes[field];
        self.firsts[field] + position(node, nodes.start, nodes.compact_strides([true; MAX_AXES]))
    }

    /// The positions of a row's entries.
    #[inline(always)]
    pub fn row(&self, row: usize) -> Range<usize> {
        self.starts[row]..self.starts[row + 1]
    }

    /// The columns and values of a row's entries, without the first.
    #[inline(always)]
    pub fn beside<'a>(&'a self, row: usize, values: &'a [Complex64]) -> impl Iterator<Item = (usize, Complex64)> + 'a {
        let entries = self.starts[row] + 1..self.starts[row + 1];
        self.columns[entries.clone()].iter().zip(&values[entries]).map(|(&column, &value)| (column as usize, value))
    }

    pub fn footprint_at(&self, field: usize, node: Index) -> Option<&Footprint> {
        self.footprints.iter().find(|footprint| footprint.field == field && footprint.nodes.contains(node))
    }

    /// The distance to the farthest neighbour along an axis.
    pub fn reach(&self, axis: usize) -> isize {
        let neighbours = self.footprints.iter().flat_map(|footprint| &footprint.neighbours);
        neighbours.map(|neighbour| neighbour.offset[axis].abs()).max().unwrap_or(0)
    }
}

impl System {
    pub fn new(pattern: &Pattern) -> Self {
        let zeros = |count| vec![Complex64::ZERO; count];
        Self { values: zeros(pattern.columns.len()), sums: zeros(pattern.count()), rhs: zeros(pattern.count()) }
    }

    /// It is worked out from differences of neighbours and from `sums`, so it knows more than `values` do.
    pub(super) fn residual(&self, pattern: &Pattern, rhs: &[Complex64], solution: &[Complex64]) -> Residual {
        let (mut values, mut terms, mut left, mut right) = (Vec::with_capacity(rhs.len()), 0.0_f64, 0.0_f64, 0.0_f64);
        for own in (0..pattern.boxes.len()).map(|field| pattern.unknowns_of(field)) {
            for row in own.clone() {
                let here = solution[row];
                let mut rest = rhs[row] - self.sums[row] * here;
                let mut norm = self.values[pattern.row(row).start].l1_norm();
                let mut size = norm * here.l1_norm();
                for (column, value) in pattern.beside(row, &self.values) {
                    rest -= value * if own.contains(&column) { solution[column] - here } else { solution[column] };
                    size += value.l1_norm() * solution[column].l1_norm();
                    norm += value.l1_norm();
                }
                // Each row counts alike, or a penalty's would hide that the others are not solved.
                let scale = 1.0 / norm.max(f64::MIN_POSITIVE);
                left = if rest.is_finite() { left.max(scale * rest.l1_norm()) } else { f64::INFINITY };
                (terms, right) = (terms.max(scale * size), right.max(scale * rhs[row].l1_norm()));
                values.push(rest);
            }
        }
        let tiny = f64::MIN_POSITIVE / f64::EPSILON;
        Residual { values, backward_error: left / (terms + right + tiny), cancellation: terms / (right + tiny) }
    }
}
