//! One Fourier mode of a block, and whether a step keeps it in bounds.

use super::block::{Angles, Block};
use super::growth::TrueGrowth;
use super::recurrence::{Rates, Recurrence, System};
use super::threshold::{first_loss, unit_radius};
use crate::solve::complex::Matrix;
use num_complex::Complex64;
use std::f64::consts::PI;

pub struct Wave {
    pub angles: Angles,
    /// The rates at which its components grow if time is not discretised, the largest first.
    growths: Vec<f64>,
    /// The largest rate at which the equations make any wave of its block grow, or 0.
    pub nearby_growth: f64,
    action: Action,
    /// The largest rate of any part.
    pub fastest: f64,
    /// A longer step tells nothing new.
    stiffest_step: f64,
    /// The rate at which the parts that are solved for make it grow, if it grows at all.
    implicit_growth: f64,
}

/// What true growth elsewhere excuses in one step, at most, as a logarithm.
const MOST_EXCUSED: f64 = 0.1;

enum Action {
    /// The system falls apart into equations with these rates, per unit of time.
    Scalar(Vec<Rates>),
    Coupled(System),
}

/// The growth in a step of a given length that is let pass.
pub type Slack<'a> = &'a dyn Fn(f64) -> f64;

impl Wave {
    pub fn new(block: &Block, angles: Angles, recurrence: &Recurrence) -> Self {
        let (system, size) = (block.symbol(angles), block.unknowns.len());
        let eigenvalues = system.eigenvalues(&|_| true);
        let growths: Vec<f64> = eigenvalues.iter().map(|value| value.re).collect();
        let implicit_growth =
            if growths[0] > 0.0 { system.eigenvalues(&|part| recurrence.solves_for(part))[0].re } else { 0.0 };
        let mut speeds: Vec<f64> = match size {
            1 => system.terms.iter().map(|term| term.matrix[(0, 0)].l1_norm()).collect(),
            _ if block.is_diagonalised_by(recurrence) => eigenvalues.iter().map(|value| value.l1_norm()).collect(),
            _ => {
                let parts = system.terms.iter().map(|term| term.matrix.clone().spectral_radius());
                parts.chain([eigenvalues.iter().map(|value| value.l1_norm()).fold(0.0, f64::max)]).collect()
            }
        };
        speeds.retain(|speed| speed.is_normal());
        let fastest = speeds.iter().copied().fold(0.0, f64::max);
        let slowest = speeds.iter().copied().fold(fastest, f64::min);
        let mut rates = Rates::default();
        let (action, stiffest) = if !block.is_diagonalised_by(recurrence) {
            (Action::Coupled(system), 1e4)
        } else if size == 1 {
            system.terms.iter().for_each(|term| rates[term.part] = term.matrix[(0, 0)]);
            (Action::Scalar(vec![rates]), 1e7)
        } else {
            let alone = |value: Complex64| {
                rates[system.terms[0].part] = value;
                rates
            };
            (Action::Scalar(eigenvalues.into_iter().map(alone).collect()), 1e7)
        };
        let stiffest_step = (stiffest / slowest).min(1e13 / fastest);
        Self { angles, nearby_growth: growths[0].max(0.0), growths, action, fastest, stiffest_step, implicit_growth }
    }

    /// Negative if the equations damp it.
    pub fn growth(&self) -> f64 {
        self.growths[0]
    }

    /// Says how much of its growth is the equations' own.
    pub fn allow(&mut self, true_growth: TrueGrowth) {
        self.growths.iter_mut().for_each(|growth| *growth = growth.min(true_growth.ceiling));
        self.nearby_growth = self.growth().max(true_growth.seen);
    }

    /// A step that does not resolve true growth is a fault of accuracy, on which an implicit method has a pole.
    fn longest_step(&self) -> f64 {
        let growth = self.growth().min(self.implicit_growth);
        self.stiffest_step.min(if growth > 0.0 { 0.5 / growth } else { f64::MAX })
    }

