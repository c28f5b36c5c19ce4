//! Encoding of operands, integer instructions and jumps.
//!
//! The few forms needed are encoded here because a general encoder's tables take longer to set up than a whole
//! plan takes to compile.

use super::Isa;

pub(super) struct Assembler {
    pub isa: Isa,
    bytes: Vec<u8>,
}

/// A general-purpose register, by its number in the encoding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Gpr(pub u8);

pub(super) const RAX: Gpr = Gpr(0);
pub(super) const RCX: Gpr = Gpr(1);
pub(super) const RDX: Gpr = Gpr(2);
pub(super) const RBX: Gpr = Gpr(3);
pub(super) const RSP: Gpr = Gpr(4);
pub(super) const RBP: Gpr = Gpr(5);
pub(super) const RSI: Gpr = Gpr(6);
pub(super) const RDI: Gpr = Gpr(7);

/// The operand of an instruction that may be a register or in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Rm {
    Register(u8),
    Memory {
        base: Gpr,
        index: Option<Gpr>,
        displacement: i32,
    },
    /// Data at this position among the code.
    Code(usize),
}

/// Instructions from an [`Rm`] into a register, or the reverse, by their opcode.
#[derive(Clone, Copy)]
pub(super) enum Integer {
    AddTo = 0x01,
    Xor = 0x33,
    Compare = 0x3b,
    Store = 0x89,
    Load = 0x8b,
    LoadAddress = 0x8d,
}

/// Instructions with an immediate operand, by the extension of their opcode.
#[derive(Clone, Copy)]
pub(super) enum Immediate {
    Add = 0,
    And = 4,
    Sub = 5,
    Compare = 7,
}

/// Conditions after an unsigned comparison, by their code.
#[derive(Clone, Copy)]
pub(super) enum When {
    Below = 2,
    NotBelow = 3,
    Zero = 4,
    NotZero = 5,
    NotAbove = 6,
    Above = 7,
}

/// The last four bytes of an instruction, to be filled in later. It holds the position after them.
#[must_use]
pub(super) struct Blank(usize);

impl Rm {
    pub fn at(base: Gpr, displacement: i32) -> Self {
        Self::Memory { base, index: None, displacement }
    }

    /// The bits X and B of a prefix, which extend the register numbers.
    pub fn extension(self) -> u8 {
        match self {
            Self::Register(number) => number >> 3,
            Self::Memory { base, index, .. } => index.map_or(0, |index| index.0 >> 3 << 1) | base.0 >> 3,
            Self::Code(_) => 0,
        }
    }
}

impl From<Gpr> for Rm {
    fn from(register: Gpr) -> Self {
        Self::Register(register.0)
    }
}

