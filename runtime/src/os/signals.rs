//! Which signals a thread takes.

/// A thread raises these by its own doing. If one were blocked, the kernel would end the process without running the
/// application's crash handler.
const FAULTS: [libc::c_int; 6] = [
    libc::SIGSEGV,
    libc::SIGBUS,
    libc::SIGFPE,
    libc::SIGILL,
    libc::SIGTRAP,
    libc::SIGSYS,
];

fn all_but_faults() -> libc::sigset_t {
    // SAFETY: zeros are a valid set, and each call writes only to it.
    unsafe {
        let mut set = std::mem::zeroed();
        libc::sigfillset(&raw mut set);
        for fault in FAULTS {
            libc::sigdelset(&raw mut set, fault);
        }
        set
    }
}

/// Sets the signals that this thread blocks, and returns those that it blocked before.
fn replace_mask(mask: &libc::sigset_t) -> libc::sigset_t {
    // SAFETY: zeros are a valid set, and both pointers are live.
    unsafe {
        let mut previous = std::mem::zeroed();
        // On Linux this is `pthread_sigmask`, whose symbol would need glibc 2.32.
        libc::sigprocmask(libc::SIG_SETMASK, mask, &raw mut previous);
        previous
    }
}

/// Runs `work` with every signal blocked that could be sent to the process.
pub fn with_signals_blocked<T>(work: impl FnOnce() -> T) -> T {
    let previous = replace_mask(&all_but_faults());
    let result = work();
    replace_mask(&previous);
    result
}
