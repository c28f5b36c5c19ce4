use super::space::{Slab, Space};
use crate::grid::{Index, Layout, MAX_AXES, NodeBox, Shape};
use crate::solve::matrix::position;
use crate::solve::simd::{LANES, Span, Vector, cells, each_vector, vectorised};
use crate::solve::{Block, Patch, Workers};
use std::cell::Cell;
use std::ops::Range;

/// Multiplies by a block, straight from its patches.
///
/// A vector holds one layout after another, for each field in turn. Their nodes count from the corner of the hull.
pub struct Operator {
    pub spaces: Vec<Space>,
    /// The node of the grid that is node zero of the layouts.
    pub corner: Index,
}

/// An entry of a patch, ready for the inner loop.
#[derive(Clone, Copy, Default)]
struct Term<'a> {
    weights: &'a [f64],
    strides: Index,
    /// From a row's place in its layout to the column's place in the vector.
    distance: isize,
}

/// A term from the start of a row onwards.
#[derive(Clone, Copy, Default)]
struct TermRow<'a> {
    values: &'a [f64],
    weights: &'a [f64],
    varies: bool,
}

/// What is added up along a row.
#[derive(Clone, Copy, PartialEq)]
pub enum Sum {
    Terms,
    /// The scale of the rounding errors in the product.
    Magnitudes,
}

/// This many terms are summed in registers at a time.
const BATCH: usize = 16;
/// This many vectors are summed side by side, which shares the cost of finding each term.
const RUN: usize = 4;

impl Operator {
    pub fn new(block: Block) -> Self {
        let (hull, offsets) = (block.hull(), || block.patches().flat_map(|(_, patch)| &patch.entries));
        let halo = std::array::from_fn(|axis| {
            let least = usize::from(axis < block.shape().axes);
            offsets().map(|entry| entry.offset[axis].unsigned_abs()).fold(least, usize::max)
        });
        let shape = Shape { nodes: std::array::from_fn::<_, MAX_AXES, _>(|axis| hull.extent(axis)), ..*block.shape() };
        let (layout, back) = (Layout::new(shape, halo, 0), hull.start.map(|start| -start));
        let spaces = block.boxes().map(|nodes| Space { layout, nodes: nodes.shifted(back) }).collect();
        Self { spaces, corner: hull.start }
    }

    pub fn field_len(&self) -> usize {
        self.spaces[0].layout.len
    }

    pub fn len(&self) -> usize {
        self.spaces.len() * self.field_len()
    }

    /// The places in a vector of each row of a field's unknowns.
    pub fn rows(&self, field: usize) -> impl Iterator<Item = Range<usize>> {
        let Space { layout, nodes } = &self.spaces[field];
        let starts = nodes.rows().map(move |first| field * layout.len + layout.position(first));
        starts.map(|start| start..start + nodes.extent(0))
    }

    /// The nodes of the grid that some nodes of a layout stand for.
    pub fn on_grid(&self, nodes: NodeBox) -> NodeBox {
        nodes.shifted(self.corner)
    }

    /// The halos of `input` are filled on the way.
    pub fn multiply(&self, sum: Sum, block: Block, workers: Workers, input: &mut [f64], output: &mut [f64]) {
        self.spaces.iter().zip(input.chunks_mut(self.field_len())).for_each(|(space, values)| space.wrap(values));
        for (field, (space, output)) in self.spaces.iter().zip(output.chunks_mut(self.field_len())).enumerate() {
            space.write(workers, output, &|mut slab| {
                for (_, patch) in block.patches().filter(|&(own, _)| own == field) {
                    self.multiply_patch(sum, block, patch, input, &mut slab);
                }
            });
        }
    }

    fn multiply_patch(&self, sum: Sum, block: Block, patch: &Patch, input: &[f64], slab: &mut Slab) {
        let layout = &self.spaces[0].layout;
        let mut terms = block.entries(patch).map(|(field, entry)| Term {
            weights: &entry.weights.values,
            strides: entry.weights.strides(&patch.nodes),
            distance: (field * layout.len) as isize + layout.distance(entry.offset),
        });
        let nodes = patch.nodes.shifted(self.corner.map(|start| -start));
        let mut batch = [Term::default(); BATCH];
        for round in 0.. {
            let len = batch.iter_mut().zip(&mut terms).map(|(place, term)| *place = term).count();
            let (terms, keep) = (&batch[..len], round > 0);
            match sum {
                Sum::Terms => vectorised!(V => add_terms::<V, false>(terms, keep, layout, nodes, input, slab)),
                Sum::Magnitudes => vectorised!(V => add_terms::<V, true>(terms, keep, layout, nodes, input, slab)),
            }
            if len < BATCH {
                break;
            }
        }
    }
}

#[inline(always)]
fn add_terms<V: Vector, const MAGNITUDES: bool>(
    terms: &[Term],
    keep: bool,
    layout: &Layout,
    patch: NodeBox,
    input: &[f64],
    slab: &mut Slab,
) {
    let (nodes, mut rows) = (patch.intersect(&slab.nodes), [TermRow::default(); BATCH]);
    let (count, rows) = (nodes.extent(0), &mut rows[..terms.len()]);
    for first in nodes.rows() {
        let here = layout.position(first);
        for (row, term) in rows.iter_mut().zip(terms) {
            let weights = &term.weights[position(first, patch.start, term.strides)..];
            *row = TermRow {
                values: &input[here.wrapping_add_signed(term.distance)..],
                weights,
                varies: term.strides[0] != 0,
            };
        }
        let output = cells(slab.row(first, count));
        let mut start = 0;
        while start + RUN * LANES <= count {
            add_run::<V, MAGNITUDES, RUN>(rows, keep, Span { start, len: LANES }, output);
            start += RUN * LANES;
        }
        each_vector!(i < count - start => add_run::<V, MAGNITUDES, 1>(rows, keep, Span { start: start + i.start, ..i }, output));
    }
}

/// The sums of some vectors in a row, from `first` on.
#[inline(always)]
fn add_run<V: Vector, const MAGNITUDES: bool, const VECTORS: usize>(
    terms: &[TermRow],
    keep: bool,
    first: Span,
    output: &[Cell<f64>],
) {
    let (within, len) = (|k: usize| Span { start: k * LANES, ..first }, (VECTORS - 1) * LANES + first.len);
    let (output, mut sums) = (&output[first.start..][..len], [V::splat(0.0); VECTORS]);
    if keep {
        for (k, sum) in sums.iter_mut().enumerate() {
            *sum = within(k).read(output);
        }
    }
    for &TermRow { values, weights, varies } in terms {
        let values = &values[first.start..][..len];
        if varies {
            let weights = &weights[first.start..][..len];
            for (k, sum) in sums.iter_mut().enumerate() {
                *sum = add_term::<V, MAGNITUDES>(*sum, within(k).read(weights), within(k).read(values));
            }
        } else {
            let weight = V::splat(weights[0]);
            for (k, sum) in sums.iter_mut().enumerate() {
                *sum = add_term::<V, MAGNITUDES>(*sum, weight, within(k).read(values));
            }
        }
    }
    for (k, sum) in sums.into_iter().enumerate() {
        within(k).write(sum, output);
    }
}

#[inline(always)]
fn add_term<V: Vector, const MAGNITUDES: bool>(sum: V, weight: V, value: V) -> V {
    if MAGNITUDES { sum.plus(weight.abs(), value.abs()) } else { sum.plus(weight, value) }
}
