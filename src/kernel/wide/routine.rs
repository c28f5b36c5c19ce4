//! The machine code of one kernel: entry, the loops over rows and nodes, and exit.

use super::assembler::{Assembler, Blank, Immediate, Integer, RCX, RDI, RSP, Rm, When};
use super::body::Body;
use super::callout::Callouts;
use super::frame::{CALLER_STACK, CONDITION, Frame, POSITION, ROW_BYTES, ROWS_LEFT, SCRATCH, TAIL, WITNESS};
use super::lower::Pass;
use super::registers::{Registers, bit, members};
use super::schedule::Schedule;
use super::vector::{Instruction, Opcode, Width};
use super::{Isa, LINE};
use crate::kernel::ir::Binary;
use crate::kernel::{Comparison, Kernel};

const PAGE: usize = 4096;
const NODE_BYTES: i32 = size_of::<f64>() as i32;

/// Emits a routine that can be called as an [`Entry`](crate::kernel::compiler::Entry), and gives its position.
pub(super) fn emit(assembler: &mut Assembler, kernel: &Kernel) -> usize {
    let frame = Frame::new(assembler, kernel);
    let schedule = Schedule::new(kernel, assembler.isa);
    assembler.align(LINE);
    let entry = assembler.position();
    let live = schedule.pinned.iter().fold(bit(WITNESS), |live, pin| live | bit(pin.1));
    let mut routine = Routine { assembler, kernel, frame, schedule, callouts: Callouts::default(), live };
    let pages = routine.enter();
    routine.load_arguments();
    routine.rows();
    routine.leave();

    let Routine { mut frame, callouts, live, .. } = routine;
    callouts.finish(assembler, &mut frame, members(live));
    assembler.fill(pages, frame.size().div_ceil(PAGE) as i32);
    entry
}

struct Routine<'a> {
    assembler: &'a mut Assembler,
    kernel: &'a Kernel,
    frame: Frame,
    schedule: Schedule<'a>,
    callouts: Callouts,
    /// A bit for each vector register that is used.
    live: u32,
}

