//! Recursion that follows a shader's control flow and calls, which may be deeper than a thread's stack allows.

use crate::error::{Error, MAX_NESTING, Result};

/// Enough to translate any one instruction.
const RESERVE_BYTES: usize = 1 << 20;
const SEGMENT_BYTES: usize = 4 << 20;

/// Runs one level of recursion, on a new segment of stack if this one is nearly full.
pub(crate) fn at_depth<T>(depth: u32, level: impl FnOnce() -> Result<T>) -> Result<T> {
    if depth > MAX_NESTING {
        return Err(Error::TooLarge(
            "the nesting of control flow and calls",
            MAX_NESTING as usize,
        ));
    }
    scoria_runtime::with_stack(RESERVE_BYTES, SEGMENT_BYTES, level)
}
