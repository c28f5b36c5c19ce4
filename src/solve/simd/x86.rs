//! AVX-512 and AVX2. Only `vectorised!` names these types, in the branch that has detected their
//! instructions: that is what makes the intrinsics below safe to call.

use super::portable::Scalar;
use super::{LANES, Lanes, Number, Portable, Slot, Vector, arithmetic, read_then_transpose};
use pulp::x86::{V3, V4};
use std::arch::x86_64::*;
use std::cell::Cell;

pub enum Level {
    Avx512(V4),
    Avx2(V3),
    Baseline,
}

#[cfg(test)]
thread_local! {
    /// Lets a test reach the narrower instructions.
    pub static WIDEST_BITS: Cell<usize> = const { Cell::new(512) };
}

impl Level {
    #[inline]
    pub fn detect() -> Self {
        #[cfg(test)]
        match WIDEST_BITS.get() {
            256 => return V3::try_new().map_or(Self::Baseline, Self::Avx2),
            128 => return Self::Baseline,
            _ => {}
        }
        V4::try_new().map(Self::Avx512).or_else(|| V3::try_new().map(Self::Avx2)).unwrap_or(Self::Baseline)
    }
}

// The tokens' own `vectorize` calls through a shim that is not always inlined, and then no intrinsic is.
#[inline(always)]
pub fn with_avx512<R>(_proof: V4, work: impl FnOnce() -> R) -> R {
    #[target_feature(enable = "avx512f,avx512dq,avx512vl,avx512bw,avx2,fma,bmi2")]
    fn call<R>(work: impl FnOnce() -> R) -> R {
        work()
    }
    // SAFETY: the token shows that the processor has these instructions.
    unsafe { call(work) }
}

#[inline(always)]
pub fn with_avx2<R>(_proof: V3, work: impl FnOnce() -> R) -> R {
    #[target_feature(enable = "avx2,fma,bmi2")]
    fn call<R>(work: impl FnOnce() -> R) -> R {
        work()
    }
    // SAFETY: the token shows that the processor has these instructions.
    unsafe { call(work) }
}

/// Wraps intrinsics that work on registers alone.
macro_rules! detected {
    ($body:expr) => {
        // SAFETY: the instructions were detected, as the module's comment says.
        unsafe { $body }
    };
}

#[derive(Clone, Copy)]
pub struct Avx512(__m512d);

arithmetic!(
    Avx512,
    |a, b| detected!(_mm512_add_pd(a, b)),
    detected!(_mm512_sub_pd(a, b)),
    detected!(_mm512_mul_pd(a, b)),
    detected!(_mm512_div_pd(a, b))
);

impl Number for Avx512 {
    type Stored = Lanes;

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self(detected!(_mm512_set1_pd(value)))
    }

    #[inline(always)]
    fn load(from: &Lanes) -> Self {
        // SAFETY: both are 64 bytes of floats.
        Self(unsafe { std::mem::transmute::<Lanes, __m512d>(*from) })
    }

    #[inline(always)]
    fn stored(self) -> Lanes {
        // SAFETY: both are 64 bytes of floats.
        unsafe { std::mem::transmute::<__m512d, Lanes>(self.0) }
    }

    #[inline(always)]
    fn plus(self, a: Self, b: Self) -> Self {
        Self(detected!(_mm512_fmadd_pd(a.0, b.0, self.0)))
    }

    #[inline(always)]
    fn minus(self, a: Self, b: Self) -> Self {
        Self(detected!(_mm512_fnmadd_pd(a.0, b.0, self.0)))
    }

    #[inline(always)]
    fn abs(self) -> Self {
        Self(detected!(_mm512_abs_pd(self.0)))
    }

    #[inline(always)]
    fn sum(self) -> f64 {
        Portable::load(&self.stored()).sum()
    }
}

impl Vector for Avx512 {
    type Single = Scalar<true>;

    #[inline(always)]
    fn read<S: Slot>(from: &[S]) -> Self {
        Self(match from.len() {
            // SAFETY: the slice holds eight floats.
            LANES.. => unsafe { _mm512_loadu_pd(from.as_ptr().cast()) },
            // An empty slice may point nowhere, and then even a masked move takes hundreds of cycles.
            0 => detected!(_mm512_setzero_pd()),
            // SAFETY: the mask covers the slice and no more.
            len => unsafe { _mm512_maskz_loadu_pd((1 << len) - 1, from.as_ptr().cast()) },
        })
    }

    #[inline(always)]
    fn write(self, to: &[Cell<f64>]) {
        match to.len() {
            // SAFETY: the slice holds eight cells.
            LANES.. => unsafe { _mm512_storeu_pd(to.as_ptr().cast_mut().cast(), self.0) },
            0 => {}
            // SAFETY: the mask covers the slice and no more.
            len => unsafe { _mm512_mask_storeu_pd(to.as_ptr().cast_mut().cast(), (1 << len) - 1, self.0) },
        }
    }

    #[inline(always)]
    fn transpose(mut rows: [Self; LANES]) -> [Self; LANES] {
        for k in [0, 2, 4, 6] {
            let (a, b) = (rows[k].0, rows[k + 1].0);
            (rows[k].0, rows[k + 1].0) = detected!((_mm512_unpacklo_pd(a, b), _mm512_unpackhi_pd(a, b)));
        }
        // Dealing out the even and odd quarters twice transposes the pairs.
        for [k, other] in [[0, 2], [1, 3], [4, 6], [5, 7], [0, 4], [1, 5], [2, 6], [3, 7]] {
            let (a, b) = (rows[k].0, rows[other].0);
            rows[k].0 = detected!(_mm512_shuffle_f64x2::<0b10_00_10_00>(a, b));
            rows[other].0 = detected!(_mm512_shuffle_f64x2::<0b11_01_11_01>(a, b));
        }
        rows
    }

