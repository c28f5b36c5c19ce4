use super::matrix::position;
use super::simd::{LANES, Lanes, Vector, each_vector, vectorised};
use super::workers::take;
use super::{Block, Part, SolveError, Workers};
use crate::grid::{Index, MAX_AXES, NodeBox};
use std::array::from_fn;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// A matrix with no neighbours: a small dense system at each node, of which the inverse is kept.
pub struct Pointwise {
    boxes: Vec<NodeBox>,
    hull: NodeBox,
    /// The axes along which the systems differ. Inverses are stored along these only.
    varies: [bool; MAX_AXES],
    /// For each row of nodes, and each entry of the inverse, its values along that row.
    inverses: Vec<f64>,
}

impl Pointwise {
    pub fn new(block: Block) -> Self {
        Self { boxes: block.boxes().collect(), hull: block.hull(), varies: variation(block), inverses: Vec::new() }
    }

    pub fn bytes_needed(&self) -> usize {
        self.stored().count() * self.boxes.len().pow(2) * size_of::<f64>()
    }

    fn stored(&self) -> NodeBox {
        self.hull.collapsed(self.varies)
    }

    fn strides(&self) -> Index {
        let ([i, j, k], entries) = (self.hull.compact_strides(self.varies), self.boxes.len().pow(2) as isize);
        [i, j * entries, k * entries]
    }

    pub fn factor(&mut self, block: Block, workers: Workers) -> Result<(), SolveError> {
        self.varies = variation(block);
        let (fields, stored, strides) = (self.boxes.len(), self.stored(), self.strides());
        let count = stored.extent(0);
        self.inverses.clear();
        self.inverses.resize(stored.count() * fields * fields, 0.0);
        for coupling in block.couplings(stored) {
            let entry = coupling.row_field * fields + coupling.column_field;
            coupling.add_to(&mut self.inverses[entry * count..], stored.start, strides);
        }
        for (field, unknowns) in self.boxes.iter().enumerate().filter(|(_, nodes)| **nodes != self.hull) {
            for node in stored.nodes().filter(|&node| !unknowns.contains(node)) {
                self.inverses[field * (fields + 1) * count + position(node, stored.start, strides)] = 1.0;
            }
        }
        let singular = AtomicBool::new(false);
        let rows = self.inverses.chunks_exact_mut(count * fields * fields);
        workers.suited_to(stored.count()).for_each(rows, |row, scratch| {
            let system = take(scratch, 2 * fields * fields);
            if !vectorised!(V => invert_row::<V>(row, fields, system)) {
                singular.store(true, Relaxed);
            }
        });
        if singular.into_inner() { Err(SolveError::Singular) } else { Ok(()) }
    }

    pub fn solve(&self, part: Part, scratch: &mut Vec<Lanes>) {
        let part = part.within(&self.hull);
        let copies = take(scratch, (self.boxes.len() * part.nodes.extent(0)).div_ceil(LANES));
        vectorised!(V => self.multiply::<V>(part, bytemuck::cast_slice_mut(copies)));
    }

    #[inline(always)]
    fn multiply<V: Vector>(&self, part: Part, copies: &mut [f64]) {
        let (fields, stored, strides) = (self.boxes.len(), self.stored(), self.strides());
        let width = part.nodes.extent(0);
        for [start, j, k] in part.nodes.rows() {
            let row = part.nodes.with_range(1, j..j + 1).with_range(2, k..k + 1);
            let present = self.boxes.iter().map(|unknowns| row.intersect(unknowns)).enumerate();
            let present = present.filter(|(_, nodes)| !nodes.is_empty());
            copies.fill(0.0);
            for (field, nodes) in present.clone() {
                let copy = &mut copies[field * width + (nodes.start[0] - start) as usize..];
                let values = part.row(field, nodes.start, nodes.extent(0));
                copy.iter_mut().zip(values).for_each(|(copy, value)| *copy = value.get());
            }
            for (field, nodes) in present {
                let (values, skipped) = (part.row(field, nodes.start, nodes.extent(0)), nodes.start[0] - start);
                let inverse = &self.inverses[position(nodes.start, stored.start, strides)..];
                each_vector!(i < values.len() => {
                    let mut sum = V::splat(0.0);
                    for column in 0..fields {
                        let entry = &inverse[(field * fields + column) * stored.extent(0)..];
                        let entry = if self.varies[0] { i.read(entry) } else { V::splat(entry[0]) };
                        sum = sum.plus(entry, i.read(&copies[column * width + skipped as usize..]));
                    }
                    i.write(sum, values);
                });
            }
        }
    }
}

fn variation(block: Block) -> [bool; MAX_AXES] {
    from_fn(|axis| !block.is_uniform_along(axis, |_| true))
}

/// Inverts the systems of a row of nodes, eight at a time. Returns whether all have an inverse.
#[inline(always)]
fn invert_row<V: Vector>(row: &mut [f64], size: usize, system: &mut [Lanes]) -> bool {
    let (count, row) = (row.len() / (size * size), super::simd::cells(row));
    let mut finite = true;
    each_vector!(i < count => {
        for (r, equation) in system.chunks_exact_mut(2 * size).enumerate() {
            for c in 0..size {
                equation[c] = i.read::<V>(&row[(r * size + c) * count..]).stored();
                equation[size + c] = V::splat(f64::from(r == c)).stored();
            }
        }
        reduce::<V>(system, size);
        let mut poison = V::splat(0.0);
        for (r, equation) in system.chunks_exact(2 * size).enumerate() {
            for (c, entry) in equation[size..].iter().enumerate() {
                i.write(V::load(entry), &row[(r * size + c) * count..]);
                poison = poison.plus(V::load(entry), V::splat(0.0));
            }
        }
        finite &= V::read(&poison.stored().0[..i.len]).sum() == 0.0;
    });
    finite
}

/// Gauss-Jordan elimination of `[A | I]`, in which each lane chooses its own pivots.
#[inline(always)]
fn reduce<V: Vector>(system: &mut [Lanes], size: usize) {
    let len = 2 * size;
    for k in 0..size {
        for r in k + 1..size {
            // Candidates are weighed against the rest of their rows, whose units may differ.
            let (mut held, mut offered) = (V::splat(0.0), V::splat(0.0));
            for c in k..size {
                held = held.plus(V::load(&system[k * len + k]).abs(), V::load(&system[r * len + c]).abs());
                offered = offered.plus(V::load(&system[r * len + k]).abs(), V::load(&system[k * len + c]).abs());
            }
            let gain = (offered - held).stored().0;
            for c in k..len {
                let (a, b) = (system[k * len + c].0, system[r * len + c].0);
                system[k * len + c].0 = from_fn(|lane| if gain[lane] > 0.0 { b[lane] } else { a[lane] });
                system[r * len + c].0 = from_fn(|lane| if gain[lane] > 0.0 { a[lane] } else { b[lane] });
            }
        }
        let reciprocal = V::splat(1.0) / V::load(&system[k * len + k]);
        for c in k + 1..len {
            let entry = V::load(&system[k * len + c]) * reciprocal;
            system[k * len + c] = entry.stored();
            for r in (0..size).filter(|&r| r != k) {
                system[r * len + c] =
                    V::load(&system[r * len + c]).minus(V::load(&system[r * len + k]), entry).stored();
            }
        }
    }
}
