//! Counts a device's queues that are running commands, for work that is only safe while no other is.

use std::sync::MutexGuard;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::sync::Mutex;

pub struct Occupancy {
    queues: usize,
    running: AtomicUsize,
    /// A queue passes it to start running.
    door: Mutex<()>,
}

/// Counts a queue as running.
pub struct Presence<'a>(&'a Occupancy);

impl Occupancy {
    pub fn new(queues: usize) -> Occupancy {
        Occupancy {
            queues,
            running: AtomicUsize::new(0),
            door: Mutex::default(),
        }
    }

    pub fn has_one_queue(&self) -> bool {
        self.queues == 1
    }

    pub fn enter(&self) -> Presence<'_> {
        let _door = self.door.lock();
        self.running.fetch_add(1, Ordering::Relaxed);
        Presence(self)
    }

    /// If the calling queue is the only one that runs, keeps it so until the guard is dropped.
    pub fn shut_others_out(&self) -> Option<MutexGuard<'_, ()>> {
        let door = self.door.lock();
        (self.running.load(Ordering::Acquire) <= 1).then_some(door)
    }
}

impl Drop for Presence<'_> {
    fn drop(&mut self) {
        self.0.running.fetch_sub(1, Ordering::Release);
    }
}
