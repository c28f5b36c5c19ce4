//! The leaves of expressions, and the summary of which kinds of leaf an expression holds.

use crate::grid::{Index, MAX_AXES, ORIGIN};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Atom {
    /// The coordinate of the node that lies `offset` nodes further along the axis.
    Coordinate {
        axis: usize,
        offset: isize,
    },
    /// The time at which an operator is evaluated, before a method says which that is.
    Time,
    Instant(Instant),
    Field {
        field: FieldId,
        level: Level,
        offset: Index,
    },
    /// The first or second time derivative of a field.
    Rate {
        field: FieldId,
        order: usize,
    },
    /// A named part of a right-hand side.
    Part(usize),
    /// The source that makes the exact solution solve a field's equation.
    Forcing(FieldId),
    /// A parameter that is kept symbolic, so that a fit can take limits in it.
    Parameter(usize),
    /// An unknown whose meaning is private to whoever made it.
    Symbol(usize),
    Buffer {
        buffer: BufferId,
        offset: Index,
    },
    /// Values that do not depend on the solution, computed ahead of their use.
    Table {
        table: TableId,
        offset: Index,
    },
    /// A value that neighbouring nodes have in common, computed just before them.
    Shared {
        value: SharedId,
        offset: Index,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FieldId(pub usize);

impl FieldId {
    /// Stands for whatever a hand-written stencil is applied to.
    pub const OPERAND: Self = Self(usize::MAX);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TableId(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SharedId(pub usize);

/// An array over the grid that a plan refers to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct BufferId(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Level {
    /// The state that an operator is applied to.
    Current,
    /// Level n − k, a known coefficient.
    Stored(usize),
}

/// A time, counted from the level n that the step starts from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Instant {
    /// The bits of a number of steps.
    Stage(u64),
    /// Level n − k, or the first if there is no such level yet.
    Stored(usize),
}

impl Instant {
    pub fn after(steps: f64) -> Self {
        Self::Stage((steps + 0.0).to_bits())
    }

    /// The number of steps since the initial time, during the step that starts from level `n`.
    pub fn steps(self, n: u64) -> f64 {
        match self {
            Self::Stage(bits) => n as f64 + f64::from_bits(bits),
            Self::Stored(lag) => n.saturating_sub(lag as u64) as f64,
        }
    }
}

impl Atom {
    pub fn coordinate(axis: usize) -> Self {
        Self::Coordinate { axis, offset: 0 }
    }

    pub fn field(field: FieldId) -> Self {
        Self::Field { field, level: Level::Current, offset: ORIGIN }
    }

    pub fn uses(self) -> Uses {
        match self {
            Self::Coordinate { axis, .. } => Uses::axis(axis),
            Self::Time | Self::Instant(_) => Uses::TIME,
            Self::Field { level: Level::Current, .. } => Uses::CURRENT,
            Self::Field { .. } => Uses::STORED,
            Self::Rate { .. } => Uses::RATE,
            Self::Part(_) => Uses::PART,
            Self::Forcing(_) => Uses::FORCING,
            Self::Table { .. } => Uses::TABLE,
            Self::Parameter(_) => Uses::PARAMETER,
            Self::Symbol(_) => Uses::SYMBOL,
            Self::Buffer { .. } | Self::Shared { .. } => Uses::BUFFER,
        }
    }

    /// A description that is the same on every platform, since fingerprints decide the order of terms.
    pub(super) fn code(self) -> [i64; 6] {
        let code =
            |kind: i64, first: i64, second: i64, [i, j, k]: Index| [kind, first, second, i as i64, j as i64, k as i64];
        match self {
            Self::Coordinate { axis, offset } => code(0, axis as i64, offset as i64, ORIGIN),
            Self::Time => code(1, 0, 0, ORIGIN),
            Self::Instant(Instant::Stage(bits)) => code(2, bits as i64, 0, ORIGIN),
            Self::Instant(Instant::Stored(lag)) => code(3, lag as i64, 0, ORIGIN),
            Self::Field { field, level: Level::Current, offset } => code(4, field.0 as i64, 0, offset),
            Self::Field { field, level: Level::Stored(lag), offset } => code(5, field.0 as i64, lag as i64, offset),
            Self::Rate { field, order } => code(6, field.0 as i64, order as i64, ORIGIN),
            Self::Part(part) => code(7, part as i64, 0, ORIGIN),
            Self::Forcing(field) => code(8, field.0 as i64, 0, ORIGIN),
            Self::Table { table, offset } => code(9, table.0 as i64, 0, offset),
            Self::Parameter(index) => code(10, index as i64, 0, ORIGIN),
            Self::Symbol(index) => code(11, index as i64, 0, ORIGIN),
            Self::Buffer { buffer, offset } => code(12, buffer.0 as i64, 0, offset),
            Self::Shared { value, offset } => code(13, value.0 as i64, 0, offset),
        }
    }
}

/// A set of the things that an expression may depend on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Uses(u16);

impl Uses {
    pub const NOTHING: Self = Self(0);
    pub const SPACE: Self = Self(0b111);
    pub const TIME: Self = Self(1 << 3);
    pub const CURRENT: Self = Self(1 << 4);
    pub const STORED: Self = Self(1 << 5);
    pub const RATE: Self = Self(1 << 6);
    pub const PART: Self = Self(1 << 7);
    pub const FORCING: Self = Self(1 << 8);
    pub const TABLE: Self = Self(1 << 9);
    pub const PARAMETER: Self = Self(1 << 10);
    pub const SYMBOL: Self = Self(1 << 11);
    pub const BUFFER: Self = Self(1 << 12);
    pub const LOOKUP: Self = Self(1 << 13);
    /// A derivative, shift or fallback that is yet to be discretised.
    pub const STENCIL: Self = Self(1 << 14);
    /// An infinite or undefined constant, outside the branches of any `if`.
    pub const NON_FINITE: Self = Self(1 << 15);
    pub const FIELDS: Self = Self(Self::CURRENT.0 | Self::STORED.0);
    /// All that is known at the nodes only, and so cannot be differentiated exactly.
    pub const NODAL: Self = Self(Self::FIELDS.0 | Self::RATE.0 | Self::PART.0 | Self::BUFFER.0);
    pub const ANYTHING: Self = Self(u16::MAX);

    pub fn axis(axis: usize) -> Self {
        Self(1 << axis)
    }

    /// The first `count` axes.
    pub fn axes_up_to(count: usize) -> Self {
        Self((1 << count) - 1)
    }

    pub fn any(self, of: Self) -> bool {
        self.0 & of.0 != 0
    }

    pub fn only(self, of: Self) -> Self {
        Self(self.0 & of.0)
    }

    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    pub fn axes(self) -> [bool; MAX_AXES] {
        std::array::from_fn(|axis| self.any(Self::axis(axis)))
    }
}

impl std::ops::BitOr for Uses {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}
