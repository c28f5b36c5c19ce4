use super::balance::Balance;
use super::complex::Pair;
use super::symmetry::{Bases, find_bases, middle};
use super::{Direction, Transform};
use crate::grid::{MAX_AXES, NodeBox, along};
use crate::solve::lines::Tiling;
use crate::solve::matrix::position;
use crate::solve::simd::{Lanes, Vector, vectorised};
use crate::solve::workers::take;
use crate::solve::{Block, Entry, Matrix, Part, Patch, Weights};
use std::sync::OnceLock;

/// Transforms along all axes with neighbours but one. Between them is left a system along that axis for each mode.
pub struct Separable {
    pub line_axis: usize,
    bases: Bases,
    boxes: Vec<NodeBox>,
    hull: NodeBox,
    transforms: [OnceLock<Transform>; MAX_AXES],
    balance: Option<Balance>,
}

impl Separable {
    pub fn detect(block: Block) -> Option<Self> {
        Self::as_it_is(block).or_else(|| {
            let balance = Balance::new(block)?;
            let balanced = Self::as_it_is(Block { matrix: &balance.matrix, ..block })?;
            (balanced.line_axis == block.shape().outer_axis()).then_some(Self { balance: Some(balance), ..balanced })
        })
    }

    pub fn is_balanced(&self) -> bool {
        self.balance.is_some()
    }

    /// Lines along the outer axis are tried first, since the transforms then work within slabs.
    fn as_it_is(block: Block) -> Option<Self> {
        let (boxes, hull, reach) = (block.boxes().collect(), block.hull(), block.reach());
        let mut line_axes = (0..MAX_AXES).rev().filter(|&axis| reach[axis] > 0);
        let (line_axis, bases) = line_axes.find_map(|axis| Some((axis, find_bases(block, axis)?)))?;
        Some(Self { line_axis, bases, boxes, hull, transforms: Default::default(), balance: None })
    }

    /// The same transforms for one field on other lines.
    pub fn over(&self, hull: NodeBox) -> Self {
        Self { boxes: vec![hull], hull, transforms: Default::default(), balance: None, ..*self }
    }

    pub fn hull(&self) -> NodeBox {
        self.hull
    }

    /// What the mean of the two nearest neighbours along an axis does to each mode, and the transform's gain.
    pub fn neighbour_symbol(&self, axis: usize) -> (Vec<f64>, f64) {
        let (basis, unknowns) = (self.bases[axis].expect("the axis is transformed"), self.hull.extent(axis));
        ((0..unknowns).map(|mode| basis.eigenvalue(unknowns, mode, 1)).collect(), basis.gain(unknowns))
    }

    pub fn is_like(&self, other: &Self) -> bool {
        (self.line_axis, self.bases) == (other.line_axis, other.bases) && !self.is_balanced() && !other.is_balanced()
    }

    pub fn name(&self) -> String {
        let mut names: Vec<_> = self.bases.iter().flatten().map(|basis| basis.name()).collect();
        names.dedup();
        format!("{} transform{}", names.join(" and "), if names.len() > 1 { "s" } else { "" })
    }

    pub fn axes(&self) -> impl Iterator<Item = usize> {
        (0..MAX_AXES).filter(|&axis| self.bases[axis].is_some())
    }

    /// The matrix between the amplitudes of the modes, times the gain of the transforms.
    pub fn modes(&self, block: Block) -> Matrix {
        let block = Block { matrix: self.balance.as_ref().map_or(block.matrix, |balance| &balance.matrix), ..block };
        let central =
            block.patches().filter(|(_, patch)| patch.nodes.contains(middle(block, &self.bases, patch.nodes.start)));
        let patches = central.map(|(_, patch)| {
            let nodes = self.axes().fold(patch.nodes, |nodes, axis| nodes.with_range(axis, self.hull.range(axis)));
            let mut columns: Vec<_> =
                patch.entries.iter().map(|entry| (entry.field, entry.offset[self.line_axis])).collect();
            columns.sort_unstable();
            columns.dedup();
            let entries = columns.into_iter().map(|(field, distance)| {
                let alike = |entry: &&Entry| entry.field == field && entry.offset[self.line_axis] == distance;
                let terms: Vec<_> =
                    patch.entries.iter().filter(alike).filter(|entry| self.stays_in_layer(entry)).collect();
                Entry { field, offset: along(self.line_axis, distance), weights: self.symbol(patch, &terms, &nodes) }
            });
            Patch { field: patch.field, nodes, entries: entries.collect() }
        });
        Matrix { layout: block.matrix.layout, unknowns: block.matrix.unknowns.clone(), patches: patches.collect() }
    }