impl Assembler {
    pub fn new(isa: Isa) -> Self {
        Self { isa, bytes: Vec::new() }
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub fn position(&self) -> usize {
        self.bytes.len()
    }

    #[inline]
    pub fn put(&mut self, bytes: &[u8]) {
        self.bytes.extend_from_slice(bytes);
    }

    /// Pads with breakpoints, so control must not run into it.
    pub fn align(&mut self, boundary: usize) {
        self.bytes.resize(self.position().next_multiple_of(boundary), 0xcc);
    }

    /// The bytes after an opcode. A short displacement counts in units of `1 << scale` bytes.
    #[inline]
    pub fn operands(&mut self, register: u8, rm: Rm, scale: u32, immediate: Option<u8>) {
        const SIB_FOLLOWS: u8 = 4;
        const RELATIVE: u8 = 5;
        let register = (register & 7) << 3;
        match rm {
            Rm::Register(number) => self.put(&[0xc0 | register | number & 7]),
            Rm::Memory { base, index, displacement } => {
                let sib = index.unwrap_or(RSP).0 << 3 & 0x38 | base.0 & 7;
                match i8::try_from(displacement >> scale) {
                    Ok(short) if displacement.trailing_zeros() >= scale => {
                        self.put(&[0x40 | register | SIB_FOLLOWS, sib, short as u8]);
                    }
                    _ => {
                        self.put(&[0x80 | register | SIB_FOLLOWS, sib]);
                        self.put(&displacement.to_le_bytes());
                    }
                }
            }
            Rm::Code(target) => {
                self.put(&[register | RELATIVE]);
                let end = self.position() + 4 + usize::from(immediate.is_some());
                self.put(&distance(end, target).to_le_bytes());
            }
        }
        self.bytes.extend(immediate);
    }

    fn quadword(&mut self, opcode: u8, register: u8, rm: Rm, immediate: Option<u8>) {
        self.put(&[0x48 | register >> 3 << 2 | rm.extension(), opcode]);
        self.operands(register, rm, 0, immediate);
    }

    pub fn integer(&mut self, op: Integer, register: Gpr, rm: impl Into<Rm>) {
        self.quadword(op as u8, register.0, rm.into(), None);
    }

    pub fn immediate(&mut self, op: Immediate, rm: impl Into<Rm>, amount: i32) {
        match i8::try_from(amount) {
            Ok(short) => self.quadword(0x83, op as u8, rm.into(), Some(short as u8)),
            Err(_) => {
                self.quadword(0x81, op as u8, rm.into(), None);
                self.put(&amount.to_le_bytes());
            }
        }
    }

    pub fn set(&mut self, register: Gpr, number: u64) {
        self.put(&[0x48 | register.0 >> 3, 0xb8 | register.0 & 7]);
        self.put(&number.to_le_bytes());
    }

    /// Sets a register to a number that [`Self::fill`] will supply.
    pub fn set_later(&mut self, register: Gpr) -> Blank {
        self.quadword(0xc7, 0, register.into(), None);
        self.blank()
    }

    pub fn shift_left(&mut self, register: Gpr, count: u8) {
        self.quadword(0xc1, 4, register.into(), Some(count));
    }

    pub fn shift_left_by_rcx(&mut self, register: Gpr) {
        self.quadword(0xd3, 4, register.into(), None);
    }

    /// Sets the low byte of `rax` to 1 or 0.
    pub fn set_al(&mut self, when: When) {
        self.put(&[0x0f, 0x90 | when as u8, 0xc0]);
    }

    pub fn push(&mut self, register: Gpr) {
        self.put(&[0x40 | register.0 >> 3, 0x50 | register.0 & 7]);
    }

    pub fn pop(&mut self, register: Gpr) {
        self.put(&[0x40 | register.0 >> 3, 0x58 | register.0 & 7]);
    }

    pub fn call_register(&mut self, register: Gpr) {
        self.quadword(0xff, 2, register.into(), None);
    }

    /// Asks for a line to be brought into the first-level cache. The address need not be valid.
    pub fn prefetch(&mut self, address: Rm) {
        self.put(&[0x40 | address.extension(), 0x0f, 0x18]);
        self.operands(1, address, 0, None);
    }

    pub fn ret(&mut self) {
        self.put(&[0xc3]);
    }

    pub fn call(&mut self) -> Blank {
        self.put(&[0xe8]);
        self.blank()
    }

    pub fn jump(&mut self) -> Blank {
        self.put(&[0xe9]);
        self.blank()
    }

    pub fn branch(&mut self, when: When) -> Blank {
        self.put(&[0x0f, 0x80 | when as u8]);
        self.blank()
    }

    pub fn branch_back(&mut self, when: When, target: usize) {
        let blank = self.branch(when);
        let back = distance(blank.0, target);
        self.fill(blank, back);
    }

    /// Makes a jump, branch or call lead to the next instruction.
    pub fn land(&mut self, blank: Blank) {
        let ahead = distance(blank.0, self.position());
        self.fill(blank, ahead);
    }

    pub fn fill(&mut self, blank: Blank, number: i32) {
        self.bytes[blank.0 - 4..blank.0].copy_from_slice(&number.to_le_bytes());
    }

    fn blank(&mut self) -> Blank {
        self.put(&[0; 4]);
        Blank(self.position())
    }
}

fn distance(from: usize, to: usize) -> i32 {
    to.wrapping_sub(from) as i32
}
