use super::space::{Real, Space};
use super::wavefront::Shared;
use crate::grid::MAX_AXES;
use crate::solve::simd::vectorised;
use std::ops::Range;

/// The matrix on one grid of the multigrid: `mass * x + sum(link * (x - neighbour))` over the nearest
/// neighbours, with no negative weights.
///
/// Written with differences, it keeps the mass however stiff the links are, so single precision is enough.
#[derive(Default)]
pub struct Stencil {
    pub mass: Vec<f32>,
    /// For each axis of the grid, to the lower and the upper neighbour.
    pub links: [[Vec<f32>; 2]; MAX_AXES],
}

/// What a pass computes from the right-hand side b and the values x.
#[derive(Clone, Copy)]
pub enum Pass {
    /// A step of Jacobi's iteration with this weight, from zero.
    Start(f32),
    /// The same from x.
    Relax(f32),
    Residual,
}

impl Stencil {
    /// Zeros for a space, in the memory of the last.
    pub fn reset(&mut self, space: &Space) {
        let links = self.links[..space.layout.shape.axes].iter_mut().flatten();
        for values in links.chain([&mut self.mass]) {
            values.clear();
            values.resize(space.layout.len, 0.0);
        }
    }

    /// Computes `out` from `b` and `x` over a stretch. The stencil and `b` are zero between its rows, so short
    /// rows cost no more than long ones.
    ///
    /// # Safety
    /// Meanwhile nothing else may touch `out` in the stretch, or write `b` or `x` in it or next to it.
    pub unsafe fn apply<T: Real>(&self, pass: Pass, space: &Space, stretch: Range<usize>, vectors: [Shared<T>; 3]) {
        // SAFETY: passed on to the caller.
        unsafe {
            match space.layout.shape.axes {
                3 => vectorised!(_V => self.apply_along::<T, 3>(pass, space, stretch, vectors)),
                _ => vectorised!(_V => self.apply_along::<T, 2>(pass, space, stretch, vectors)),
            }
        }
    }

    #[inline(always)]
    unsafe fn apply_along<T: Real, const AXES: usize>(
        &self,
        pass: Pass,
        space: &Space,
        stretch: Range<usize>,
        [b, x, out]: [Shared<T>; 3],
    ) {
        let (at, count) = (stretch.start, stretch.len());
        // SAFETY: these are the stretch and its neighbours, for which the caller of `apply` answers.
        let (b, x, out) = unsafe { (b.row(at, count), |at: usize| x.row(at, count), out.row_mut(at, count)) };
        let mass = &self.mass[at..][..count];
        let mut row = Row { mass, links: [[mass; 2]; AXES], b, x: x(at), neighbours: [[b; 2]; AXES] };
        for axis in 0..AXES {
            let (stride, [lower, upper]) = (space.layout.strides[axis] as usize, &self.links[axis]);
            row.links[axis] = [&lower[at..][..count], &upper[at..][..count]];
            row.neighbours[axis] = [x(at - stride), x(at + stride)];
        }
        row.apply(pass, out);
    }
}

struct Row<'a, T, const AXES: usize> {
    mass: &'a [f32],
    links: [[&'a [f32]; 2]; AXES],
    b: &'a [T],
    x: &'a [T],
    neighbours: [[&'a [T]; 2]; AXES],
}

impl<T: Real, const AXES: usize> Row<'_, T, AXES> {
    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "one index into many rows")]
    fn apply(&self, pass: Pass, out: &mut [T]) {
        match pass {
            Pass::Start(weight) => {
                for i in 0..out.len() {
                    out[i] = self.step(weight, i) * self.b[i];
                }
            }
            Pass::Relax(weight) => {
                for i in 0..out.len() {
                    out[i] = self.x[i] + self.step(weight, i) * self.residual(i);
                }
            }
            Pass::Residual => {
                for i in 0..out.len() {
                    out[i] = self.residual(i);
                }
            }
        }
    }

    /// It is finite between the rows too, where it multiplies zero.
    #[inline(always)]
    fn step(&self, weight: f32, i: usize) -> T {
        let mut diagonal = self.mass[i] + f32::MIN_POSITIVE;
        for [lower, upper] in self.links {
            diagonal += lower[i] + upper[i];
        }
        T::from(weight / diagonal)
    }

    #[inline(always)]
    fn residual(&self, i: usize) -> T {
        let mut residual = self.b[i] - T::from(self.mass[i]) * self.x[i];
        for axis in 0..AXES {
            let flow = |side: usize| T::from(self.links[axis][side][i]) * (self.neighbours[axis][side][i] - self.x[i]);
            residual = residual + (flow(0) + flow(1));
        }
        residual
    }
}
