use super::conditioning::{Probe, survey};
use super::lines::{Crossed, Twisted};
use super::method::Method;
use super::pointwise::Pointwise;
use super::rim::Rim;
use super::simd::Lanes;
use super::transform::{Direction, Reduction, Separable};
use super::{Block, Job, Part, Reuse, SolveError, Workers};
use crate::grid::MAX_AXES;

/// The solve with one block of one factor: a method, perhaps between transforms.
pub struct Stage {
    transforms: Option<Separable>,
    method: Method,
    /// Takes the place of both, for a matrix that allows it.
    reduction: Option<Box<Reduction>>,
    /// Is tried before a general method, which is then factored only once it is needed.
    rim: Option<Box<Rim>>,
    is_method_factored: bool,
    reuse: Reuse,
    outer_axis: usize,
    probe: Probe,
}

impl Stage {
    pub fn new(block: Block, reuse: Reuse) -> Self {
        let reach = block.reach();
        let axes: Vec<_> = (0..MAX_AXES).filter(|&axis| reach[axis] > 0).collect();
        let transforms = if axes.len() > 1 { Separable::detect(block) } else { None };
        let method = match (&axes[..], &transforms) {
            ([], _) => Method::Pointwise(Pointwise::new(block)),
            (&[axis], _) | (_, &Some(Separable { line_axis: axis, .. })) => Method::lines(block, axis),
            _ => Method::general(block, reuse),
        };
        let outer_axis = block.shape().outer_axis();
        let rim = method.is_slow().then(|| Rim::new(block, reuse)).flatten().map(Box::new);
        Self {
            transforms,
            method,
            reduction: None,
            rim,
            is_method_factored: false,
            reuse,
            outer_axis,
            probe: Probe::default(),
        }
    }

    pub fn name(&self) -> String {
        match (&self.transforms, &self.rim) {
            (Some(transforms), _) => format!("{} + {}", transforms.name(), self.method.name()),
            (None, Some(rim)) if !self.is_method_factored => rim.name(),
            _ => self.method.name().to_owned(),
        }
    }

    pub fn is_structured(&self) -> bool {
        !self.method.is_general() || self.rim.is_some()
    }

    pub fn is_along_lines(&self) -> bool {
        self.transforms.is_none() && self.method.line_axis().is_some()
    }

    pub fn bytes_needed(&self, block: Block) -> usize {
        let per_mode = match (&self.transforms, &self.method) {
            (None, _) => 0,
            (_, Method::Banded(banded)) => block.fields.len() + banded.row_len(),
            _ => 2,
        };
        self.method.bytes_needed() + per_mode * block.count() * size_of::<f64>()
    }

    pub fn factor(&mut self, block: Block, workers: Workers) -> Result<(), SolveError> {
        let survey = survey(block)?;
        self.choose_again(block);
        let reducible = self.transforms.as_ref().filter(|transforms| survey.dominant && !transforms.is_balanced());
        self.reduction = reducible.and_then(|transforms| Reduction::factor(block, transforms)).map(Box::new);
        self.factor_rim(block, workers);
        self.is_method_factored = self.rim.is_none();
        match &self.transforms {
            None if self.rim.is_some() => {}
            Some(_) if self.reduction.is_some() => {}
            Some(transforms) => self.method.factor(Block { matrix: &transforms.modes(block), ..block }, workers)?,
            None => self.method.factor(block, workers)?,
        }
        // One trial tells whether a lasting matrix is better left to the direct solver.
        let on_trial = matches!(self.method, Method::Krylov(_)) && self.reuse == Reuse::Fixed && self.rim.is_none();
        if survey.dominant && !on_trial {
            return Ok(());
        }
        if let Method::Krylov(krylov) = &mut self.method {
            krylov.begin_trial(self.reuse);
        }
        let mut probe = std::mem::take(&mut self.probe);
        // SAFETY: the job's arrays are the probe's own.
        let outcome = probe.check(block, survey, |job| unsafe { self.solve(block, job, workers) }.map(drop));
        if self.reuse == Reuse::Changing {
            self.probe = probe;
        }
        if let Method::Krylov(krylov) = &mut self.method {
            krylov.end_trial();
        }
        outcome
    }

    fn factor_rim(&mut self, block: Block, workers: Workers) {
        let earlier = self.rim.take();
        let Some(rim) = self.method.is_slow().then(|| Rim::new(block, self.reuse)).flatten() else { return };
        let mut rim = earlier.into_iter().fold(rim, |rim, earlier| rim.succeeding(*earlier));
        self.rim = (rim.factor(block, self.reuse, workers) == Ok(true)).then(|| Box::new(rim));
    }

    /// Whether a matrix is separable depends on its values, which may have changed.
    fn choose_again(&mut self, block: Block) {
        if self.transforms.is_some() || self.method.is_general() {
            let unchanged = match (&self.transforms, Separable::detect(block)) {
                (Some(old), Some(new)) => old.is_like(&new),
                (old, new) => old.is_none() && new.is_none(),
            };
            if !unchanged {
                *self = Self::new(block, self.reuse);
            }
        }
        self.method.restore(block);
    }

    fn transforms_within_slabs(&self) -> bool {
        self.transforms.iter().flat_map(Separable::axes).all(|axis| axis != self.outer_axis)
    }

    /// Whether each slab can be solved without the others.
    pub fn is_local(&self) -> bool {
        !self.method.is_general() && self.method.line_axis() != Some(self.outer_axis) && self.transforms_within_slabs()
    }