impl Routine<'_> {
    /// Makes the frame, whose number of pages is not known yet. Touching each keeps it from skipping a guard page.
    fn enter(&mut self) -> Blank {
        let assembler = &mut *self.assembler;
        self.frame.preserved().iter().for_each(|&register| assembler.push(register));
        assembler.integer(Integer::Load, SCRATCH, RSP);
        assembler.immediate(Immediate::And, RSP, -(LINE as i32));
        let pages = assembler.set_later(RCX);
        let next_page = assembler.position();
        assembler.immediate(Immediate::Sub, RSP, PAGE as i32);
        assembler.integer(Integer::Store, SCRATCH, Rm::at(RSP, CALLER_STACK));
        assembler.immediate(Immediate::Sub, RCX, 1);
        assembler.branch_back(When::NotZero, next_page);
        pages
    }

    /// The pointers arrive in `rdi`, and the two counts in the registers that keep them.
    fn load_arguments(&mut self) {
        let assembler = &mut *self.assembler;
        assembler.integer(Integer::Load, RCX, RDI);
        for (stream, start) in self.frame.starts.iter().enumerate() {
            if let Some(start) = *start {
                assembler.integer(Integer::Load, SCRATCH, Rm::at(RCX, (stream * size_of::<usize>()) as i32));
                assembler.integer(Integer::Store, SCRATCH, start);
            }
        }
        if assembler.isa == Isa::Avx512 {
            assembler.integer(Integer::Load, RCX, ROW_BYTES);
            assembler.immediate(Immediate::And, RCX, assembler.isa.lanes() as i32 - 1);
            assembler.set(SCRATCH, 1);
            assembler.shift_left_by_rcx(SCRATCH);
            assembler.immediate(Immediate::Sub, SCRATCH, 1);
            assembler.set_mask(TAIL, SCRATCH);
        }
        assembler.shift_left(ROW_BYTES, NODE_BYTES.ilog2() as u8);
        assembler.vector(Instruction::new(Opcode::binary(Binary::Xor), WITNESS, WITNESS, WITNESS), Width::Full);
        for &(value, register) in &self.schedule.pinned {
            assembler.vector(Instruction::copy(register, self.frame.constant(value), Width::Full), Width::Full);
        }
    }

    fn rows(&mut self) {
        let row = self.assembler.position();
        self.assembler.integer(Integer::Xor, POSITION, POSITION);
        let finished = if self.schedule.has_vectors() { self.vectors() } else { Vec::new() };

        let node = self.assembler.position();
        self.body(Pass::Node);
        self.assembler.immediate(Immediate::Add, POSITION, NODE_BYTES);
        self.assembler.integer(Integer::Compare, POSITION, ROW_BYTES);
        self.assembler.branch_back(When::Below, node);

        finished.into_iter().for_each(|jump| self.assembler.land(jump));
        self.next_row();
        self.assembler.immediate(Immediate::Sub, ROWS_LEFT, 1);
        self.assembler.branch_back(When::NotZero, row);
    }

    /// Covers what it can of a row with vectors. Falls through if nodes are left, or else takes one of the jumps.
    fn vectors(&mut self) -> Vec<Blank> {
        self.assembler.immediate(Immediate::Compare, ROW_BYTES, NODE_BYTES);
        let single_node = self.assembler.branch(When::Zero);
        if self.schedule.interleaved > 1 {
            self.while_room_for(self.schedule.interleaved);
        }
        self.while_room_for(1);
        self.assembler.integer(Integer::Compare, POSITION, ROW_BYTES);
        let mut finished = vec![self.assembler.branch(When::NotBelow)];
        // The masked stores of AVX2 are slower on some processors than three single nodes.
        if self.assembler.isa == Isa::Avx512 {
            self.body(Pass::Tail);
            finished.push(self.assembler.jump());
        }
        self.assembler.land(single_node);
        finished
    }

    fn while_room_for(&mut self, vectors: usize) {
        let bytes = (vectors * self.assembler.isa.lanes()) as i32 * NODE_BYTES;
        let compare_end = |assembler: &mut Assembler| {
            assembler.integer(Integer::LoadAddress, SCRATCH, Rm::at(POSITION, bytes));
            assembler.integer(Integer::Compare, SCRATCH, ROW_BYTES);
        };
        compare_end(self.assembler);
        let no_room = self.assembler.branch(When::Above);
        let turn = self.assembler.position();
        self.body(Pass::Vectors(vectors));
        self.assembler.immediate(Immediate::Add, POSITION, bytes);
        compare_end(self.assembler);
        self.assembler.branch_back(When::NotAbove, turn);
        self.assembler.land(no_room);
    }

    fn body(&mut self, pass: Pass) {
        let steps = self.schedule.take_steps(pass);
        let mut registers = Registers::new(&steps, self.schedule.pool, &self.schedule.pinned);
        let body = Body {
            assembler: self.assembler,
            callouts: &mut self.callouts,
            registers: &mut registers,
            frame: &self.frame,
            kernel: self.kernel,
            steps: &steps,
            pass,
            in_scratch: None,
        };
        body.emit();
        self.frame.slots = self.frame.slots.max(registers.slots);
        self.live |= registers.touched;
    }

    fn next_row(&mut self) {
        for (stream, start) in self.kernel.streams.iter().zip(&self.frame.starts) {
            let bytes = stream.row_stride.wrapping_mul(NODE_BYTES as isize);
            match (*start, i32::try_from(bytes)) {
                (None, _) | (_, Ok(0)) => {}
                (Some(start), Ok(bytes)) => self.assembler.immediate(Immediate::Add, start, bytes),
                (Some(start), Err(_)) => {
                    self.assembler.set(SCRATCH, bytes as u64);
                    self.assembler.integer(Integer::AddTo, SCRATCH, start);
                }
            }
        }
    }

    fn leave(&mut self) {
        let assembler = &mut *self.assembler;
        let find_nan = |target| Instruction::compare(Comparison::NotEqual, target, WITNESS, WITNESS);
        if assembler.isa == Isa::Avx512 {
            assembler.vector(find_nan(CONDITION.0), Width::Full);
            assembler.get_mask(SCRATCH, CONDITION);
        } else {
            assembler.vector(find_nan(WITNESS.0), Width::Full);
            assembler.sign_bits(SCRATCH, WITNESS);
        }
        assembler.immediate(Immediate::Compare, SCRATCH, 0);
        assembler.set_al(When::Zero);
        assembler.zero_upper_lanes();
        assembler.integer(Integer::Load, RSP, Rm::at(RSP, CALLER_STACK));
        self.frame.preserved().iter().rev().for_each(|&register| assembler.pop(register));
        assembler.ret();
    }
}
