use crate::solve::simd::{Lanes, Vector};
use num_complex::Complex64;
use std::ops::{Add, Sub};

/// The real and the imaginary parts of eight complex lines, or sixteen real ones.
pub type Pair = [Lanes; 2];

#[derive(Clone, Copy)]
pub struct Complex<V> {
    pub re: V,
    pub im: V,
}

impl<V: Vector> Complex<V> {
    #[inline(always)]
    pub fn zero() -> Self {
        Self { re: V::splat(0.0), im: V::splat(0.0) }
    }

    #[inline(always)]
    pub fn load([re, im]: &Pair) -> Self {
        Self { re: V::load(re), im: V::load(im) }
    }

    #[inline(always)]
    pub fn stored(self) -> Pair {
        [self.re.stored(), self.im.stored()]
    }

    #[inline(always)]
    pub fn scaled(self, factor: f64) -> Self {
        Self { re: self.re * V::splat(factor), im: self.im * V::splat(factor) }
    }

    /// `self + factor * other`
    #[inline(always)]
    pub fn plus(self, factor: f64, other: Self) -> Self {
        Self { re: self.re.plus(V::splat(factor), other.re), im: self.im.plus(V::splat(factor), other.im) }
    }

    #[inline(always)]
    pub fn times(self, factor: Complex64) -> Self {
        let (re, im) = (V::splat(factor.re), V::splat(factor.im));
        Self { re: (self.re * re).minus(self.im, im), im: (self.im * re).plus(self.re, im) }
    }

    /// `self + i * other`
    #[inline(always)]
    pub fn plus_i(self, other: Self) -> Self {
        Self { re: self.re - other.im, im: self.im + other.re }
    }

    /// `self - i * other`
    #[inline(always)]
    pub fn minus_i(self, other: Self) -> Self {
        Self { re: self.re + other.im, im: self.im - other.re }
    }
}

impl<V: Vector> Add for Complex<V> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl<V: Vector> Sub for Complex<V> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

/// The point `parts / whole` of a turn along the unit circle. Quarter turns are taken out first, exactly.
pub fn turn(parts: isize, whole: usize) -> Complex64 {
    let (whole, quarters) = (whole as isize, 4 * parts.rem_euclid(whole as isize));
    let nearest = (2 * quarters + whole) / (2 * whole);
    let (sin, cos) = libm::sincos(std::f64::consts::FRAC_PI_2 * (quarters - nearest * whole) as f64 / whole as f64);
    let (re, im) = [(cos, sin), (-sin, cos), (-cos, -sin), (sin, -cos)][nearest as usize % 4];
    Complex64::new(re, im)
}
