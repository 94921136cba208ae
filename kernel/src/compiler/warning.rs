//! What the compiler has to say when it carries on after a failure.

use std::sync::atomic::{AtomicBool, Ordering};

use scoria_runtime::say;

/// A line for stderr that a process prints once.
pub(super) struct Warning {
    pub is_given: AtomicBool,
}

impl Warning {
    pub const fn new() -> Warning {
        Warning {
            is_given: AtomicBool::new(false),
        }
    }

    pub fn give(&self, line: &str) {
        let was_given = self.is_given.swap(true, Ordering::Relaxed);
        if !was_given {
            say(line);
        }
    }
}
