use super::butterflies::{MAX_RADIX, Pass};
use super::complex::{Complex, Pair, turn};
use crate::solve::simd::{LANES, Lanes, Vector, vectorised};
use num_complex::Complex64;

/// The discrete Fourier transform of eight complex lines at once, of any length.
///
/// With a line in each lane there are no shuffles, and the outputs may as well stay in the order they fall.
pub struct Fft {
    /// Where each frequency is left.
    pub places: Vec<usize>,
    passes: Vec<Pass>,
    chirp: Option<Chirp>,
}

/// Bluestein's method, for a length with a large prime factor: a convolution of a convenient length.
struct Chirp {
    factors: Vec<Complex64>,
    /// The transform of the filter, over its length.
    spectrum: Vec<Complex64>,
    padded: Box<Fft>,
}

/// This many pairs take half of the smallest first-level caches.
const CACHED: usize = 128;

impl Fft {
    pub fn new(len: usize) -> Self {
        let Some(radices) = radices(len) else {
            return Self { places: (0..len).collect(), passes: Vec::new(), chirp: Some(Chirp::new(len)) };
        };
        let mut stride = len;
        let shorten = |radix: usize| {
            stride /= radix;
            Pass::new(radix, stride)
        };
        let passes: Vec<_> = radices.into_iter().map(shorten).collect();
        let digit =
            |(place, rest): (usize, usize), pass: &Pass| (place + rest % pass.radix * pass.stride, rest / pass.radix);
        let places = (0..len).map(|frequency| passes.iter().fold((0, frequency), digit).0).collect();
        Self { places, passes, chirp: None }
    }

    /// The pairs that [`Fft::run`] needs, the input being the first of them.
    pub fn work_len(&self) -> usize {
        self.chirp.as_ref().map_or(self.places.len(), |chirp| 2 * chirp.spectrum.len())
    }

    pub fn run(&self, work: &mut [Pair]) {
        match &self.chirp {
            None => descend(&self.passes, &mut work[..self.places.len()]),
            Some(chirp) => vectorised!(V => chirp.run::<V>(work)),
        }
    }
}

/// Depth first, so that the short transforms are finished while they are in cache.
fn descend(passes: &[Pass], data: &mut [Pair]) {
    match passes {
        [first, rest @ ..] if data.len() > CACHED && rest.len() > 1 => {
            first.run(data);
            data.chunks_exact_mut(first.stride).for_each(|shorter| descend(rest, shorter));
        }
        _ => passes.iter().for_each(|pass| pass.run(data)),
    }
}

fn radices(len: usize) -> Option<Vec<usize>> {
    let twos = len.trailing_zeros() as usize;
    let (eights, others): (usize, &[usize]) = match (twos / 3, twos % 3) {
        (eights, 0) => (eights, &[]),
        (0, 1) => (0, &[2]),
        (eights, 1) => (eights - 1, &[4, 4]),
        (eights, _) => (eights, &[4]),
    };
    let (mut radices, mut rest) = ([&vec![8; eights], others].concat(), len >> twos);
    for prime in (3..=MAX_RADIX).step_by(2) {
        while rest % prime == 0 {
            radices.push(prime);
            rest /= prime;
        }
    }
    (rest == 1).then_some(radices)
}

impl Chirp {
    fn new(len: usize) -> Self {
        let candidates = [1, 3, 5, 7].map(|odd| odd * (2 * len - 1).div_ceil(odd).next_power_of_two());
        let padded = Fft::new(candidates.into_iter().fold(usize::MAX, usize::min));
        let padded_len = padded.places.len();
        let factors: Vec<_> = (0..len).map(|k| turn(-((k * k) as isize), 2 * len)).collect();
        let mut filter = vec![Pair::default(); padded_len];
        for (k, factor) in factors.iter().enumerate() {
            filter[k] = [Lanes([factor.re; LANES]), Lanes([-factor.im; LANES])];
            filter[(padded_len - k) % padded_len] = filter[k];
        }
        padded.run(&mut filter);
        let at = |&place: &usize| Complex64::new(filter[place][0].0[0], filter[place][1].0[0]) / padded_len as f64;
        Self { factors, spectrum: padded.places.iter().map(at).collect(), padded: Box::new(padded) }
    }

    #[inline(always)]
    fn run<V: Vector>(&self, work: &mut [Pair]) {
        let (signal, product) = work.split_at_mut(self.spectrum.len());
        for (value, &factor) in signal.iter_mut().zip(&self.factors) {
            *value = Complex::<V>::load(value).times(factor).stored();
        }
        signal[self.factors.len()..].fill(Pair::default());
        self.padded.run(signal);
        for ((value, &place), &factor) in product.iter_mut().zip(&self.padded.places).zip(&self.spectrum) {
            *value = Complex::<V>::load(&signal[place]).times(factor).stored();
        }
        self.padded.run(product);
        // The inverse transform is the forward one, read backwards.
        let backwards = [0].iter().chain(self.padded.places.iter().rev());
        for ((value, &place), &factor) in signal.iter_mut().zip(backwards).zip(&self.factors) {
            *value = Complex::<V>::load(&product[place]).times(factor).stored();
        }
    }
}
