//! Events, which the host and commands both set and wait for.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use scoria_runtime::{Condvar, Interrupt, Mutex};

/// How often a wait that may never end looks whether the device was lost.
pub(crate) const POLL_INTERVAL: Duration = Duration::from_millis(50);

pub struct Event {
    is_set: Mutex<bool>,
    changed: Condvar,
    stalled_queues: Arc<AtomicUsize>,
}

impl Event {
    /// `stalled_queues` counts the commands that wait for the host to set an event.
    pub fn new(stalled_queues: Arc<AtomicUsize>) -> Event {
        Event {
            is_set: Mutex::new(false),
            changed: Condvar::default(),
            stalled_queues,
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
        if *is_set {
            return;
        }
        self.stalled_queues.fetch_add(1, Ordering::Relaxed);
        while !*is_set && !interrupt.is_triggered() {
            is_set = self.changed.wait_for(is_set, POLL_INTERVAL);
        }
        self.stalled_queues.fetch_sub(1, Ordering::Relaxed);
    }
}
