use super::simd::Lanes;
use super::{Job, Part};
use crate::grid::{NodeBox, Team};
use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The threads that share a solve, each with scratch memory that lasts from one solve to the next.
#[derive(Clone, Copy)]
pub struct Workers<'a> {
    team: &'a Team,
    scratch: &'a [Scratch],
}

#[derive(Default)]
#[repr(align(128))]
pub struct Scratch(Mutex<Vec<Lanes>>);

/// With fewer values than this to work on, a thread costs more than it gives.
const VALUES_PER_THREAD: usize = 8192;

/// Work is divided between whole groups of this many lines, so that the same lines always share a vector.
pub const GROUP: isize = 16;

impl<'a> Workers<'a> {
    pub fn new(team: &'a Team, scratch: &'a mut Vec<Scratch>, values: usize) -> Self {
        let count = team.size().min(values / VALUES_PER_THREAD).max(1);
        if scratch.len() < count {
            scratch.resize_with(count, Scratch::default);
        }
        Self { team, scratch: &scratch[..count] }
    }

    /// Whether any team would give this many values to more than one thread.
    pub fn may_share(values: usize) -> bool {
        values >= 2 * VALUES_PER_THREAD
    }

    pub fn count(self) -> usize {
        self.scratch.len()
    }

    /// No more workers than pay off for this many values.
    pub fn suited_to(self, values: usize) -> Self {
        Self { scratch: &self.scratch[..(values / VALUES_PER_THREAD).clamp(1, self.count())], ..self }
    }

    /// The scratch memory of the calling thread, outside of [`Workers::run`].
    pub fn own_scratch(self) -> MutexGuard<'a, Vec<Lanes>> {
        lock(&self.scratch[0].0)
    }

    /// Calls `work` once for each worker, with its number and its scratch memory.
    pub fn run(self, work: &(dyn Fn(usize, &mut Vec<Lanes>) + Sync)) {
        self.team.run(self.count(), |share| work(share, &mut lock(&self.scratch[share].0)));
    }

    /// Hands the items out to whichever worker is free.
    pub fn for_each<I: Iterator + Send>(self, items: I, work: impl Fn(I::Item, &mut Vec<Lanes>) + Sync) {
        let items = Mutex::new(items);
        self.run(&|_, scratch| std::iter::from_fn(|| lock(&items).next()).for_each(|item| work(item, scratch)));
    }

    /// Cuts `nodes` across `axis`, and has each worker do one part.
    ///
    /// # Safety
    /// No other thread may touch the job's arrays meanwhile.
    pub unsafe fn divide(
        self,
        job: &Job,
        fields: &[usize],
        nodes: NodeBox,
        axis: usize,
        work: &(dyn Fn(Part, &mut Vec<Lanes>) + Sync),
    ) {
        self.run(&|share, scratch| {
            let nodes = nodes.with_range(axis, share_of(&nodes, axis, share, self.count()));
            if !nodes.is_empty() {
                // SAFETY: the shares do not overlap, and the caller keeps other threads away.
                work(unsafe { Part::new(job, fields, nodes) }, scratch);
            }
        });
    }
}

/// Where groups of lines are counted from: along the first axis from the first unknown, which starts a cache
/// line, and along the others from zero, as are the slabs that all blocks pass through together.
pub fn group_origin(hull: &NodeBox, axis: usize) -> isize {
    if axis == 0 { hull.start[0] } else { 0 }
}

fn share_of(nodes: &NodeBox, axis: usize, share: usize, shares: usize) -> Range<isize> {
    let (origin, unit) = (group_origin(nodes, axis), if axis < 2 { GROUP } else { 1 });
    let units = (nodes.end[axis] - origin + unit - 1) / unit;
    let cut = |share: usize| origin + units * share as isize / shares as isize * unit;
    cut(share).max(nodes.start[axis])..cut(share + 1).min(nodes.end[axis])
}

/// The first `len` vectors of a worker's scratch memory, holding whatever was left there.
pub fn take(scratch: &mut Vec<Lanes>, len: usize) -> &mut [Lanes] {
    if scratch.len() < len {
        scratch.resize(len, Lanes::default());
    }
    &mut scratch[..len]
}

/// A panic in a worker is reported by the team, so a poisoned lock tells nothing new.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
