use super::matrix::position;
use super::{Entry, Matrix, Patch};
use crate::grid::{Index, MAX_AXES, NodeBox, Shape};

/// The rows and columns of some fields that are coupled to no others. They are numbered from zero within it.
#[derive(Clone, Copy)]
pub struct Block<'a> {
    pub matrix: &'a Matrix,
    pub fields: &'a [usize],
}

/// An entry at some nodes whose columns are all unknowns.
pub struct Coupling<'a> {
    pub row_field: usize,
    pub column_field: usize,
    pub offset: Index,
    pub nodes: NodeBox,
    /// The weights from the first of the nodes onwards.
    pub values: &'a [f64],
    pub strides: Index,
}

impl<'a> Block<'a> {
    pub fn shape(self) -> &'a Shape {
        &self.matrix.layout.shape
    }

    pub fn unknowns(self, field: usize) -> NodeBox {
        self.matrix.unknowns[self.fields[field]]
    }

    pub fn boxes(self) -> impl Iterator<Item = NodeBox> {
        self.fields.iter().map(|&field| self.matrix.unknowns[field])
    }

    pub fn count(self) -> usize {
        self.boxes().map(|nodes| nodes.count()).sum()
    }

    /// The smallest box that holds the unknowns of every field.
    pub fn hull(self) -> NodeBox {
        self.boxes().fold(self.unknowns(0), |hull, nodes| hull.hull(&nodes))
    }

    fn local(self, field: usize) -> Option<usize> {
        self.fields.iter().position(|&member| member == field)
    }

    /// Each patch with the number of its field in the block.
    pub fn patches(self) -> impl Iterator<Item = (usize, &'a Patch)> {
        let patches = self.matrix.patches.iter().filter(|patch| !patch.nodes.is_empty());
        patches.filter_map(move |patch| Some((self.local(patch.field)?, patch)))
    }

    /// Each entry of a patch with the number of its field in the block.
    pub fn entries(self, patch: &'a Patch) -> impl Iterator<Item = (usize, &'a Entry)> {
        patch.entries.iter().filter_map(move |entry| Some((self.local(entry.field)?, entry)))
    }

    /// All that the rows at the nodes `within` hold.
    pub fn couplings(self, within: NodeBox) -> impl Iterator<Item = Coupling<'a>> {
        let patches = self.patches().filter(move |(_, patch)| !patch.nodes.intersect(&within).is_empty());
        patches.flat_map(move |(row_field, patch)| {
            self.entries(patch).filter_map(move |(column_field, entry)| {
                let nodes = self.reaching_unknowns(patch, entry).intersect(&within);
                let strides = entry.weights.strides(&patch.nodes);
                (!nodes.is_empty()).then(|| {
                    let values = &entry.weights.values[position(nodes.start, patch.nodes.start, strides)..];
                    Coupling { row_field, column_field, offset: entry.offset, nodes, values, strides }
                })
            })
        })
    }

    /// The nodes of a patch at which an entry counts.
    fn reaching_unknowns(self, patch: &Patch, entry: &Entry) -> NodeBox {
        let (columns, mut nodes) = (self.matrix.unknowns[entry.field], patch.nodes);
        for axis in (0..MAX_AXES).filter(|&axis| !self.shape().periodic[axis]) {
            nodes.start[axis] = nodes.start[axis].max(columns.start[axis] - entry.offset[axis]);
            nodes.end[axis] = nodes.end[axis].min(columns.end[axis] - entry.offset[axis]);
        }
        nodes
    }

    /// How far the rows reach along each axis.
    pub fn reach(self) -> [usize; MAX_AXES] {
        self.couplings(self.hull()).fold([0; MAX_AXES], |reach, coupling| {
            std::array::from_fn(|axis| reach[axis].max(coupling.offset[axis].unsigned_abs()))
        })
    }

    /// Whether the chosen entries are the same on all lines that lie side by side along `axis`.
    pub fn is_uniform_along(self, axis: usize, chosen: impl Fn(&Entry) -> bool + Copy) -> bool {
        let range = self.hull().range(axis);
        if range.len() == 1 {
            return true;
        }
        let varies = |patch: &Patch| {
            patch.nodes.extent(axis) > 1
                && patch.entries.iter().any(|entry| chosen(entry) && entry.weights.varies[axis])
        };
        let first_patches = || self.patches().filter(|(_, patch)| patch.nodes.start[axis] == range.start);
        let matches_first = |patch: &Patch| {
            first_patches().all(|(_, first)| {
                std::ptr::eq(first, patch) || first.field != patch.field || self.agree(first, patch, axis, chosen)
            })
        };
        self.boxes().all(|nodes| nodes.range(axis) == range)
            && self.patches().all(|(_, patch)| !varies(patch) && matches_first(patch))
    }

    /// Whether two patches have the same rows where one lies behind the other along `axis`.
    fn agree(self, first: &Patch, second: &Patch, axis: usize, chosen: impl Fn(&Entry) -> bool) -> bool {
        let entries = || first.entries.iter().chain(&second.entries);
        entries().filter(|entry| chosen(entry)).all(|entry| {
            let alike = |other: &&Entry| other.field == entry.field && other.offset == entry.offset;
            let weight = |patch: &Patch, mut node: Index| -> f64 {
                node[axis] = patch.nodes.start[axis];
                let at = |other: &Entry| position(node, patch.nodes.start, other.weights.strides(&patch.nodes));
                patch.entries.iter().filter(alike).map(|other| other.weights.values[at(other)]).sum()
            };
            let varies = std::array::from_fn(|other| entries().filter(alike).any(|entry| entry.weights.varies[other]));
            let shared = self.reaching_unknowns(first, entry).intersect(&second.nodes);
            let shared = shared.with_range(axis, 0..1).collapsed(varies);
            shared.nodes().all(|node| weight(first, node) == weight(second, node))
        })
    }
}

