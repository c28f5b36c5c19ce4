//! The tests that use the product from outside. They are one program, since linking is the slow part.

mod support;

mod analysis;

mod command;
mod files;
mod fuzz;
mod library;
mod limits;
mod restart;

mod laplace;

mod numerics;
