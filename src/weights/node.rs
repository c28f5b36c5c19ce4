//! The weights at one node.
//!
//! They solve Σⱼ wⱼ f(x + offsetⱼ·dx) = f⁽ᵈ⁾(x) for each function f, in rising precision until all bits of a
//! double are certain. Where that system is singular they are the limit from nearby parameters and positions.

use super::derivative::Differentiated;
use super::elimination::Elimination;
use super::error::Place;
use super::evaluate::Point;
use super::real::Real;
use super::{AxisNodes, Fit, FitError};
use crate::grid::Index;
use crate::symbolic::Expr;
use std::collections::BTreeMap;

pub const PRECISIONS: [usize; 5] = [192, 512, 1536, 4608, 13824];

/// About 2⁻¹⁴⁰: even its square root is lost when the weights are rounded.
const TOWARDS_LIMIT: f64 = 1e-42;
/// Some hundred roundings of the spacing.
const OFF_POLE: f64 = 1e-13;

/// Numbers between 0 and 1 with no simple relation between them.
pub fn irregular(index: usize) -> f64 {
    libm::sqrt(index as f64 * 7.3 + 1.9).fract().mul_add(0.8, 0.1)
}

/// Fits nodes one after another. Neighbours along the stencil's axis share the values of the functions.
pub struct NodeFitter<'a> {
    fit: &'a Fit<'a>,
    basis: &'a Differentiated,
    /// The directions along which the weights may vary.
    varies: &'a [bool],
    /// The precision that the last node needed, which the next is likely to need too.
    level: usize,
    line: Option<Line>,
}

/// The points along the stencil's axis through some node, in one precision.
struct Line {
    through: Index,
    coordinates: Vec<Real>,
    parameters: Vec<Real>,
    start: Real,
    spacing: Real,
    points: BTreeMap<isize, Point>,
}

/// Relative changes to the data of a fit.
#[derive(Clone, Copy, Default)]
struct Nudge {
    /// Of the parameters, and of the coordinates along the other axes.
    across: f64,
    along: f64,
    spacing: f64,
}

#[derive(Clone, Copy, PartialEq)]
enum Failure {
    Undefined,
    Singular,
    Inconsistent,
}

impl<'a> NodeFitter<'a> {
    pub fn new(fit: &'a Fit<'a>, basis: &'a Differentiated, varies: &'a [bool]) -> Self {
        Self { fit, basis, varies, level: 0, line: None }
    }

    pub fn weights(&mut self, node: Index) -> Result<Vec<f64>, FitError> {
        let weights = self.solve(node).map_err(|failure| match failure {
            Failure::Undefined => FitError::Undefined(self.place(node)),
            Failure::Singular => FitError::NoSolution(self.place(node)),
            Failure::Inconsistent => {
                FitError::TooManyFunctions { functions: self.basis.functions.len(), offsets: self.fit.offsets.len() }
            }
        })?;
        if !weights.iter().all(|weight| weight.is_finite()) {
            return Err(FitError::Overflow(self.place(node)));
        }
        if self.is_at_pole(node, &weights) { Err(FitError::NoSolution(self.place(node))) } else { Ok(weights) }
    }

    fn place(&self, node: Index) -> Place {
        let coordinates = self.fit.axes.iter().zip(node).map(|(axis, index)| axis.coordinate(index));
        if self.varies.contains(&true) { Place(coordinates.collect()) } else { Place::default() }
    }

    fn solve(&mut self, node: Index) -> Result<Vec<f64>, Failure> {
        let mut failure = Failure::Singular;
        for (level, &bits) in PRECISIONS.iter().enumerate().skip(self.level) {
            let mut through = node;
            through[self.fit.axis] = 0;
            let kept = self.line.take().filter(|line| line.through == through && line.start.bits() == bits);
            let mut line = kept.unwrap_or_else(|| self.line_through(through, bits, Nudge::default()));
            let direct = self.solve_on(&mut line, node);
            self.line = Some(line);
            failure = match direct {
                Ok(weights) => {
                    self.level = level;
                    return Ok(weights);
                }
                Err(Failure::Inconsistent) => return direct,
                Err(failure) if level == 0 => failure,
                Err(failure) => match self.limit(node, bits, failure) {
                    Err(failure @ (Failure::Singular | Failure::Undefined)) => failure,
                    settled => return settled,
                },
            };
        }
        Err(failure)
    }

    /// The weights a hair's breadth away, if they are the same from both sides.
    fn limit(&self, node: Index, bits: usize, failure: Failure) -> Result<Vec<f64>, Failure> {
        let nearby = |size: f64| {
            // Stepping off a function's own pole would make the stencil exact for it in name only.
            let along = if failure == Failure::Undefined { 0.0 } else { size };
            self.solve_on(&mut self.line_through(node, bits, Nudge { across: size, along, spacing: 0.0 }), node)
        };
        let one_side = |size: f64| match nearby(size) {
            Err(Failure::Undefined) => nearby(-size),
            defined => defined,
        };
        let (first, second) = (one_side(TOWARDS_LIMIT)?, one_side(-TOWARDS_LIMIT / 7.0)?);
        if distance(&first, &second) > 4.0 * f64::EPSILON * largest(&first) {
            return Err(failure);
        }
        // A weight that shrinks with the nudge is zero in the limit.
        Ok(first.iter().zip(&second).map(|(&a, &b)| if (a - b).abs() > 1e-3 * a.abs() { 0.0 } else { a }).collect())
    }

