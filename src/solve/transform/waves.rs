use super::Basis;
use super::complex::{Complex, Pair, turn};
use super::fft::Fft;
use crate::solve::simd::{Vector, vectorised};
use num_complex::Complex64;

/// The transform between the unknowns of a line and the amplitudes of its modes.
///
/// Each basis costs one Fourier transform as long as the line has cells, with a fold before it and an unfold
/// after. All steps are linear over the complex numbers and the whole is real, so the two halves of a [`Pair`]
/// may be two real lines or the parts of a complex one.
pub struct Transform {
    basis: Basis,
    unknowns: usize,
    fft: Fft,
    /// For each cell j of N, the angle `pi j / N`, or half of it for quarter waves.
    angles: Vec<Complex64>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    ToModes,
    ToNodes,
}

/// Sums over a line of its values times the cosine and the sine of one frequency, both doubled. The second also
/// lacks a factor of i.
struct Sums<V> {
    cosine: Complex<V>,
    sine_over_i: Complex<V>,
}

impl Transform {
    pub fn new(basis: Basis, unknowns: usize) -> Self {
        let cells = basis.cells(unknowns);
        let whole = if matches!(basis, Basis::SINE | Basis::COSINE) { 2 * cells } else { 4 * cells };
        let angles = (0..cells as isize).map(|j| turn(j, whole)).collect();
        Self { basis, unknowns, fft: Fft::new(cells), angles }
    }

    /// The pairs that the input of [`Transform::run`] must have.
    pub fn input_len(&self) -> usize {
        self.fft.work_len() + 1
    }

    pub fn output_len(&self) -> usize {
        self.angles.len() + 2
    }

    /// Where the k-th value of a line belongs in the input, and is found in the output.
    #[inline(always)]
    pub fn place(&self, k: usize) -> usize {
        match self.basis {
            Basis::SINE => k + 1,
            Basis::QUARTER_SINE => self.unknowns - 1 - k,
            _ => k,
        }
    }

    /// The input is overwritten.
    pub fn run(&self, direction: Direction, input: &mut [Pair], output: &mut [Pair]) {
        match (self.basis, direction) {
            (Basis::Ring, _) => vectorised!(V => self.hartley::<V>(input, output)),
            (Basis::SINE, _) => vectorised!(V => self.sine::<V>(input, output)),
            (Basis::COSINE, _) => vectorised!(V => self.cosine::<V>(input, output)),
            (_, Direction::ToModes) => vectorised!(V => self.quarter_analysis::<V>(input, output)),
            (_, Direction::ToNodes) => vectorised!(V => self.quarter_synthesis::<V>(input, output)),
        }
    }

    #[inline(always)]
    fn sums<V: Vector>(&self, spectrum: &[Pair], k: usize) -> Sums<V> {
        let places = &self.fft.places;
        let opposite = if k == 0 { 0 } else { places.len() - k };
        let (here, there) = (Complex::load(&spectrum[places[k]]), Complex::load(&spectrum[places[opposite]]));
        Sums { cosine: here + there, sine_over_i: here - there }
    }

    /// Modes cos + sin, which are real and their own inverse.
    #[inline(always)]
    fn hartley<V: Vector>(&self, input: &mut [Pair], output: &mut [Pair]) {
        let cells = self.angles.len();
        self.fft.run(input);
        for k in 0..cells / 2 + 1 {
            let Sums { cosine, sine_over_i } = self.sums::<V>(input, k);
            output[k] = cosine.plus_i(sine_over_i).scaled(0.5).stored();
            output[cells - k] = cosine.minus_i(sine_over_i).scaled(0.5).stored();
        }
    }

    /// The odd part of the line gives the even modes. Its even part, times a sine, gives the steps between the odd.
    #[inline(always)]
    fn sine<V: Vector>(&self, input: &mut [Pair], output: &mut [Pair]) {
        let cells = self.angles.len();
        input[0] = Pair::default();
        for j in 1..cells / 2 + 1 {
            let (near, far) = (Complex::<V>::load(&input[j]), Complex::load(&input[cells - j]));
            let even = (near + far).scaled(0.5 * self.angles[j].im);
            input[j] = even.plus(0.25, near - far).stored();
            input[cells - j] = even.plus(-0.25, near - far).stored();
        }
        self.fft.run(input);
        let mut odd_mode = Complex::<V>::load(&input[self.fft.places[0]]);
        output[1] = odd_mode.stored();
        for k in 1..cells.div_ceil(2) {
            let Sums { cosine, sine_over_i } = self.sums::<V>(input, k);
            odd_mode = odd_mode + cosine;
            output[2 * k] = Complex::zero().plus_i(sine_over_i).stored();
            output[2 * k + 1] = odd_mode.stored();
        }
    }

    /// As for the sine, with the parts exchanged. The first odd mode is summed directly.
    #[inline(always)]
    fn cosine<V: Vector>(&self, input: &mut [Pair], output: &mut [Pair]) {
        let cells = self.angles.len();
        let (first, last) = (Complex::<V>::load(&input[0]), Complex::load(&input[cells]));
        let mut odd_mode = (first - last).scaled(0.5);
        input[0] = (first + last).scaled(0.25).stored();
        for j in 1..cells / 2 + 1 {
            let (near, far) = (Complex::<V>::load(&input[j]), Complex::load(&input[cells - j]));
            let (even, angle) = ((near + far).scaled(0.25), self.angles[j]);
            odd_mode = odd_mode.plus(angle.re, near - far);
            input[j] = even.plus(-0.5 * angle.im, near - far).stored();
            input[cells - j] = even.plus(0.5 * angle.im, near - far).stored();
        }
        self.fft.run(input);
        for k in 0..cells / 2 + 1 {
            let Sums { cosine, sine_over_i } = self.sums::<V>(input, k);
            odd_mode = odd_mode.plus_i(sine_over_i);
            output[2 * k] = cosine.stored();
            output[2 * k + 1] = odd_mode.stored();
        }
    }

    /// Mode m is `cos(2 pi j m / N + pi j / 2N)`: a Fourier mode with a phase that grows along the line.
    #[inline(always)]
    fn quarter_analysis<V: Vector>(&self, input: &mut [Pair], output: &mut [Pair]) {
        let cells = self.angles.len();
        input[0] = Complex::<V>::load(&input[0]).scaled(0.5).stored();
        for j in 1..cells / 2 + 1 {
            let (near, far) = (Complex::<V>::load(&input[j]), Complex::load(&input[cells - j]));
            input[j] = near.plus_i(far).times(0.5 * self.angles[j].conj()).stored();
            input[cells - j] = far.plus_i(near).times(0.5 * self.angles[cells - j].conj()).stored();
        }
        self.fft.run(input);
        for (mode, &place) in output.iter_mut().zip(&self.fft.places) {
            *mode = input[place];
        }
    }

    #[inline(always)]
    fn quarter_synthesis<V: Vector>(&self, input: &mut [Pair], output: &mut [Pair]) {
        self.fft.run(input);
        for (j, angle) in self.angles.iter().enumerate() {
            let Sums { cosine, sine_over_i } = self.sums::<V>(input, j);
            output[j] = cosine.scaled(0.5 * angle.re).minus_i(sine_over_i.scaled(0.5 * angle.im)).stored();
        }
    }
}
