//! Several steps per visit to memory, for explicit programs on grids beyond the cache.
//!
//! The passes of some steps form a sequence. A tile runs all of them on a small box, each pass lagging behind
//! the one before by the stencil's reach, so what it reads has been written and not yet overwritten. Threads
//! take slabs across the outer axis, which shrink by the reach with each pass; the wedges left between them
//! follow afterwards. Every node gets the same operations as without tiles, so the results are the same bits.

use super::Context;
use super::execute::{Base, Bindings, Least, share_of};
use super::failure::NonFinite;
use super::storage::Storage;
use crate::grid::{Index, MAX_AXES, NodeBox};
use crate::plan::{Op, Program, Routine};
use std::ops::Range;

pub struct Tiling {
    /// Steps per visit.
    pub steps: usize,
    /// The extent of a tile.
    tile: [usize; MAX_AXES],
    /// How far each pass lags behind the one before.
    skew: Index,
    slabs: usize,
    /// The buffers of each step in turn.
    buffers: Vec<Base>,
}

/// The first value that is not finite, in the order of the steps and their passes.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Fault {
    pub step: usize,
    pass: usize,
    pub value: NonFinite,
}

/// What a tile may occupy: most of the second-level cache of a current core.
const CACHE_BYTES: usize = 700 << 10;

impl Tiling {
    /// `None` if the program solves systems, or would gain nothing.
    pub fn new(context: &Context, routine: &Routine<Program>) -> Option<Self> {
        let (program, shape) = (&routine.body, context.plan.layout.shape);
        if shape.axes == 0 || program.ops.is_empty() || !program.ops.iter().all(|op| matches!(op, Op::Pass(_))) {
            return None;
        }
        let passes = || program.ops.iter().filter_map(Op::pass);
        let reach: [usize; MAX_AXES] =
            std::array::from_fn(|axis| passes().map(|pass| pass.reach[axis]).max().unwrap_or(0));
        let nodes = shape.all().count();
        let arrays =
            program.owners.len() + routine.tables.iter().filter(|table| 2 * table.nodes.count() > nodes).count();
        let budget = context.tile_bytes.unwrap_or(CACHE_BYTES) / (8 * arrays);
        let outer = shape.outer_axis();
        let threads = context.team.size().min(passes().map(|pass| pass.cost).sum::<usize>() / 30_000).max(1);
        if nodes <= budget && threads == 1 {
            return None;
        }
        let wanted: usize = [64, 16, 8][outer];
        // A slab must outlast its shrinking from both ends.
        let room = shape.nodes[outer] / threads / (2 * reach[outer].max(1) + 1);
        let steps = ((wanted / reach[outer].max(1)).max(program.ops.len()).min(room) / program.ops.len()).min(room);
        if steps * program.ops.len() < 2 {
            return None;
        }
        let levels = steps * program.ops.len();
        let mut tile = shape.nodes;
        let mut skew = reach.map(|reach| reach as isize);
        // Tiles start on whole vectors.
        skew[0] = reach[0].next_multiple_of(8) as isize;
        let live =
            |axis: usize, extent: usize| (extent + levels * skew[axis] as usize + reach[axis]).min(shape.nodes[axis]);
        let footprint = |tile: &[usize; MAX_AXES]| {
            (0..MAX_AXES).map(|axis| if axis == outer { live(axis, tile[axis]) } else { tile[axis] }).product::<usize>()
        };
        if nodes > budget * threads {
            tile[outer] = if outer == 0 {
                budget.clamp(8, 2048) / 8 * 8
            } else if outer == 1 {
                4
            } else {
                1
            };
            // Long rows are worth more than a small footprint, so they are cut last.
            for axis in (0..outer).rev().filter(|&axis| !shape.periodic[axis]) {
                let least = if context.tile_bytes.is_some() {
                    8
                } else if axis == 0 {
                    512
                } else {
                    16
                };
                while footprint(&tile) > budget && tile[axis] >= 2 * least {
                    tile[axis] = tile[axis].div_ceil(2).next_multiple_of(if axis == 0 { 8 } else { 1 });
                }
            }
        }
        if outer == 0 {
            let room = shape.nodes[0] / threads / (2 * skew[0].max(1) as usize + 8);
            return (room >= program.ops.len()).then(|| Self {
                steps: steps.min(room / program.ops.len()),
                tile,
                skew,
                slabs: threads,
                buffers: Vec::new(),
            });
        }
        Some(Self { steps, tile, skew, slabs: threads, buffers: Vec::new() })
    }

