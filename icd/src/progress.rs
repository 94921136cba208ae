//! What a device's queues are waiting for, so that the host can tell whether they will get on without it.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use ash::prelude::VkResult;
use ash::vk;
use scoria_cmdbuf::Event;
use scoria_runtime::{FileDescriptor, Mutex, SyncFile};

use crate::monitor::Monitor;
use crate::signal::{Counter, Wait};

/// Nothing wakes the host when a command starts to wait for an event, so it looks this often.
const EVENT_POLL_INTERVAL: Duration = Duration::from_millis(20);

#[derive(Default)]
struct Seat {
    /// The submissions that have yet to end.
    pending: AtomicUsize,
    /// The waits of the submission that is next to run.
    awaited: Mutex<Vec<Wait>>,
}

/// A file that was exported before its work was done.
struct PendingExport {
    wait: Wait,
    file: SyncFile,
}

/// Each queue has a seat.
pub struct Progress {
    pub monitor: Arc<Monitor>,
    seats: Vec<Seat>,
    awaited_events: Arc<AtomicUsize>,
    exports: Mutex<Vec<PendingExport>>,
}

/// Whether it ends whatever the application does.
fn ends_by_itself(wait: &Wait) -> bool {
    matches!(&*wait.signal, Counter::SyncFile(file) if file.is_from_kernel)
}

impl Seat {
    fn is_blocked(&self) -> bool {
        let awaited = self.awaited.lock();
        awaited
            .iter()
            .any(|wait| !wait.is_over() && !ends_by_itself(wait))
    }
}

impl Progress {
    pub fn new(monitor: Arc<Monitor>, queues: usize) -> Arc<Progress> {
        Arc::new(Progress {
            monitor,
            seats: (0..queues).map(|_| Seat::default()).collect(),
            awaited_events: Arc::default(),
            exports: Mutex::default(),
        })
    }

    pub fn new_event(&self) -> Event {
        Event::new(Arc::clone(&self.awaited_events))
    }

    pub fn note_submitted(&self, seat: usize) {
        self.seats[seat].pending.fetch_add(1, Ordering::Relaxed);
    }

    /// Must follow a submission's signals.
    pub fn note_ended(&self, seat: usize) {
        self.seats[seat].pending.fetch_sub(1, Ordering::Relaxed);
        self.signal_exports();
        self.monitor.notify();
    }

    /// Whether every queue that has work waits for something that the application has yet to do.
    fn is_stalled(&self) -> bool {
        let mut busy = 0;
        let mut blocked = self.awaited_events.load(Ordering::Relaxed);
        for seat in &self.seats {
            busy += usize::from(seat.pending.load(Ordering::Relaxed) > 0);
            blocked += usize::from(seat.is_blocked());
        }
        blocked > 0 && blocked >= busy
    }

    /// Lets a queue sleep until all the waits are over, or the device is lost.
    pub fn wait_for_all(&self, seat: usize, waits: Vec<Wait>) -> VkResult<()> {
        let seat = &self.seats[seat];
        *seat.awaited.lock() = waits;
        if seat.is_blocked() {
            self.monitor.notify();
        }
        let all_are_over = || seat.awaited.lock().iter().all(Wait::is_over);
        let outcome = self.monitor.sleep(Duration::MAX, all_are_over);
        for wait in seat.awaited.lock().drain(..) {
            wait.finish();
        }
        outcome
    }

    /// Waits for queued work inside a command that must return in finite time. It gives up, and returns false, once
    /// the queues have spent `patience` waiting for something that the application may only do after the command.
    pub fn wait_unless_stalled(
        &self,
        patience: Duration,
        is_done: impl Fn() -> bool,
    ) -> VkResult<bool> {
        let monitor = &self.monitor;
        loop {
            monitor.check()?;
            if is_done() {
                return Ok(true);
            }
            if self.is_stalled() {
                let outcome = monitor.sleep(patience, || is_done() || !self.is_stalled());
                if outcome == Err(vk::Result::TIMEOUT) {
                    return Ok(false);
                }
            } else {
                let _ = monitor.sleep(EVENT_POLL_INTERVAL, || is_done() || self.is_stalled());
            }
        }
    }

    /// A descriptor that becomes readable when queued work ends the wait.
    pub fn export_pending(&self, wait: Wait) -> io::Result<FileDescriptor> {
        let file = SyncFile::stand_in()?;
        let exported = file.export()?;
        self.exports.lock().push(PendingExport { wait, file });
        self.signal_exports();
        Ok(exported)
    }

    /// Must follow any signal that is no submission's.
    pub fn signal_exports(&self) {
        let mut exports = self.exports.lock();
        for export in exports.extract_if(.., |export| export.wait.is_over()) {
            export.wait.finish();
            export.file.signal();
        }
    }
}
