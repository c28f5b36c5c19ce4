use crate::grid::{Index, Layout, MAX_AXES, NodeBox};
use crate::solve::Workers;
use crate::solve::simd::Lanes;
use std::marker::PhantomData;
use std::ops::{Add, Deref, DerefMut, Mul, Range, Sub};

/// Some nodes of a layout whose other values are zero, so that stencils need not mind the edges.
#[derive(Clone, Copy)]
pub struct Space {
    pub layout: Layout,
    pub nodes: NodeBox,
}

/// A number of either precision.
pub trait Real:
    bytemuck::Pod + Send + Sync + From<f32> + Into<f64> + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self>
{
    fn narrowed(value: f64) -> Self;
}

impl Real for f32 {
    #[inline(always)]
    fn narrowed(value: f64) -> Self {
        value as f32
    }
}

impl Real for f64 {
    #[inline(always)]
    fn narrowed(value: f64) -> Self {
        value
    }
}

/// Values that start on a cache line.
#[derive(Default)]
pub struct Values<T = f64>(Vec<Lanes>, PhantomData<T>);

impl<T> Values<T> {
    pub fn zeros(len: usize) -> Self {
        Self(vec![Lanes::default(); (len * size_of::<T>()).div_ceil(size_of::<Lanes>())], PhantomData)
    }
}

impl<T: Real> Deref for Values<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        bytemuck::cast_slice(&self.0)
    }
}

impl<T: Real> DerefMut for Values<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.0)
    }
}

/// The part of a vector that one worker writes.
pub struct Slab<'a, T = f64> {
    pub nodes: NodeBox,
    layout: &'a Layout,
    start: usize,
    values: &'a mut [T],
}

impl<T> Slab<'_, T> {
    #[inline(always)]
    pub fn row(&mut self, first: Index, count: usize) -> &mut [T] {
        &mut self.values[self.layout.position(first) - self.start..][..count]
    }
}

impl Space {
    /// The positions from the first of some whole slabs to their last node, with the padding between their rows.
    pub fn stretch(&self, slabs: NodeBox) -> Range<usize> {
        self.layout.position(slabs.start)..self.layout.position(slabs.end.map(|end| end - 1)) + 1
    }

    /// Divides the writing of `values` among the workers.
    pub fn write<T: Real>(&self, workers: Workers, values: &mut [T], work: &(dyn Fn(Slab<T>) + Sync)) {
        let (layout, workers) = (&self.layout, workers.suited_to(self.nodes.count()));
        if workers.count() == 1 {
            return work(Slab { nodes: self.nodes, layout, start: 0, values });
        }
        let axis = layout.shape.outer_axis();
        let thickness = layout.shape.nodes[axis].div_ceil(workers.count());
        let len = thickness * layout.strides[axis] as usize;
        workers.for_each(values[layout.origin..].chunks_mut(len).enumerate(), |(k, values), _| {
            let range = (k * thickness) as isize..((k + 1) * thickness) as isize;
            let nodes = self.nodes.intersect(&self.nodes.with_range(axis, range));
            work(Slab { nodes, layout, start: layout.origin + k * len, values });
        });
    }

    /// Fills the halo of each periodic axis.
    pub fn wrap(&self, values: &mut [f64]) {
        let (layout, mut nodes) = (&self.layout, self.nodes);
        for axis in (0..MAX_AXES).filter(|&axis| layout.shape.periodic[axis]) {
            let (count, halo) = (layout.shape.nodes[axis] as isize, layout.halo[axis] as isize);
            for ghost in (-halo..0).chain(count..count + halo) {
                let layer = nodes.with_range(axis, ghost..ghost + 1);
                let shift = (ghost.rem_euclid(count) - ghost) * layout.strides[axis];
                for to in layer.rows().map(|first| layout.position(first)) {
                    let from = to.wrapping_add_signed(shift);
                    values.copy_within(from..from + layer.extent(0), to);
                }
            }
            nodes = nodes.with_range(axis, -halo..count + halo);
        }
    }
}
