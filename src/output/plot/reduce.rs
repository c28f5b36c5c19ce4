//! Fitting many nodes into few pixels. Extremes are kept rather than averaged, so that a spike or a
//! node-to-node oscillation stays in sight.

use std::ops::Range;

use crate::output::{Interval, Mesh};

/// The nodes that cell `index` of `cells` covers. There is always at least one.
fn block(index: usize, cells: usize, nodes: usize) -> Range<usize> {
    let start = index * nodes / cells;
    start..((index + 1) * nodes / cells).max(start + 1)
}

/// The least and the greatest of `items`, in their order. An item that is not finite takes the place of one.
pub fn extremes<T: Copy>(items: &[T], value: impl Fn(T) -> f64) -> [T; 2] {
    let order = |a: &usize, b: &usize| value(items[*a]).total_cmp(&value(items[*b]));
    let [least, greatest] = [(0..items.len()).min_by(order), (0..items.len()).max_by(order)].map(|at| at.unwrap_or(0));
    [items[least.min(greatest)], items[least.max(greatest)]]
}

/// At most `most` values that draw the same curve over the same interval.
pub fn envelope(values: &[f64], most: usize) -> Vec<f64> {
    if values.len() <= most {
        return values.to_vec();
    }
    let cells = most / 2;
    (0..cells).flat_map(|cell| extremes(&values[block(cell, cells, values.len())], |value| value)).collect()
}

/// A plane of nodes along two axes of a mesh.
#[derive(Clone, Copy)]
pub struct Plane {
    pub across: usize,
    pub up: usize,
    /// Where it cuts the third axis, if there is one.
    pub cut: Option<Cut>,
}

#[derive(Clone, Copy)]
pub struct Cut {
    pub axis: usize,
    pub node: usize,
}

impl Plane {
    /// The mesh itself in 2D, and its three middle planes in 3D.
    pub fn all(mesh: &Mesh) -> Vec<Self> {
        let middle = |axis: usize| Some(Cut { axis, node: mesh.axes.get(axis)?.coordinates.len() / 2 });
        let planes = [[0, 1, 2], [0, 2, 1], [1, 2, 0]].into_iter().filter(|&[_, up, _]| up < mesh.axes.len());
        planes.map(|[across, up, normal]| Self { across, up, cut: middle(normal) }).collect()
    }

    /// Such as "z = 0.5".
    pub fn position(self, mesh: &Mesh) -> Option<String> {
        self.cut
            .map(|Cut { axis, node }| super::view::equation(&mesh.axes[axis].name, mesh.axes[axis].coordinates[node]))
    }

    /// The range of the plane's finite values.
    pub fn range(self, mesh: &Mesh, values: &[f64]) -> Option<Interval> {
        let shape = mesh.shape();
        Interval::of_finite(self.nodes(&shape, 0..shape[self.across], 0..shape[self.up]).map(|node| values[node]))
    }

    /// Cells row by row from the bottom. Each has the value of its node that is farthest from the plane's mean.
    pub fn resample(self, mesh: &Mesh, values: &[f64], columns: usize, rows: usize) -> Vec<f64> {
        let shape = mesh.shape();
        let (width, height) = (shape[self.across], shape[self.up]);
        let all = self.nodes(&shape, 0..width, 0..height).map(|node| values[node]);
        let mean: f64 = all.filter(|value| value.is_finite()).map(|value| value / (width * height) as f64).sum();
        let cell = |index: usize| {
            let nodes =
                self.nodes(&shape, block(index % columns, columns, width), block(index / columns, rows, height));
            let farthest = nodes.map(|node| values[node]).max_by(|a, b| (a - mean).abs().total_cmp(&(b - mean).abs()));
            farthest.unwrap_or(f64::NAN)
        };
        (0..columns * rows).map(cell).collect()
    }

    fn nodes(self, shape: &[usize], across: Range<usize>, up: Range<usize>) -> impl Iterator<Item = usize> {
        let stride = |axis: usize| shape[..axis].iter().product::<usize>();
        let (step, row_step) = (stride(self.across), stride(self.up));
        let first = self.cut.map_or(0, |cut| cut.node * stride(cut.axis));
        up.flat_map(move |row| across.clone().map(move |column| first + row * row_step + column * step))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::output::tests::{frame, mesh};

    #[test]
    fn middle_planes_take_the_right_nodes() {
        let mesh = mesh(&[2, 3, 4]);
        let values = &frame(&mesh, 0.0).fields[0].values;
        let [xy, xz, yz] = Plane::all(&mesh)[..] else { panic!("a 3D mesh has three planes") };
        assert_eq!(xy.resample(&mesh, values, 2, 3), [12.0, 13.0, 14.0, 15.0, 16.0, 17.0]);
        assert_eq!(xz.resample(&mesh, values, 2, 4), [2.0, 3.0, 8.0, 9.0, 14.0, 15.0, 20.0, 21.0]);
        assert_eq!(yz.resample(&mesh, values, 3, 4)[..4], [1.0, 3.0, 5.0, 7.0]);
        assert_eq!(xy.position(&mesh).unwrap(), "z = 2");
    }

    #[test]
    fn single_nodes_survive_shrinking() {
        let mut values = vec![1.0; 10_000];
        (values[1234], values[5678], values[9001]) = (7.0, -3.0, f64::NAN);
        let mesh = mesh(&[100, 100]);
        for shrunk in [envelope(&values, 50), Plane::all(&mesh)[0].resample(&mesh, &values, 7, 7)] {
            assert!(shrunk.len() <= 50 && shrunk.iter().any(|value| value.is_nan()));
            assert_eq!(Interval::of(shrunk), Interval { low: -3.0, high: 7.0 });
        }
    }
}
