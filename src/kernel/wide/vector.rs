//! Encoding of vector instructions: with a VEX prefix for AVX2, and an EVEX prefix for AVX-512.

use super::Isa;
use super::assembler::{Assembler, Gpr, Rm};
use crate::kernel::Comparison;
use crate::kernel::ir::{Binary, Fused};

/// A vector register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Vector(pub u8);

/// An AVX-512 mask register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Mask(pub u8);

/// How much of a register an instruction works on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Width {
    TwoLanes,
    Full,
}

/// The last operand of a vector instruction.
#[derive(Clone, Copy, Debug)]
pub(super) enum Source {
    Whole(Rm),
    /// One value in memory. Only AVX-512 can spread it over the lanes of any instruction.
    Single(Rm),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Opcode {
    /// 1 for 0F, 2 for 0F38, 3 for 0F3A.
    map: u8,
    /// 0 for none, 1 for 66, 2 for F3, 3 for F2.
    prefix: u8,
    byte: u8,
    /// The W bit under VEX. Under EVEX it is set for all of these.
    vex_w: bool,
}

/// Which operand of a fused multiply-add the result replaces, and which one is the [`Source`].
#[derive(Clone, Copy)]
pub(super) enum FusedForm {
    /// `target * source + first`
    SourceIsFactor = 0x98,
    /// `target * first + source`
    SourceIsAddend = 0xa8,
    /// `first * source + target`
    TargetIsAddend = 0xb8,
}

/// One vector instruction: `target = opcode(first, source)`.
#[derive(Clone, Copy)]
pub(super) struct Instruction {
    opcode: Opcode,
    target: u8,
    first: u8,
    source: Source,
    mask: Option<Mask>,
    immediate: Option<u8>,
}

impl Opcode {
    pub const STORE: Self = Self::packed(1, 0x11);
    pub const SQRT: Self = Self::packed(1, 0x51);
    pub const SHIFT: Self = Self::packed(1, 0x73);
    pub const COMPARE: Self = Self::packed(1, 0xc2);
    pub const ROUND: Self = Self::packed(3, 0x09);
    pub const STORE_SINGLE: Self = Self { prefix: 3, ..Self::STORE };
    /// AVX2 only.
    pub const SELECT: Self = Self::packed(3, 0x4b);
    /// AVX-512 only, as are the next two.
    pub const BLEND: Self = Self::packed(2, 0x65);
    pub const ALIGN: Self = Self::packed(3, 0x03);
    pub const EXPAND_MASK: Self = Self { prefix: 2, ..Self::packed(2, 0x38) };

    const LOAD: Self = Self::packed(1, 0x10);
    const BROADCAST: Self = Self::packed(2, 0x19);
    const DUPLICATE: Self = Self { prefix: 3, ..Self::packed(1, 0x12) };
    const SIGN_BITS: Self = Self::packed(1, 0x50);
    const SET_MASK: Self = Self { prefix: 0, ..Self::packed(1, 0x92) };
    const GET_MASK: Self = Self { prefix: 0, ..Self::packed(1, 0x93) };

    const fn packed(map: u8, byte: u8) -> Self {
        Self { map, prefix: 1, byte, vex_w: false }
    }

    pub fn binary(op: Binary) -> Self {
        let byte = match op {
            Binary::Add => 0x58,
            Binary::Sub => 0x5c,
            Binary::Mul => 0x59,
            Binary::Div => 0x5e,
            Binary::Lesser => 0x5d,
            Binary::Greater => 0x5f,
            Binary::And => 0x54,
            Binary::Or => 0x56,
            Binary::Xor => 0x57,
            Binary::IntegerAdd => 0xd4,
            Binary::IntegerSub => 0xfb,
        };
        Self::packed(1, byte)
    }

    pub fn fused(op: Fused, form: FusedForm) -> Self {
        let variant = match op {
            Fused::MulAdd => 0,
            Fused::MulSub => 2,
            Fused::NegMulAdd => 4,
        };
        Self { vex_w: true, ..Self::packed(2, form as u8 + variant) }
    }

    /// Whether its memory operand is a single value by definition, rather than by broadcast.
    fn moves_single(self) -> bool {
        matches!(self, Self::BROADCAST | Self::DUPLICATE | Self::STORE_SINGLE)
    }
}

impl Instruction {
    pub fn new(opcode: Opcode, target: Vector, first: Vector, source: impl Into<Source>) -> Self {
        Self { opcode, target: target.0, first: first.0, source: source.into(), mask: None, immediate: None }
    }

