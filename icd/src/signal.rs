//! The counters that fences and semaphores are made of, and how threads wait for them.

use std::os::fd::{AsFd, OwnedFd};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::{Duration, Instant};

use ash::prelude::VkResult;
use ash::vk;
use scoria_rasterizer::{Condvar, Interrupt, Mutex};

use crate::shared_memory::{SharedMemory, is_readable};

/// Nothing wakes a device when another one signals, so a device that shares a counter looks this often while it waits.
const POLL_INTERVAL: Duration = Duration::from_micros(500);

pub enum Counter {
    Own(AtomicU64),
    Shared(SharedMemory),
    /// One of the kernel's fences, which counts to 1 and cannot be changed.
    SyncFile(OwnedFd),
}

/// The binary ones count to 1.
pub type Signal = Arc<Counter>;

impl Counter {
    pub const SHARED_BYTES: usize = size_of::<AtomicU64>();

    fn word(&self) -> Option<&AtomicU64> {
        match self {
            Counter::Own(word) => Some(word),
            // SAFETY: the mapping is aligned and large enough, and every process accesses it atomically.
            Counter::Shared(memory) => Some(unsafe { AtomicU64::from_ptr(memory.region().as_ptr().cast()) }),
            Counter::SyncFile(_) => None,
        }
    }

    pub fn get(&self) -> u64 {
        match self {
            Counter::SyncFile(file) => is_readable(file.as_fd(), 0).into(),
            _ => self.word().map_or(0, |word| word.load(Ordering::Acquire)),
        }
    }

    /// Wakes nobody.
    pub fn store(&self, value: u64) {
        self.word().iter().for_each(|word| word.store(value, Ordering::Release));
    }
}

/// A fence's or a semaphore's permanent counter, and the one that a temporary import has put in its place.
pub struct Payload(Mutex<(Signal, Option<Signal>)>);

impl Payload {
    pub fn new(counter: Counter) -> Payload {
        Payload(Mutex::new((Arc::new(counter), None)))
    }

    pub fn signal(&self) -> Signal {
        let (permanent, temporary) = &*self.0.lock();
        Arc::clone(temporary.as_ref().unwrap_or(permanent))
    }

    /// Like `signal`, and ends a temporary import.
    pub fn consume(&self) -> Signal {
        let (permanent, temporary) = &mut *self.0.lock();
        temporary.take().unwrap_or_else(|| Arc::clone(permanent))
    }

    pub fn reset(&self) {
        self.consume();
        self.signal().store(0);
    }

    pub fn import(&self, counter: Counter, is_temporary: bool) {
        let (mut signals, signal) = (self.0.lock(), Arc::new(counter));
        if is_temporary { signals.1 = Some(signal) } else { *signals = (signal, None) }
    }
}

/// What every wait on one device sleeps on.
pub struct Monitor {
    lock: Mutex<()>,
    changed: Condvar,
    polls: AtomicBool,
    process: u32,
    /// Held while commands run.
    pub running: Mutex<()>,
    pub interrupt: Interrupt,
}

impl Monitor {
    pub fn new(interrupt: Interrupt) -> Monitor {
        let (lock, changed, polls, running) = Default::default();
        Monitor { lock, changed, polls, process: std::process::id(), running, interrupt }
    }

    pub fn notify(&self) {
        drop(self.lock.lock());
        self.changed.notify_all();
    }

    pub fn set(&self, signal: &Counter, value: u64) {
        signal.store(value);
        self.notify();
    }

    /// For a device with counters that others can change.
    pub fn start_polling(&self) {
        self.polls.store(true, Ordering::Relaxed);
        self.notify();
    }

    /// Whether this is a forked child of the process that has the device's threads.
    pub fn is_inherited(&self) -> bool {
        self.process != std::process::id()
    }

    /// A loss is reported only once the workers have let go of the application's memory, which it may then free.
    pub fn check(&self) -> VkResult<()> {
        match () {
            () if self.is_inherited() => {}
            () if self.interrupt.is_triggered() => drop(self.running.lock()),
            () => return Ok(()),
        }
        Err(vk::Result::ERROR_DEVICE_LOST)
    }

    pub fn lose_device(&self) {
        self.interrupt.trigger();
        self.notify();
    }

    /// Whatever `is_done` depends on must call `notify` after it changes.
    pub fn wait(&self, nanoseconds: u64, mut is_done: impl FnMut() -> bool) -> VkResult<()> {
        self.check()?;
        let (start, mut lock) = (Instant::now(), self.lock.lock());
        while !self.interrupt.is_triggered() && !is_done() {
            let left = Duration::from_nanos(nanoseconds).checked_sub(start.elapsed()).ok_or(vk::Result::TIMEOUT)?;
            let polls = self.polls.load(Ordering::Relaxed);
            lock = self.changed.wait_for(lock, if polls { left.min(POLL_INTERVAL) } else { left });
        }
        drop(lock);
        if self.interrupt.is_triggered() { self.check() } else { Ok(()) }
    }
}
