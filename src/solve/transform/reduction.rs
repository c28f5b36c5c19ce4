use super::strip::{HEIGHT, Strip};
use super::{Direction, Separable};
use crate::grid::{Array, Index, Layout, MAX_AXES, NodeBox, ORIGIN, Shape, along};
use crate::solve::lines::Twisted;
use crate::solve::part::Row;
use crate::solve::simd::{Lanes, Number, each_vector, vectorised};
use crate::solve::workers::take;
use crate::solve::{Block, Entry, Job, Matrix, Part, Patch, Weights, Workers};
use std::ops::Range;

/// Spares a five-point matrix seven eighths of its transforms, and so makes awkward lengths cost little more.
///
/// Every eighth row is a separator. The first pass solves the strips between them as if the separators were
/// zero. That leaves a system for the separators alone, which is still separable, and is solved by transforms.
/// The last pass solves the strips again between the true values. The matrix must be diagonally dominant, so
/// that the strips have solutions.
pub struct Reduction {
    nodes: NodeBox,
    separators: Vec<Separator>,
    /// The solver for each height of strip that occurs.
    strips: [Option<Strip>; HEIGHT + 1],
    /// The weight of the rows above and below, within a strip.
    neighbour: f64,
    transforms: Separable,
    lines: Twisted,
    /// A row for each separator, and for the first and last rows of each strip. Strip k lies below separator k.
    values: Array,
    edges: [Array; 2],
}

struct Separator {
    row: isize,
    stencil: Stencil,
}

/// The weights in the middle of a row.
#[derive(Clone, Copy, Default, PartialEq)]
struct Stencil {
    below: f64,
    above: f64,
    diagonal: f64,
    /// Left and right together.
    beside: f64,
}

const SPACING: isize = HEIGHT as isize + 1;
/// With fewer nodes along an axis, the transforms are cheap as they are.
const MIN_NODES: usize = 72;

impl Reduction {
    /// Factors a block, if it is of the kind that can be reduced.
    pub fn factor(block: Block, separable: &Separable) -> Option<Self> {
        let (nodes, shape) = (block.hull(), block.shape());
        let plane = shape.axes == 2 && !shape.periodic.contains(&true) && separable.line_axis == 1;
        let star = block.fields.len() == 1
            && block.couplings(nodes).all(|coupling| coupling.offset[0].abs() + coupling.offset[1].abs() <= 1);
        if !plane || !star || nodes.extent(0).min(nodes.extent(1)) < MIN_NODES {
            return None;
        }
        let middle = nodes.start[1].midpoint(nodes.end[1]);
        let usual = Stencil::of_row(block, middle);
        let mut separators = Vec::new();
        for row in nodes.range(1) {
            let stencil = Stencil::of_row(block, row);
            let below = if row == nodes.start[1] { 0.0 } else { usual.below };
            let above = if row + 1 == nodes.end[1] { 0.0 } else { usual.below };
            if row % SPACING == 0 || stencil != (Stencil { below, above, ..usual }) {
                separators.push(Separator { row, stencil });
            }
        }
        // Unusual rows must be separators, and where there are many nothing is gained.
        if separators.len() > nodes.extent(1) / HEIGHT + 4 {
            return None;
        }
        let mut line = vec![[0.0; 3]; nodes.extent(0)];
        for coupling in
            block.couplings(nodes.with_range(1, middle..middle + 1)).filter(|coupling| coupling.offset[1] == 0)
        {
            coupling.add_to(&mut line.as_flattened_mut()[(coupling.offset[0] + 1) as usize..], nodes.start, [3, 0, 0]);
        }
        let mut strips: [Option<Strip>; HEIGHT + 1] = Default::default();
        let heights: Vec<_> = (0..=separators.len()).map(|k| strip_rows(&nodes, &separators, k).len()).collect();
        for height in (1..=HEIGHT).filter(|height| heights.contains(height)) {
            strips[height] = Some(Strip::new(height, &line, usual.below).ok()?);
        }
        let shape = Shape { nodes: [shape.nodes[0], heights.len(), 1], ..*shape };
        let layout = Layout::new(shape, [0; MAX_AXES], nodes.start[0] as usize);
        let transforms = separable.over(nodes.with_range(1, 0..separators.len() as isize));
        let matrix = reduced_modes(layout, &transforms, &separators, &heights, usual);
        let reduced = Block { matrix: &matrix, fields: &[0] };
        let mut lines = Twisted::new(reduced, 1, 0);
        lines.factor(reduced).ok()?;
        let [values, first, last] = [layout; 3].map(Array::new);
        Some(Self {
            nodes,
            separators,
            strips,
            neighbour: usual.below,
            transforms,
            lines,
            values,
            edges: [first, last],
        })
    }