impl Coupling<'_> {
    pub fn weight(&self, node: Index) -> f64 {
        self.values[position(node, self.nodes.start, self.strides)]
    }

    /// Adds each weight to `target[position(node, origin, strides)]`.
    pub fn add_to(&self, target: &mut [f64], origin: Index, strides: Index) {
        // A box one node wide is walked along its next axis, to keep the inner loop long.
        let inner = (0..MAX_AXES).find(|&axis| self.nodes.extent(axis) > 1).unwrap_or(0);
        let (count, from, to) = (self.nodes.extent(inner), self.strides[inner] as usize, strides[inner] as usize);
        let start = self.nodes.start[inner];
        for first in self.nodes.with_range(inner, start..start + 1).rows() {
            let values = &self.values[position(first, self.nodes.start, self.strides)..];
            let target = &mut target[position(first, origin, strides)..];
            match (from, to) {
                (1, 1) => target[..count].iter_mut().zip(values).for_each(|(sum, value)| *sum += value),
                _ => (0..count).for_each(|k| target[k * to] += values[k * from]),
            }
        }
    }
}

/// The sets of fields that the factors couple, leaving out fields with no unknowns.
pub fn coupled_fields(factors: &[Matrix]) -> Vec<Vec<usize>> {
    let unknowns = &factors[0].unknowns;
    let mut leader: Vec<usize> = (0..unknowns.len()).collect();
    for patch in factors.iter().flat_map(|matrix| &matrix.patches).filter(|patch| !patch.nodes.is_empty()) {
        for entry in patch.entries.iter().filter(|entry| !unknowns[entry.field].is_empty()) {
            let (kept, merged) = (leader[patch.field], leader[entry.field]);
            leader.iter_mut().filter(|leader| **leader == merged).for_each(|leader| *leader = kept);
        }
    }
    let members =
        |set| (0..leader.len()).filter(|&field| leader[field] == set && !unknowns[field].is_empty()).collect();
    (0..leader.len()).map(members).filter(|set: &Vec<usize>| !set.is_empty()).collect()
}
