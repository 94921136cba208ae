//! How threads wait on a device, and how they learn that it is lost.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, RwLock};
use std::time::{Duration, Instant};

use ash::prelude::VkResult;
use ash::vk;
use scoria_runtime::{Condvar, Interrupt, Mutex, say};

use crate::messages::Messages;
use crate::spinning::Spinning;

/// The longest that one question of a busy wait is held up.
const SPIN_PAUSE: Duration = Duration::from_micros(500);

/// Nothing wakes a device when another one signals, so a device that shares a counter looks this often while it waits.
const POLL_INTERVAL: Duration = Duration::from_micros(500);

/// What every wait on one device sleeps on.
pub struct Monitor {
    lock: Mutex<()>,
    changed: Condvar,
    polls: AtomicBool,
    process: u32,
    messages: Arc<Messages>,
    /// Why the device was lost, until one of the application's threads has told the messengers.
    unreported_loss: Mutex<Option<String>>,
    spinning: Mutex<Spinning>,
    /// Each queue holds a share of it while its commands run.
    pub running: RwLock<()>,
    pub interrupt: Interrupt,
}

impl Monitor {
    pub fn new(interrupt: Interrupt, messages: Arc<Messages>) -> Monitor {
        Monitor {
            lock: Mutex::default(),
            changed: Condvar::default(),
            polls: AtomicBool::new(false),
            process: std::process::id(),
            messages,
            unreported_loss: Mutex::default(),
            spinning: Mutex::default(),
            running: RwLock::default(),
            interrupt,
        }
    }

    pub fn notify(&self) {
        // A sleeper that has checked its condition holds the lock until it sleeps, so it cannot miss this.
        drop(self.lock.lock());
        self.changed.notify_all();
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

    /// Any thread may call it. Messengers hear the reason from the first command that finds the device lost.
    pub fn lose_device(&self, reason: &str) {
        let message = format!("the device is lost: {reason}");
        if self.messages.has_error_listener() {
            self.unreported_loss.lock().get_or_insert(message);
        } else {
            say(&message);
        }
        self.abandon_work();
    }

    pub fn abandon_work(&self) {
        self.interrupt.trigger();
        self.notify();
    }

    /// Only for the application's threads, since it may call a messenger.
    ///
    /// A loss is reported only once the workers have let go of the application's memory, which it may then free.
    pub fn check(&self) -> VkResult<()> {
        if self.is_inherited() {
            return Err(vk::Result::ERROR_DEVICE_LOST);
        }
        if !self.interrupt.is_triggered() {
            return Ok(());
        }
        drop(self.running.write());
        let unreported = self.unreported_loss.lock().take();
        if let Some(message) = unreported {
            self.messages.error(&message);
        }
        Err(vk::Result::ERROR_DEVICE_LOST)
    }

    /// For a question about `object` that does not wait. If it is part of a busy wait while commands run, it does wait
    /// a little.
    pub fn ease_busy_wait<T>(&self, object: &T, mut is_done: impl FnMut() -> bool) {
        if is_done() || self.is_inherited() || self.running.try_write().is_ok() {
            return;
        }
        let address = std::ptr::from_ref(object).addr();
        let is_spinning = self.spinning.lock().ask(address, Instant::now());
        if is_spinning {
            _ = self.sleep(SPIN_PAUSE, is_done);
            self.spinning.lock().answer(Instant::now());
        }
    }

    /// `sleep` for the application's threads, which also reports a loss.
    pub fn wait(&self, nanoseconds: u64, is_done: impl FnMut() -> bool) -> VkResult<()> {
        self.check()?;
        match self.sleep(Duration::from_nanos(nanoseconds), is_done) {
            Err(vk::Result::ERROR_DEVICE_LOST) => self.check(),
            other => other,
        }
    }

    /// Whatever `is_done` depends on must call `notify` after it changes.
    pub fn sleep(&self, limit: Duration, mut is_done: impl FnMut() -> bool) -> VkResult<()> {
        let start = Instant::now();
        let mut lock = self.lock.lock();
        while !self.interrupt.is_triggered() && !is_done() {
            let Some(mut nap) = limit.checked_sub(start.elapsed()) else {
                return Err(vk::Result::TIMEOUT);
            };
            if self.polls.load(Ordering::Relaxed) {
                nap = nap.min(POLL_INTERVAL);
            }
            lock = self.changed.wait_for(lock, nap);
        }
        if self.interrupt.is_triggered() {
            Err(vk::Result::ERROR_DEVICE_LOST)
        } else {
            Ok(())
        }
    }
}
