//! Unknowns that act on each other at one node, and their Fourier symbol.

use super::linearise::Weight;
use super::recurrence::{System, SystemTerm};
use crate::grid::{Index, MAX_AXES};
use crate::model::Problem;
use crate::solve::complex::Matrix;
use crate::symbolic::FieldId;
use num_complex::Complex64;

/// The wave number times the spacing, along each axis.
pub type Angles = [f64; MAX_AXES];

#[derive(Clone)]
pub struct Block {
    pub node: Index,
    pub unknowns: Vec<FieldId>,
    /// In order, with rows and columns that count within the block.
    pub weights: Vec<Weight>,
    velocities: Vec<Option<usize>>,
}

impl Block {
    /// A coupling that goes one way only changes no eigenvalue, so it divides the system.
    pub fn split(problem: &Problem, node: Index, mut weights: Vec<Weight>) -> Vec<Self> {
        weights.sort_by_key(|weight| (weight.entry(), weight.offset));
        let count = 2 * problem.fields.len();
        let mut reaches = vec![false; count * count];
        weights.iter().for_each(|weight| reaches[weight.row * count + weight.column] = true);
        let unknowns = problem.unknowns();
        for (FieldId(via), FieldId(from)) in
            unknowns.iter().flat_map(|via| unknowns.iter().map(move |from| (via, from)))
        {
            if reaches[from * count + via] {
                (0..count).for_each(|to| reaches[from * count + to] |= reaches[via * count + to]);
            }
        }
        let block = |own: &FieldId| {
            let is_mutual = |other: &FieldId| reaches[own.0 * count + other.0] && reaches[other.0 * count + own.0];
            let members: Vec<FieldId> = unknowns.iter().copied().filter(is_mutual).collect();
            members.first().filter(|first| *first == own)?;
            let place = |unknown| members.binary_search(&FieldId(unknown)).ok();
            let local =
                |weight: &Weight| Some(Weight { row: place(weight.row)?, column: place(weight.column)?, ..*weight });
            let velocity =
                |&unknown: &FieldId| place(problem.velocity(problem.owner(unknown)).filter(|&v| v != unknown)?.0);
            let (weights, velocities) =
                (weights.iter().filter_map(local).collect(), members.iter().map(velocity).collect());
            Some(Self { node, weights, velocities, unknowns: members })
        };
        unknowns.iter().filter_map(block).collect()
    }

    /// The axes along which it reads other nodes.
    pub fn axes(&self) -> Vec<usize> {
        (0..MAX_AXES).filter(|&axis| self.weights.iter().any(|weight| weight.offset[axis] != 0)).collect()
    }

    /// The system that a wave obeys.
    pub fn symbol(&self, angles: Angles) -> System {
        let size = self.unknowns.len();
        let term = |weights: &[Weight]| {
            let mut matrix = Matrix::zero(size, size);
            for stencil in weights.chunk_by(|a, b| a.entry() == b.entry()) {
                matrix[(stencil[0].row, stencil[0].column)] = stencil_symbol(stencil, angles);
            }
            SystemTerm { part: weights[0].part, lag: weights[0].lag, matrix }
        };
        let terms = self.weights.chunk_by(|a, b| (a.part, a.lag) == (b.part, b.lag)).map(term).collect();
        System { terms, velocities: self.velocities.clone() }
    }

    /// Measures of difficulty. The step is most likely limited at a node where one of them is largest.
    pub fn hardships(&self) -> [f64; 7] {
        let (mut sizes, mut drift, mut diffusion, mut decay) = ([0.0; 2], 0.0, 0.0, [0.0; 2]);
        for stencil in self.weights.chunk_by(|a, b| a.entry() == b.entry()) {
            let moment = |axis: usize, power| -> f64 {
                stencil.iter().map(|weight| weight.value * (weight.offset[axis] as f64).powi(power)).sum()
            };
            let role = stencil[0].part.min(1);
            sizes[role] += stencil.iter().map(|weight| weight.value.abs()).sum::<f64>();
            drift += (0..MAX_AXES).map(|axis| moment(axis, 1).powi(2)).sum::<f64>();
            if stencil[0].row == stencil[0].column {
                diffusion += (0..MAX_AXES).map(|axis| moment(axis, 2)).sum::<f64>();
                decay[role] -= moment(0, 0);
            }
        }
        let [explicit, implicit] = sizes;
        // Rounding must not single out a node of its own.
        let decay = (decay[0] + decay[1]) * f64::from((decay[0] + decay[1]).abs() > 1e-12 * (explicit + implicit));
        let against = |numerator: f64, denominator: f64| numerator / denominator.max(1e-9 * (explicit + implicit));
        [explicit + implicit, explicit, implicit, drift, decay, against(drift, diffusion), against(explicit, implicit)]
    }
}

impl Weight {
    fn entry(&self) -> (usize, Option<usize>, usize, usize) {
        (self.part, self.lag, self.row, self.column)
    }
}

/// Σ weight·exp(i·offset·angles). What cancels is made exactly zero, or rounding would pass for growth or damping.
pub fn stencil_symbol(stencil: &[Weight], angles: Angles) -> Complex64 {
    let (mut sums, mut sizes) = ([0.0; 3], [0.0; 3]);
    for Weight { offset, value, .. } in stencil {
        let phase: f64 = offset.iter().zip(angles).map(|(&distance, angle)| distance as f64 * angle).sum();
        let (sine, cosine) = (phase / 2.0).sin_cos();
        for (index, factor) in [1.0, -2.0 * sine * sine, 2.0 * sine * cosine].into_iter().enumerate() {
            sums[index] += value * factor;
            sizes[index] += (value * factor).abs();
        }
    }
    let [level, even, odd] = [0, 1, 2].map(|index| sums[index] * f64::from(sums[index].abs() > 4e-15 * sizes[index]));
    Complex64::new(level + even, odd)
}
