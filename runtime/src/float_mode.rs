//! The thread's floating-point mode, which an application may have changed and which new threads inherit.

/// Round to nearest, keep subnormals, and mask exceptions: the mode that Rust assumes.
const STANDARD: u32 = if cfg!(target_arch = "x86_64") {
    0x1f80
} else {
    0
};

/// Sets the control register and returns what it held.
fn exchange(mode: u32) -> u32 {
    let mut previous = STANDARD;
    #[cfg(target_arch = "x86_64")]
    // SAFETY: the mode is either the standard one or the one that the thread had before.
    unsafe {
        std::arch::asm!("stmxcsr [{}]", "ldmxcsr [{}]", in(reg) &raw mut previous, in(reg) &raw const mode, options(nostack));
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: as above.
    unsafe {
        std::arch::asm!("mrs {0:x}, fpcr", "msr fpcr, {1:x}", out(reg) previous, in(reg) u64::from(mode), options(nostack));
    }
    previous
}

struct Restore(u32);

impl Drop for Restore {
    fn drop(&mut self) {
        exchange(self.0);
    }
}

/// Results are repeatable only if building, compiling and running all happen inside this.
pub fn with_standard_float_mode<T>(work: impl FnOnce() -> T) -> T {
    let _previous = Restore(exchange(STANDARD));
    work()
}
