//! How far to unroll a kernel, and which constants get a register to themselves.

use super::Isa;
use super::frame::WITNESS;
use super::lower::{Lowering, Pass, Step};
use super::registers::{bit, members, pressure};
use super::vector::Vector;
use crate::kernel::ir::Op;
use crate::kernel::{Kernel, Value};
use std::cmp::Reverse;

pub(super) struct Schedule<'k> {
    /// The vectors in one turn of the main loop, or 0 if the kernel only ever runs on single nodes.
    pub interleaved: usize,
    pub pinned: Vec<(Value, Vector)>,
    /// A bit for each register that is left for temporaries.
    pub pool: u32,
    lowering: Lowering<'k>,
    /// Those that were lowered to make these choices.
    lowered: Vec<(Pass, Vec<Step<'k>>)>,
}

/// A step may need its four operands and its result in registers.
const SMALLEST_POOL: usize = 5;
/// For a result, and for a constant that is passing through.
const HEADROOM: usize = 2;
/// A longer loop gains nothing, as it no longer fits the processor's cache of decoded instructions.
const MOST_STEPS: usize = 1200;

impl<'k> Schedule<'k> {
    pub fn new(kernel: &'k Kernel, isa: Isa) -> Self {
        let mut lowering = Lowering::new(kernel, isa);
        let available = u32::MAX >> (32 - isa.registers()) & !bit(WITNESS);
        let room = available.count_ones() as usize - HEADROOM;
        if !kernel.stores_advance() {
            return Self { interleaved: 0, pinned: Vec::new(), pool: available, lowering, lowered: Vec::new() };
        }
        let single = lowering.steps(Pass::Vectors(1));
        let mut needed = pressure(&single);
        // Two vectors hide the latency of long chains, such as polynomials. More than two gain nothing.
        let interleaved = if 2 * needed <= room && 2 * single.len() <= MOST_STEPS { 2 } else { 1 };
        let mut lowered = vec![(Pass::Vectors(1), single)];
        if interleaved > 1 {
            let steps = lowering.steps(Pass::Vectors(interleaved));
            needed = pressure(&steps);
            lowered.push((Pass::Vectors(interleaved), steps));
        }
        let spare = room.saturating_sub(needed.max(SMALLEST_POOL - HEADROOM));
        let pinned: Vec<_> = busiest_constants(kernel).into_iter().zip(members(available)).take(spare).collect();
        let pool = pinned.iter().fold(available, |pool, pin| pool & !bit(pin.1));
        Self { interleaved, pinned, pool, lowering, lowered }
    }

    pub fn has_vectors(&self) -> bool {
        self.interleaved > 0
    }

    pub fn take_steps(&mut self, pass: Pass) -> Vec<Step<'k>> {
        match self.lowered.iter().position(|(known, _)| *known == pass) {
            Some(position) => self.lowered.swap_remove(position).1,
            None => self.lowering.steps(pass),
        }
    }
}

fn busiest_constants(kernel: &Kernel) -> Vec<Value> {
    let mut uses = vec![0_usize; kernel.instructions.len()];
    kernel
        .instructions
        .iter()
        .flat_map(|instruction| instruction.operands())
        .for_each(|value| uses[value.index()] += 1);
    let values = (0..uses.len() as u32).map(Value);
    let mut constants: Vec<_> = values.filter(|&value| matches!(kernel.op(value), Op::Constant(_))).collect();
    constants.sort_by_key(|value| Reverse(uses[value.index()]));
    constants
}
