//! What tools outside the process, and its exit, need from it.

use std::fs::OpenOptions;
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;

/// Has `action` run when the process exits, or when this library is unloaded before that.
pub fn at_exit(action: extern "C" fn()) {
    // SAFETY: the C library drops the registration, after running it, when the library is unloaded.
    unsafe { libc::atexit(action) };
}

/// Tells `perf` what generated code is called.
pub fn name_code(code: &[u8], name: &str) -> io::Result<()> {
    // `perf` looks only here. Other users can write there, so no link is followed.
    let path = format!("/tmp/perf-{}.map", std::process::id());
    let mut options = OpenOptions::new();
    options.append(true).create(true);
    options.custom_flags(libc::O_NOFOLLOW | libc::O_NONBLOCK);
    let line = format!("{:x} {:x} {name}\n", code.as_ptr().addr(), code.len());
    options.open(path)?.write_all(line.as_bytes())
}