    /// The number, rows and solver of each strip in a part, which spans whole rows and is cut at separators.
    fn strips_in(&self, part: &Part) -> impl Iterator<Item = (usize, Range<isize>, &Strip)> {
        let rows = part.nodes.range(1);
        let first = self.separators.partition_point(|separator| separator.row < rows.start);
        let strips = (first..=self.separators.len()).map(|k| (k, strip_rows(&self.nodes, &self.separators, k)));
        let inside = strips
            .skip_while(move |(_, strip)| strip.start < rows.start)
            .take_while(move |(_, strip)| strip.start < rows.end);
        inside.filter_map(|(k, strip)| Some((k, strip.clone(), self.strips[strip.len()].as_ref()?)))
    }

    fn first(&self, row: isize) -> Index {
        [self.nodes.start[0], row, 0]
    }

    fn row<'a>(&self, part: &Part<'a>, row: isize) -> Row<'a> {
        part.row(0, self.first(row), self.nodes.extent(0))
    }

    fn own_row<'a>(&self, part: &Part<'a>, array: &'a Array, row: usize) -> Row<'a> {
        part.row_of(array, self.first(row as isize), self.nodes.extent(0))
    }

    pub fn first_pass(&self, part: Part, scratch: &mut Vec<Lanes>) {
        for (k, rows, strip) in self.strips_in(&part) {
            let edges = self.edges.each_ref().map(|edges| self.own_row(&part, edges, k));
            let upcoming = part.upcoming(0, self.first(rows.start), part.ahead);
            let row = |offset: usize| self.row(&part, rows.start + offset as isize);
            strip.solve(row, Some(edges), take(scratch, self.nodes.extent(0)), upcoming);
        }
    }

    /// Solves for the separators, after the first pass.
    ///
    /// # Safety
    /// No other thread may touch the job's arrays meanwhile.
    pub unsafe fn join(&self, job: &Job, fields: &[usize], workers: Workers) {
        let reduced = Job { arrays: &[&self.values], rhs: &[0], fill: None, update: None, tolerance: 0.0 };
        let nodes = self.nodes.with_range(1, 0..self.separators.len() as isize);
        let to_modes = |part: Part, scratch: &mut Vec<Lanes>| {
            // SAFETY: the caller keeps other threads away, and the workers only read these arrays.
            let grid = unsafe { Part::new(job, fields, self.nodes) };
            for k in part.nodes.range(1).map(|k| k as usize) {
                let (Separator { row, stencil }, values) = (&self.separators[k], self.own_row(&part, &self.values, k));
                subtract(values, self.row(&grid, *row), stencil.below, self.own_row(&part, &self.edges[1], k));
                subtract(values, values, stencil.above, self.own_row(&part, &self.edges[0], k + 1));
            }
            self.transforms.transform(0, Direction::ToModes, part, scratch);
        };
        let to_nodes =
            |part: Part, scratch: &mut Vec<Lanes>| self.transforms.transform(0, Direction::ToNodes, part, scratch);
        let workers = workers.suited_to(4 * nodes.count());
        // SAFETY: the reduced job's array is the solver's own.
        unsafe {
            workers.divide(&reduced, &[0], nodes, 1, &to_modes);
            workers.divide(&reduced, &[0], nodes, 0, &|part, _| self.lines.solve(part));
            workers.divide(&reduced, &[0], nodes, 1, &to_nodes);
        }
    }

    pub fn last_pass(&self, part: Part, scratch: &mut Vec<Lanes>) {
        for (k, rows, strip) in self.strips_in(&part) {
            let bounds = [(rows.start, k.checked_sub(1)), (rows.end - 1, (k < self.separators.len()).then_some(k))];
            for (row, separator) in
                bounds.into_iter().filter_map(|(row, separator)| Some((self.row(&part, row), separator?)))
            {
                subtract(row, row, self.neighbour, self.own_row(&part, &self.values, separator));
            }
            let first = self.first(rows.start);
            let upcoming = [part.upcoming(0, first, ORIGIN)[0], part.upcoming(0, first, part.ahead)[1]];
            let row = |offset: usize| self.row(&part, rows.start + offset as isize);
            strip.solve(row, None, take(scratch, self.nodes.extent(0)), upcoming);
        }
        let before = |row: isize| self.separators.partition_point(|separator| separator.row < row);
        for k in before(part.nodes.start[1])..before(part.nodes.end[1]) {
            let (row, values) = (self.row(&part, self.separators[k].row), self.own_row(&part, &self.values, k));
            vectorised!(V => each_vector!(i < row.len() => i.write(i.read::<V>(values), row)));
        }
    }
}

