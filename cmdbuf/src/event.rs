//! Events, which the host and commands both set and wait for.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use scoria_runtime::{Condvar, Interrupt, Mutex};

/// How often a wait that may never end looks whether the device was lost.
pub(crate) const POLL_INTERVAL: Duration = Duration::from_millis(50);

pub struct Event {
    is_set: Mutex<bool>,
    changed: Condvar,
    stalls_queue: Arc<AtomicBool>,
}

impl Event {
    /// `stalls_queue` is true for as long as a command waits for the host to set the event.
    pub fn new(stalls_queue: Arc<AtomicBool>) -> Event {
        Event {
            is_set: Mutex::new(false),
            changed: Condvar::default(),
            stalls_queue,
        }
    }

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
            self.stalls_queue.store(true, Ordering::Relaxed);
            is_set = self.changed.wait_for(is_set, POLL_INTERVAL);
        }
        self.stalls_queue.store(false, Ordering::Relaxed);
    }
}
