//! Events, which the host and commands both set and wait for.

use std::time::Duration;

use scoria_rasterizer::Interrupt;
use scoria_rasterizer::{Condvar, Mutex};

/// How often a wait that may never end looks whether the device was lost.
pub(crate) const POLL_INTERVAL: Duration = Duration::from_millis(50);

#[derive(Default)]
pub struct Event {
    is_set: Mutex<bool>,
    changed: Condvar,
}

impl Event {
    pub fn is_set(&self) -> bool {
        *self.is_set.lock()
    }

    pub fn set(&self, value: bool) {
        *self.is_set.lock() = value;
        self.changed.notify_all();
    }

    pub(crate) fn wait(&self, interrupt: &Interrupt) {
        let mut is_set = self.is_set.lock();
        while !*is_set && !interrupt.is_triggered() {
            is_set = self.changed.wait_for(is_set, POLL_INTERVAL);
        }
    }
}
