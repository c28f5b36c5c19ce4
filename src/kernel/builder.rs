//! Writing kernels.

use super::hasher::WordMap;
use super::ir::{Binary, Fused, Instruction, Op, Place, Store, TRUE, Unary};
use super::{Comparison, Kernel, Stream, StreamId, Value};

/// Collects instructions, sharing equal ones. It never reorders or fuses arithmetic.
#[derive(Default)]
pub struct Builder {
    kernel: Kernel,
    known: WordMap<Instruction, Value>,
}

/// A value, or a number that stands for a constant.
pub trait Operand: Copy {
    fn value(self, builder: &mut Builder) -> Value;
}

/// A constant given by its bits.
#[derive(Clone, Copy)]
pub(super) struct Bits(pub u64);

pub(super) const SIGN: Bits = Bits(1 << 63);

impl Builder {
    pub fn new() -> Self {
        Self::default()
    }

    pub fn stream(&mut self, stream: Stream) -> StreamId {
        self.kernel.streams.push(stream);
        StreamId(self.kernel.streams.len() as u32 - 1)
    }

    pub fn constant(&mut self, number: f64) -> Value {
        Bits(number.to_bits()).value(self)
    }

    pub fn load(&mut self, stream: StreamId, offset: isize) -> Value {
        self.push(Op::Load(Place { stream, offset }), &[])
    }

    pub fn add(&mut self, a: impl Operand, b: impl Operand) -> Value {
        self.binary(Binary::Add, a, b)
    }

    pub fn sub(&mut self, a: impl Operand, b: impl Operand) -> Value {
        self.binary(Binary::Sub, a, b)
    }

    pub fn mul(&mut self, a: impl Operand, b: impl Operand) -> Value {
        self.binary(Binary::Mul, a, b)
    }

    pub fn div(&mut self, a: impl Operand, b: impl Operand) -> Value {
        self.binary(Binary::Div, a, b)
    }

    pub fn neg(&mut self, a: Value) -> Value {
        self.binary(Binary::Xor, a, SIGN)
    }

    /// `a*b + c`, rounded once.
    pub fn mul_add(&mut self, a: impl Operand, b: impl Operand, c: impl Operand) -> Value {
        self.fused(Fused::MulAdd, a, b, c)
    }

    /// `a*b - c`, rounded once.
    pub fn mul_sub(&mut self, a: impl Operand, b: impl Operand, c: impl Operand) -> Value {
        self.fused(Fused::MulSub, a, b, c)
    }

    /// `c - a*b`, rounded once.
    pub fn neg_mul_add(&mut self, a: impl Operand, b: impl Operand, c: impl Operand) -> Value {
        self.fused(Fused::NegMulAdd, a, b, c)
    }

    /// A condition, for `and`, `or`, `not` and `select`.
    pub fn compare(&mut self, comparison: Comparison, a: impl Operand, b: impl Operand) -> Value {
        let operands = [a.value(self), b.value(self)];
        self.push(Op::Compare(comparison), &operands)
    }

    pub fn and(&mut self, a: Value, b: Value) -> Value {
        self.binary(Binary::And, a, b)
    }

    pub fn or(&mut self, a: Value, b: Value) -> Value {
        self.binary(Binary::Or, a, b)
    }

    pub fn not(&mut self, condition: Value) -> Value {
        self.binary(Binary::Xor, condition, Bits(TRUE))
    }

    /// Both branches are computed, but the one not taken has no effect.
    pub fn select(&mut self, condition: Value, then: impl Operand, otherwise: impl Operand) -> Value {
        let operands = [condition, then.value(self), otherwise.value(self)];
        self.push(Op::Select, &operands)
    }

    /// A kernel that stores to a stream that does not advance runs on rows of one node only.
    pub fn store(&mut self, stream: StreamId, offset: isize, value: Value) {
        self.kernel.stores.push(Store { place: Place { stream, offset }, value });
    }

    /// Makes a call report it when this value is NaN or infinite.
    pub fn watch(&mut self, value: Value) {
        if !self.kernel.watched.contains(&value) {
            self.kernel.watched.push(value);
        }
    }

    /// The kernel, without the instructions that nothing stored or watched depends on.
    ///
    /// # Panics
    /// If it is malformed, which is a fault of the code that built it.
    pub fn finish(self) -> Kernel {
        let mut kernel = self.kernel;
        if let Err(fault) = kernel.verify() {
            panic!("malformed kernel: {fault}\n{kernel}");
        }
        kernel.remove_dead_code();
        kernel
    }

    pub(super) fn unary(&mut self, op: Unary, a: Value) -> Value {
        self.push(Op::Unary(op), &[a])
    }

    pub(super) fn binary(&mut self, op: Binary, a: impl Operand, b: impl Operand) -> Value {
        let (a, b) = (a.value(self), b.value(self));
        self.push(Op::Binary(op), &if op.commutes() { [a.min(b), a.max(b)] } else { [a, b] })
    }

    fn fused(&mut self, op: Fused, a: impl Operand, b: impl Operand, c: impl Operand) -> Value {
        let (a, b, c) = (a.value(self), b.value(self), c.value(self));
        self.push(Op::Fused(op), &[a.min(b), a.max(b), c])
    }

    pub(super) fn push(&mut self, op: Op, operands: &[Value]) -> Value {
        let instruction = Instruction::new(op, operands);
        *self.known.entry(instruction).or_insert_with(|| {
            self.kernel.instructions.push(instruction);
            Value(self.kernel.instructions.len() as u32 - 1)
        })
    }

    pub(super) fn as_constant(&self, value: Value) -> Option<f64> {
        match self.kernel.op(value) {
            Op::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }
}

impl Operand for Value {
    fn value(self, _: &mut Builder) -> Value {
        self
    }
}

impl Operand for f64 {
    fn value(self, builder: &mut Builder) -> Value {
        builder.constant(self)
    }
}

impl Operand for Bits {
    fn value(self, builder: &mut Builder) -> Value {
        builder.push(Op::Constant(self.0), &[])
    }
}

impl Kernel {
    fn results_mut(&mut self) -> impl Iterator<Item = &mut Value> {
        self.stores.iter_mut().map(|store| &mut store.value).chain(&mut self.watched)
    }

    fn remove_dead_code(&mut self) {
        let mut live = vec![false; self.instructions.len()];
        self.results_mut().for_each(|value| live[value.index()] = true);
        for (index, instruction) in self.instructions.iter().enumerate().rev() {
            if live[index] {
                instruction.operands().iter().for_each(|operand| live[operand.index()] = true);
            }
        }
        let mut renamed = Vec::with_capacity(live.len());
        for (mut instruction, live) in std::mem::take(&mut self.instructions).into_iter().zip(live) {
            renamed.push(Value(self.instructions.len() as u32));
            if live {
                instruction.operands_mut().iter_mut().for_each(|operand| *operand = renamed[operand.index()]);
                self.instructions.push(instruction);
            }
        }
        self.results_mut().for_each(|value| *value = renamed[value.index()]);
    }
}
