//! The host's clocks that never go back.

#[derive(Clone, Copy)]
pub enum Clock {
    Monotonic,
    /// Its rate is never adjusted.
    Raw,
}

impl Clock {
    pub fn nanoseconds(self) -> u64 {
        let id = match self {
            Clock::Monotonic => libc::CLOCK_MONOTONIC,
            Clock::Raw => libc::CLOCK_MONOTONIC_RAW,
        };
        let mut now = libc::timespec {
            tv_sec: 0,
            tv_nsec: 0,
        };
        // SAFETY: the pointer is valid for the call.
        unsafe { libc::clock_gettime(id, &raw mut now) };
        now.tv_sec as u64 * 1_000_000_000 + now.tv_nsec as u64
    }
}
