//! The order in which a solve passes over memory.
//!
//! The grid is cut into slabs across its outer axis, small enough for the cache. The first pass takes each slab
//! from its right-hand side through every stage that needs no other slab. The last pass takes it through the
//! remaining stages of that kind and the update. A tridiagonal sweep across the slabs runs inward with the first
//! pass and outward with the last, so an ADI step or a solve by transforms reads the grid just twice. Anything
//! else that joins slabs is done between the passes. The arithmetic is the same however the work is arranged.

use super::simd::Lanes;
use super::stage::Stage;
use super::workers::GROUP;
use super::{Block, Job, Matrix, Part, SolveError, Workers};
use crate::grid::{Index, NodeBox, ORIGIN, Shape, along};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// Fields that are coupled to each other, and their stage for each factor.
pub struct Subsystem {
    pub fields: Vec<usize>,
    pub stages: Vec<Stage>,
    route: Route,
}

/// Which stages go with which pass.
#[derive(Clone, Copy, Default)]
struct Route {
    /// The stages before this go with the first pass.
    first_joining: usize,
    /// Whether that stage goes with both passes, and all after it with the last.
    split: bool,
}

/// Slabs hold about this many nodes, up to four times as many on a large grid, or the fewest whole groups of lines.
const SLAB_NODES: usize = 4096;

/// Solves every subsystem, and returns the number of iterations.
///
/// # Safety
/// No other thread may touch the job's arrays meanwhile.
pub unsafe fn run(
    systems: &mut [Subsystem],
    factors: &[Matrix],
    job: &Job,
    workers: Workers,
) -> Result<u64, SolveError> {
    let shape = &factors[0].layout.shape;
    let all = shape.all();
    let fill = |nodes: NodeBox| job.fill.inspect(|fill| fill(nodes.range(shape.outer_axis())));
    let (in_slabs, finite) = (all.count() > SLAB_NODES, AtomicBool::new(true));
    if in_slabs {
        systems.iter_mut().for_each(|system| system.plan(workers));
        for_each_slab(shape, workers, Heading::Inward, &|slab, ahead, scratch| {
            fill(slab);
            for system in &*systems {
                // SAFETY: the caller keeps other threads away, and each half of a sweep has one worker.
                system.first_pass(unsafe { system.part(job, slab, ahead) }, scratch);
            }
        });
    } else {
        fill(all);
    }
    let mut iterations = 0;
    for system in &mut *systems {
        // SAFETY: the caller keeps other threads away.
        iterations += unsafe { system.join_slabs(factors, job, workers) }?;
    }
    let last_pass = |slab: NodeBox, ahead: Index, scratch: &mut Vec<Lanes>| {
        // SAFETY: as for the first pass.
        if !systems
            .iter()
            .all(|system| system.last_pass(&factors[0], unsafe { system.part(job, slab, ahead) }, scratch))
        {
            finite.store(false, Relaxed);
        }
    };
    match in_slabs {
        true => for_each_slab(shape, workers, Heading::Outward, &last_pass),
        false => last_pass(all, ORIGIN, &mut Vec::new()),
    }
    if finite.into_inner() { Ok(iterations) } else { Err(SolveError::NotFinite) }
}

/// Where the halves of a sweep along `axis` meet: between two slabs, near the middle.
pub fn junction(shape: &Shape, axis: usize) -> isize {
    let thickness = if axis == shape.outer_axis() { slab_thickness(shape) } else { 1 };
    (shape.nodes[axis].div_ceil(thickness) / 2 * thickness) as isize
}

fn slab_thickness(shape: &Shape) -> usize {
    let cross_section = shape.all().count() / shape.nodes[shape.outer_axis()];
    let thickness = (shape.all().count() / 16).clamp(SLAB_NODES, 4 * SLAB_NODES).div_ceil(cross_section);
    if shape.axes == 3 { thickness } else { thickness.next_multiple_of(GROUP as usize) }
}

#[derive(Clone, Copy, PartialEq)]
enum Heading {
    Inward,
    Outward,
}

/// Takes a slab, the offset to the one that follows it, and scratch memory.
type SlabWork<'a> = dyn Fn(NodeBox, Index, &mut Vec<Lanes>) + Sync + 'a;

