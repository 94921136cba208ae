//! Starts the threads that Scoria adds to the application's process.

use std::io;
use std::thread::{Builder, JoinHandle};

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

/// Starts a thread that never takes a signal which was sent to the process.
pub fn spawn_thread(
    builder: Builder,
    body: impl FnOnce() + Send + 'static,
) -> io::Result<JoinHandle<()>> {
    // The thread inherits the mask, so there is no moment at which it could take one.
    let previous = replace_mask(&all_but_faults());
    let thread = builder.spawn(body);
    replace_mask(&previous);
    thread
}
