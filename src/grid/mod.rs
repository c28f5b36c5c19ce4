//! Nodes, boxes of nodes, the arrays that hold values on them, and the threads that share the work.
//!
//! Everything has three axes: a grid with fewer has one node along each of the others.

mod array;
mod layout;
mod node_box;
mod subnormals;
mod team;

pub use array::Array;
pub use layout::{LINE, Layout, Shape};
pub use node_box::NodeBox;
pub use subnormals::FlushSubnormals;
pub use team::Team;

pub const MAX_AXES: usize = 3;

/// The position of a node, or the distance between two, along each axis.
pub type Index = [isize; MAX_AXES];

pub const ORIGIN: Index = [0; MAX_AXES];

pub fn add(a: Index, b: Index) -> Index {
    std::array::from_fn(|axis| a[axis] + b[axis])
}

/// The offset of `distance` nodes along one axis.
pub fn along(axis: usize, distance: isize) -> Index {
    std::array::from_fn(|other| if other == axis { distance } else { 0 })
}
