use super::space::Space;
use super::wavefront::Shared;
use crate::grid::{MAX_AXES, NodeBox};
use crate::solve::simd::vectorised;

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
    Start(f64),
    /// The same from x.
    Relax(f64),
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

    /// Computes `out` at some nodes.
    ///
    /// # Safety
    /// Meanwhile nothing else may touch `out` at the nodes, or write `x` at them or next to them.
    pub unsafe fn apply(&self, pass: Pass, space: &Space, nodes: NodeBox, b: &[f64], [x, out]: [Shared; 2]) {
        // SAFETY: passed on to the caller.
        unsafe {
            match space.layout.shape.axes {
                3 => vectorised!(_V => self.apply_rows::<3>(pass, space, nodes, b, [x, out])),
                _ => vectorised!(_V => self.apply_rows::<2>(pass, space, nodes, b, [x, out])),
            }
        }
    }

    #[inline(always)]
    unsafe fn apply_rows<const AXES: usize>(
        &self,
        pass: Pass,
        space: &Space,
        nodes: NodeBox,
        b: &[f64],
        [x, out]: [Shared; 2],
    ) {
        let count = nodes.extent(0);
        // SAFETY: these are the nodes and their neighbours, for which the caller of `apply` answers.
        let x = |at: usize| unsafe { x.row(at, count) };
        for first in nodes.rows() {
            let at = space.layout.position(first);
            let (mass, b) = (&self.mass[at..][..count], &b[at..][..count]);
            let mut row = Row { mass, links: [[&[]; 2]; AXES], b, x: x(at), neighbours: [[&[]; 2]; AXES] };
            for axis in 0..AXES {
                let (stride, [lower, upper]) = (space.layout.strides[axis] as usize, &self.links[axis]);
                row.links[axis] = [&lower[at..][..count], &upper[at..][..count]];
                row.neighbours[axis] = [x(at - stride), x(at + stride)];
            }
            // SAFETY: as above.
            row.apply(pass, unsafe { out.row_mut(at, count) });
        }
    }
}

struct Row<'a, const AXES: usize> {
    mass: &'a [f32],
    links: [[&'a [f32]; 2]; AXES],
    b: &'a [f64],
    x: &'a [f64],
    neighbours: [[&'a [f64]; 2]; AXES],
}

impl<const AXES: usize> Row<'_, AXES> {
    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "one index into many rows")]
    fn apply(&self, pass: Pass, out: &mut [f64]) {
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

    #[inline(always)]
    fn step(&self, weight: f64, i: usize) -> f64 {
        let mut diagonal = self.mass[i];
        for [lower, upper] in self.links {
            diagonal += lower[i] + upper[i];
        }
        f64::from(weight as f32 / diagonal)
    }

    #[inline(always)]
    fn residual(&self, i: usize) -> f64 {
        let mut residual = self.b[i] - f64::from(self.mass[i]) * self.x[i];
        for axis in 0..AXES {
            let flow =
                |side: usize| f64::from(self.links[axis][side][i]) * (self.neighbours[axis][side][i] - self.x[i]);
            residual += flow(0) + flow(1);
        }
        residual
    }
}