/// With one worker or two, the slabs of each half are taken in order.
fn for_each_slab(shape: &Shape, workers: Workers, heading: Heading, work: &SlabWork) {
    let (axis, thickness, runs) = (shape.outer_axis(), slab_thickness(shape), workers.count().max(2));
    let slabs = shape.nodes[axis].div_ceil(thickness);
    workers.run(&|worker, scratch| {
        // A lone worker comes back by the way it went, where the cache is still warm.
        let is_reversed = workers.count() == 1 && heading == Heading::Outward;
        for run in (worker..runs).step_by(workers.count()).map(|run| if is_reversed { 1 - run } else { run }) {
            let (start, end) = (slabs * run / runs, slabs * (run + 1) / runs);
            let ascending = (run == 0) == (heading == Heading::Inward);
            let ahead = along(axis, if ascending { 1 } else { -1 } * thickness as isize);
            for slab in (start..end).map(|slab| if ascending { slab } else { start + end - 1 - slab }) {
                let range = (slab * thickness) as isize..shape.nodes[axis].min((slab + 1) * thickness) as isize;
                work(shape.all().with_range(axis, range), ahead, scratch);
            }
        }
    });
}

impl Subsystem {
    pub fn new(fields: Vec<usize>, stages: Vec<Stage>) -> Self {
        Self { fields, stages, route: Route::default() }
    }

    /// # Safety
    /// As for [`Part::new`].
    unsafe fn part<'a>(&'a self, job: &'a Job<'a>, nodes: NodeBox, ahead: Index) -> Part<'a> {
        // SAFETY: passed on to the caller.
        let mut part = unsafe { Part::new(job, &self.fields, nodes) };
        part.ahead = ahead;
        part
    }

    fn plan(&mut self, workers: Workers) {
        let first_joining = self.stages.iter().take_while(|stage| stage.is_local()).count();
        let split = self.stages[first_joining..]
            .split_first()
            .is_some_and(|(joining, rest)| joining.splits_into_passes(workers) && rest.iter().all(Stage::is_local));
        self.route = Route { first_joining, split };
    }

    /// The stage that goes with both passes, and the stages after it.
    fn split(&self) -> Option<(&Stage, &[Stage])> {
        self.stages[self.route.first_joining..].split_first().filter(|_| self.route.split)
    }

    fn first_pass(&self, slab: Part, scratch: &mut Vec<Lanes>) {
        let Route { first_joining, split } = self.route;
        let (stages, mut next) = (&self.stages[..first_joining + usize::from(split)], 0);
        while let Some(stage) = stages.get(next) {
            let crossed = stages.get(next + 1).and_then(|following| stage.crossed_with(following));
            next += 1 + usize::from(crossed.is_some());
            let is_local = next <= first_joining;
            match crossed {
                Some(both) if is_local => both.sweep.solve_with(slab, |plane| both.inward(plane, scratch)),
                Some(both) => both.inward(slab, scratch),
                None if is_local => stage.solve_part(slab, scratch),
                None => stage.first_pass(slab, scratch),
            }
        }
    }

    /// # Safety
    /// No other thread may touch the job's arrays meanwhile.
    unsafe fn join_slabs(&mut self, factors: &[Matrix], job: &Job, workers: Workers) -> Result<u64, SolveError> {
        if let Some((stage, _)) = self.split() {
            // SAFETY: passed on to the caller.
            unsafe {
                stage.join(Block { matrix: &factors[self.route.first_joining], fields: &self.fields }, job, workers)
            };
            return Ok(0);
        }
        let stages = self.stages.iter_mut().zip(factors).skip(self.route.first_joining);
        // SAFETY: as above.
        stages.map(|(stage, matrix)| unsafe { stage.solve(Block { matrix, fields: &self.fields }, job, workers) }).sum()
    }

    /// Returns whether the result is finite.
    fn last_pass(&self, matrix: &Matrix, slab: Part, scratch: &mut Vec<Lanes>) -> bool {
        if let Some((stage, rest)) = self.split() {
            if let Some(finite) = stage.last_pass(slab, scratch, rest.is_empty()) {
                return finite;
            }
            rest.iter().for_each(|stage| stage.solve_part(slab, scratch));
        }
        self.fields.iter().enumerate().all(|(local, &field)| slab.within(&matrix.unknowns[field]).finish(local))
    }
}