    /// The sweep, if all that joins the slabs is one that runs through them in order.
    fn sweep(&self) -> Option<&Twisted> {
        match &self.method {
            Method::Twisted(twisted) if twisted.axis() == self.outer_axis => Some(twisted),
            _ => None,
        }
    }

    /// Whether it can be solved by [`Stage::first_pass`] on each slab, [`Stage::join`], and [`Stage::last_pass`].
    /// A sweep has two halves, so more workers than two divide its lines instead.
    pub fn splits_into_passes(&self, workers: Workers) -> bool {
        self.reduction.is_some() || (self.sweep().is_some() && workers.count() <= 2)
    }

    /// This stage together with the next, if they can share a pass.
    pub fn crossed_with<'a>(&'a self, next: &'a Self) -> Option<Crossed<'a>> {
        let (Method::Banded(banded), Method::Twisted(sweep)) = (&self.method, &next.method) else { return None };
        let plain = self.is_along_lines() && next.is_along_lines() && sweep.axis() == 1;
        Some(Crossed { band: banded.shared_rows().filter(|_| plain)?, sweep, multipliers: sweep.multipliers()? })
    }

    pub fn first_pass(&self, slab: Part, scratch: &mut Vec<Lanes>) {
        if let Some(reduction) = &self.reduction {
            reduction.first_pass(slab, scratch);
        } else if let Some(sweep) = self.sweep() {
            self.transform(Direction::ToModes, slab, scratch);
            sweep.inward(slab);
        }
    }

    /// # Safety
    /// No other thread may touch the job's arrays meanwhile.
    pub unsafe fn join(&self, block: Block, job: &Job, workers: Workers) {
        if let Some(reduction) = &self.reduction {
            // SAFETY: passed on to the caller.
            unsafe { reduction.join(job, block.fields, workers) };
        } else if let Some(sweep) = self.sweep() {
            // SAFETY: the caller keeps other threads away.
            sweep.join(unsafe { Part::new(job, block.fields, block.hull()) });
        }
    }

    /// If `may_finish`, it may do the work of [`Part::finish`] too, and then returns its result.
    pub fn last_pass(&self, slab: Part, scratch: &mut Vec<Lanes>, may_finish: bool) -> Option<bool> {
        if let Some(reduction) = &self.reduction {
            reduction.last_pass(slab, scratch);
            return None;
        }
        let finishes = may_finish && self.transforms.is_none();
        let finite = self.sweep()?.outward(slab, finishes);
        self.transform(Direction::ToNodes, slab, scratch);
        finishes.then_some(finite)
    }

    /// Applies the transforms, if any, to a part that spans their axes.
    fn transform(&self, direction: Direction, part: Part, scratch: &mut Vec<Lanes>) {
        if let Some(transforms) = &self.transforms {
            transforms.axes().for_each(|axis| transforms.transform(axis, direction, part, scratch));
        }
    }

    /// Solves a part that spans every axis along which the matrix has neighbours.
    pub fn solve_part(&self, part: Part, scratch: &mut Vec<Lanes>) {
        self.transform(Direction::ToModes, part, scratch);
        self.method.solve_part(part, scratch);
        self.transform(Direction::ToNodes, part, scratch);
    }

    /// Replaces the block's whole right-hand side by the solution. Returns the number of iterations.
    ///
    /// # Safety
    /// No other thread may touch the job's arrays meanwhile.
    pub unsafe fn solve(&mut self, block: Block, job: &Job, workers: Workers) -> Result<u64, SolveError> {
        let hull = block.hull();
        if let Some(reduction) = &self.reduction {
            // SAFETY: the caller keeps other threads away.
            unsafe {
                workers.divide(job, block.fields, hull, 1, &|part, scratch| reduction.first_pass(part, scratch));
                reduction.join(job, block.fields, workers);
                workers.divide(job, block.fields, hull, 1, &|part, scratch| reduction.last_pass(part, scratch));
            }
            return Ok(0);
        }
        // SAFETY: the caller keeps other threads away.
        let whole = unsafe { Part::new(job, block.fields, hull) };
        if let Some(rim) = &mut self.rim {
            if let Ok(iterations) = rim.solve(whole, job.tolerance, workers) {
                return Ok(iterations);
            } else if !self.is_method_factored {
                self.method.factor(block, workers)?;
                self.is_method_factored = true;
            }
        }
        match &mut self.method {
            Method::Sparse(sparse) => sparse.solve(whole),
            Method::Krylov(krylov) => return krylov.solve(block, whole, job.tolerance, workers),
            _ if workers.count() == 1 => self.solve_part(whole, &mut workers.own_scratch()),
            _ => {
                let outer = self.outer_axis;
                let along = |axis: Option<usize>, work: &(dyn Fn(Part, &mut Vec<Lanes>) + Sync)| {
                    let across = if axis == Some(outer) { outer.checked_sub(1).unwrap_or(1) } else { outer };
                    // SAFETY: the caller keeps other threads away.
                    unsafe { workers.divide(job, block.fields, hull, across, work) };
                };
                let transform = |direction| {
                    let Some(transforms) = &self.transforms else { return };
                    for axis in transforms.axes() {
                        along(Some(axis), &|part, scratch| transforms.transform(axis, direction, part, scratch));
                    }
                };
                transform(Direction::ToModes);
                along(self.method.line_axis(), &|part, scratch| self.method.solve_part(part, scratch));
                transform(Direction::ToNodes);
            }
        }
        Ok(0)
    }
}
