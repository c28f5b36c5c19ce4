mod atomic;
mod checkpoint;
mod editor;
mod pictures;
mod results;

use std::fs;
use std::path::Path;

use super::*;

/// Axes x, y, z from 0 to 1, 2, 3 with these numbers of nodes.
pub fn mesh(shape: &[usize]) -> Mesh {
    let axis = |(index, &nodes): (usize, &usize)| {
        let spacing = (index + 1) as f64 / (nodes - 1).max(1) as f64;
        let coordinates = (0..nodes).map(|node| node as f64 * spacing).collect();
        MeshAxis { name: ["x", "y", "z"][index].into(), coordinates, spacing }
    };
    Mesh { axes: shape.iter().enumerate().map(axis).collect(), time_name: "t".into() }
}

/// A field θ that is the node's number plus the time, and a scalar.
pub fn frame(mesh: &Mesh, time: f64) -> Frame {
    let values = (0..mesh.nodes()).map(|node| node as f64 + time).collect();
    let fields = vec![FieldValues { name: "θ".into(), values, exact: None }];
    Frame { time, fields, scalars: vec![Scalar { name: "mass".into(), value: 1e-20 }] }
}

fn fill(mut sink: Box<dyn Sink>, frames: impl IntoIterator<Item = Frame>) {
    frames.into_iter().for_each(|frame| sink.write(&frame).unwrap());
    sink.finish().unwrap();
}

fn file_names(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).unwrap();
    let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}