    /// Takes `steps` steps, from the one that the bindings are for.
    pub fn run(
        &mut self,
        bindings: Bindings,
        program: &Program,
        storage: &mut Storage,
        steps: usize,
    ) -> Result<(), Fault> {
        self.buffers.clear();
        for _ in 0..steps {
            self.buffers.extend_from_slice(storage.bases());
            storage.carry();
        }
        let visit =
            Visit { tiling: self, bindings, program, levels: steps * program.ops.len(), least: Least::default() };
        let (shape, team) = (bindings.context.plan.layout.shape, &bindings.context.team);
        let outer = shape.outer_axis();
        let slab = |index| share_of(shape.nodes[outer], outer, index, self.slabs);
        let is_open = |edge: isize| shape.periodic[outer] || (edge != 0 && edge != shape.nodes[outer] as isize);
        team.run(self.slabs, |index| {
            let Range { start, end } = slab(index);
            visit.sweep(start..end, [isize::from(is_open(start)), -isize::from(is_open(end))]);
        });
        team.run(self.slabs, |index| {
            if is_open(slab(index).start) {
                visit.sweep(slab(index).start..slab(index).start, [-1, 1]);
            }
        });
        visit.least.into_result()
    }
}

struct Visit<'a> {
    tiling: &'a Tiling,
    bindings: Bindings<'a>,
    program: &'a Program,
    /// The passes of all steps.
    levels: usize,
    least: Least<Fault>,
}

impl Visit<'_> {
    /// Runs every level on a range of the outer axis whose ends move by `slopes` times the skew with each level.
    fn sweep(&self, range: Range<isize>, slopes: [isize; 2]) {
        let shape = self.bindings.context.plan.layout.shape;
        let (outer, Tiling { tile, skew, .. }) = (shape.outer_axis(), self.tiling);
        let is_cut = |axis: usize| tile[axis] < shape.nodes[axis] && (axis != outer || !range.is_empty());
        let whole = shape.all().with_range(outer, range.clone());
        let lead = self.bindings.context.plan.layout.aligned as isize;
        let first =
            |axis: usize| if axis == 0 { (whole.start[0] - lead).div_euclid(8) * 8 + lead } else { whole.start[axis] };
        let count = |axis: usize| match is_cut(axis) {
            true => ((whole.end[axis] - first(axis) + (self.levels as isize - 1) * skew[axis]) as usize)
                .div_ceil(tile[axis]),
            false => 1,
        };
        // The outer axis runs fastest: tiles that follow each other along it share most of their data.
        let order: [usize; MAX_AXES] = std::array::from_fn(|position| (outer + MAX_AXES - position) % MAX_AXES);
        for tile_number in (NodeBox { start: [0; MAX_AXES], end: order.map(|axis| count(axis) as isize) }).nodes() {
            for level in 0..self.levels {
                let moved = |end: usize| slopes[end] * level as isize * skew[outer];
                let mut nodes = whole.with_range(outer, range.start + moved(0)..range.end + moved(1));
                for (axis, number) in order.into_iter().zip(tile_number).filter(|(axis, _)| is_cut(*axis)) {
                    let start = first(axis) + number * tile[axis] as isize - level as isize * skew[axis];
                    nodes = nodes.intersect(&nodes.with_range(axis, start..start + tile[axis] as isize));
                }
                if !nodes.is_empty() {
                    self.run(level, nodes, outer, shape.nodes[outer] as isize);
                }
            }
        }
    }

    fn run(&self, level: usize, nodes: NodeBox, outer: usize, period: isize) {
        // The wedge at the start of a periodic axis reaches round to its end.
        if nodes.start[outer] < 0 {
            self.run(level, nodes.with_range(outer, nodes.start[outer] + period..period), outer, period);
            return self.run(level, nodes.with_range(outer, 0..nodes.end[outer]), outer, period);
        }
        let (step, index) = (level / self.program.ops.len(), level % self.program.ops.len());
        let count = self.program.owners.len();
        let bindings = Bindings {
            buffers: &self.tiling.buffers[step * count..][..count],
            step: self.bindings.step + step,
            ..self.bindings
        };
        let Op::Pass(pass) = &self.program.ops[index] else { unreachable!("only passes are tiled") };
        // SAFETY: slabs, and then wedges, lie a reach apart at every level, and the lag orders the tiles of each.
        let result = unsafe { bindings.run_within(pass, &nodes) };
        self.least.note(result.map_err(|value| Fault { step, pass: index, value }));
    }
}
