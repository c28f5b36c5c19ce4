//! Runs several passes over a grid in one trip through memory.
//!
//! Each pass needs the one before it on the neighbouring slabs only, so it can follow one slab behind. A worker
//! does what it can of its own share in that way. What is left is a wedge at each cut between shares.

use super::space::Space;
use crate::grid::{MAX_AXES, NodeBox};
use crate::solve::Workers;
use std::marker::PhantomData;

/// A vector whose rows are read and written by several threads.
#[derive(Clone, Copy)]
pub struct Shared<'a, T> {
    start: *mut T,
    len: usize,
    borrow: PhantomData<&'a mut [T]>,
}

// SAFETY: it stands for an exclusive borrow, and every access through it is unsafe.
unsafe impl<T: Send + Sync> Sync for Shared<'_, T> {}

impl<'a, T: Copy> Shared<'a, T> {
    pub fn new(values: &'a mut [T]) -> Self {
        Self { start: values.as_mut_ptr(), len: values.len(), borrow: PhantomData }
    }

    /// # Safety
    /// Nothing may write these values while the slice lives.
    #[inline(always)]
    pub unsafe fn row(self, at: usize, count: usize) -> &'a [T] {
        assert!(at + count <= self.len);
        // SAFETY: the range was just checked, and the caller answers for the rest.
        unsafe { std::slice::from_raw_parts(self.start.add(at), count) }
    }

    /// # Safety
    /// Nothing else may touch these values while the slice lives.
    #[inline(always)]
    pub unsafe fn row_mut(self, at: usize, count: usize) -> &'a mut [T] {
        assert!(at + count <= self.len);
        // SAFETY: as above.
        unsafe { std::slice::from_raw_parts_mut(self.start.add(at), count) }
    }
}

/// The front advances by about this many nodes at a time.
const STRIDE_NODES: usize = 2048;

/// Calls `work(pass, nodes)` so as to cover the space once for each pass, in whole slabs.
///
/// A pass writes a vector at the given nodes, and their images in its halos. It may read the output of the pass
/// before, or for the first pass a vector that the second writes, at these nodes and their nearest neighbours.
/// No other call touches what it writes, or writes what it reads, at the same time.
pub fn run(space: &Space, workers: Workers, passes: usize, work: &(dyn Fn(usize, NodeBox) + Sync)) {
    let axis = space.layout.shape.outer_axis();
    let (range, passes) = (space.nodes.range(axis), passes as isize);
    let visit = |pass: isize, from: isize, to: isize| {
        let nodes = space.nodes.intersect(&space.nodes.with_range(axis, from..to));
        if !nodes.is_empty() {
            work(pass as usize, nodes);
        }
    };
    let workers = workers.suited_to(space.nodes.count());
    let shares = workers.count().min(range.len() / (2 * passes as usize));
    if shares == 0 || space.nodes.count() <= 4 * STRIDE_NODES {
        return (0..passes).for_each(|pass| visit(pass, range.start, range.end));
    }
    let stride = STRIDE_NODES.div_ceil(space.nodes.count() / range.len());
    let cut = |share: usize| range.start + (range.len() * share.min(shares) / shares) as isize;
    workers.run(&|share, _| {
        let (start, end) = (cut(share), cut(share + 1));
        for front in (start..end).step_by(stride) {
            for pass in 0..passes {
                visit(pass, (front - pass).max(start + pass), (front + stride as isize).min(end) - pass);
            }
        }
    });
    for pass in 1..passes {
        (0..=shares).for_each(|share| visit(pass, cut(share) - pass, cut(share) + pass));
    }
}

/// Copies those of `nodes` that end a periodic axis to the halo beyond its other end.
///
/// # Safety
/// Nothing else may touch the nodes or that part of the halo meanwhile.
pub unsafe fn mirror<T: Copy>(space: &Space, nodes: NodeBox, values: Shared<T>) {
    let layout = &space.layout;
    for axis in (0..MAX_AXES).filter(|&axis| layout.shape.periodic[axis]) {
        let count = layout.shape.nodes[axis] as isize;
        for (edge, shift) in [(0, count), (count - 1, -count)] {
            let layer = nodes.intersect(&nodes.with_range(axis, edge..edge + 1));
            for from in layer.rows().map(|first| layout.position(first)) {
                let (to, len) = (from.wrapping_add_signed(shift * layout.strides[axis]), layer.extent(0));
                // SAFETY: passed on to the caller.
                unsafe { values.row_mut(to, len).copy_from_slice(values.row(from, len)) };
            }
        }
    }
}
