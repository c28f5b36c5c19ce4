use super::{LANES, Lanes, Number, Slot, Vector, arithmetic};
use std::array::from_fn;
use std::cell::Cell;

/// Plain arrays, which the compiler vectorises as far as the target allows.
#[derive(Clone, Copy)]
pub struct Portable([f64; LANES]);

/// One value. `FUSED` says whether the processor can multiply and add in one instruction.
#[derive(Clone, Copy)]
pub struct Scalar<const FUSED: bool>(f64);

const ALWAYS_FUSED: bool = cfg!(any(target_arch = "aarch64", target_feature = "fma"));

arithmetic!(Scalar<FUSED> where const FUSED, |a, b| a + b, a - b, a * b, a / b);

impl<const FUSED: bool> Number for Scalar<FUSED> {
    type Stored = f64;

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self(value)
    }

    #[inline(always)]
    fn load(from: &f64) -> Self {
        Self(*from)
    }

    #[inline(always)]
    fn stored(self) -> f64 {
        self.0
    }

    #[inline(always)]
    fn plus(self, a: Self, b: Self) -> Self {
        if FUSED { Self(a.0.mul_add(b.0, self.0)) } else { self + a * b }
    }

    #[inline(always)]
    fn minus(self, a: Self, b: Self) -> Self {
        self.plus(Self(-a.0), b)
    }

    #[inline(always)]
    fn abs(self) -> Self {
        Self(self.0.abs())
    }

    #[inline(always)]
    fn sum(self) -> f64 {
        self.0
    }
}

arithmetic!(
    Portable,
    |a, b| from_fn(|k| a[k] + b[k]),
    from_fn(|k| a[k] - b[k]),
    from_fn(|k| a[k] * b[k]),
    from_fn(|k| a[k] / b[k])
);

impl Number for Portable {
    type Stored = Lanes;

    #[inline]
    fn splat(value: f64) -> Self {
        Self([value; LANES])
    }

    #[inline]
    fn load(from: &Lanes) -> Self {
        Self(from.0)
    }

    #[inline]
    fn stored(self) -> Lanes {
        Lanes(self.0)
    }

    #[inline]
    fn plus(self, a: Self, b: Self) -> Self {
        Self(from_fn(|k| Scalar::<ALWAYS_FUSED>(self.0[k]).plus(Scalar(a.0[k]), Scalar(b.0[k])).0))
    }

    #[inline]
    fn minus(self, a: Self, b: Self) -> Self {
        self.plus(Self(from_fn(|k| -a.0[k])), b)
    }

    #[inline]
    fn abs(self) -> Self {
        Self(from_fn(|k| self.0[k].abs()))
    }

    #[inline]
    fn sum(self) -> f64 {
        let [a, b, c, d, e, f, g, h] = self.0;
        ((a + e) + (c + g)) + ((b + f) + (d + h))
    }
}

impl Vector for Portable {
    type Single = Scalar<ALWAYS_FUSED>;

    #[inline]
    fn read<S: Slot>(from: &[S]) -> Self {
        match from.first_chunk::<LANES>() {
            Some(whole) => Self(from_fn(|k| whole[k].value())),
            None => Self(from_fn(|k| from.get(k).map_or(0.0, S::value))),
        }
    }

    #[inline]
    fn write(self, to: &[Cell<f64>]) {
        match to.first_chunk::<LANES>() {
            Some(whole) => (0..LANES).for_each(|k| whole[k].set(self.0[k])),
            None => to.iter().zip(self.0).for_each(|(cell, value)| cell.set(value)),
        }
    }

    #[inline]
    fn transpose(rows: [Self; LANES]) -> [Self; LANES] {
        from_fn(|column| Self(from_fn(|row| rows[row].0[column])))
    }
}
