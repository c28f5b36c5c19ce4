//! Vectors of eight values, on the widest instructions that the processor has.
//!
//! A loop is written once, generic over [`Vector`], marked `#[inline(always)]`, and called through
//! [`vectorised`]. All vectors have eight lanes, so that the order of operations is the same everywhere.

mod portable;
#[cfg(target_arch = "x86_64")]
pub(super) mod x86;

pub use portable::Portable;
use std::cell::Cell;
use std::ops::{Add, Div, Mul, Sub};

pub const LANES: usize = 8;

/// One value of each of eight lines, or of a single line.
pub trait Number: Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self> {
    /// The form that it has in memory.
    type Stored: Copy + Default;

    fn splat(value: f64) -> Self;
    fn load(from: &Self::Stored) -> Self;
    fn stored(self) -> Self::Stored;
    /// `self + a * b`
    fn plus(self, a: Self, b: Self) -> Self;
    /// `self - a * b`
    fn minus(self, a: Self, b: Self) -> Self;
    fn abs(self) -> Self;
    fn sum(self) -> f64;
}

pub trait Vector: Number<Stored = Lanes> {
    /// A single value that rounds as the lanes do.
    type Single: Number<Stored = f64>;

    /// The first eight values, or all there are and then zeros.
    fn read<S: Slot>(from: &[S]) -> Self;
    /// Writes the first eight values, or as many as there is room for.
    fn write(self, to: &[Cell<f64>]);
    fn transpose(rows: [Self; LANES]) -> [Self; LANES];

    #[inline(always)]
    fn read_transposed(rows: [&[Cell<f64>]; LANES]) -> [Self; LANES] {
        read_then_transpose(rows)
    }
}

#[inline(always)]
fn read_then_transpose<V: Vector>(rows: [&[Cell<f64>]; LANES]) -> [V; LANES] {
    let mut block = [V::splat(0.0); LANES];
    for (values, row) in block.iter_mut().zip(rows) {
        *values = V::read(row);
    }
    V::transpose(block)
}

#[derive(Clone, Copy, Default, PartialEq)]
#[repr(C, align(64))]
pub struct Lanes(pub [f64; LANES]);

// SAFETY: eight floats fill the 64 bytes, and any bits are a float.
unsafe impl bytemuck::Zeroable for Lanes {}
// SAFETY: as above.
unsafe impl bytemuck::Pod for Lanes {}

/// Something that a vector can be read from.
///
/// # Safety
/// It has the layout of an `f64`.
pub unsafe trait Slot {
    fn value(&self) -> f64;
}

// SAFETY: it is one.
unsafe impl Slot for f64 {
    #[inline(always)]
    fn value(&self) -> f64 {
        *self
    }
}

// SAFETY: a cell has the layout of what it holds.
unsafe impl Slot for Cell<f64> {
    #[inline(always)]
    fn value(&self) -> f64 {
        self.get()
    }
}

#[inline(always)]
pub fn cells(values: &mut [f64]) -> &[Cell<f64>] {
    Cell::from_mut(values).as_slice_of_cells()
}

/// Asks for a cache line to be brought near. Any address will do.
#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
pub fn prefetch(address: *const f64) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing and never faults.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address.cast());
    }
}

/// The place of a vector in a row, and how many of its lanes are in use.
#[derive(Clone, Copy)]
pub struct Span {
    pub start: usize,
    pub len: usize,
}

impl Span {
    #[inline(always)]
    pub fn read<V: Vector>(self, row: &[impl Slot]) -> V {
        V::read(&row[self.start..self.start + self.len])
    }

    #[inline(always)]
    pub fn write<V: Vector>(self, value: V, row: &[Cell<f64>]) {
        value.write(&row[self.start..self.start + self.len]);
    }
}

/// `each_vector!(i < count => statement)` runs the statement for each [`Span`] of a row. The last, if it is
/// short, has its own copy of the statement, which keeps masks out of the loop.
macro_rules! each_vector {
    ($span:ident < $count:expr => $body:expr) => {{
        use $crate::solve::simd::{LANES, Span};
        let (count, mut start) = ($count, 0);
        while start + LANES <= count {
            let $span = Span { start, len: LANES };
            $body;
            start += LANES;
        }
        if start < count {
            let $span = Span { start, len: count % LANES };
            $body;
        }
    }};
}
pub(super) use each_vector;

/// `vectorised!(V => expression)` evaluates the expression with `V` as the best [`Vector`] for this processor.
macro_rules! vectorised {
    ($vector:ident => $body:expr) => {{
        #[cfg(target_arch = "x86_64")]
        let result = {
            use $crate::solve::simd::x86;
            match x86::Level::detect() {
                x86::Level::Avx512(proof) => {
                    type $vector = x86::Avx512;
                    x86::with_avx512(
                        proof,
                        #[inline(always)]
                        || $body,
                    )
                }
                x86::Level::Avx2(proof) => {
                    type $vector = x86::Avx2;
                    x86::with_avx2(
                        proof,
                        #[inline(always)]
                        || $body,
                    )
                }
                x86::Level::Baseline => {
                    type $vector = $crate::solve::simd::Portable;
                    $body
                }
            }
        };
        #[cfg(not(target_arch = "x86_64"))]
        let result = {
            type $vector = $crate::solve::simd::Portable;
            $body
        };
        result
    }};
}
pub(super) use vectorised;

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    vectorised!(V => {
        let mut sum = V::splat(0.0);
        each_vector!(i < a.len() => sum = sum.plus(i.read(a), i.read(b)));
        sum.sum()
    })
}

/// Implements the four arithmetic operators, each from an expression in its two operands.
macro_rules! arithmetic {
    ($type:ty $(where const $flag:ident)?, |$a:ident, $b:ident| $add:expr, $sub:expr, $mul:expr, $div:expr) => {
        arithmetic!(@one $type, [$($flag)?], Add, add, $a, $b, $add);
        arithmetic!(@one $type, [$($flag)?], Sub, sub, $a, $b, $sub);
        arithmetic!(@one $type, [$($flag)?], Mul, mul, $a, $b, $mul);
        arithmetic!(@one $type, [$($flag)?], Div, div, $a, $b, $div);
    };
    (@one $type:ty, [$($flag:ident)?], $operator:ident, $method:ident, $a:ident, $b:ident, $body:expr) => {
        impl$(<const $flag: bool>)? std::ops::$operator for $type {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                let ($a, $b) = (self.0, other.0);
                Self($body)
            }
        }
    };
}
use arithmetic;
