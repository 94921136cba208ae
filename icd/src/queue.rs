//! The queue's thread, and the watchdog over it.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{Builder, JoinHandle};
use std::time::Duration;

use ash::prelude::VkResult;
use ash::vk;
use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};
use scoria_cmdbuf::{Event, Recording};
use scoria_runtime::{
    FileDescriptor, Mutex, STACK_BYTES, SyncFile, describe_panic, spawn_thread,
    with_standard_float_mode,
};

use crate::monitor::Monitor;
use crate::signal::{Counter, Signal, Wait};

/// Nothing wakes the host when a command starts to wait for an event, so it looks this often.
const EVENT_POLL_INTERVAL: Duration = Duration::from_millis(20);

#[derive(Default)]
pub struct Submission {
    pub waits: Vec<Wait>,
    pub recordings: Vec<Recording>,
    pub signals: Vec<(Signal, u64)>,
    /// Runs last, also on a lost device.
    pub then: Option<Box<dyn FnOnce() + Send>>,
}

/// What the queue's thread shares with the application's.
struct Shared {
    monitor: Arc<Monitor>,
    /// The waits of the submission that is next to run.
    awaited: Mutex<Vec<Wait>>,
    awaits_event: Arc<AtomicBool>,
    exports: Mutex<Vec<PendingExport>>,
}

/// A file that was exported before its work was done.
struct PendingExport {
    wait: Wait,
    file: SyncFile,
}

pub struct Queue {
    shared: Arc<Shared>,
    sender: Option<Sender<Submission>>,
    threads: Vec<JoinHandle<()>>,
    /// Each presented frame holds a clone until it has been shown.
    unshown_frames: Arc<()>,
}

/// Tells the watchdog, if there is one, whether commands are running.
struct Activity(Option<Sender<bool>>);

impl Activity {
    fn report(&self, is_running: bool) {
        if let Some(watchdog) = &self.0 {
            let _ = watchdog.send(is_running);
        }
    }
}

