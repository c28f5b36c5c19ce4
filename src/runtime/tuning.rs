//! How work is cut up for threads and caches. No choice made here changes a result.

use super::Context;
use crate::grid::{Index, MAX_AXES, Shape};
use crate::plan::{Op, Program, Routine};

#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    /// Operations below which a share takes less time than handing it to a thread.
    pub least_share: usize,
    /// What a thread's data may occupy without tiles: most of the second-level cache of a current core.
    pub cache_bytes: usize,
    /// What a tile may occupy: a core's share of the last-level cache. Its long rows stream better from there
    /// than short ones do from nearer.
    pub tile_bytes: usize,
    /// A tile is not cut below this along an inner axis.
    pub least_tile: [usize; MAX_AXES - 1],
    /// The nodes for which shared values are computed at a time, unless their margins need more.
    pub block_nodes: usize,
    /// The wedges between slabs, and the margins of shared values, may take one part in this many of the work.
    pub wedge_share: usize,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            least_share: 60_000,
            cache_bytes: 700 << 10,
            tile_bytes: 3500 << 10,
            least_tile: [1024, 16],
            block_nodes: 1024,
            wedge_share: 16,
        }
    }
}

/// The shape of a tiled schedule.
pub struct Tiles {
    /// Steps per visit to memory.
    pub steps: usize,
    pub extent: [usize; MAX_AXES],
    /// How far each pass lags behind the one before.
    pub skew: Index,
    pub slabs: usize,
}

/// By the number of axes: the passes per visit at a reach of one node, and a tile's extent along the outer axis.
const LEVELS: [usize; MAX_AXES] = [64, 16, 16];
const THICKNESS: [usize; MAX_AXES] = [2048, 8, 1];
/// Each tile computes the margins of shared values again, so with those it is thicker.
const THICKNESS_WITH_MARGINS: [usize; MAX_AXES] = [2048, 32, 12];
/// Values in the widest vector, on which tiles start.
const VECTOR: usize = 8;

impl Tiles {
    /// `None` if the program solves systems, or would gain nothing.
    pub fn choose(context: &Context, routine: &Routine<Program>) -> Option<Self> {
        let (program, shape, tuning) = (&routine.body, context.plan.layout.shape, &context.tuning);
        if shape.axes == 0 || program.ops.is_empty() || !program.ops.iter().all(|op| matches!(op, Op::Pass(_))) {
            return None;
        }
        let (passes, outer, nodes) =
            (|| program.ops.iter().filter_map(Op::pass), shape.outer_axis(), shape.all().count());
        let reach: [usize; MAX_AXES] =
            std::array::from_fn(|axis| passes().map(|pass| pass.reach[axis]).max().unwrap_or(0));
        let skew = [reach[0].next_multiple_of(VECTOR), reach[1], reach[2]];
        let large_tables = routine.tables.iter().filter(|table| 2 * table.nodes.count() > nodes).count();
        let node_bytes = 8 * (program.owners.len() + large_tables);
        // Threads meet only once a visit, so they pay on smaller grids than they do pass by pass.
        let slabs =
            (2 * passes().map(|pass| pass.cost).sum::<usize>() / tuning.least_share).clamp(1, context.team.size());
        let fits = nodes <= tuning.cache_bytes / node_bytes * slabs;

        // A slab must outlast its shrinking from both ends.
        let slab = (shape.nodes[outer] / slabs).saturating_sub(if outer == 0 { VECTOR } else { 0 });
        let room = slab / (2 * skew[outer]).max(1);
        let worthwhile =
            (LEVELS[outer] / reach[outer].max(1)).min(if fits { 2 * room / tuning.wedge_share } else { room });
        let steps = (worthwhile / program.ops.len()).max(1);
        let levels = steps * program.ops.len();
        if fits && slabs == 1 || !(2..=room).contains(&levels) {
            return None;
        }
        let extent = if fits {
            shape.nodes
        } else {
            let mut sharings = passes().flat_map(|pass| &pass.pieces).flat_map(|piece| &piece.sharing);
            let has_margins = sharings.any(|sharing| sharing.margin.extent(outer) > 1);
            let thickness = if has_margins { THICKNESS_WITH_MARGINS } else { THICKNESS }[outer];
            cut(&shape, thickness, levels * skew[outer] + reach[outer], tuning.tile_bytes / node_bytes, tuning)
        };
        Some(Self { steps, extent, skew: skew.map(|skew| skew as isize), slabs })
    }
}

/// A tile that fits in the cache together with the `trail` of nodes that its passes leave along the outer axis.
fn cut(shape: &Shape, thickness: usize, trail: usize, cached_nodes: usize, tuning: &Tuning) -> [usize; MAX_AXES] {
    let (outer, mut extent) = (shape.outer_axis(), shape.nodes);
    extent[outer] = thickness.min(cached_nodes.next_multiple_of(VECTOR).max(VECTOR));
    for axis in (0..outer).rev().filter(|&axis| !shape.periodic[axis]) {
        let footprint = |extent: &[usize]| extent[..outer].iter().product::<usize>() * (extent[outer] + trail);
        while footprint(&extent) > cached_nodes && extent[axis] >= 2 * tuning.least_tile[axis] {
            extent[axis] = extent[axis].div_ceil(2).next_multiple_of(if axis == 0 { VECTOR } else { 1 });
        }
    }
    extent
}
