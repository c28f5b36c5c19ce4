//! The rules that back ends rely on.

use super::ir::{Binary, Op, TRUE};
use super::{Kernel, StreamId, Value};

#[derive(Debug, thiserror::Error)]
pub(super) enum Fault {
    #[error("{0} is used before it is defined")]
    Undefined(Value),
    #[error("{0} is not declared")]
    Undeclared(StreamId),
    #[error("{0} is used as a condition, but is a number")]
    NotACondition(Value),
}

impl Kernel {
    pub(super) fn verify(&self) -> Result<(), Fault> {
        if let Some(place) = self.places().find(|place| place.stream.index() >= self.streams.len()) {
            return Err(Fault::Undeclared(place.stream));
        }
        let mut conditions: Vec<bool> = Vec::with_capacity(self.instructions.len());
        for instruction in &self.instructions {
            let operands = instruction.operands();
            all_defined(operands.iter().copied(), conditions.len())?;
            let is_condition = |value: &Value| conditions[value.index()];
            let gives_condition = match instruction.op {
                Op::Select | Op::Call(_) if !is_condition(&operands[0]) => {
                    return Err(Fault::NotACondition(operands[0]));
                }
                Op::Compare(_) | Op::Constant(0 | TRUE) => true,
                Op::Binary(Binary::And | Binary::Or | Binary::Xor) | Op::Select => operands.iter().all(is_condition),
                _ => false,
            };
            conditions.push(gives_condition);
        }
        all_defined(self.stores.iter().map(|store| store.value).chain(self.watched.iter().copied()), conditions.len())
    }
}

fn all_defined(mut values: impl Iterator<Item = Value>, defined: usize) -> Result<(), Fault> {
    values.find(|value| value.index() >= defined).map_or(Ok(()), |value| Err(Fault::Undefined(value)))
}
