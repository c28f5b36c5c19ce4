//! A compiler for PDE schemes.
#![allow(dead_code, unused_imports)]

mod data;
mod grid;
mod kernel;
mod output;
mod solve;
mod symbolic;
mod syntax;
mod weights;
