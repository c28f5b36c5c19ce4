//! The reference back end. It takes each instruction over a block of nodes, which spreads the cost of dispatch.

use super::ir::{Binary, Fused, Instruction, Op, Place, TRUE, Unary};
use super::{Comparison, Kernel, Value};
use std::cell::RefCell;

const BLOCK: usize = 64;

thread_local! {
    /// A block of each value, kept between calls so that they do not allocate.
    static VALUES: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) };
}

/// # Safety
/// As for [`Code::call`](super::Code::call).
pub(super) unsafe fn run(kernel: &Kernel, pointers: &[*mut f64], nodes: usize, rows: usize) -> bool {
    VALUES.with_borrow_mut(|values| {
        values.resize(values.len().max(kernel.instructions.len() * nodes.min(BLOCK)), 0.0);
        let mut finite = true;
        for row in 0..rows {
            for first in (0..nodes).step_by(BLOCK) {
                let block = Block { kernel, pointers, row, first, len: BLOCK.min(nodes - first) };
                // SAFETY: the block lies within the rows that the caller vouches for.
                finite &= unsafe { block.run(values) };
            }
        }
        finite
    })
}

struct Block<'a> {
    kernel: &'a Kernel,
    pointers: &'a [*mut f64],
    row: usize,
    first: usize,
    len: usize,
}

impl Block<'_> {
    unsafe fn run(&self, values: &mut [f64]) -> bool {
        for (index, instruction) in self.kernel.instructions.iter().enumerate() {
            let (earlier, rest) = values.split_at_mut(index * self.len);
            let out = &mut rest[..self.len];
            match instruction.op {
                // SAFETY: the caller vouches for what the kernel loads at these nodes.
                Op::Load(place) if self.kernel.advances(place) => unsafe {
                    self.address(place).copy_to_nonoverlapping(out.as_mut_ptr(), self.len);
                },
                // SAFETY: as above.
                Op::Load(place) => out.fill(unsafe { self.address(place).read() }),
                _ => compute(instruction, earlier, out),
            }
        }
        let block = |value: Value| &values[value.index() * self.len..][..self.len];
        for store in &self.kernel.stores {
            // SAFETY: the caller vouches for what the kernel stores at these nodes.
            unsafe { self.address(store.place).copy_from_nonoverlapping(block(store.value).as_ptr(), self.len) };
        }
        self.kernel.watched.iter().flat_map(|&value| block(value)).all(|number| number.is_finite())
    }

    fn address(&self, place: Place) -> *mut f64 {
        let stream = self.kernel.streams[place.stream.index()];
        let node = if stream.advances { self.first as isize } else { 0 };
        self.pointers[place.stream.index()].wrapping_offset(self.row as isize * stream.row_stride + node + place.offset)
    }
}

fn compute(instruction: &Instruction, earlier: &[f64], out: &mut [f64]) {
    let len = out.len();
    let operand = |position: usize| &earlier[instruction.operands()[position].index() * len..][..len];
    let holds = |condition: f64| condition.to_bits() != 0;
    match instruction.op {
        Op::Load(_) => unreachable!("loads need an address"),
        Op::Constant(bits) => out.fill(f64::from_bits(bits)),
        Op::Unary(op) => unary(op, operand(0), out),
        Op::Binary(op) => binary(op, [operand(0), operand(1)], out),
        Op::Compare(comparison) => compare(comparison, [operand(0), operand(1)], out),
        Op::Fused(op) => fused(op, [operand(0), operand(1), operand(2)], out),
        Op::Select => map([0, 1, 2].map(operand), out, |[condition, a, b]| if holds(condition) { a } else { b }),
        Op::Call(function) => {
            map(
                [0, 1, 2, 3].map(operand),
                out,
                |[condition, a, b, otherwise]| {
                    if holds(condition) { function.apply(a, b) } else { otherwise }
                },
            )
        }
    }
}

fn unary(op: Unary, a: &[f64], out: &mut [f64]) {
    match op {
        Unary::Sqrt => map([a], out, |[a]| a.sqrt()),
        Unary::Floor => map([a], out, |[a]| a.floor()),
        Unary::ShiftLeft(count) => map_bits([a], out, |[a]| a << count),
        Unary::ShiftRight(count) => map_bits([a], out, |[a]| a >> count),
    }
}

fn binary(op: Binary, operands: [&[f64]; 2], out: &mut [f64]) {
    match op {
        Binary::Add => map(operands, out, |[a, b]| a + b),
        Binary::Sub => map(operands, out, |[a, b]| a - b),
        Binary::Mul => map(operands, out, |[a, b]| a * b),
        Binary::Div => map(operands, out, |[a, b]| a / b),
        Binary::Lesser => map(operands, out, |[a, b]| if a < b { a } else { b }),
        Binary::Greater => map(operands, out, |[a, b]| if a > b { a } else { b }),
        Binary::And => map_bits(operands, out, |[a, b]| a & b),
        Binary::Or => map_bits(operands, out, |[a, b]| a | b),
        Binary::Xor => map_bits(operands, out, |[a, b]| a ^ b),
        Binary::IntegerAdd => map_bits(operands, out, |[a, b]| a.wrapping_add(b)),
        Binary::IntegerSub => map_bits(operands, out, |[a, b]| a.wrapping_sub(b)),
    }
}

fn compare(comparison: Comparison, operands: [&[f64]; 2], out: &mut [f64]) {
    let condition = |holds: bool| f64::from_bits(if holds { TRUE } else { 0 });
    match comparison {
        Comparison::Less => map(operands, out, |[a, b]| condition(a < b)),
        Comparison::LessOrEqual => map(operands, out, |[a, b]| condition(a <= b)),
        Comparison::Equal => map(operands, out, |[a, b]| condition(a == b)),
        Comparison::NotEqual => map(operands, out, |[a, b]| condition(a != b)),
    }
}

fn fused(op: Fused, operands: [&[f64]; 3], out: &mut [f64]) {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("fma") {
        #[target_feature(enable = "fma")]
        fn in_hardware(op: Fused, operands: [&[f64]; 3], out: &mut [f64]) {
            fused_by(op, operands, out, f64::mul_add);
        }
        // SAFETY: the processor has the feature.
        return unsafe { in_hardware(op, operands, out) };
    }
    fused_by(op, operands, out, libm::fma);
}

#[inline(always)]
fn fused_by(op: Fused, operands: [&[f64]; 3], out: &mut [f64], fma: impl Fn(f64, f64, f64) -> f64) {
    match op {
        Fused::MulAdd => map(operands, out, |[a, b, c]| fma(a, b, c)),
        Fused::MulSub => map(operands, out, |[a, b, c]| fma(a, b, -c)),
        Fused::NegMulAdd => map(operands, out, |[a, b, c]| fma(-a, b, c)),
    }
}

#[inline(always)]
fn map<const N: usize>(operands: [&[f64]; N], out: &mut [f64], op: impl Fn([f64; N]) -> f64) {
    // Known lengths let the loop vectorise.
    assert!(operands.iter().all(|operand| operand.len() == out.len()));
    for (node, result) in out.iter_mut().enumerate() {
        *result = op(std::array::from_fn(|position| operands[position][node]));
    }
}

fn map_bits<const N: usize>(operands: [&[f64]; N], out: &mut [f64], op: impl Fn([u64; N]) -> u64) {
    map(operands, out, |numbers| f64::from_bits(op(numbers.map(f64::to_bits))));
}
