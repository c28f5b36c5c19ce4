use super::complex::{Complex, Pair, turn};
use crate::solve::simd::{Vector, vectorised};
use num_complex::Complex64;
use std::f64::consts::FRAC_1_SQRT_2;

/// Above this, a prime factor costs more than a convolution of the whole length.
pub const MAX_RADIX: usize = 47;

/// One step of decimation in frequency: it turns a transform into `radix` shorter ones, in place.
pub struct Pass {
    pub radix: usize,
    /// The length of the shorter transforms.
    pub stride: usize,
    /// For each butterfly but the first, the factors of its outputs but the first.
    twiddles: Vec<Complex64>,
    /// For an odd radix, the turn `p * q / radix` for each p and q from 1 to half the radix.
    roots: Vec<Complex64>,
}

impl Pass {
    pub fn new(radix: usize, stride: usize) -> Self {
        let products =
            |rows: usize, columns: usize| (1..rows).flat_map(move |p| (1..columns).map(move |q| (p * q) as isize));
        Self {
            radix,
            stride,
            twiddles: products(stride, radix).map(|parts| turn(-parts, radix * stride)).collect(),
            roots: products(radix.div_ceil(2), radix.div_ceil(2)).map(|parts| turn(parts, radix)).collect(),
        }
    }

    /// Applies the step to each of the transforms that lie one after another in `data`.
    pub fn run(&self, data: &mut [Pair]) {
        match self.radix {
            2 => vectorised!(V => self.sweep::<V, 2>(2, data)),
            3 => vectorised!(V => self.sweep::<V, 3>(3, data)),
            4 => vectorised!(V => self.sweep::<V, 4>(4, data)),
            5 => vectorised!(V => self.sweep::<V, 5>(5, data)),
            7 => vectorised!(V => self.sweep::<V, 7>(7, data)),
            8 => vectorised!(V => self.sweep::<V, 8>(8, data)),
            11 => vectorised!(V => self.sweep::<V, 11>(11, data)),
            13 => vectorised!(V => self.sweep::<V, 13>(13, data)),
            radix => vectorised!(V => self.sweep::<V, MAX_RADIX>(radix, data)),
        }
    }

    #[inline(always)]
    fn sweep<V: Vector, const ROOM: usize>(&self, radix: usize, data: &mut [Pair]) {
        let (stride, mut x) = (self.stride, [Complex::<V>::zero(); ROOM]);
        for block in data.chunks_exact_mut(radix * stride) {
            for j in 0..stride {
                let block = &mut block[j..][..=(radix - 1) * stride];
                let twiddles = (j > 0).then(|| &self.twiddles[(j - 1) * (radix - 1)..][..radix - 1]);
                for q in 0..radix {
                    x[q] = Complex::load(&block[q * stride]);
                }
                let mut outputs = Outputs { block, stride, twiddles };
                match ROOM {
                    2 => outputs.put_all([x[0] + x[1], x[0] - x[1]]),
                    4 => outputs.put_all(four([x[0], x[1], x[2], x[3]])),
                    8 => outputs.put_all(eight(&x)),
                    _ => odd(&mut x[..radix], &self.roots, &mut outputs),
                }
            }
        }
    }
}

struct Outputs<'a> {
    block: &'a mut [Pair],
    stride: usize,
    twiddles: Option<&'a [Complex64]>,
}

impl Outputs<'_> {
    #[inline(always)]
    fn put<V: Vector>(&mut self, p: usize, value: Complex<V>) {
        self.block[p * self.stride] = match self.twiddles {
            Some(twiddles) if p > 0 => value.times(twiddles[p - 1]).stored(),
            _ => value.stored(),
        };
    }

    #[inline(always)]
    fn put_all<V: Vector, const RADIX: usize>(&mut self, values: [Complex<V>; RADIX]) {
        for (p, value) in values.iter().enumerate() {
            self.put(p, *value);
        }
    }
}

#[inline(always)]
fn four<V: Vector>([a, b, c, d]: [Complex<V>; 4]) -> [Complex<V>; 4] {
    let (even, odd, even_step, odd_step) = (a + c, b + d, a - c, b - d);
    [even + odd, even_step.minus_i(odd_step), even - odd, even_step.plus_i(odd_step)]
}

#[inline(always)]
fn eight<V: Vector>(x: &[Complex<V>]) -> [Complex<V>; 8] {
    let (even, odd) = (four([x[0], x[2], x[4], x[6]]), four([x[1], x[3], x[5], x[7]]));
    let (first, third) = (odd[1].minus_i(odd[1]), odd[3].plus_i(odd[3]));
    [
        even[0] + odd[0],
        even[1].plus(FRAC_1_SQRT_2, first),
        even[2].minus_i(odd[2]),
        even[3].plus(-FRAC_1_SQRT_2, third),
        even[0] - odd[0],
        even[1].plus(-FRAC_1_SQRT_2, first),
        even[2].plus_i(odd[2]),
        even[3].plus(FRAC_1_SQRT_2, third),
    ]
}

/// Outputs p and `radix - p` share a sum of cosines and a sum of sines.
#[inline(always)]
fn odd<V: Vector>(x: &mut [Complex<V>], roots: &[Complex64], outputs: &mut Outputs) {
    let (radix, half, mut total) = (x.len(), x.len() / 2, x[0]);
    for q in 1..half + 1 {
        (x[q], x[radix - q]) = (x[q] + x[radix - q], x[q] - x[radix - q]);
        total = total + x[q];
    }
    outputs.put(0, total);
    for p in 1..half + 1 {
        let (mut cosines, mut sines) = (x[0], Complex::zero());
        for (q, root) in roots[(p - 1) * half..][..half].iter().enumerate() {
            (cosines, sines) = (cosines.plus(root.re, x[q + 1]), sines.plus(root.im, x[radix - 1 - q]));
        }
        outputs.put(p, cosines.minus_i(sines));
        outputs.put(radix - p, cosines.plus_i(sines));
    }
}