    /// Loading halves does the work of one round of shuffles.
    #[inline(always)]
    fn read_transposed(rows: [&[Cell<f64>]; LANES]) -> [Self; LANES] {
        if rows.iter().any(|row| row.len() < LANES) {
            return read_then_transpose(rows);
        }
        let mut columns = [Self::splat(0.0); LANES];
        for start in [0, 4] {
            let mut joined = [Self::splat(0.0).0; 4];
            for (joined, k) in joined.iter_mut().zip([0, 1, 4, 5]) {
                let (low, high) = (rows[k][start..].as_ptr().cast(), rows[k + 2][start..].as_ptr().cast());
                // SAFETY: both rows hold four values from `start` on.
                *joined = unsafe {
                    _mm512_insertf64x4::<1>(_mm512_castpd256_pd512(_mm256_loadu_pd(low)), _mm256_loadu_pd(high))
                };
            }
            let [a, b, c, d] = joined;
            let even = detected!([_mm512_unpacklo_pd(a, b), _mm512_unpacklo_pd(c, d)]);
            let odd = detected!([_mm512_unpackhi_pd(a, b), _mm512_unpackhi_pd(c, d)]);
            for (k, [top, bottom]) in [(start, even), (start + 1, odd)] {
                columns[k].0 = detected!(_mm512_shuffle_f64x2::<0b10_00_10_00>(top, bottom));
                columns[k + 2].0 = detected!(_mm512_shuffle_f64x2::<0b11_01_11_01>(top, bottom));
            }
        }
        columns
    }
}

#[derive(Clone, Copy)]
pub struct Avx2([__m256d; 2]);

macro_rules! halves {
    ($intrinsic:ident($($argument:expr),*)) => {
        detected!([$intrinsic($($argument[0]),*), $intrinsic($($argument[1]),*)])
    };
}

arithmetic!(
    Avx2,
    |a, b| halves!(_mm256_add_pd(a, b)),
    halves!(_mm256_sub_pd(a, b)),
    halves!(_mm256_mul_pd(a, b)),
    halves!(_mm256_div_pd(a, b))
);

impl Number for Avx2 {
    type Stored = Lanes;

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self([detected!(_mm256_set1_pd(value)); 2])
    }

    #[inline(always)]
    fn load(from: &Lanes) -> Self {
        // SAFETY: both are 64 bytes of floats.
        Self(unsafe { std::mem::transmute::<Lanes, [__m256d; 2]>(*from) })
    }

    #[inline(always)]
    fn stored(self) -> Lanes {
        // SAFETY: both are 64 bytes of floats.
        unsafe { std::mem::transmute::<[__m256d; 2], Lanes>(self.0) }
    }

    #[inline(always)]
    fn plus(self, a: Self, b: Self) -> Self {
        Self(halves!(_mm256_fmadd_pd(a.0, b.0, self.0)))
    }

    #[inline(always)]
    fn minus(self, a: Self, b: Self) -> Self {
        Self(halves!(_mm256_fnmadd_pd(a.0, b.0, self.0)))
    }

    #[inline(always)]
    fn abs(self) -> Self {
        let sign = Self::splat(-0.0);
        Self(halves!(_mm256_andnot_pd(sign.0, self.0)))
    }

    #[inline(always)]
    fn sum(self) -> f64 {
        Portable::load(&self.stored()).sum()
    }
}

impl Vector for Avx2 {
    type Single = Scalar<true>;

    #[inline(always)]
    fn read<S: Slot>(from: &[S]) -> Self {
        let start = from.as_ptr().cast::<f64>();
        match from.len() {
            // SAFETY: the slice holds eight floats.
            LANES.. => Self(unsafe { [_mm256_loadu_pd(start), _mm256_loadu_pd(start.add(4))] }),
            _ => Self::load(&read_few(from)),
        }
    }

    #[inline(always)]
    fn write(self, to: &[Cell<f64>]) {
        match to.len() {
            // SAFETY: the slice holds eight cells.
            LANES.. => unsafe { to.as_ptr().cast_mut().cast::<[__m256d; 2]>().write_unaligned(self.0) },
            _ => write_few(self.stored(), to),
        }
    }

    #[inline(always)]
    fn transpose(rows: [Self; LANES]) -> [Self; LANES] {
        let mut columns = rows;
        for [down, across] in [[0, 0], [0, 1], [1, 0], [1, 1]] {
            let (four, half) = (&rows[4 * down..], across);
            let [a, b, c, d] = [four[0].0[half], four[1].0[half], four[2].0[half], four[3].0[half]];
            let even = detected!([_mm256_unpacklo_pd(a, b), _mm256_unpacklo_pd(c, d)]);
            let odd = detected!([_mm256_unpackhi_pd(a, b), _mm256_unpackhi_pd(c, d)]);
            for (k, [top, bottom]) in [(4 * across, even), (4 * across + 1, odd)] {
                columns[k].0[down] = detected!(_mm256_permute2f128_pd::<0x20>(top, bottom));
                columns[k + 2].0[down] = detected!(_mm256_permute2f128_pd::<0x31>(top, bottom));
            }
        }
        columns
    }
}

// The masked moves of AVX2 are slow on some processors, and only the end of a row needs them.
#[cold]
fn read_few<S: Slot>(from: &[S]) -> Lanes {
    Portable::read(from).stored()
}

#[cold]
fn write_few(values: Lanes, to: &[Cell<f64>]) {
    Portable::load(&values).write(to);
}