    /// Along an axis that has neither lines nor a transform, offsets only lead out of the unknowns.
    fn stays_in_layer(&self, entry: &Entry) -> bool {
        (0..MAX_AXES).all(|axis| axis == self.line_axis || self.bases[axis].is_some() || entry.offset[axis] == 0)
    }

    /// What some entries of a patch together do to each mode.
    fn symbol(&self, patch: &Patch, terms: &[&Entry], modes: &NodeBox) -> Weights {
        let varies = std::array::from_fn(|axis| {
            terms.iter().any(|entry| {
                if self.bases[axis].is_some() { entry.offset[axis] != 0 } else { entry.weights.varies[axis] }
            })
        });
        let stored = modes.collapsed(varies);
        let mut values = vec![0.0; stored.count()];
        for entry in terms {
            let mut strides = entry.weights.strides(&patch.nodes);
            self.axes().for_each(|axis| strides[axis] = 0);
            let factors: [Vec<f64>; MAX_AXES] = std::array::from_fn(|axis| {
                let (basis, unknowns) = (self.bases[axis], self.hull.extent(axis));
                let factor = |mode| basis.map_or(1.0, |basis| basis.eigenvalue(unknowns, mode, entry.offset[axis]));
                (0..stored.extent(axis)).map(factor).collect()
            });
            for (first, row) in stored.rows().zip(values.chunks_exact_mut(stored.extent(0))) {
                let [j, k] = [1, 2].map(|axis| factors[axis][(first[axis] - stored.start[axis]) as usize]);
                let weights = &entry.weights.values[position(first, stored.start, strides)..];
                for (i, value) in row.iter_mut().enumerate() {
                    *value += weights[i * strides[0] as usize] * factors[0][i] * j * k;
                }
            }
        }
        let gain: f64 = (0..MAX_AXES).filter_map(|axis| Some(self.bases[axis]?.gain(self.hull.extent(axis)))).product();
        values.iter_mut().for_each(|value| *value *= gain);
        Weights { varies, values }
    }

    /// Transforms the lines along `axis` of a part that spans them.
    pub fn transform(&self, axis: usize, direction: Direction, part: Part, scratch: &mut Vec<Lanes>) {
        let Some(basis) = self.bases[axis] else { return };
        let transform = self.transforms[axis].get_or_init(|| Transform::new(basis, self.hull.extent(axis)));
        let pairs = take(scratch, 2 * (transform.input_len() + transform.output_len())).as_chunks_mut().0;
        let (input, output) = pairs.split_at_mut(transform.input_len());
        let tiling = Tiling::new(self.hull, axis);
        let to_modes = matches!(direction, Direction::ToModes);
        let scale = |now: bool| {
            self.balance.iter().filter(|_| now).for_each(|balance| balance.scale(axis, to_modes, part, &self.boxes))
        };
        scale(to_modes);
        vectorised!(V => self.transform_groups::<V>(transform, direction, tiling, part, [input, output]));
        scale(!to_modes);
    }

    #[inline(always)]
    fn transform_groups<V: Vector>(
        &self,
        transform: &Transform,
        direction: Direction,
        tiling: Tiling,
        part: Part,
        [input, output]: [&mut [Pair]; 2],
    ) {
        let first = 2 * transform.place(0);
        let step = 2 * (transform.place(1) as isize - transform.place(0) as isize);
        let slots = |half: usize| move |k: usize| (first + half).wrapping_add_signed(k as isize * step);
        for (field, unknowns) in self.boxes.iter().enumerate() {
            for group in tiling.groups(part.nodes, 2) {
                let halves = [group, tiling.next(group)];
                for (half, group) in halves.iter().enumerate() {
                    group.gather::<V>(&part, field, unknowns, input.as_flattened_mut(), slots(half));
                }
                transform.run(direction, input, output);
                for (half, group) in halves.iter().enumerate() {
                    group.scatter::<V>(&part, field, unknowns, output.as_flattened_mut(), slots(half));
                }
            }
        }
    }
}
