//! The ways to run a kernel, and which of them this processor has.

use super::wide::Isa;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Backend {
    Interpreter,
    /// Vectors of two values, on every platform that Cranelift supports.
    Cranelift,
    Avx2,
    Avx512,
}

impl Backend {
    /// From the slowest to the fastest.
    pub const ALL: [Self; 4] = [Self::Interpreter, Self::Cranelift, Self::Avx2, Self::Avx512];

    pub fn best() -> Self {
        Self::ALL.into_iter().rfind(|backend| backend.is_available()).unwrap_or(Self::Interpreter)
    }

    pub fn is_available(self) -> bool {
        match self {
            Self::Interpreter => true,
            Self::Cranelift => cranelift_native::builder().is_ok(),
            Self::Avx2 | Self::Avx512 => Isa::of(self).is_some(),
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Interpreter => "interpreter",
            Self::Cranelift => "cranelift",
            Self::Avx2 => "avx2",
            Self::Avx512 => "avx512",
        }
    }
}
