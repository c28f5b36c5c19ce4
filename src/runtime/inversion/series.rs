//! The Fourier series of exp(−βt)·u over the period 2T, whose terms are the samples at s = β + iπk/T:
//!
//! ```text
//! u(t) = exp(βt)/T · Re(U₀/2 + U₁z + U₂z² + …),   z = exp(iπt/T)
//! ```
//!
//! A continued fraction sums the last [`TAIL`] terms, and any before them are added up as they are. A longer
//! fraction would fit its first terms to rounding, and then settle on a wrong value without heeding the rest.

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

pub const TAIL: usize = 40;
/// The unknowns that a thread sums at a time.
const SHARE: usize = 64 * GROUP;

impl Contour {
    pub fn point(self, k: usize) -> Complex64 {
        Complex64::new(self.abscissa, PI * k as f64 / self.period)
    }

    /// The powers of z at a time, up to `terms`.
    pub fn phases(self, time: f64, terms: usize) -> Vec<Complex64> {
        (0..=terms).map(|k| Complex64::cis(PI * (k as f64 * time / self.period % 2.0))).collect()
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

    /// The terms up to the power `terms` for some unknowns. `term` makes one of s, an unknown and its sample.
    pub fn gather(
        &self,
        group: &mut Group,
        terms: usize,
        unknowns: [usize; GROUP],
        term: impl Fn(Complex64, usize, Complex64) -> Complex64,
    ) {
        group.terms.resize(terms + 1, [Complex64::ZERO; GROUP]);
        for (k, (values, sample)) in group.terms.iter_mut().zip(&self.samples).enumerate() {
            let (s, weight) = (self.contour.point(k), if k == 0 { 0.5 } else { 1.0 } / self.contour.period);
            for (value, &unknown) in values.iter_mut().zip(&unknowns) {
                *value = term(s, unknown, sample[unknown]) * weight;
            }
        }
    }

    /// The value of each unknown at a time. Its spread also covers the sum with a fraction half as long.
    pub fn invert(
        &self,
        team: &Team,
        terms: usize,
        time: f64,
        term: impl Fn(Complex64, usize, Complex64) -> Complex64 + Sync,
    ) -> Vec<Sum> {
        let (count, tail) = (self.samples[0].len(), terms.min(TAIL));
        let (phases, gain) = (self.contour.phases(time, terms), (self.contour.abscissa * time).exp());
        let mut sums = vec![Sum { value: 0.0, spread: 0.0 }; count];
        let shares = Mutex::new(sums.chunks_mut(SHARE).enumerate());
        let next = || shares.lock().unwrap_or_else(PoisonError::into_inner).next();
        team.run(team.size().min(count.div_ceil(SHARE)), |_| {
            let (_flush, mut group) = (FlushSubnormals::new(), Group::default());
            while let Some((share, sums)) = next() {
                for (index, sums) in sums.chunks_mut(GROUP).enumerate() {
                    let unknowns = std::array::from_fn(|lane| (share * SHARE + index * GROUP + lane).min(count - 1));
                    self.gather(&mut group, terms, unknowns, &term);
                    let [long, short] = [tail, tail / 2].map(|tail| group.sums(tail, &phases));
                    for ((sum, long), short) in sums.iter_mut().zip(long).zip(short) {
                        let spread = long.spread.max((long.value - short.value).abs());
                        *sum = Sum { value: gain * long.value, spread: gain * spread };
                    }
                }
            }
        });
        sums
    }
}

/// The series of [`GROUP`] unknowns.
#[derive(Default)]
pub struct Group {
    terms: Vec<[Complex64; GROUP]>,
    fractions: Fractions,
}

impl Group {
    /// With a continued fraction for the last `tail` powers.
    pub fn sums(&mut self, tail: usize, phases: &[Complex64]) -> [Sum; GROUP] {
        let (head, tail) = self.terms.split_at(self.terms.len() - 1 - tail);
        self.fractions.expand(tail.iter().copied());
        let mut sums = self.fractions.sums_at(phases[1], phases[head.len()]);
        for (terms, phase) in head.iter().zip(phases).rev() {
            sums.iter_mut().zip(terms).for_each(|(sum, term)| sum.value += term.re * phase.re - term.im * phase.im);
        }
        sums
    }
}
