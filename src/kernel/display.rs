//! Kernels as text.

use super::ir::{Binary, Fused, Instruction, Op, Place, TRUE, Unary};
use super::{Comparison, Kernel, StreamId, Value};
use std::fmt::{Display, Formatter, Result};

impl Display for Kernel {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        for (id, stream) in (0..).map(StreamId).zip(&self.streams) {
            writeln!(out, "stream {id}: {} per node, {} per row", u8::from(stream.advances), stream.row_stride)?;
        }
        for (value, instruction) in (0..).map(Value).zip(&self.instructions) {
            writeln!(out, "{value} = {instruction}")?;
        }
        self.stores.iter().try_for_each(|store| writeln!(out, "{} = {}", store.place, store.value))?;
        self.watched.iter().try_for_each(|value| writeln!(out, "watch {value}"))
    }
}

impl Display for Instruction {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        let v = self.operands();
        match self.op {
            Op::Constant(TRUE) => write!(out, "true"),
            Op::Constant(bits) => match f64::from_bits(bits) {
                mask if mask.is_nan() || mask.is_subnormal() => write!(out, "{bits:#018x}"),
                number => write!(out, "{number:?}"),
            },
            Op::Load(place) => write!(out, "{place}"),
            Op::Unary(Unary::Sqrt) => write!(out, "sqrt({})", v[0]),
            Op::Unary(Unary::Floor) => write!(out, "floor({})", v[0]),
            Op::Unary(Unary::ShiftLeft(count)) => write!(out, "{} << {count}", v[0]),
            Op::Unary(Unary::ShiftRight(count)) => write!(out, "{} >> {count}", v[0]),
            Op::Binary(op) => write!(out, "{} {op} {}", v[0], v[1]),
            Op::Fused(Fused::MulAdd) => write!(out, "fused {} * {} + {}", v[0], v[1], v[2]),
            Op::Fused(Fused::MulSub) => write!(out, "fused {} * {} - {}", v[0], v[1], v[2]),
            Op::Fused(Fused::NegMulAdd) => write!(out, "fused {} - {} * {}", v[2], v[0], v[1]),
            Op::Compare(comparison) => write!(out, "{} {comparison} {}", v[0], v[1]),
            Op::Select => write!(out, "if {} then {} else {}", v[0], v[1], v[2]),
            Op::Call(function) => match function.arity() {
                1 => write!(out, "if {} then call {function}({}) else {}", v[0], v[1], v[3]),
                _ => write!(out, "if {} then call {function}({}, {}) else {}", v[0], v[1], v[2], v[3]),
            },
        }
    }
}

impl Display for Binary {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        out.write_str(match self {
            Self::Add => "+",
            Self::Sub => "-",
            Self::Mul => "*",
            Self::Div => "/",
            Self::Lesser => "min",
            Self::Greater => "max",
            Self::And => "&",
            Self::Or => "|",
            Self::Xor => "xor",
            Self::IntegerAdd => "+int",
            Self::IntegerSub => "-int",
        })
    }
}

impl Display for Comparison {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        out.write_str(match self {
            Self::Less => "<",
            Self::LessOrEqual => "<=",
            Self::Equal => "==",
            Self::NotEqual => "!=",
        })
    }
}

impl Display for Place {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        write!(out, "{}[{}]", self.stream, self.offset)
    }
}

impl Display for StreamId {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        write!(out, "s{}", self.0)
    }
}

impl Display for Value {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        write!(out, "v{}", self.0)
    }
}