fn strip_rows(nodes: &NodeBox, separators: &[Separator], k: usize) -> Range<isize> {
    let start = k.checked_sub(1).map_or(nodes.start[1], |below| separators[below].row + 1);
    start..separators.get(k).map_or(nodes.end[1], |above| above.row)
}

/// `out = from - weight * other`
fn subtract(out: Row, from: Row, weight: f64, other: Row) {
    vectorised!(V => each_vector!(i < out.len() => i.write(i.read::<V>(from).minus(V::splat(weight), i.read(other)), out)));
}

impl Stencil {
    fn of_row(block: Block, row: isize) -> Self {
        let (hull, mut stencil) = (block.hull(), Self::default());
        let node = [hull.start[0].midpoint(hull.end[0]), row, 0];
        for coupling in block.couplings(NodeBox { start: node, end: node.map(|place| place + 1) }) {
            *match coupling.offset {
                [_, -1, _] => &mut stencil.below,
                [_, 1, _] => &mut stencil.above,
                [0, ..] => &mut stencil.diagonal,
                _ => &mut stencil.beside,
            } += coupling.weight(node);
        }
        stencil
    }
}

/// The tridiagonal system between the separators for each mode, once the strips are eliminated.
fn reduced_modes(
    layout: Layout,
    transforms: &Separable,
    separators: &[Separator],
    heights: &[usize],
    usual: Stencil,
) -> Matrix {
    let (nodes, (eigenvalues, gain)) = (transforms.hull(), transforms.neighbour_symbol(0));
    // Per mode and height: how a strip's edge follows the separator beside it, and the one on its other side.
    let responses = eigenvalues.iter().map(|eigenvalue| {
        let (diagonal, mut responses) = (usual.diagonal + usual.beside * eigenvalue, [(0.0, 1.0); HEIGHT + 1]);
        for height in 1..=HEIGHT {
            let (near, far) = responses[height - 1];
            let near = -usual.below / (diagonal + usual.below * near);
            responses[height] = (near, near * far);
        }
        responses
    });
    let (responses, mut weights): (Vec<_>, [Vec<f64>; 3]) = (responses.collect(), Default::default());
    for (Separator { stencil, .. }, heights) in separators.iter().zip(heights.windows(2)) {
        for (eigenvalue, responses) in eigenvalues.iter().zip(&responses) {
            let (below, above) = (responses[heights[0]], responses[heights[1]]);
            let diagonal =
                stencil.diagonal + stencil.beside * eigenvalue + stencil.below * below.0 + stencil.above * above.0;
            let row = [stencil.below * below.1, diagonal, stencil.above * above.1];
            weights.iter_mut().zip(row).for_each(|(weights, weight)| weights.push(gain * weight));
        }
    }
    let entry = |(offset, values)| Entry {
        field: 0,
        offset: along(1, offset),
        weights: Weights { varies: [true, true, false], values },
    };
    Matrix {
        layout,
        unknowns: vec![nodes],
        patches: vec![Patch { field: 0, nodes, entries: (-1..).zip(weights).map(entry).collect() }],
    }
}
