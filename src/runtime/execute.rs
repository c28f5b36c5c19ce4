//! Calls kernels on boxes of nodes, and divides a pass among threads.

use super::Context;
use super::failure::NonFinite;
use super::preludes::Scratch;
use crate::grid::{Index, MAX_AXES, NodeBox};
use crate::plan::{Block, DIMENSIONS, Launch, Pass, Piece, Place};
use crate::symbolic::BufferId;
use std::mem::MaybeUninit;
use std::ops::Range;
use std::sync::Mutex;

/// The address from which a `View` counts.
#[derive(Clone, Copy)]
pub struct Base(pub *mut f64);

// SAFETY: it is only an address. Those who use it answer for the accesses.
unsafe impl Send for Base {}
// SAFETY: as above.
unsafe impl Sync for Base {}

/// Where the places of a routine are, during one step.
#[derive(Clone, Copy)]
pub struct Bindings<'a> {
    pub context: &'a Context,
    pub buffers: &'a [Base],
    pub tables: &'a [Base],
    pub outputs: &'a [Base],
    /// The position of the step in the batch that the tables hold.
    pub step: usize,
}

impl Bindings<'_> {
    /// Runs a pass on all its nodes.
    ///
    /// # Safety
    /// The bindings must be those of the pass's routine, and nothing else may be using what it writes.
    #[inline]
    pub unsafe fn run(&self, pass: &Pass) -> Result<(), NonFinite> {
        if pass.cost < 2 * self.context.tuning.least_share || self.context.team.size() == 1 {
            // SAFETY: the caller's promise.
            return unsafe { self.run_within(pass, &self.context.plan.layout.nodes) };
        }
        // SAFETY: as above.
        unsafe { self.run_in_slabs(pass) }
    }

    /// # Safety
    /// As for `run`.
    unsafe fn run_in_slabs(&self, pass: &Pass) -> Result<(), NonFinite> {
        let (shape, team) = (self.context.plan.layout.shape, &self.context.team);
        let outer = shape.outer_axis();
        let shares = (pass.cost / self.context.tuning.least_share).min(team.size()).min(shape.nodes[outer]);
        let least = Least::default();
        team.run(shares, |share| {
            let slab = shape.all().with_range(outer, share_of(shape.nodes[outer], outer, share, shares));
            // SAFETY: the slabs are disjoint, and a pass reads what it writes at the same node only.
            least.note(unsafe { self.run_within(pass, &slab) });
        });
        least.into_result()
    }

    /// Runs a pass on those of its nodes that lie in a box, and copies them to the halos.
    ///
    /// # Safety
    /// As for `run`, within the box. It must span every periodic axis but the outermost.
    pub unsafe fn run_within(&self, pass: &Pass, within: &NodeBox) -> Result<(), NonFinite> {
        let mut first: Option<NonFinite> = None;
        for (piece, launch) in pass.pieces.iter().zip(&pass.launches) {
            let nodes = piece.nodes.intersect(within);
            let is_finite = nodes.is_empty()
                || match &piece.sharing {
                    // SAFETY: these are nodes of the piece, for which the launch was made.
                    None => unsafe { self.launch(launch, Block::new(&nodes, self.step, 1)) },
                    // SAFETY: as above.
                    Some(sharing) => unsafe { self.launch_after_preludes(sharing, launch, &nodes) },
                };
            if !is_finite {
                first = first.into_iter().chain(self.first_non_finite(piece, within)).min();
            }
        }
        for buffer in pass.mirrored.iter().filter(|_| self.context.plan.layout.halo != [0; MAX_AXES]) {
            // SAFETY: the halo images of these nodes belong to whoever writes the nodes.
            unsafe { self.context.plan.layout.mirror(self.buffers[buffer.0].0, within) };
        }
        first.map_or(Ok(()), Err)
    }

    /// Brings the halos of some buffers up to date.
    ///
    /// # Safety
    /// Nothing else may be using the buffers.
    pub unsafe fn mirror(&self, buffers: &[BufferId]) {
        let layout = &self.context.plan.layout;
        // SAFETY: the caller's promise.
        buffers.iter().for_each(|buffer| unsafe { layout.mirror(self.buffers[buffer.0].0, &layout.nodes) });
    }

    /// Returns whether every watched value was finite.
    ///
    /// # Safety
    /// As for `run`, and the block must lie within the one that the launch was made for.
    #[inline(always)]
    pub unsafe fn launch(&self, launch: &Launch, block: Block) -> bool {
        // SAFETY: the caller's promise.
        unsafe { self.launch_with(launch, block, Scratch::NONE) }
    }

    /// # Safety
    /// As for `launch`, and the scratch must cover the shared values that the kernel uses.
    #[inline(always)]
    pub unsafe fn launch_with(&self, launch: &Launch, block: Block, scratch: Scratch) -> bool {
        // A step of a small problem takes little longer than this function, so it keeps to the stack.
        let (mut few, mut many) = ([MaybeUninit::uninit(); 128], Vec::new());
        let slots = few.get_mut(..launch.views.len()).unwrap_or_else(|| {
            many.resize(launch.views.len(), MaybeUninit::uninit());
            &mut many
        });
        for (slot, view) in slots.iter_mut().zip(&launch.views) {
            slot.write(self.base(view.place, scratch).0.wrapping_offset(view.position(block.start)));
        }
        // SAFETY: each slot has just been written.
        let pointers = unsafe { slots.assume_init_mut() };
        let [nodes, rows, inner, outer] = launch.axes.map(|axis| block.extents[axis % DIMENSIONS]);
        // SAFETY: regions keep offsets within the grid and its halo, and tables cover all their uses.
        let call = |pointers: &[*mut f64]| unsafe { self.context.plan.code.call(launch.kernel, pointers, nodes, rows) };
        let mut is_finite = call(pointers);
        for layer in 1..inner * outer {
            let [.., near, far] = launch.axes;
            for (pointer, view) in pointers.iter_mut().zip(&launch.views) {
                let rewind = view.strides[far] - inner as isize * view.strides[near];
                *pointer = pointer.wrapping_offset(view.strides[near] + if layer % inner == 0 { rewind } else { 0 });
            }
            is_finite &= call(pointers);
        }
        is_finite
    }

    #[inline(always)]
    fn base(&self, place: Place, scratch: Scratch) -> Base {
        match place {
            Place::Buffer(buffer) => self.buffers[buffer.0],
            Place::Table(table) => self.tables[table.0],
            Place::Shared(value) => scratch.base(value),
            Place::Output(output) => self.outputs[output],
        }
    }

    #[cold]
    fn first_non_finite(&self, piece: &Piece, within: &NodeBox) -> Option<NonFinite> {
        let (layout, nodes) = (&self.context.plan.layout, piece.nodes.intersect(within));
        let found = piece.stores.iter().filter_map(|store| {
            let (unknown, base) = (store.watched?, self.base(store.target, Scratch::NONE).0);
            // SAFETY: watched stores go to buffers, and this thread has just written these nodes.
            let is_finite = |node: &Index| unsafe { *base.offset(layout.distance(*node)) }.is_finite();
            Some(NonFinite { unknown, node: nodes.nodes().filter(|node| !is_finite(node)).min()? })
        });
        found.min()
    }
}

/// One of `shares` nearly equal ranges of `count` nodes. Along the first axis they meet at whole vectors.
pub fn share_of(count: usize, axis: usize, share: usize, shares: usize) -> Range<isize> {
    let grain = if axis == 0 { 8 } else { 1 };
    let edge = |share: usize| (count * share / shares).next_multiple_of(grain).min(count) as isize;
    edge(share)..edge(share + 1)
}

/// The least of the errors that several threads meet.
pub struct Least<E>(Mutex<Option<E>>);

impl<E> Default for Least<E> {
    fn default() -> Self {
        Self(Mutex::new(None))
    }
}

impl<E: Ord> Least<E> {
    pub fn note(&self, result: Result<(), E>) {
        if let Err(error) = result {
            let mut least = self.0.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
            *least = least.take().into_iter().chain([error]).min();
        }
    }

    pub fn into_result(self) -> Result<(), E> {
        self.0.into_inner().unwrap_or_else(std::sync::PoisonError::into_inner).map_or(Ok(()), Err)
    }
}
