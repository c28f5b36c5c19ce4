//! Calls from machine code to the functions that have no vector form.

use super::Isa;
use super::assembler::{Assembler, Blank, Gpr, Integer, RDI, RSI, RSP, Rm};
use super::frame::{EXCHANGE, Frame, POSITION, ROW_BYTES, ROWS_LEFT, SCRATCH, TAIL, VOLATILE_STREAM_REGISTERS};
use super::vector::{Instruction, Opcode, Vector, Width};
use crate::symbolic::Function;
use std::mem::{MaybeUninit, offset_of};

/// The part of the frame through which arguments and results pass.
#[repr(C)]
pub(super) struct Exchange {
    a: Lanes,
    b: Lanes,
    results: Lanes,
    /// A bit for each lane that needs the function.
    wanted: u64,
}

type Lanes = [MaybeUninit<f64>; 8];

/// The calls of one routine. They share the code that saves registers, so the allocator need not know of them.
#[derive(Default)]
pub(super) struct Callouts(Vec<Blank>);

impl Callouts {
    /// Replaces the lanes of `results` whose bits are set in the scratch register.
    pub fn call(&mut self, assembler: &mut Assembler, function: &Function, [a, b, results]: [Vector; 3]) {
        let field = |offset: usize| Rm::at(RSP, EXCHANGE + offset as i32);
        let results_field = field(offset_of!(Exchange, results));
        for (vector, field) in
            [(a, field(offset_of!(Exchange, a))), (b, field(offset_of!(Exchange, b))), (results, results_field)]
        {
            assembler.vector(Instruction::unary(Opcode::STORE, vector, field), Width::Full);
        }
        assembler.integer(Integer::Store, SCRATCH, field(offset_of!(Exchange, wanted)));
        assembler.set(SCRATCH, std::ptr::from_ref(function) as u64);
        self.0.push(assembler.call());
        assembler.vector(Instruction::copy(results, results_field, Width::Full), Width::Full);
    }

    /// Emits the shared code, which preserves the vector registers in `live` and everything else but the scratch.
    pub fn finish(self, assembler: &mut Assembler, frame: &mut Frame, live: impl Iterator<Item = Vector>) {
        if self.0.is_empty() {
            return;
        }
        self.0.into_iter().for_each(|call| assembler.land(call));
        let has_masks = assembler.isa == Isa::Avx512;
        let saved: Vec<Gpr> =
            [POSITION, ROW_BYTES, ROWS_LEFT].iter().chain(VOLATILE_STREAM_REGISTERS).copied().collect();
        // With the tail mask and the return address these are ten words, which keeps the stack aligned.
        let depth = ((saved.len() + 2) * size_of::<usize>()) as i32;
        let slots: Vec<_> = live.zip((frame.slots..).map(|slot| Rm::at(RSP, depth + frame.slot(slot)))).collect();
        frame.slots += slots.len();

        saved.iter().for_each(|&register| assembler.push(register));
        assembler.integer(Integer::Load, RDI, SCRATCH);
        if has_masks {
            assembler.get_mask(SCRATCH, TAIL);
        }
        assembler.push(SCRATCH);
        for &(vector, slot) in &slots {
            assembler.vector(Instruction::unary(Opcode::STORE, vector, slot), Width::Full);
        }

        assembler.zero_upper_lanes();
        assembler.integer(Integer::LoadAddress, RSI, Rm::at(RSP, depth + EXCHANGE));
        assembler.set(SCRATCH, apply as *const () as u64);
        assembler.call_register(SCRATCH);

        for (vector, slot) in slots {
            assembler.vector(Instruction::copy(vector, slot, Width::Full), Width::Full);
        }
        assembler.pop(SCRATCH);
        if has_masks {
            assembler.set_mask(TAIL, SCRATCH);
        }
        saved.iter().rev().for_each(|&register| assembler.pop(register));
        assembler.ret();
    }
}

extern "C" fn apply(function: &Function, exchange: &mut Exchange) {
    for lane in (0..exchange.results.len()).filter(|lane| exchange.wanted >> lane & 1 == 1) {
        // SAFETY: only lanes that the vectors have are wanted, and those were stored.
        let (a, b) = unsafe { (exchange.a[lane].assume_init(), exchange.b[lane].assume_init()) };
        exchange.results[lane].write(function.apply(a, b));
    }
}
