mod accuracy;
mod agreement;
mod contract;

use super::*;

const ALONG_ROW: Stream = Stream { advances: true, row_stride: 0 };
/// What a kernel may read past the ends of a row.
const SLACK: usize = 8;

/// The kernel on each back end that this processor has, the interpreter first.
fn compiled(kernel: &Kernel) -> impl Iterator<Item = (Backend, Code, KernelId)> {
    Backend::ALL.into_iter().filter(|backend| backend.is_available()).map(|backend| {
        let mut compiler = Compiler::new(backend);
        let id = compiler.add(kernel.clone());
        (backend, compiler.finish().unwrap(), id)
    })
}

/// Runs a kernel on one row with a stream for each column. Gives the columns afterwards, and the kernel's verdict.
fn run_row<const N: usize>(code: &Code, id: KernelId, columns: [&[f64]; N]) -> ([Vec<f64>; N], bool) {
    let nodes = columns[0].len();
    let mut padded = columns.map(|column| [&[f64::NAN; SLACK], column, &[f64::NAN; SLACK]].concat());
    let pointers = padded.each_mut().map(|column| column.as_mut_ptr().wrapping_add(SLACK));
    // SAFETY: these kernels use offset 0 only, and each column has slack at both ends.
    let finite = unsafe { code.call(id, &pointers, nodes, 1) };
    (padded.map(|column| column[SLACK..][..nodes].to_vec()), finite)
}

fn same_bits(a: f64, b: f64) -> bool {
    a.to_bits() == b.to_bits() || (a.is_nan() && b.is_nan())
}

/// SplitMix64.
struct Random(u64);

impl Random {
    fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ (mixed >> 31)
    }

    fn below(&mut self, limit: usize) -> usize {
        self.bits() as usize % limit
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * (self.bits() as f64 / u64::MAX as f64)
    }
}

/// Numbers at which something tends to go wrong.
const AWKWARD: [f64; 24] = [
    0.0,
    -0.0,
    1.0,
    -1.0,
    0.5,
    2.0,
    3.0,
    -3.0,
    1e-310,
    -1e-310,
    f64::MIN_POSITIVE,
    1e-200,
    -1e-30,
    709.7,
    710.3,
    -710.3,
    -745.0,
    1e9,
    -1e22,
    f64::MAX,
    f64::MIN,
    f64::INFINITY,
    f64::NEG_INFINITY,
    f64::NAN,
];
