//! A queue's thread, and the watchdog over it.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::thread::{Builder, JoinHandle};
use std::time::Duration;

use ash::prelude::VkResult;
use ash::vk;
use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};
use scoria_cmdbuf::Recording;
use scoria_runtime::{STACK_BYTES, describe_panic, spawn_thread, with_standard_float_mode};

use crate::monitor::Monitor;
use crate::progress::Progress;
use crate::signal::{Signal, Wait};

/// Work besides commands. If it fails, the device is lost for the reason that it gives.
pub type Preparation = Box<dyn FnOnce() -> Result<(), String> + Send>;

#[derive(Default)]
pub struct Submission {
    pub waits: Vec<Wait>,
    pub preparation: Option<Preparation>,
    pub recordings: Vec<Recording>,
    pub signals: Vec<(Signal, u64)>,
    /// Runs last, also on a lost device.
    pub then: Option<Box<dyn FnOnce() + Send>>,
}

/// A queue's part in its device's progress.
#[derive(Clone)]
pub struct Seat {
    pub progress: Arc<Progress>,
    pub number: usize,
}

pub struct Queue {
    seat: Seat,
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
        seat: Seat,
        timeout: Option<Duration>,
    ) -> io::Result<Queue> {
        let (sender, submissions) = crossbeam_channel::unbounded();
        let monitor = Arc::clone(&seat.progress.monitor);
        let mut queue = Queue {
            seat: seat.clone(),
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
        let serve = move || seat.serve(&submissions, replay, &activity);
        let thread = spawn_thread(builder, serve)?;
        queue.threads.push(thread);
        Ok(queue)
    }

    pub fn monitor(&self) -> &Monitor {
        &self.seat.progress.monitor
    }

    pub fn progress(&self) -> &Arc<Progress> {
        &self.seat.progress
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
        self.progress().note_submitted(self.seat.number);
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
}

impl Drop for Queue {
    fn drop(&mut self) {
        // Work that is still pending can no longer be observed, and may never end.
        self.monitor().abandon_work();
        self.sender = None;
        for thread in self.threads.drain(..) {
            let _ = thread.join();
        }
        // This is the last chance to report a loss that no command has found.
        let _ = self.monitor().check();
    }
}

impl Seat {
    /// A failure or a panic in the work loses the device.
    fn run(&self, work: impl FnOnce() -> Result<(), String>) {
        let monitor = &self.progress.monitor;
        let _running = monitor.running.read();
        match catch_unwind(AssertUnwindSafe(|| with_standard_float_mode(work))) {
            Ok(Ok(())) => {}
            Ok(Err(reason)) => monitor.lose_device(&reason),
            Err(panic) => monitor.lose_device(describe_panic(&*panic)),
        }
    }

    fn serve(
        &self,
        submissions: &Receiver<Submission>,
        mut replay: impl FnMut(&[Recording]),
        activity: &Activity,
    ) {
        for submission in submissions {
            let outcome = self.progress.wait_for_all(self.number, submission.waits);
            if outcome.is_ok() {
                activity.report(true);
                self.run(|| {
                    submission.preparation.map_or(Ok(()), |prepare| prepare())?;
                    replay(&submission.recordings);
                    Ok(())
                });
                activity.report(false);
            }
            // Dropped first, so that a command buffer which is recorded again finds its memory free.
            drop(submission.recordings);
            for (signal, value) in submission.signals {
                signal.store(value);
            }
            self.progress.note_ended(self.number);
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

    use scoria_runtime::Mutex;

    use super::*;
    use crate::messages::{Messages, Messenger};

    const LOST: VkResult<()> = Err(vk::Result::ERROR_DEVICE_LOST);

    fn faulty_queue(monitor: Arc<Monitor>) -> Queue {
        let seat = Seat {
            progress: Progress::new(monitor, 1),
            number: 0,
        };
        Queue::start(|_| panic!("the planted fault"), seat, None).unwrap()
    }

    #[test]
    fn a_panic_loses_the_device_and_wakes_every_waiter() {
        let monitor = Arc::new(Monitor::new(Default::default(), Arc::default()));
        let queue = faulty_queue(Arc::clone(&monitor));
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
        let queue = faulty_queue(monitor);
        assert_eq!(queue.wait_idle(), LOST);
        drop(queue);
        assert_eq!(*CALLERS.lock(), [std::thread::current().id()]);
    }
}
