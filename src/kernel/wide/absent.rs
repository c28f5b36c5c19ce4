//! Takes the place of the AVX2 and AVX-512 back ends on platforms that cannot run them.

use super::compiler::Native;
use super::{Backend, Kernel, KernelError};

#[derive(Clone, Copy)]
pub(super) enum Isa {}

impl Isa {
    pub fn of(_: Backend) -> Option<Self> {
        None
    }
}

pub(super) fn compile(_: &[Kernel], isa: Isa) -> Result<Native, KernelError> {
    match isa {}
}

pub(super) fn listing(_: &Kernel, isa: Isa) -> String {
    match isa {}
}
