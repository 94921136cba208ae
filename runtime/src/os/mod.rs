//! Calls to the operating system, which is Linux. A port replaces the insides of these modules.

pub mod clock;
pub mod environment;
pub mod executable;
pub mod file_descriptor;
pub mod guarded_page;
pub mod mapping;
pub mod memory_limit;
pub mod page_file;
pub mod process;
pub mod shared_memory;
pub mod signals;
pub mod sync_file;

use std::io;

/// Turns the result of a system call into Rust's.
fn checked(result: libc::c_int) -> io::Result<libc::c_int> {
    if result < 0 {
        return Err(io::Error::last_os_error());
    }
    Ok(result)
}
