//! Tables of measured values, from CSV and `.npy` files.

mod columns;
mod delimited;
mod npy;
mod number;
mod rectangle;
mod sheet;
mod table;
#[cfg(test)]
mod tests;

pub use table::{Table, TableRequest, read_table};
