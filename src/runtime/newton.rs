//! Newton's method, to near round-off.
//!
//! Where the nonlinear terms are mild, the fixed linear ones can stand in for the Jacobian, and are tried first.
//! After that the first attempt keeps the Jacobian of earlier iterations and steps for as long as it converges fast.
//! If that fails, the second starts over with a new Jacobian in every iteration, and shortens its corrections
//! until the residual falls. The third takes them whole, which can leave a valley of the residual that holds no zero.

use super::execute::Bindings;
use super::failure::StepFault;
use super::storage::Storage;
use super::systems::Factored;
use crate::grid::NodeBox;
use crate::plan::{NewtonSolve, System};
use crate::symbolic::BufferId;

/// What outlasts a solve.
#[derive(Default)]
pub struct NewtonMemory {
    pub iterations: u64,
    /// The first guess, and the last correction, at the unknown nodes.
    guess: Vec<f64>,
    correction: Vec<f64>,
}

pub struct Newton<'a> {
    pub bindings: Bindings<'a>,
    pub storage: &'a Storage,
    pub solve: &'a NewtonSolve,
    pub system: &'a System,
    pub jacobian: &'a mut Factored,
    pub step: u64,
}

#[derive(Clone, Copy, PartialEq)]
enum Attempt {
    Thrifty,
    Damped,
    Undamped,
}

/// The largest change of any field.
#[derive(Clone, Copy)]
struct Change {
    /// Relative to that field, since fields may differ by any number of orders of magnitude.
    own: f64,
    /// The same, but with no field taken as far smaller than the largest.
    overall: f64,
}

const MOST_ITERATIONS: u64 = 100;
/// The front of a degenerate equation advances a node per iteration, so long axes get up to this many more.
const MOST_FRONT_ITERATIONS: usize = 4000;
const MOST_HALVINGS: usize = 30;
/// The error that may be left, relative to the field.
const TOLERANCE: f64 = 2e-16;
/// Corrections below this that stop shrinking under a new Jacobian are rounding noise.
const NOISE: f64 = 1e-9;
/// A field that holds only the rounding of the others never settles by itself. It is known by this many new
/// Jacobians that bring no progress, while its changes are nothing beside the other fields.
const MOST_IDLE_ITERATIONS: usize = 6;
/// A Jacobian is kept while each correction is at most this much of the one before.
const FAST: f64 = 0.02;
/// The last digits of a smaller field are lost to underflow.
const SMALLEST_SCALE: f64 = f64::MIN_POSITIVE / f64::EPSILON;
/// The linear part serves while each correction is at most this much of the one before.
const FAST_ENOUGH: f64 = 0.25;
/// Corrections below this that stop shrinking, after they have shrunk fast, are rounding noise.
const NOISE_OF_LINEAR_PART: f64 = 1e-13;
const LINEAR_TOLERANCE: f64 = 1e-6;
/// Where there are roots, the residual must be this small beside the first one or the fields.
const SETTLED: f64 = 1e-7;

