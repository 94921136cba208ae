//! Questions about file descriptors.

use std::io;
use std::os::fd::{AsRawFd, BorrowedFd, RawFd};
use std::path::PathBuf;

/// Turns the result of a system call into Rust's.
pub fn checked(result: libc::c_int) -> io::Result<libc::c_int> {
    if result < 0 {
        Err(io::Error::last_os_error())
    } else {
        Ok(result)
    }
}

/// Whether the descriptor has something to read within this many milliseconds.
pub fn is_readable(descriptor: BorrowedFd, milliseconds: i32) -> bool {
    let mut request = libc::pollfd {
        fd: descriptor.as_raw_fd(),
        events: libc::POLLIN,
        revents: 0,
    };
    // SAFETY: there is one request.
    unsafe { libc::poll(&raw mut request, 1, milliseconds) > 0 }
}

/// The kernel's name for what is open under this number, such as `socket:[1234]`.
pub fn open_file_name(descriptor: RawFd) -> Option<PathBuf> {
    std::fs::read_link(format!("/proc/self/fd/{descriptor}")).ok()
}
