//! Straight-line code for one node, and the back ends that loop it over rows of nodes.
//!
//! A [`Builder`] makes a [`Kernel`], a [`Compiler`] turns kernels into [`Code`]. The kernel decides every rounding,
//! so all back ends give the same bits, apart from which NaN they give.

mod backend;
mod builder;
mod compiler;
mod cranelift;
mod display;
mod functions;
mod hasher;
mod interpreter;
mod ir;
#[cfg(test)]
mod tests;
mod verify;
#[cfg(all(target_arch = "x86_64", unix))]
mod wide;
#[cfg(not(all(target_arch = "x86_64", unix)))]
#[path = "wide/absent.rs"]
mod wide;

pub use backend::Backend;
pub use builder::Builder;
pub use compiler::{Code, Compiler, KernelError, KernelId};
pub use ir::{Comparison, Kernel, Stream, StreamId, Value};
