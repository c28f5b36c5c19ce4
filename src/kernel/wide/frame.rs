//! Where a routine keeps things: its fixed registers, its stack frame and its constants.

use super::assembler::{Assembler, Gpr, RAX, RBP, RBX, RCX, RDI, RDX, RSI, RSP, Rm};
use super::callout::Exchange;
use super::vector::{Mask, Source, Vector};
use super::{Isa, LINE};
use crate::kernel::ir::Op;
use crate::kernel::{Kernel, Value};
use std::cmp::Reverse;

pub(super) const SCRATCH: Gpr = RAX;
/// The bytes from the start of the row to the current node.
pub(super) const POSITION: Gpr = RCX;
pub(super) const ROW_BYTES: Gpr = RSI;
pub(super) const ROWS_LEFT: Gpr = RDX;
/// For the starts of the current rows. A caller does not expect the first five to be preserved.
const STREAM_REGISTERS: [Gpr; 11] =
    [RDI, Gpr(8), Gpr(9), Gpr(10), Gpr(11), RBX, RBP, Gpr(12), Gpr(13), Gpr(14), Gpr(15)];
pub(super) const VOLATILE_STREAM_REGISTERS: &[Gpr] = STREAM_REGISTERS.split_at(5).0;

/// Zero times everything watched, which is NaN once any of that was not finite.
pub(super) const WITNESS: Vector = Vector(0);
/// The lanes that the last, partial vector of a row has.
pub(super) const TAIL: Mask = Mask(1);
/// The outcome of the latest comparison.
pub(super) const CONDITION: Mask = Mask(2);

/// Offsets from the stack pointer.
pub(super) const CALLER_STACK: i32 = 0;
pub(super) const EXCHANGE: i32 = LINE as i32;

pub(super) struct Frame {
    /// What holds the start of the current row of each stream. Streams that nothing uses have none.
    pub starts: Vec<Option<Rm>>,
    /// The position among the code of each instruction's constant.
    constants: Vec<usize>,
    isa: Isa,
    first_slot: usize,
    /// How many vectors there is room for.
    pub slots: usize,
}

impl Frame {
    /// Lays out the frame, and emits the constants.
    pub fn new(assembler: &mut Assembler, kernel: &Kernel) -> Self {
        let mut uses = vec![0_usize; kernel.streams.len()];
        kernel.places().for_each(|place| uses[place.stream.index()] += 1);
        let mut busiest: Vec<_> = (0..uses.len()).filter(|&stream| uses[stream] > 0).collect();
        busiest.sort_by_key(|&stream| Reverse(uses[stream]));

        let mut end = EXCHANGE as usize + size_of::<Exchange>();
        let mut starts = vec![None; uses.len()];
        for (rank, stream) in busiest.into_iter().enumerate() {
            starts[stream] = Some(STREAM_REGISTERS.get(rank).map(|&register| register.into()).unwrap_or_else(|| {
                end += size_of::<usize>();
                Rm::at(RSP, (end - size_of::<usize>()) as i32)
            }));
        }
        let constants = emit_constants(assembler, kernel);
        Self { starts, constants, isa: assembler.isa, first_slot: end.next_multiple_of(LINE), slots: 0 }
    }

    /// The registers in use that a caller expects to be preserved.
    pub fn preserved(&self) -> &'static [Gpr] {
        let streams = self.starts.iter().flatten().count();
        let volatile = VOLATILE_STREAM_REGISTERS.len();
        &STREAM_REGISTERS[volatile..streams.clamp(volatile, STREAM_REGISTERS.len())]
    }

    pub fn constant(&self, value: Value) -> Source {
        let address = Rm::Code(self.constants[value.index()]);
        match self.isa {
            Isa::Avx2 => Source::Whole(address),
            Isa::Avx512 => Source::Single(address),
        }
    }

    /// The offset of room for one vector.
    pub fn slot(&self, number: usize) -> i32 {
        (self.first_slot + number * self.isa.lanes() * size_of::<f64>()) as i32
    }

    pub fn size(&self) -> usize {
        self.slot(self.slots) as usize
    }
}

fn emit_constants(assembler: &mut Assembler, kernel: &Kernel) -> Vec<usize> {
    // AVX2 cannot broadcast an operand, so it gets whole vectors.
    let copies = if assembler.isa == Isa::Avx2 { assembler.isa.lanes() } else { 1 };
    assembler.align(copies * size_of::<f64>());
    let mut positions = Vec::with_capacity(kernel.instructions.len());
    for instruction in &kernel.instructions {
        positions.push(assembler.position());
        if let Op::Constant(bits) = instruction.op {
            (0..copies).for_each(|_| assembler.put(&bits.to_le_bytes()));
        }
    }
    positions
}
