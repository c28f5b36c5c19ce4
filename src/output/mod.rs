//! Result files, pictures and checkpoints. They know meshes and named values, and nothing of schemes.

mod atomic;
mod chart;
mod checkpoint;
mod drawing;
mod encode;
mod error;
mod frame;
mod plot;
mod results;
mod sink;
#[cfg(test)]
mod tests;

pub use atomic::AtomicFile;
pub use chart::{ChartAxis, Figure, HeatMap, Interval, Panel, Point, Rectangle, Region, Series};
pub use checkpoint::{Checkpoint, NamedArray, Trait};
pub use drawing::Colour;
pub use error::OutputError;
pub use frame::{FieldValues, Frame, Mesh, MeshAxis, Scalar};
pub use plot::{is_plot_path, open_plot, preview};
pub use results::{is_results_path, open_results};
pub use sink::Sink;
