use crate::grid::{Index, MAX_AXES, NodeBox, ORIGIN};
use crate::solve::transform::{Basis, End, Separable};
use crate::solve::{Block, Entry, Matrix, Patch, Weights};

/// The matrix that has a block's central stencils everywhere, mirrored at the sides.
pub struct Mirrored {
    /// It has the block's one field as its first.
    pub matrix: Matrix,
    /// The nodes whose rows are the block's own.
    pub core: NodeBox,
}

/// With fewer nodes along an axis in the core, there is too little to gain.
const LEAST_CORE: usize = 8;

impl Mirrored {
    /// `None` unless transforms can solve it.
    pub fn new(block: Block) -> Option<Self> {
        let line_axes = (0..block.shape().axes).rev().map(Some).chain([None]).filter(|_| block.fields.len() == 1);
        let mut candidates = line_axes.filter_map(|axis| Self::across(block, axis));
        candidates.find(|mirrored| Separable::detect(Block { matrix: &mirrored.matrix, fields: &[0] }).is_some())
    }

    /// Mirrors along every axis but that of the lines. Without one, the rows may vary along every side.
    fn across(block: Block, line_axis: Option<usize>) -> Option<Self> {
        let (hull, shape) = (block.hull(), block.shape());
        let others = || (0..shape.axes).filter(|&axis| Some(axis) != line_axis);
        let is_central = |patch: &&Patch| {
            others().all(|axis| patch.nodes.range(axis).contains(&hull.start[axis].midpoint(hull.end[axis])))
        };
        let central: Vec<&Patch> = block.patches().map(|(_, patch)| patch).filter(is_central).collect();
        let entries = || central.iter().flat_map(|patch| block.entries(patch)).map(|(_, entry)| entry);
        if entries().any(|entry| others().any(|axis| entry.weights.varies[axis])) {
            return None;
        }
        let (mut core, mut bases) = (hull, [None; MAX_AXES]);
        for axis in others() {
            let Basis::Open { low, high } = Basis::for_unknowns(shape, &hull, axis) else { continue };
            bases[axis] = Some(Basis::Open { low, high });
            let reach = entries().map(|entry| entry.offset[axis].abs()).max().unwrap_or(0);
            // At an odd end the stencil may reach the known node unchanged.
            let [low, high] = [low, high].map(|end| (reach - isize::from(end == End::Odd)).max(0));
            core = core.with_range(axis, hull.start[axis] + low..hull.end[axis] - high);
        }
        let along_lines =
            |nodes: NodeBox, of: &NodeBox| line_axis.map_or(nodes, |axis| nodes.with_range(axis, of.range(axis)));
        let core = central.iter().fold(core, |core, patch| core.intersect(&along_lines(patch.nodes, &hull)));
        if others().any(|axis| core.extent(axis) < LEAST_CORE) {
            return None;
        }
        let regions = central.iter().flat_map(|&patch| {
            let whole = along_lines(hull, &patch.nodes);
            let cut =
                |boxes: Vec<NodeBox>, axis| boxes.into_iter().flat_map(|nodes| layers(nodes, &core, axis)).collect();
            others().fold(vec![whole], cut).into_iter().map(move |nodes| (patch, nodes))
        });
        let patches = regions.map(|(patch, nodes)| {
            let entries = block.entries(patch).map(|(_, entry)| folded(entry, nodes.start, &hull, &bases));
            Patch { field: 0, nodes, entries: entries.collect() }
        });
        let matrix = Matrix { layout: block.matrix.layout, unknowns: vec![hull], patches: patches.collect() };
        Some(Self { matrix, core })
    }
}

/// The nodes within the range of the core along an axis, and each layer outside it.
fn layers(nodes: NodeBox, core: &NodeBox, axis: usize) -> Vec<NodeBox> {
    let outside = nodes.range(axis).filter(|place| !core.range(axis).contains(place)).map(|place| place..place + 1);
    outside.chain([core.range(axis)]).map(|range| nodes.with_range(axis, range)).collect()
}

/// An entry of a central row as it is at another node. One that meets a known node stays, and is ignored.
fn folded(entry: &Entry, node: Index, hull: &NodeBox, bases: &[Option<Basis>; MAX_AXES]) -> Entry {
    let (mut offset, mut factor) = (ORIGIN, 1.0);
    for axis in 0..MAX_AXES {
        let here = node[axis] - hull.start[axis];
        let there = here + entry.offset[axis];
        let image = bases[axis].map(|basis| basis.fold(hull.extent(axis), there));
        let (image, sign) = image.filter(|&(_, sign)| sign != 0.0).unwrap_or((there, 1.0));
        (offset[axis], factor) = (image - here, factor * sign);
    }
    let values = entry.weights.values.iter().map(|value| factor * value).collect();
    Entry { field: 0, offset, weights: Weights { varies: entry.weights.varies, values } }
}
