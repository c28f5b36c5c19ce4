//! Several steps per visit to memory, for explicit programs on grids beyond the cache.
//!
//! The passes of some steps form a sequence. A tile runs all of them on a small box, each pass lagging behind
//! the one before by the stencil's reach, so what it reads has been written and not yet overwritten. Threads
//! take slabs across the outer axis, which shrink by the reach with each pass; the wedges left between them
//! follow afterwards. Every node gets the same operations as without tiles, so the results are the same bits.

use super::execute::{Base, Bindings, Least, share_of};
use super::failure::NonFinite;
use super::storage::Storage;
use super::tuning::Tiles;
use crate::grid::{MAX_AXES, NodeBox};
use crate::plan::{Op, Program};
use std::ops::Range;

pub struct Tiling {
    pub tiles: Tiles,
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

impl Tiling {
    pub fn new(tiles: Tiles) -> Self {
        Self { tiles, buffers: Vec::new() }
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
        let slab = |index| share_of(shape.nodes[outer], outer, index, self.tiles.slabs);
        let is_open = |edge: isize| shape.periodic[outer] || (edge != 0 && edge != shape.nodes[outer] as isize);
        team.run(self.tiles.slabs, |index| {
            let Range { start, end } = slab(index);
            visit.sweep(start..end, [isize::from(is_open(start)), -isize::from(is_open(end))]);
        });
        team.run(self.tiles.slabs, |index| {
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
        let (outer, Tiles { extent: tile, skew, .. }) = (shape.outer_axis(), &self.tiling.tiles);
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
