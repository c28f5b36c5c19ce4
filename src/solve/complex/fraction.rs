//! Sums power series a₀ + a₁z + a₂z² + … as the continued fractions d₀/(1 + d₁z/(1 + d₂z/(1 + …))), whose
//! coefficients come from the quotient-difference algorithm. Each lane of a vector has a series of its own.

use crate::solve::simd::{LANES, Lanes, Vector, vectorised};
use crate::solve::transform::{Complex, Pair};
use num_complex::Complex64;

/// The number of series that are summed together.
pub const GROUP: usize = LANES;

#[derive(Default)]
pub struct Fractions {
    /// What each series has been divided by, to keep it clear of underflow.
    scales: [f64; GROUP],
    /// The terms at first, and then the coefficients.
    coefficients: Vec<Pair>,
    quotients: Vec<Pair>,
    differences: Vec<Pair>,
    /// The real parts of the convergents.
    convergents: Vec<Lanes>,
}

/// The real part of a sum.
#[derive(Clone, Copy)]
pub struct Sum {
    pub value: f64,
    /// How far the last quarter of the convergents stray from it.
    pub spread: f64,
}

impl Fractions {
    /// Takes two or more terms of each series.
    pub fn expand(&mut self, terms: impl Iterator<Item = [Complex64; GROUP]>) {
        self.coefficients.clear();
        let mut sizes = [f64::MIN_POSITIVE; GROUP];
        for term in terms {
            let mut pair = Pair::default();
            for lane in 0..GROUP {
                (pair[0].0[lane], pair[1].0[lane]) = (term[lane].re, term[lane].im);
                let size = term[lane].re.abs() + term[lane].im.abs();
                sizes[lane] = if size > sizes[lane] { size } else { sizes[lane] };
            }
            self.coefficients.push(pair);
        }
        self.scales = sizes;
        vectorised!(V => self.fill_table::<V>());
    }

    /// The sums times `factor`. A series that has underflowed, or whose fraction ends early, keeps its last finite
    /// convergent.
    pub fn sums_at(&mut self, z: Complex64, factor: Complex64) -> [Sum; GROUP] {
        vectorised!(V => self.converge::<V>(z, factor));
        std::array::from_fn(|lane| {
            let finite = self.convergents.iter().rposition(|each| each.0[lane].is_finite());
            let Some(last) = finite else { return Sum { value: f64::NAN, spread: f64::NAN } };
            let value = self.convergents[last].0[lane];
            let late = self.convergents[..last].iter().skip((self.convergents.len() - 1) * 3 / 4);
            let spread = late.fold(0.0, |spread, each| (each.0[lane] - value).abs().max(spread));
            Sum { value: value * self.scales[lane], spread: spread * self.scales[lane] }
        })
    }

    #[inline(always)]
    fn fill_table<V: Vector>(&mut self) {
        let (d, q, e) = (&mut self.coefficients, &mut self.quotients, &mut self.differences);
        let (last, reciprocal) = (d.len() - 1, V::splat(1.0) / V::load(&Lanes(self.scales)));
        for term in d.iter_mut() {
            let Complex { re, im } = Complex::<V>::load(term);
            *term = Complex { re: re * reciprocal, im: im * reciprocal }.stored();
        }
        q.resize(last, Pair::default());
        for k in 0..last {
            q[k] = over(Complex::<V>::load(&d[k + 1]), Complex::load(&d[k])).stored();
        }
        e.clear();
        e.resize(last, Pair::default());
        d[1] = Complex::<V>::load(&q[0]).scaled(-1.0).stored();
        for (m, coefficient) in d.iter_mut().enumerate().skip(2) {
            let first = if m % 2 == 0 {
                for k in 0..last + 1 - m {
                    e[k] = (Complex::<V>::load(&q[k + 1]) - Complex::load(&q[k]) + Complex::load(&e[k + 1])).stored();
                }
                &e[0]
            } else {
                for k in 0..last + 1 - m {
                    q[k] = over(times(Complex::<V>::load(&q[k + 1]), Complex::load(&e[k + 1])), Complex::load(&e[k]))
                        .stored();
                }
                &q[0]
            };
            *coefficient = Complex::<V>::load(first).scaled(-1.0).stored();
        }
    }

    /// Goes from each convergent to the next by their difference, which unlike their numerators cannot overflow.
    #[inline(always)]
    fn converge<V: Vector>(&mut self, z: Complex64, factor: Complex64) {
        let one = Complex { re: V::splat(1.0), im: V::splat(0.0) };
        // `ratio` is that of the last two denominators.
        let (mut change, mut ratio) = (Complex::<V>::load(&self.coefficients[0]).times(factor), one);
        let mut value = change.re;
        self.convergents.clear();
        self.convergents.push(value.stored());
        for coefficient in &self.coefficients[1..] {
            let link = times(Complex::load(coefficient).times(z), ratio);
            ratio = over(one, one + link);
            change = times(times(link, ratio), change).scaled(-1.0);
            value = value + change.re;
            self.convergents.push(value.stored());
        }
    }
}

#[inline(always)]
fn times<V: Vector>(a: Complex<V>, b: Complex<V>) -> Complex<V> {
    Complex { re: (a.re * b.re).minus(a.im, b.im), im: (a.re * b.im).plus(a.im, b.re) }
}

#[inline(always)]
fn over<V: Vector>(a: Complex<V>, b: Complex<V>) -> Complex<V> {
    let reciprocal = V::splat(1.0) / (b.re * b.re).plus(b.im, b.im);
    Complex { re: (a.re * b.re).plus(a.im, b.im) * reciprocal, im: (a.im * b.re).minus(a.re, b.im) * reciprocal }
}