/// Keeps the queue from counting as idle. Whoever drops it must then notify the monitor.
pub struct Busy(#[expect(dead_code, reason = "only its count is read")] Arc<()>);

impl Queue {
    /// `replay` runs the command buffers of one submission.
    pub fn start(
        replay: impl FnMut(&[Recording]) + Send + 'static,
        monitor: Arc<Monitor>,
        timeout: Option<Duration>,
    ) -> io::Result<Queue> {
        let (sender, submissions) = crossbeam_channel::unbounded();
        let shared = Arc::new(Shared {
            monitor: Arc::clone(&monitor),
            awaited: Mutex::default(),
            awaits_event: Arc::default(),
            exports: Mutex::default(),
        });
        let mut queue = Queue {
            shared: Arc::clone(&shared),
            sender: Some(sender),
            threads: Vec::new(),
            unshown_frames: Arc::default(),
        };
        let mut activity = Activity(None);
        if let Some(timeout) = timeout {
            let (sender, receiver) = crossbeam_channel::unbounded();
            let builder = Builder::new().name("scoria-watch".into());
            let watchdog = spawn_thread(builder, move || watch(&receiver, timeout, &monitor))?;
            queue.threads.push(watchdog);
            activity = Activity(Some(sender));
        }
        let builder = Builder::new()
            .name("scoria-queue".into())
            .stack_size(STACK_BYTES);
        let serve = move || shared.serve(&submissions, replay, &activity);
        let thread = spawn_thread(builder, serve)?;
        queue.threads.push(thread);
        Ok(queue)
    }

    pub fn monitor(&self) -> &Monitor {
        &self.shared.monitor
    }

    pub fn new_event(&self) -> Event {
        Event::new(Arc::clone(&self.shared.awaits_event))
    }

    pub fn busy(&self) -> Busy {
        Busy(Arc::clone(&self.unshown_frames))
    }

    pub fn submit(&self, submission: Submission) -> VkResult<()> {
        let lost = vk::Result::ERROR_DEVICE_LOST;
        if self.monitor().is_inherited() {
            return Err(lost);
        }
        let sender = self.sender.as_ref().ok_or(lost)?;
        sender.send(submission).or(Err(lost))?;
        self.monitor().check()
    }

    /// Waits until all work is done and every presented frame is shown. On a lost device, this still waits until the
    /// queue has let go of everything.
    pub fn wait_idle(&self) -> VkResult<()> {
        if self.monitor().is_inherited() {
            return Err(vk::Result::ERROR_DEVICE_LOST);
        }
        // Nothing is sent: the channel closes when the submission has run, or has been dropped.
        let (done, is_done) = crossbeam_channel::bounded::<()>(0);
        let _ = self.submit(Submission {
            then: Some(Box::new(move || drop(done))),
            ..Submission::default()
        });
        let _ = is_done.recv();
        let all_are_shown = || Arc::strong_count(&self.unshown_frames) == 1;
        self.monitor().wait(u64::MAX, all_are_shown)
    }

    /// Waits for queued work inside a command that must return in finite time. It gives up, and returns false, once
    /// the queue has spent `patience` waiting for something that the application may only do after the command.
    pub fn wait_unless_stalled(
        &self,
        patience: Duration,
        is_done: impl Fn() -> bool,
    ) -> VkResult<bool> {
        let monitor = self.monitor();
        let is_stalled = || self.shared.is_stalled();
        loop {
            monitor.check()?;
            if is_done() {
                return Ok(true);
            }
            if is_stalled() {
                let outcome = monitor.sleep(patience, || is_done() || !is_stalled());
                if outcome == Err(vk::Result::TIMEOUT) {
                    return Ok(false);
                }
            } else {
                let _ = monitor.sleep(EVENT_POLL_INTERVAL, || is_done() || is_stalled());
            }
        }
    }

    /// A descriptor that becomes readable when queued work ends the wait.
    pub fn export_pending(&self, wait: Wait) -> io::Result<FileDescriptor> {
        let file = SyncFile::stand_in()?;
        let exported = file.export()?;
        self.shared
            .exports
            .lock()
            .push(PendingExport { wait, file });
        self.shared.signal_exports();
        Ok(exported)
    }
}

impl Drop for Queue {
    fn drop(&mut self) {
        // Work that is still pending can no longer be observed, and may never end.
        self.shared.monitor.abandon_work();
        self.sender = None;
        for thread in self.threads.drain(..) {
            let _ = thread.join();
        }
        // This is the last chance to report a loss that no command has found.
        let _ = self.shared.monitor.check();
    }
}

/// Whether it ends whatever the application does.
fn ends_by_itself(wait: &Wait) -> bool {
    matches!(&*wait.signal, Counter::SyncFile(file) if file.is_from_kernel)
}

impl Shared {
    /// Whether the queue waits for something that the application has yet to do.
    fn is_stalled(&self) -> bool {
        if self.awaits_event.load(Ordering::Relaxed) {
            return true;
        }
        let awaited = self.awaited.lock();
        awaited
            .iter()
            .any(|wait| !wait.is_over() && !ends_by_itself(wait))
    }

    fn signal_exports(&self) {
        let mut exports = self.exports.lock();
        for export in exports.extract_if(.., |export| export.wait.is_over()) {
            export.wait.finish();
            export.file.signal();
        }
    }

    /// Sleeps until all the waits are over, or the device is lost.
    fn wait_for_all(&self, waits: Vec<Wait>) -> VkResult<()> {
        *self.awaited.lock() = waits;
        if self.is_stalled() {
            self.monitor.notify();
        }
        let all_are_over = || self.awaited.lock().iter().all(Wait::is_over);
        let outcome = self.monitor.sleep(Duration::MAX, all_are_over);
        for wait in self.awaited.lock().drain(..) {
            wait.finish();
        }
        outcome
    }

    /// A panic in the commands loses the device.
    fn run(&self, commands: impl FnOnce()) {
        let _running = self.monitor.running.lock();
        let outcome = catch_unwind(AssertUnwindSafe(|| with_standard_float_mode(commands)));
        if let Err(panic) = outcome {
            self.monitor.lose_device(describe_panic(&*panic));
        }
    }

    fn serve(
        &self,
        submissions: &Receiver<Submission>,
        mut replay: impl FnMut(&[Recording]),
        activity: &Activity,
    ) {
        for submission in submissions {
            let outcome = self.wait_for_all(submission.waits);
            if outcome.is_ok() {
                activity.report(true);
                self.run(|| replay(&submission.recordings));
                activity.report(false);
            }
            // Dropped first, so that a command buffer which is recorded again finds its memory free.
            drop(submission.recordings);
            for (signal, value) in submission.signals {
                signal.store(value);
            }
            self.signal_exports();
            self.monitor.notify();
            if let Some(then) = submission.then {
                then();
            }
        }
    }
}

/// Interrupts a submission that runs for too long.
fn watch(activity: &Receiver<bool>, timeout: Duration, monitor: &Monitor) {
    // Reports alternate between the start and the end of a submission.
    while activity.recv().is_ok() {
        let end = activity.recv_timeout(timeout);
        if end == Err(RecvTimeoutError::Timeout) {
            let reason = format!("a submission ran for longer than SCORIA_TIMEOUT, {timeout:?}");
            monitor.lose_device(&reason);
            return;
        }
    }
}

#[cfg(test)]
mod tests {
    use std::ffi::c_void;
    use std::thread::ThreadId;

    use super::*;
    use crate::messages::{Messages, Messenger};

    const LOST: VkResult<()> = Err(vk::Result::ERROR_DEVICE_LOST);

    #[test]
    fn a_panic_loses_the_device_and_wakes_every_waiter() {
        let monitor = Arc::new(Monitor::new(Default::default(), Arc::default()));
        let queue =
            Queue::start(|_| panic!("the planted fault"), Arc::clone(&monitor), None).unwrap();
        let all_wait = std::sync::Barrier::new(5);
        std::thread::scope(|scope| {
            for _ in 0..4 {
                scope.spawn(|| {
                    all_wait.wait();
                    assert_eq!(monitor.wait(u64::MAX, || false), LOST);
                });
            }
            all_wait.wait();
            assert_eq!(queue.wait_idle(), LOST);
        });
        assert_eq!(queue.submit(Submission::default()), LOST);
    }

    #[test]
    fn a_panic_is_reported_once_and_on_the_calling_thread() {
        static CALLERS: Mutex<Vec<ThreadId>> = Mutex::new(Vec::new());
        extern "system" fn record(
            _: vk::DebugUtilsMessageSeverityFlagsEXT,
            _: vk::DebugUtilsMessageTypeFlagsEXT,
            _: *const vk::DebugUtilsMessengerCallbackDataEXT,
            _: *mut c_void,
        ) -> vk::Bool32 {
            CALLERS.lock().push(std::thread::current().id());
            vk::FALSE
        }
        let info = vk::DebugUtilsMessengerCreateInfoEXT::default()
            .message_severity(vk::DebugUtilsMessageSeverityFlagsEXT::ERROR)
            .message_type(vk::DebugUtilsMessageTypeFlagsEXT::GENERAL)
            .pfn_user_callback(Some(record));
        // SAFETY: the callback reads none of its arguments.
        let messenger = Arc::new(unsafe { Messenger::new(&info) });
        let messages = Arc::new(Messages::default());
        messages.add(&messenger);
        let monitor = Arc::new(Monitor::new(Default::default(), messages));
        let queue = Queue::start(|_| panic!("the planted fault"), monitor, None).unwrap();
        assert_eq!(queue.wait_idle(), LOST);
        drop(queue);
        assert_eq!(*CALLERS.lock(), [std::thread::current().id()]);
    }
}
