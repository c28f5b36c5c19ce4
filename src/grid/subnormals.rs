/// While this lives, the thread takes numbers below 2.2e-308 for zero.
///
/// The tail of a diffusing pulse passes through that range, where many processors are a hundred times
/// slower. The time loop and every share of a [`Team`](super::Team) hold one, so all threads round alike.
pub struct FlushSubnormals {
    previous: control::Word,
}

impl FlushSubnormals {
    pub fn new() -> Self {
        let previous = control::read();
        control::write(previous | control::FLUSH);
        Self { previous }
    }
}

impl Drop for FlushSubnormals {
    fn drop(&mut self) {
        control::write(self.previous);
    }
}

#[cfg(target_arch = "x86_64")]
mod control {
    use std::arch::asm;

    pub type Word = u32;
    /// Flush-to-zero and denormals-are-zero.
    pub const FLUSH: Word = 0x8040;

    pub fn read() -> Word {
        let mut word = 0;
        // SAFETY: stores four bytes into a local of that size.
        unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut word, options(nostack)) };
        word
    }

    pub fn write(word: Word) {
        // SAFETY: the word was read from the register, and differs at most in the handling of subnormals.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const word, options(nostack)) };
    }
}

#[cfg(target_arch = "aarch64")]
mod control {
    use std::arch::asm;

    pub type Word = u64;
    pub const FLUSH: Word = 1 << 24;

    pub fn read() -> Word {
        let word;
        // SAFETY: reads a register that user code may read.
        unsafe { asm!("mrs {}, fpcr", out(reg) word, options(nostack)) };
        word
    }

    pub fn write(word: Word) {
        // SAFETY: the word was read from the register, and differs at most in the handling of subnormals.
        unsafe { asm!("msr fpcr, {}", in(reg) word, options(nostack)) };
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod control {
    pub type Word = u8;
    pub const FLUSH: Word = 0;

    pub fn read() -> Word {
        0
    }

    pub fn write(_: Word) {}
}