impl Newton<'_> {
    pub fn run(&mut self, memory: &mut NewtonMemory) -> Result<(), StepFault> {
        self.gather(&self.solve.iterate, &mut memory.guess);
        if self.iterate(memory, Attempt::Thrifty).is_ok() {
            return Ok(());
        }
        self.update(&memory.guess, |_, guess| guess);
        // What is not finite at the first guess is no fault of the iteration.
        self.residual(false)?;
        let before = memory.iterations;
        let Err(fault) = self.iterate(memory, Attempt::Damped) else { return Ok(()) };
        let has_begun = memory.iterations > before;
        self.update(&memory.guess, |_, guess| guess);
        self.iterate(memory, Attempt::Undamped).map_err(|_| {
            self.jacobian.factored_for = None;
            if has_begun { StepFault::Newton { field: self.jacobian.field } } else { fault }
        })
    }

    /// Iterates with `jacobian` being the linear part. Unless that converges, it leaves the first guess.
    pub fn run_with_linear_part(&mut self, memory: &mut NewtonMemory) -> bool {
        self.gather(&self.solve.iterate, &mut memory.guess);
        let mut previous = None;
        while let Ok(Change { own: size, .. }) = self.residual(false).and_then(|_| self.correct(memory)) {
            let rate = previous.replace(size).map(|previous| size / previous);
            match rate {
                _ if size <= 4.0 * TOLERANCE => return true,
                Some(rate) if rate > FAST_ENOUGH && size < NOISE_OF_LINEAR_PART => return true,
                Some(rate) if rate > FAST_ENOUGH => break,
                // An early rate may flatter, so it is trusted only near the end.
                Some(rate) if size * rate <= TOLERANCE && size < NOISE_OF_LINEAR_PART => return true,
                _ => {}
            }
        }
        self.update(&memory.guess, |_, guess| guess);
        false
    }

    /// Solves with the residual, and adds the result to the iterate.
    fn correct(&mut self, memory: &mut NewtonMemory) -> Result<Change, StepFault> {
        self.jacobian.solve_in_place(self.bindings.context, self.storage, &self.solve.correction, LINEAR_TOLERANCE)?;
        memory.iterations += 1;
        self.gather(&self.solve.correction, &mut memory.correction);
        Ok(self.update(&memory.correction, |value, correction| value + correction))
    }

    fn most_iterations(&self, attempt: Attempt) -> u64 {
        let axes = &self.bindings.context.model.problem.axes;
        let longest = axes.iter().map(|axis| axis.cells).max().filter(|_| attempt == Attempt::Damped);
        MOST_ITERATIONS + longest.unwrap_or(0).min(MOST_FRONT_ITERATIONS) as u64
    }

    fn iterate(&mut self, memory: &mut NewtonMemory, attempt: Attempt) -> Result<(), StepFault> {
        let (is_careful, has_roots) = (attempt != Attempt::Thrifty, self.solve.has_roots);
        let is_measured = attempt == Attempt::Damped || has_roots;
        // SAFETY: the stepper has the storage to itself, and the bindings are its program's.
        unsafe { self.bindings.mirror(&self.solve.iterate) };
        let mut residual = self.residual(is_measured)?;
        let settled = has_roots.then(|| SETTLED * residual.max(norm(&memory.guess)));
        let (mut previous, mut idle) = (None, 0);
        // Whether the Jacobian was new for the previous correction, and whether it is to be for this one.
        let (mut was_fresh, mut is_fresh) = (false, is_careful || self.jacobian.factored_for.is_none());
        for _ in 0..self.most_iterations(attempt) {
            if is_fresh {
                self.jacobian.refresh(self.bindings, self.system, self.step)?;
            }
            let Change { own: size, overall } = self.correct(memory)?;
            let rate = previous.replace(size).map(|previous| size / previous);
            let is_slow = rate.is_some_and(|rate| rate > FAST);
            let left = rate.filter(|&rate| rate < 0.5).map_or(size, |rate| size * rate / (1.0 - rate));
            let is_idle = rate.is_some_and(|rate| rate >= 0.5);
            idle += usize::from(is_idle && is_fresh && overall < NOISE);
            let is_noise =
                size < NOISE && is_idle && (was_fresh && is_fresh || size < 1e-14) || idle > MOST_IDLE_ITERATIONS;
            let has_stalled = left <= TOLERANCE || size <= 4.0 * TOLERANCE || is_noise;
            if has_stalled && settled.is_none_or(|settled| residual <= settled) {
                return Ok(());
            }
            if !is_careful && overall > NOISE && rate.is_some_and(|rate| rate > 1.0) {
                break;
            }
            residual = match attempt == Attempt::Damped && overall > NOISE {
                true => self.backtrack(&memory.correction, residual)?,
                false => self.residual(is_measured)?,
            };
            (was_fresh, is_fresh) = (is_fresh, is_careful || has_stalled || is_slow && size > 1e-14);
        }
        self.jacobian.factored_for = None;
        Err(StepFault::Newton { field: self.jacobian.field })
    }

    /// Takes back parts of the correction until the residual is below `before`, and returns it.
    fn backtrack(&mut self, correction: &[f64], before: f64) -> Result<f64, StepFault> {
        let mut length = 1.0;
        for _ in 0..MOST_HALVINGS {
            match self.residual(true) {
                Ok(residual) if residual < before => return Ok(residual),
                // Fronts of degenerate equations advance a node per iteration, while the residual need not fall.
                Ok(residual) if length < 0.1 && residual < 10.0 * before => return Ok(residual),
                _ => length /= 2.0,
            }
            self.update(correction, |value, correction| value - length * correction);
        }
        self.residual(true)
    }

    /// Writes the residual where the correction will be, and returns its norm if `is_measured`.
    fn residual(&self, is_measured: bool) -> Result<f64, StepFault> {
        // SAFETY: the stepper has the storage to itself, and the bindings are its program's.
        unsafe { self.bindings.run(&self.solve.residual) }.map_err(StepFault::NonFinite)?;
        let rows = self.rows(&self.solve.correction).filter(|_| is_measured);
        Ok(rows.map(|row| row.iter().map(|value| value * value).sum::<f64>()).sum::<f64>().sqrt())
    }

    fn unknown_nodes(&self) -> impl Iterator<Item = NodeBox> {
        self.system.fields.iter().map(|&field| self.bindings.context.model.problem.unknown_nodes(field))
    }

    fn rows<'s>(&'s self, buffers: &'s [BufferId]) -> impl Iterator<Item = &'s [f64]> {
        let of_field = move |(&buffer, nodes): (&BufferId, NodeBox)| {
            nodes.rows().map(move |first| self.storage.array(buffer).row(first, nodes.extent(0)))
        };
        buffers.iter().zip(self.unknown_nodes()).flat_map(of_field)
    }

    fn gather(&self, buffers: &[BufferId], values: &mut Vec<f64>) {
        values.clear();
        self.rows(buffers).for_each(|row| values.extend_from_slice(row));
    }

    /// Combines the iterate with `operands`, and returns their size.
    fn update(&self, mut operands: &[f64], combine: impl Fn(f64, f64) -> f64) -> Change {
        let mut sizes = smallvec::SmallVec::<[[f64; 2]; 8]>::new();
        for (&buffer, nodes) in self.solve.iterate.iter().zip(self.unknown_nodes()) {
            let (mut change, mut scale) = (0.0, 0.0);
            for first in nodes.rows() {
                let own;
                (own, operands) = operands.split_at(nodes.extent(0));
                // SAFETY: the stepper has the storage to itself, and no other slice of it is alive.
                let row = unsafe { self.storage.array(buffer).row_mut(first, own.len()) };
                scale = largest(row).max(scale);
                row.iter_mut().zip(own).for_each(|(value, &operand)| *value = combine(*value, operand));
                change = largest(own).max(change);
            }
            sizes.push([change, scale.max(change)]);
        }
        // SAFETY: as above.
        unsafe { self.bindings.mirror(&self.solve.iterate) };
        let above = |floor: f64| sizes.iter().map(|[change, scale]| change / scale.max(floor)).fold(0.0, f64::max);
        let greatest = sizes.iter().map(|[_, scale]| *scale).fold(SMALLEST_SCALE, f64::max);
        Change { own: above(SMALLEST_SCALE), overall: above(1e-6 * greatest) }
    }
}

fn norm(values: &[f64]) -> f64 {
    values.iter().map(|value| value * value).sum::<f64>().sqrt()
}

/// The largest magnitude among finite values, in a form that vectorises.
fn largest(values: &[f64]) -> f64 {
    let larger = |a: f64, b: f64| if a > b { a } else { b };
    let (chunks, rest) = values.as_chunks::<8>();
    let lanes =
        chunks.iter().fold([0.0; 8], |lanes, chunk| std::array::from_fn(|lane| larger(lanes[lane], chunk[lane].abs())));
    lanes.iter().chain(rest).fold(0.0, |most, value| larger(most, value.abs()))
}
