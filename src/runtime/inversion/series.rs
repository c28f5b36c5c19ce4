//! The Fourier series of exp(−βt)·u over the period 2T, whose terms are the samples at s = β + iπk/T:
//!
//! ```text
//! u(t) = exp(βt)/T · Re(U₀/2 + U₁z + U₂z² + …),   z = exp(iπt/T)
//! ```

use super::sampler::Sample;
use crate::grid::{FlushSubnormals, Team};
use crate::solve::complex::{Fractions, GROUP, Pattern, Sum};
use num_complex::Complex64;
use std::f64::consts::PI;
use std::sync::{Mutex, PoisonError};

#[derive(Clone, Copy, PartialEq)]
pub struct Contour {
    /// β.
    pub abscissa: f64,
    /// T.
    pub period: f64,
}

pub struct Series {
    pub contour: Contour,
    samples: Vec<Sample>,
    /// For each sample and each field, the largest |s·U|.
    sizes: Vec<Vec<f64>>,
}

/// The unknowns that a thread sums at a time.
const SHARE: usize = 64 * GROUP;

impl Contour {
    pub fn point(self, k: usize) -> Complex64 {
        Complex64::new(self.abscissa, PI * k as f64 / self.period)
    }

    pub fn phase(self, time: f64) -> Complex64 {
        Complex64::cis(PI * time / self.period)
    }
}

impl Series {
    pub fn new(contour: Contour) -> Self {
        Self { contour, samples: Vec::new(), sizes: Vec::new() }
    }

    pub fn samples(&self) -> &[Sample] {
        &self.samples
    }

    /// The points that are yet to be sampled, for a sum up to the power `terms`.
    pub fn missing(&self, terms: usize) -> Vec<Complex64> {
        (self.samples.len()..=terms).map(|k| self.contour.point(k)).collect()
    }

    pub fn push(&mut self, sample: Sample, pattern: &Pattern) {
        let modulus = self.contour.point(self.samples.len()).norm();
        let largest =
            |field| sample[pattern.unknowns_of(field)].iter().fold(0.0, |most, value| value.l1_norm().max(most));
        self.sizes.push((0..pattern.boxes.len()).map(|field| modulus * largest(field)).collect());
        self.samples.push(sample);
    }

    /// Roughly the largest value of exp(−βt)·u in a field. A field that rounding alone feeds counts as larger.
    pub fn size(&self, field: usize, terms: usize) -> f64 {
        let sizes = &self.sizes[..=terms];
        let overall = sizes.iter().flatten().copied().fold(0.0, f64::max);
        sizes.iter().map(|sizes| sizes[field]).fold(1e-6 * overall, f64::max)
    }

    /// Expands the series of up to [`GROUP`] unknowns. `term` makes a term of s, an unknown and its sample.
    #[inline(always)]
    pub fn expand(
        &self,
        fractions: &mut Fractions,
        terms: usize,
        unknowns: [usize; GROUP],
        term: impl Fn(Complex64, usize, Complex64) -> Complex64,
    ) {
        fractions.expand(self.samples[..=terms].iter().enumerate().map(|(k, sample)| {
            let (s, weight) = (self.contour.point(k), if k == 0 { 0.5 } else { 1.0 } / self.contour.period);
            let mut values = [Complex64::ZERO; GROUP];
            for lane in 0..GROUP {
                values[lane] = term(s, unknowns[lane], sample[unknowns[lane]]) * weight;
            }
            values
        }));
    }

    /// The value of each unknown at a time.
    pub fn invert(
        &self,
        team: &Team,
        terms: usize,
        time: f64,
        term: impl Fn(Complex64, usize, Complex64) -> Complex64 + Sync,
    ) -> Vec<Sum> {
        let (count, z, gain) = (self.samples[0].len(), self.contour.phase(time), (self.contour.abscissa * time).exp());
        let mut sums = vec![Sum { value: 0.0, spread: 0.0 }; count];
        let shares = Mutex::new(sums.chunks_mut(SHARE).enumerate());
        let next = || shares.lock().unwrap_or_else(PoisonError::into_inner).next();
        team.run(team.size().min(count.div_ceil(SHARE)), |_| {
            let (_flush, mut fractions) = (FlushSubnormals::new(), Fractions::default());
            while let Some((share, sums)) = next() {
                for (group, sums) in sums.chunks_mut(GROUP).enumerate() {
                    let unknowns = std::array::from_fn(|lane| (share * SHARE + group * GROUP + lane).min(count - 1));
                    self.expand(&mut fractions, terms, unknowns, &term);
                    for (sum, found) in sums.iter_mut().zip(fractions.sums_at(z)) {
                        *sum = Sum { value: gain * found.value, spread: gain * found.spread };
                    }
                }
            }
        });
        sums
    }
}
