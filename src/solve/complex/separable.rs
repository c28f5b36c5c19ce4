//! Sine, cosine or Fourier transforms along all axes but at most one, and a tridiagonal system along that.

use super::tridiagonal::{LineRow, solve_line};
use super::{Pattern, System};
use crate::grid::{Index, MAX_AXES, NodeBox};
use crate::solve::simd::LANES;
use crate::solve::transform::{Basis, Direction, Pair, Transform};
use num_complex::Complex64;

/// It takes the rows in the middle of the transformed axes for all. Whether that is right shows in the residual.
pub struct Separable {
    nodes: NodeBox,
    line_axis: Option<usize>,
    axes: Vec<Transformed>,
    /// For each place along the line, the row in the middle and the offsets of its entries.
    middle: Vec<(usize, Vec<Index>)>,
}

struct Transformed {
    axis: usize,
    basis: Basis,
    transform: Transform,
    /// By distance and by mode.
    eigenvalues: Vec<Vec<f64>>,
}

impl Separable {
    /// The ways in which a matrix of this pattern might fall apart.
    pub fn candidates(pattern: &Pattern) -> impl Iterator<Item = Self> {
        let line_axes = (0..pattern.shape.axes).map(Some).chain([None]);
        line_axes.filter_map(|line_axis| Self::new(pattern, line_axis))
    }

    fn new(pattern: &Pattern, line_axis: Option<usize>) -> Option<Self> {
        let ([nodes], shape) = (&pattern.boxes[..], pattern.shape) else { return None };
        let across: Vec<usize> =
            (0..shape.axes).filter(|&axis| Some(axis) != line_axis && nodes.extent(axis) > 1).collect();
        let is_line = |axis: usize| !shape.periodic[axis] && pattern.reach(axis) <= 1;
        if across.is_empty() || across.iter().any(|&axis| nodes.extent(axis) < 3) || !line_axis.is_none_or(is_line) {
            return None;
        }
        let transformed = |&axis: &usize| {
            let (basis, count) = (Basis::for_unknowns(&shape, nodes, axis), nodes.extent(axis));
            let at = |distance| (0..count).map(|mode| basis.eigenvalue(count, mode, distance)).collect();
            let eigenvalues = (0..=pattern.reach(axis)).map(at).collect();
            Transformed { axis, basis, transform: Transform::new(basis, count), eigenvalues }
        };
        let line = across.iter().fold(*nodes, |line, &axis| {
            let centre = nodes.start[axis].midpoint(nodes.end[axis]);
            line.with_range(axis, centre..centre + 1)
        });
        let middle = line.nodes().map(|node| {
            let offsets = pattern.footprint_at(0, node)?.neighbours.iter().map(|neighbour| neighbour.offset);
            Some((pattern.unknown(0, node), offsets.collect()))
        });
        Some(Self {
            nodes: *nodes,
            line_axis,
            axes: across.iter().map(transformed).collect(),
            middle: middle.collect::<Option<_>>()?,
        })
    }

    pub fn name(&self) -> String {
        let mut names: Vec<&str> = self.axes.iter().map(|each| each.basis.name()).collect();
        names.dedup();
        format!("{} transform{}", names.join(" and "), if self.line_axis.is_some() { " + tridiagonal" } else { "" })
    }

    pub fn solve(&self, pattern: &Pattern, system: &System, values: &mut [Complex64]) {
        self.axes.iter().for_each(|each| self.transform(pattern, each, Direction::ToModes, values));
        let gain: f64 = self.axes.iter().map(|each| each.basis.gain(self.nodes.extent(each.axis))).product();
        let (firsts, stride) = self.line_axis.map_or((self.nodes, 0), |axis| self.lines(axis));
        let (mut line, mut scratch) = (Vec::new(), Vec::new());
        for mode in firsts.nodes() {
            let first = pattern.unknown(0, mode);
            line.clear();
            line.extend((0..self.middle.len()).map(|place| values[first + place * stride] / gain));
            solve_line(|place| self.row(pattern, system, mode, place), &mut line, &mut scratch);
            line.iter().enumerate().for_each(|(place, &value)| values[first + place * stride] = value);
        }
        self.axes.iter().for_each(|each| self.transform(pattern, each, Direction::ToNodes, values));
    }

    #[inline(always)]
    fn row(&self, pattern: &Pattern, system: &System, mode: Index, place: usize) -> LineRow {
        let (row, offsets) = &self.middle[place];
        let mut line = LineRow { sum: system.sums[*row], ..LineRow::default() };
        for (offset, &value) in offsets.iter().zip(&system.values[pattern.row(*row)]).skip(1) {
            let mut factor = 1.0;
            for Transformed { axis, eigenvalues, .. } in &self.axes {
                factor *= eigenvalues[offset[*axis].unsigned_abs()][(mode[*axis] - self.nodes.start[*axis]) as usize];
            }
            line.sum += value * (factor - 1.0);
            match self.line_axis.map_or(0, |axis| offset[axis]) {
                -1 => line.lower += value * factor,
                1 => line.upper += value * factor,
                _ => {}
            }
        }
        line
    }

    /// The first nodes of the lines along an axis, and the distance between the unknowns of a line.
    fn lines(&self, axis: usize) -> (NodeBox, usize) {
        let others: [bool; MAX_AXES] = std::array::from_fn(|other| other != axis);
        (self.nodes.collapsed(others), (0..axis).map(|inner| self.nodes.extent(inner)).product())
    }

    fn transform(&self, pattern: &Pattern, along: &Transformed, direction: Direction, values: &mut [Complex64]) {
        let (transform, count, (firsts, stride)) =
            (&along.transform, self.nodes.extent(along.axis), self.lines(along.axis));
        let firsts: Vec<usize> = firsts.nodes().map(|node| pattern.unknown(0, node)).collect();
        let [mut input, mut output] =
            [transform.input_len(), transform.output_len()].map(|len| vec![Pair::default(); len]);
        for group in firsts.chunks(LANES) {
            for k in 0..count {
                let [re, im] = &mut input[transform.place(k)];
                for lane in 0..LANES {
                    let value = values[group[lane.min(group.len() - 1)] + k * stride];
                    (re.0[lane], im.0[lane]) = (value.re, value.im);
                }
            }
            transform.run(direction, &mut input, &mut output);
            for k in 0..count {
                let [re, im] = &output[transform.place(k)];
                for (lane, first) in group.iter().enumerate() {
                    values[first + k * stride] = Complex64::new(re.0[lane], im.0[lane]);
                }
            }
        }
    }
}
