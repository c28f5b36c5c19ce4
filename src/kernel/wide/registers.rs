//! Which temporary lives in which vector register, decided in one sweep over a loop body.
//!
//! When none is free, the one whose next use is furthest away gives way.

use super::lower::{Action, Origin, Step, Temp};
use super::vector::Vector;
use crate::kernel::Value;

/// The position of a use that never comes.
const NEVER: u32 = u32::MAX;

pub(super) struct Registers {
    temps: Vec<State>,
    /// For each step, the use that follows it of each of its operands.
    following_uses: Vec<[u32; 4]>,
    holders: [Temp; 32],
    /// A bit for each register that may be handed out, is free, and is needed by the current step.
    pool: u32,
    free: u32,
    locked: u32,
    free_slots: Vec<usize>,
    /// How many stack slots, and which registers, have been used so far.
    pub slots: usize,
    pub touched: u32,
}

#[derive(Clone, Copy)]
struct State {
    next_use: u32,
    register: Option<Vector>,
    slot: Option<u32>,
    /// Whether it can be read again from where it came from.
    is_fetched: bool,
}

/// A register to write to, and the stack slot that its present contents must go to first.
pub(super) struct Vacancy {
    pub register: Vector,
    pub spill: Option<usize>,
}

impl Registers {
    /// Registers outside `pool` are left alone. Those in `pinned` hold their constants throughout.
    pub fn new(steps: &[Step], pool: u32, pinned: &[(Value, Vector)]) -> Self {
        let mut temps = vec![State { next_use: NEVER, register: None, slot: None, is_fetched: false }; steps.len()];
        let mut following_uses = vec![[NEVER; 4]; steps.len()];
        for (position, step) in steps.iter().enumerate().rev() {
            for (following, temp) in following_uses[position].iter_mut().zip(step.operands()) {
                *following = temps[temp.index()].next_use;
            }
            step.operands().iter().for_each(|temp| temps[temp.index()].next_use = position as u32);
            temps[position].is_fetched = matches!(step.action, Action::Fetch(_));
            if let Action::Fetch(Origin::Constant(value)) = step.action {
                temps[position].register = pinned.iter().find(|pin| pin.0 == value).map(|pin| pin.1);
            }
        }
        let holders = [Temp(0); 32];
        Self { temps, following_uses, holders, pool, free: pool, locked: 0, free_slots: vec![], slots: 0, touched: 0 }
    }

    /// Keeps the operands of a step in their registers until it ends.
    pub fn begin_step(&mut self, position: usize, operands: &[Temp]) {
        self.locked = 0;
        for (temp, &following) in operands.iter().zip(&self.following_uses[position]) {
            let state = &mut self.temps[temp.index()];
            state.next_use = following;
            self.locked |= state.register.map_or(0, bit);
        }
    }

    /// Frees what the operands hold that no later step needs.
    pub fn release(&mut self, operands: &[Temp]) {
        for temp in operands {
            let state = &mut self.temps[temp.index()];
            if state.next_use == NEVER {
                self.free |= state.register.take().map_or(0, bit) & self.pool;
                self.free_slots.extend(state.slot.take().map(|slot| slot as usize));
            }
        }
    }

    pub fn register(&self, temp: Temp) -> Option<Vector> {
        self.temps[temp.index()].register
    }

    pub fn slot(&self, temp: Temp) -> Option<usize> {
        self.temps[temp.index()].slot.map(|slot| slot as usize)
    }

    pub fn is_last_use(&self, temp: Temp) -> bool {
        self.temps[temp.index()].next_use == NEVER
    }

    /// Its register, if the current step may overwrite that.
    pub fn expendable(&self, temp: Temp) -> Option<Vector> {
        self.register(temp).filter(|&register| self.is_last_use(temp) && bit(register) & self.pool != 0)
    }

    pub fn vacate(&mut self) -> Vacancy {
        if self.free != 0 {
            return Vacancy { register: Vector(self.free.trailing_zeros() as u8), spill: None };
        }
        let candidates = members(self.pool & !self.locked);
        let register = candidates
            .max_by_key(|register| self.temps[self.holders[usize::from(register.0)].index()].next_use)
            .expect("the pool has more registers than a step has operands");
        let state = &mut self.temps[self.holders[usize::from(register.0)].index()];
        state.register = None;
        let spill = (!state.is_fetched && state.slot.is_none()).then(|| {
            let slot = self.free_slots.pop().unwrap_or(self.slots);
            self.slots = self.slots.max(slot + 1);
            state.slot = Some(slot as u32);
            slot
        });
        Vacancy { register, spill }
    }

    pub fn assign(&mut self, temp: Temp, register: Vector) {
        self.temps[temp.index()].register = Some(register);
        self.holders[usize::from(register.0)] = temp;
        self.free &= !bit(register);
        self.locked |= bit(register);
        self.touched |= bit(register);
    }
}

/// The most registers that the steps would fill at once, not counting constants.
pub(super) fn pressure(steps: &[Step]) -> usize {
    let mut first_use = vec![NEVER; steps.len()];
    for (position, step) in steps.iter().enumerate().rev() {
        step.operands().iter().for_each(|temp| first_use[temp.index()] = position as u32);
    }
    let mut is_live = vec![false; steps.len()];
    let (mut live, mut most) = (0, 0);
    for (position, step) in steps.iter().enumerate().rev() {
        live -= usize::from(std::mem::take(&mut is_live[position]));
        let counted = || {
            step.operands()
                .iter()
                .filter(|temp| !matches!(steps[temp.index()].action, Action::Fetch(Origin::Constant(_))))
        };
        counted().for_each(|temp| live += usize::from(!std::mem::replace(&mut is_live[temp.index()], true)));
        most = most.max(live);
        // A fetch fills no register before its first use.
        for temp in counted().filter(|temp| matches!(steps[temp.index()].action, Action::Fetch(_))) {
            if first_use[temp.index()] == position as u32 {
                live -= usize::from(std::mem::take(&mut is_live[temp.index()]));
            }
        }
    }
    most
}

pub(super) fn bit(register: Vector) -> u32 {
    1 << register.0
}

pub(super) fn members(set: u32) -> impl Iterator<Item = Vector> {
    (0..32).map(Vector).filter(move |&register| set & bit(register) != 0)
}