    /// An instruction with two operands. For a store, `target` is what it stores.
    pub fn unary(opcode: Opcode, target: Vector, source: impl Into<Source>) -> Self {
        Self::new(opcode, target, Vector(0), source)
    }

    /// A copy or a load, which spreads a single value over the lanes.
    pub fn copy(target: Vector, source: impl Into<Source>, width: Width) -> Self {
        let source = source.into();
        let opcode = match (source, width) {
            (Source::Whole(_), _) => Opcode::LOAD,
            (Source::Single(_), Width::TwoLanes) => Opcode::DUPLICATE,
            (Source::Single(_), Width::Full) => Opcode::BROADCAST,
        };
        Self::unary(opcode, target, source)
    }

    /// Under AVX-512, `target` is the number of a mask register.
    pub fn compare(comparison: Comparison, target: u8, a: Vector, b: impl Into<Source>) -> Self {
        let predicate = match comparison {
            Comparison::Equal => 0,
            Comparison::Less => 1,
            Comparison::LessOrEqual => 2,
            Comparison::NotEqual => 4,
        };
        Self::new(Opcode::COMPARE, Vector(target), a, b).with(predicate)
    }

    pub fn with(self, immediate: u8) -> Self {
        Self { immediate: Some(immediate), ..self }
    }

    pub fn under(self, mask: Option<Mask>) -> Self {
        Self { mask, ..self }
    }
}

impl From<Vector> for Source {
    fn from(register: Vector) -> Self {
        Self::Whole(Rm::Register(register.0))
    }
}

impl From<Rm> for Source {
    fn from(rm: Rm) -> Self {
        Self::Whole(rm)
    }
}

impl Assembler {
    pub fn vector(&mut self, instruction: Instruction, width: Width) {
        match self.isa {
            Isa::Avx2 => self.vex(instruction, width),
            Isa::Avx512 => self.evex(instruction, width),
        }
    }

    /// One bit for each lane of an AVX2 register.
    pub fn sign_bits(&mut self, target: Gpr, vector: Vector) {
        self.vex(Instruction::unary(Opcode::SIGN_BITS, Vector(target.0), vector), Width::Full);
    }

    pub fn set_mask(&mut self, mask: Mask, bits: Gpr) {
        self.vex(Instruction::unary(Opcode::SET_MASK, Vector(mask.0), Rm::from(bits)), Width::TwoLanes);
    }

    pub fn get_mask(&mut self, bits: Gpr, mask: Mask) {
        self.vex(Instruction::unary(Opcode::GET_MASK, Vector(bits.0), Rm::Register(mask.0)), Width::TwoLanes);
    }

    /// Spares the SSE code that runs next a penalty.
    pub fn zero_upper_lanes(&mut self) {
        self.put(&[0xc5, 0xf8, 0x77]);
    }

    fn vex(&mut self, Instruction { opcode, target, first, source, immediate, .. }: Instruction, width: Width) {
        let (Source::Whole(rm) | Source::Single(rm)) = source;
        let extension = target >> 3 << 2 | rm.extension();
        let length = u8::from(width == Width::Full);
        self.put(&[
            0xc4,
            !extension << 5 | opcode.map,
            u8::from(opcode.vex_w) << 7 | (!first & 15) << 3 | length << 2 | opcode.prefix,
            opcode.byte,
        ]);
        self.operands(target, rm, 0, immediate);
    }

    fn evex(&mut self, Instruction { opcode, target, first, source, mask, immediate }: Instruction, width: Width) {
        let length = if width == Width::Full { 2 } else { 0 };
        let (rm, broadcast, scale) = match source {
            Source::Whole(rm) => (rm, false, 4 + u32::from(length)),
            Source::Single(rm) => (rm, !opcode.moves_single(), 3),
        };
        let extension = (target & 8) | rm.extension() << 1 | target >> 4;
        self.put(&[
            0x62,
            !extension << 4 | opcode.map,
            0x84 | (!first & 15) << 3 | opcode.prefix,
            length << 5 | u8::from(broadcast) << 4 | (!first & 16) >> 1 | mask.map_or(0, |mask| mask.0),
            opcode.byte,
        ]);
        self.operands(target, rm, scale, immediate);
    }
}
