//! The AVX2 and AVX-512 back ends, which write x86-64 machine code directly.
//!
//! A row is covered by a few [passes](lower::Pass) of falling width. For each, `lower` rewrites the kernel as steps
//! of about one instruction, and `body` emits them while `registers` allocates. `schedule` chooses the unrolling,
//! and `routine` puts the loops around it all.

mod assembler;
mod body;
mod callout;
mod frame;
mod lower;
mod registers;
mod routine;
mod schedule;
mod vector;

use super::compiler::{Entry, Native};
use super::{Backend, Kernel, KernelError};
use cranelift_jit::{BranchProtection, JITMemoryKind, JITMemoryProvider, SystemMemoryProvider};
use iced_x86::{Decoder, DecoderOptions, Formatter, IntelFormatter};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Isa {
    Avx2,
    Avx512,
}

/// The bytes in a cache line, and in the widest vector.
const LINE: usize = 64;

impl Isa {
    /// The instructions of a back end, if it is one of these two and the processor has them.
    pub fn of(backend: Backend) -> Option<Self> {
        let avx2 = is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma");
        let avx512 = is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512dq")
            && is_x86_feature_detected!("avx512vl");
        match backend {
            Backend::Avx2 if avx2 => Some(Self::Avx2),
            Backend::Avx512 if avx2 && avx512 => Some(Self::Avx512),
            _ => None,
        }
    }

    fn lanes(self) -> usize {
        match self {
            Self::Avx2 => 4,
            Self::Avx512 => 8,
        }
    }

    fn registers(self) -> usize {
        match self {
            Self::Avx2 => 16,
            Self::Avx512 => 32,
        }
    }
}

/// The code refers to the kernels, which must outlive it.
pub(super) fn compile(kernels: &[Kernel], isa: Isa) -> Result<Native, KernelError> {
    let mut assembler = assembler::Assembler::new(isa);
    let offsets: Vec<_> = kernels.iter().map(|kernel| routine::emit(&mut assembler, kernel)).collect();
    let bytes = assembler.bytes();
    let mut memory = Memory(SystemMemoryProvider::new());
    let start = memory.0.allocate(bytes.len().max(1), LINE as u64, JITMemoryKind::Executable)?;
    // SAFETY: the allocation is fresh, writable and long enough.
    unsafe { start.copy_from_nonoverlapping(bytes.as_ptr(), bytes.len()) };
    memory.0.finalize(BranchProtection::None).map_err(|error| KernelError::Generation(error.to_string()))?;
    // SAFETY: at each offset lies a routine that follows the System V convention for an `Entry`.
    let entry = |offset| unsafe { std::mem::transmute::<*mut u8, Entry>(start.add(offset)) };
    Ok(Native { entries: offsets.into_iter().map(entry).collect(), _memory: Box::new(memory) })
}

pub(super) fn listing(kernel: &Kernel, isa: Isa) -> String {
    let mut assembler = assembler::Assembler::new(isa);
    let entry = routine::emit(&mut assembler, kernel);
    let mut formatter = IntelFormatter::new();
    let options = formatter.options_mut();
    options.set_space_after_operand_separator(true);
    options.set_branch_leading_zeros(false);
    options.set_uppercase_hex(false);
    options.set_hex_prefix("0x");
    options.set_hex_suffix("");
    let mut text = String::new();
    for instruction in Decoder::with_ip(64, &assembler.bytes()[entry..], entry as u64, DecoderOptions::NONE) {
        text += &format!("{:6x}  ", instruction.ip());
        formatter.format(&instruction, &mut text);
        text.push('\n');
    }
    text
}

struct Memory(SystemMemoryProvider);

// SAFETY: a shared reference gives no access to the provider.
unsafe impl Sync for Memory {}

impl Drop for Memory {
    fn drop(&mut self) {
        // SAFETY: the entries are dropped together with this, and a call borrows both.
        unsafe { self.0.free_memory() };
    }
}
