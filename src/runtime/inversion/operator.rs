//! The real matrices in m·u_tt + c·u_t = A·u, read off the transformed equations at two values of s.

use super::sampler::Sampler;
use crate::grid::{Index, MAX_AXES};
use crate::model::Problem;
use crate::runtime::{Context, Failure};
use crate::solve::complex::{Matrix, Pattern};
use num_complex::Complex64;

/// Each row is signed so that its highest time derivative has a positive coefficient.
pub struct Operator<'a> {
    pub pattern: &'a Pattern,
    /// The entries of A.
    entries: Vec<f64>,
    /// m and c.
    rates: Vec<[f64; 2]>,
}

/// A drift that adds up to no more than this around any loop, in units of the diffusion, makes nothing oscillate.
const LARGEST_CIRCULATION: f64 = 2.0;

impl<'a> Operator<'a> {
    pub fn new(context: &Context, plain: &'a Sampler) -> Result<Self, Failure> {
        // It is large, so that a small m shows beside A.
        const FREQUENCY: f64 = 1_048_576.0;
        let pattern = plain.pattern();
        let (mut entries, sums): (Vec<f64>, _) = plain.with_system(context, Complex64::ZERO, |system| {
            (system.values.iter().map(|value| -value.re).collect(), system.sums.clone())
        })?;
        let mut rates: Vec<[f64; 2]> = plain.with_system(context, Complex64::I * FREQUENCY, |system| {
            let changes = system.sums.iter().zip(sums).map(|(sum, steady)| sum - steady);
            changes.map(|change| [-change.re / FREQUENCY.powi(2), change.im / FREQUENCY]).collect()
        })?;
        for (row, rates) in rates.iter_mut().enumerate().filter(|(_, [m, c])| *m < 0.0 || *m == 0.0 && *c < 0.0) {
            rates.iter_mut().chain(&mut entries[pattern.row(row)]).for_each(|value| *value = -*value);
        }
        Ok(Self { pattern, entries, rates })
    }

    /// The columns and values of a row's entries, without the diagonal.
    fn beside(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        self.pattern.row(row).skip(1).map(|index| (self.pattern.columns[index] as usize, self.entries[index]))
    }

    fn diagonal(&self, row: usize) -> f64 {
        self.entries[self.pattern.row(row).start]
    }

    /// The numbers of all fields' rows at a node.
    pub fn rows_at(&self, node: Index) -> impl Iterator<Item = (&[f64], [f64; 2])> {
        let rows = (0..self.pattern.boxes.len()).map(move |field| self.pattern.unknown(field, node));
        rows.map(|row| (&self.entries[self.pattern.row(row)], self.rates[row]))
    }

    pub fn is_monotone(&self) -> bool {
        (0..self.rates.len()).all(|row| self.beside(row).all(|(_, value)| value >= 0.0))
    }

    /// Whether a scaling of the unknowns makes A symmetric, or nearly. Its eigenvalues are then real.
    pub fn is_reversible(&self) -> bool {
        let mut potentials = vec![f64::NAN; self.rates.len()];
        for first in 0..potentials.len() {
            let mut pending = std::collections::VecDeque::new();
            if potentials[first].is_nan() {
                potentials[first] = 0.0;
                pending.push_back(first);
            }
            while let Some(row) = pending.pop_front() {
                for (column, value) in self.beside(row).filter(|(_, value)| *value != 0.0) {
                    let back = self.beside(column).find(|(other, _)| *other == row).map_or(0.0, |(_, back)| back);
                    let potential = potentials[row] + (value / back).ln();
                    if !potential.is_finite() || (potentials[column] - potential).abs() > LARGEST_CIRCULATION {
                        return false;
                    }
                    if potentials[column].is_nan() {
                        potentials[column] = potential;
                        pending.push_back(column);
                    }
                }
            }
        }
        true
    }

    /// From Gershgorin's discs by rows, or by columns if that gives less, as it does for a conserved quantity.
    pub fn growth_bound(&self) -> f64 {
        let (shape, count) = (self.pattern.shape, self.rates.len());
        let is_on_side = |node: Index, axis: usize| {
            !shape.periodic[axis] && [0, shape.nodes[axis] as isize - 1].contains(&node[axis])
        };
        let volume = |node: Index| 0.5_f64.powi((0..shape.axes).filter(|&axis| is_on_side(node, axis)).count() as i32);
        let volumes: Vec<f64> = self.pattern.boxes.iter().flat_map(|nodes| nodes.nodes()).map(volume).collect();
        let (mut by_row, mut by_column) = (vec![0.0; count], vec![0.0; count]);
        for row in 0..count {
            for (column, value) in self.beside(row) {
                by_row[row] += value.abs();
                by_column[column] += value.abs() * volumes[row] / volumes[column];
            }
        }
        let bound = |radii: Vec<f64>| {
            let rates = radii.iter().zip(&self.rates).enumerate().map(|(row, (radius, &[m, c]))| {
                // What rounding leaves of a sum that is zero must not count.
                let edge = self.diagonal(row) + radius * (1.0 - 1e-14);
                if m == 0.0 { edge / c } else { ((c * c + 4.0 * m * edge).max(0.0).sqrt() - c) / (2.0 * m) }
            });
            rates.filter(|rate| rate.is_finite()).fold(0.0, f64::max)
        };
        bound(by_row).min(bound(by_column))
    }

    /// If A has real eigenvalues: the least damping of a mode that oscillates, with the highest frequency.
    pub fn slowest_damped_rate(&self) -> Complex64 {
        self.rates.iter().enumerate().fold(Complex64::new(f64::NEG_INFINITY, 0.0), |most, (row, [m, c])| {
            let stiffness = self.beside(row).map(|(_, value)| value.abs()).sum::<f64>() - self.diagonal(row);
            Complex64::new(most.re.max(-c / (2.0 * m)), most.im.max((stiffness / m).sqrt()))
        })
    }

    /// The matrix by which the fields and their velocities evolve in a wave that turns by `angles` from node to node.
    pub fn symbol(&self, problem: &Problem, node: Index, angles: [f64; MAX_AXES]) -> Matrix {
        let size = problem.unknowns().len();
        let (mut matrix, mut velocity) = (Matrix::zero(size, size), problem.fields.len());
        for (field, (entries, [m, c])) in self.rows_at(node).enumerate() {
            let (mut row, mut leading) = (field, c);
            if problem.fields[field].inertia.is_some() {
                (row, leading, velocity) = (velocity, m, velocity + 1);
                (matrix[(field, row)], matrix[(row, row)]) = (Complex64::ONE, (-c / m).into());
            }
            let neighbours =
                self.pattern.footprint_at(field, node).into_iter().flat_map(|footprint| &footprint.neighbours);
            for (neighbour, entry) in neighbours.zip(entries) {
                let phase = (0..MAX_AXES).map(|axis| angles[axis] * neighbour.offset[axis] as f64).sum();
                matrix[(row, neighbour.field)] += Complex64::cis(phase) * entry / leading;
            }
        }
        matrix
    }
}
