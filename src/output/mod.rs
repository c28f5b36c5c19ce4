//! Result files, pictures and checkpoints. They know meshes and named values, and nothing of schemes.

mod atomic;
mod checkpoint;
mod encode;
mod error;
mod frame;
mod results;
mod sink;
#[cfg(test)]
mod tests;

pub use atomic::AtomicFile;
pub use checkpoint::{Checkpoint, Difference, NamedArray, Trait};
pub use error::OutputError;
pub use frame::{FieldValues, Frame, Mesh, MeshAxis, Scalar};
pub use results::{is_results_path, open_results};
pub use sink::Sink;