    pub fn is_stable(&self, recurrence: &Recurrence, dt: f64, slack: Slack) -> bool {
        if self.fastest == 0.0 {
            return true;
        }
        let dt = dt.min(self.longest_step());
        let unit = unit_radius(dt * self.fastest) + recurrence.rounding + slack(dt);
        // Where the equations let some wave grow, those that they hardly damp may do so a little too.
        let radius = |growth: f64| {
            let excused = dt * (growth.min(0.0) + 2.0 * self.nearby_growth);
            unit * excused.min(2.0 * dt * growth.max(0.0) + MOST_EXCUSED).clamp(0.0, 100.0).exp()
        };
        match &self.action {
            Action::Scalar(all) => {
                let mut components = all.iter().zip(&self.growths);
                components.all(|(rates, &growth)| recurrence.is_within(&rates.map(|rate| rate * dt), radius(growth)))
            }
            Action::Coupled(system) => {
                // Each component has a root for each level, and the largest are taken to be the growing ones'.
                let mut sizes: Vec<f64> =
                    recurrence.step_matrix(system, dt).eigenvalues().iter().map(|root| root.norm()).collect();
                sizes.sort_by(|a, b| b.total_cmp(a));
                let largest = sizes.iter().step_by(sizes.len() / self.growths.len());
                largest.zip(&self.growths).all(|(&size, &growth)| size < radius(growth))
            }
        }
    }

    /// The factor by which it grows in a step.
    pub fn amplification(&self, recurrence: &Recurrence, dt: f64) -> f64 {
        match &self.action {
            Action::Scalar(all) => {
                let roots = all.iter().flat_map(|rates| recurrence.roots(&rates.map(|rate| rate * dt)));
                roots.map(|root| root.norm()).fold(0.0, f64::max)
            }
            Action::Coupled(system) => recurrence.step_matrix(system, dt).spectral_radius(),
        }
    }

    /// The step at which it first becomes unstable, if that is below `ceiling`.
    pub fn limit(&self, recurrence: &Recurrence, ceiling: f64, slack: Slack) -> Option<f64> {
        let last = ceiling.min(self.longest_step());
        first_loss(0.05 / self.fastest, last, 1.6, &|dt| self.is_stable(recurrence, dt, slack))
    }
}

impl System {
    /// Those of the sum of the parts that count, the rightmost first.
    fn eigenvalues(&self, counts: &dyn Fn(usize) -> bool) -> Vec<Complex64> {
        let mut sum = Matrix::zero(self.velocities.len(), self.velocities.len());
        self.terms.iter().filter(|term| counts(term.part)).for_each(|term| sum.add_scaled(1.0, &term.matrix));
        let mut values = if sum.rows == 1 { vec![sum[(0, 0)]] } else { sum.eigenvalues() };
        values.sort_by(|a, b| b.re.total_cmp(&a.re));
        values
    }
}

impl Block {
    /// Whether a method acts on it through eigenvalues alone.
    pub fn is_diagonalised_by(&self, recurrence: &Recurrence) -> bool {
        let has_one_part = self.weights.iter().all(|weight| weight.part == self.weights[0].part);
        let is_current = self.weights.iter().all(|weight| weight.lag.is_none());
        is_current && (self.unknowns.len() == 1 || recurrence.is_unsplit || has_one_part)
    }
}

/// Waves along the axes and the diagonals, from the shortest down to the angle `longest`. With `divisions` there is
/// also a lattice over all directions, with that many points between 0 and π.
pub fn wave_angles(axes: &[usize], longest: f64, divisions: Option<usize>) -> Vec<Angles> {
    if axes.is_empty() {
        return vec![Angles::default()];
    }
    // A wave and its mirror image grow alike, so half of the lattice will do.
    let half_lattice = |reach: usize| {
        let (side, count) = (2 * reach + 1, (2 * reach + 1).pow(axes.len() as u32));
        (count / 2 + 1..count).rev().map(move |code| {
            let mut point = Angles::default();
            for (place, &axis) in axes.iter().enumerate() {
                point[axis] = (code / side.pow(place as u32) % side) as f64 / reach as f64 - 1.0;
            }
            point
        })
    };
    let ratio = if divisions.is_some() { 1.5 } else { 4.0 };
    let long = std::iter::successors(Some(PI / 8.0), |size| (*size > longest).then(|| (size / ratio).max(longest)));
    let sizes = [1.0, 0.5, 0.75, 0.6, 0.375, 0.25].into_iter().map(|fraction| fraction * PI).chain(long);
    let rays = sizes.flat_map(|size| half_lattice(1).map(move |direction| direction.map(|each| each * size)));
    rays.chain(divisions.into_iter().flat_map(half_lattice).map(|point| point.map(|each| each * PI))).collect()
}
