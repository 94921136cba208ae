//! The threads that Scoria adds to the application's process, and their stacks.

use std::io;
use std::thread::{Builder, JoinHandle};

use crate::os::signals::with_signals_blocked;

/// For every thread that compiles. Translation recurses as deep as a shader's types nest.
pub const STACK_BYTES: usize = 8 << 20;

/// Starts a thread that never takes a signal which was sent to the process.
pub fn spawn_thread(
    builder: Builder,
    body: impl FnOnce() + Send + 'static,
) -> io::Result<JoinHandle<()>> {
    // The thread inherits the mask, so there is no moment at which it could take one.
    with_signals_blocked(|| builder.spawn(body))
}

/// Runs `work` with at least `needed_bytes` of stack, on a new segment if this one has less left.
#[inline]
pub fn with_stack<T>(needed_bytes: usize, segment_bytes: usize, work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(needed_bytes, segment_bytes, work)
}
