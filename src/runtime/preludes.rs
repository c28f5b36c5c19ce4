//! Runs a piece that has preludes, in blocks so small that the shared values never leave the cache.

use super::execute::{Base, Bindings};
use crate::grid::{LINE, Layout, NodeBox};
use crate::plan::{Block, Launch, Sharing};
use crate::symbolic::SharedId;
use std::cell::RefCell;

/// Where a thread keeps the shared values of a block.
#[derive(Clone, Copy)]
pub struct Scratch {
    /// The address that node (0, 0, 0) of the first would have.
    origin: *mut f64,
    stride: usize,
}

thread_local! {
    static MEMORY: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) };
}

impl Scratch {
    pub const NONE: Self = Self { origin: std::ptr::null_mut(), stride: 0 };

    fn new(memory: &mut Vec<f64>, layout: &Layout, nodes: &NodeBox, values: usize) -> Self {
        let (first, last) = (layout.distance(nodes.start), layout.distance(nodes.end.map(|end| end - 1)));
        // An odd number of cache lines keeps the values of one node in different cache sets. It has
        // room for the line that kernels may read past each end.
        let stride = (((last - first) as usize / LINE + 4) | 1) * LINE;
        if memory.len() < values * stride + LINE {
            memory.resize(values * stride + LINE, 0.0);
        }
        let skew = (first - layout.aligned as isize).rem_euclid(LINE as isize) as usize;
        let start = memory.as_ptr().align_offset(LINE * size_of::<f64>()) + LINE + skew;
        Self { origin: memory.as_mut_ptr().wrapping_add(start).wrapping_offset(-first), stride }
    }

    pub fn base(self, value: SharedId) -> Base {
        Base(self.origin.wrapping_add(value.0 * self.stride))
    }
}

impl Bindings<'_> {
    /// Returns whether every watched value was finite.
    ///
    /// # Safety
    /// As for [`Bindings::launch`]. The nodes must be some of those of the piece that the sharing is for.
    pub unsafe fn launch_after_preludes(&self, sharing: &Sharing, launch: &Launch, nodes: &NodeBox) -> bool {
        let (Sharing { preludes, values, margin, layout }, tuning) = (sharing, &self.context.tuning);
        let outer = layout.shape.outer_axis();
        let cached = tuning.block_nodes / (nodes.count() / nodes.extent(outer));
        let thickness = cached.max((margin.extent(outer) - 1) * tuning.wedge_share).max(1);
        MEMORY.with_borrow_mut(|memory| {
            let mut is_finite = true;
            for start in nodes.range(outer).step_by(thickness) {
                let block = nodes.with_range(outer, start..nodes.end[outer].min(start + thickness as isize));
                let scratch = Scratch::new(memory, layout, &block.spread(margin), *values);
                let run = |launch, nodes: NodeBox| {
                    // SAFETY: along each axis a prelude reads no farther than the expressions that it stands for,
                    // and it writes this thread's scratch, which covers its nodes.
                    unsafe { self.launch_with(launch, Block::new(&nodes, self.step, 1), scratch) }
                };
                for prelude in preludes {
                    run(prelude.launch.as_ref().expect("the plan is compiled"), block.spread(&prelude.margin));
                }
                is_finite &= run(launch, block);
            }
            is_finite
        })
    }
}