    /// A spacing that misses a pole only by its rounding gives huge weights, and quite different ones a little off.
    fn is_at_pole(&self, node: Index, weights: &[f64]) -> bool {
        let usual = self.fit.axes[self.fit.axis].spacing.powi(-(self.fit.derivative as i32));
        if largest(weights) < 1e6 * usual {
            return false;
        }
        let nudge = Nudge { across: 0.0, along: OFF_POLE, spacing: OFF_POLE };
        let mut attempts = PRECISIONS[self.level..].iter();
        let moved = attempts.find_map(|&bits| self.solve_on(&mut self.line_through(node, bits, nudge), node).ok());
        moved.is_some_and(|moved| distance(weights, &moved) > 0.1 * largest(weights))
    }

    fn line_through(&self, through: Index, bits: usize, nudge: Nudge) -> Line {
        let Fit { axes, axis, parameters, .. } = *self.fit;
        let exact = |value: f64| Real::exact(value, bits);
        let shift = |index: usize, size: f64| {
            let scale = axes[index].start.abs() + axes[index].spacing * axes[index].nodes as f64;
            exact(size * irregular(index) * scale)
        };
        let across = |index: usize| {
            let offset = precise_spacing(&axes[index], bits) * exact(through[index] as f64);
            exact(axes[index].start) + offset + shift(index, nudge.across)
        };
        let parameter = |(index, &value): (usize, &f64)| {
            exact(value) + exact(nudge.across * irregular(axes.len() + index) * value.abs().max(1.0))
        };
        Line {
            through,
            coordinates: (0..axes.len()).map(across).collect(),
            parameters: parameters
                .iter()
                .enumerate()
                .map(parameter)
                .chain(self.basis.constants.iter().copied().map(exact))
                .collect(),
            // Around 0, functions such as sinh and cosh are easiest to tell apart.
            start: if self.varies[axis] { exact(axes[axis].start) + shift(axis, nudge.along) } else { exact(0.0) },
            spacing: precise_spacing(&axes[axis], bits) * (exact(1.0) + exact(nudge.spacing)),
            points: BTreeMap::new(),
        }
    }

    fn solve_on(&self, line: &mut Line, node: Index) -> Result<Vec<f64>, Failure> {
        let Fit { axis, offsets, .. } = *self.fit;
        let centre = if self.varies[axis] { node[axis] } else { 0 };
        let oldest = centre + offsets.iter().copied().fold(0, isize::min);
        line.points.retain(|&index, _| index >= oldest);
        let mut row = |(function, derivative): (&Expr, &Expr)| -> Vec<Real> {
            let entries = offsets.iter().map(|offset| (function, centre + offset)).chain([(derivative, centre)]);
            entries.map(|(expr, index)| line.point(axis, index).value(expr)).collect()
        };
        let rows: Vec<Vec<Real>> = self.basis.functions.iter().zip(&self.basis.derivatives).map(&mut row).collect();
        if rows.iter().flatten().any(Real::is_nan) {
            return Err(Failure::Undefined);
        }
        let system = Elimination::new(rows, offsets.len());
        let weights = system.solution().filter(|weights| is_certain(weights)).ok_or(Failure::Singular)?;
        if system.is_consistent() { Ok(weights.iter().map(Real::to_f64).collect()) } else { Err(Failure::Inconsistent) }
    }
}

impl Line {
    fn point(&mut self, axis: usize, index: isize) -> &mut Point {
        self.points.entry(index).or_insert_with(|| {
            let mut coordinates = self.coordinates.clone();
            coordinates[axis] = &self.start + &self.spacing * self.start.constant(index as f64);
            Point::new(coordinates, self.parameters.clone())
        })
    }
}

/// The spacing before it was rounded, if the axis ends on a short decimal. With the rounded one the last node of
/// [0, 1] may lie beyond 1, where `sqrt(1 - x)` has no value.
fn precise_spacing(axis: &AxisNodes, bits: usize) -> Real {
    let exact = |value: f64| Real::exact(value, bits);
    let cells = axis.nodes.saturating_sub(1) as f64;
    let end = format!("{:.12e}", axis.start + cells * axis.spacing).parse().unwrap_or(f64::NAN);
    let end = [0.0, end].into_iter().find(|end| (end - axis.start) / cells == axis.spacing);
    end.map_or_else(|| exact(axis.spacing), |end| (exact(end) - exact(axis.start)) / exact(cells))
}

/// Whether the errors are far below the rounding of the largest weight, or below any double.
fn is_certain(weights: &[Real]) -> bool {
    const BELOW_DOUBLES: i128 = -1100;
    let unit = weights.iter().filter_map(Real::magnitude).fold(BELOW_DOUBLES, i128::max);
    weights.iter().all(|weight| !weight.is_nan() && weight.error(unit) < -70.0)
}

fn largest(weights: &[f64]) -> f64 {
    weights.iter().fold(0.0, |largest, weight| weight.abs().max(largest))
}

fn distance(first: &[f64], second: &[f64]) -> f64 {
    first.iter().zip(second).fold(0.0, |distance, (a, b)| (a - b).abs().max(distance))
}
