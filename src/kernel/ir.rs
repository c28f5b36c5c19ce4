//! The instructions of a kernel.

use crate::symbolic::Function;

/// What to compute at one node. All of its loads happen before all of its stores.
///
/// A node may overwrite what it loads, but not what another node of the same call loads or stores.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Kernel {
    pub(super) streams: Vec<Stream>,
    /// Each defines the [`Value`] of its position, from earlier ones.
    pub(super) instructions: Vec<Instruction>,
    pub(super) stores: Vec<Store>,
    /// A call reports whether these were finite at every node.
    pub(super) watched: Vec<Value>,
}

/// How one pointer argument moves over the nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Stream {
    /// Whether it moves by one value per node. If not, the whole row shares a value.
    pub advances: bool,
    /// The values that it moves by from one row to the next.
    pub row_stride: isize,
}

/// Streams are numbered in the order of their declaration.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct StreamId(pub(super) u32);

/// The result of an instruction: 64 bits per node. A condition has all of them set, or none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Value(pub(super) u32);

/// Only `NotEqual` holds when an operand is NaN.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    Less,
    LessOrEqual,
    Equal,
    NotEqual,
}

/// An address relative to the current node, counted in values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Place {
    pub stream: StreamId,
    pub offset: isize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Store {
    pub place: Place,
    pub value: Value,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Instruction {
    pub op: Op,
    /// Those past the arity of `op` are always zero.
    operands: [Value; 4],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Op {
    Constant(u64),
    Load(Place),
    Unary(Unary),
    Binary(Binary),
    Fused(Fused),
    Compare(Comparison),
    /// Of `[condition, then, otherwise]`.
    Select,
    /// Of `[condition, a, b, otherwise]`: calls the function lane by lane, and only where the condition holds.
    Call(Function),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Unary {
    Sqrt,
    /// Back ends differ on whether this sees a flushed subnormal, so it only takes results of arithmetic.
    Floor,
    ShiftLeft(u8),
    ShiftRight(u8),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Binary {
    Add,
    Sub,
    Mul,
    Div,
    /// `a` if `a < b`, else `b`. Back ends differ on whether it flushes a subnormal, so arithmetic must follow.
    Lesser,
    /// `a` if `a > b`, else `b`, with the same caveat.
    Greater,
    And,
    Or,
    Xor,
    IntegerAdd,
    IntegerSub,
}

/// A product and a sum with one rounding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Fused {
    MulAdd,
    MulSub,
    NegMulAdd,
}

/// The bits of a condition that holds.
pub(super) const TRUE: u64 = u64::MAX;

impl Kernel {
    pub(super) fn op(&self, value: Value) -> Op {
        self.instructions[value.index()].op
    }

    pub(super) fn advances(&self, place: Place) -> bool {
        self.streams[place.stream.index()].advances
    }

    /// If not, the kernel runs on rows of one node only.
    pub(super) fn stores_advance(&self) -> bool {
        self.stores.iter().all(|store| self.advances(store.place))
    }

    pub(super) fn loads(&self) -> impl Iterator<Item = Place> {
        self.instructions.iter().filter_map(|instruction| match instruction.op {
            Op::Load(place) => Some(place),
            _ => None,
        })
    }

    /// Everything loaded or stored.
    pub(super) fn places(&self) -> impl Iterator<Item = Place> {
        self.loads().chain(self.stores.iter().map(|store| store.place))
    }
}

impl StreamId {
    /// The position of its pointer among the arguments.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl Value {
    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

impl Instruction {
    pub fn new(op: Op, given: &[Value]) -> Self {
        let mut operands = [Value(0); 4];
        operands[..op.arity()].copy_from_slice(given);
        Self { op, operands }
    }

    pub fn operands(&self) -> &[Value] {
        &self.operands[..self.op.arity()]
    }

    pub fn operands_mut(&mut self) -> &mut [Value] {
        &mut self.operands[..self.op.arity()]
    }
}

impl Op {
    fn arity(self) -> usize {
        match self {
            Self::Constant(_) | Self::Load(_) => 0,
            Self::Unary(_) => 1,
            Self::Binary(_) | Self::Compare(_) => 2,
            Self::Fused(_) | Self::Select => 3,
            Self::Call(_) => 4,
        }
    }
}

impl Binary {
    pub fn commutes(self) -> bool {
        matches!(self, Self::Add | Self::Mul | Self::And | Self::Or | Self::Xor | Self::IntegerAdd)
    }
}
