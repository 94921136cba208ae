//! The queue's thread, and the counters that fences and semaphores are made of.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread::{Builder, JoinHandle};
use std::time::{Duration, Instant};

use ash::prelude::VkResult;
use ash::vk;
use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};
use parking_lot::{Condvar, Mutex};
use scoria_cmdbuf::{Recording, Replayer};
use scoria_rasterizer::Interrupt;

use crate::edge::describe_panic;
use crate::messages::Messages;

/// A fence or a semaphore. The binary ones count to 1.
#[derive(Clone)]
pub struct Signal(Arc<AtomicU64>);

impl Signal {
    pub fn new(value: u64) -> Signal {
        Signal(Arc::new(AtomicU64::new(value)))
    }

    pub fn get(&self) -> u64 {
        self.0.load(Ordering::Acquire)
    }
}

/// What every wait on one device sleeps on.
pub struct Monitor {
    lock: Mutex<()>,
    changed: Condvar,
    pub interrupt: Interrupt,
}

impl Monitor {
    pub fn new(interrupt: Interrupt) -> Monitor {
        Monitor { lock: Mutex::new(()), changed: Condvar::new(), interrupt }
    }

    pub fn notify(&self) {
        drop(self.lock.lock());
        self.changed.notify_all();
    }

    pub fn set(&self, signal: &Signal, value: u64) {
        signal.0.store(value, Ordering::Release);
        self.notify();
    }

    pub fn check(&self) -> VkResult<()> {
        if self.interrupt.is_triggered() { Err(vk::Result::ERROR_DEVICE_LOST) } else { Ok(()) }
    }

    pub fn lose_device(&self) {
        self.interrupt.trigger();
        self.notify();
    }

    /// Whatever `is_done` depends on must call `notify` after it changes.
    pub fn wait(&self, nanoseconds: u64, mut is_done: impl FnMut() -> bool) -> VkResult<()> {
        let (deadline, mut lock) = (Instant::now().checked_add(Duration::from_nanos(nanoseconds)), self.lock.lock());
        loop {
            self.check()?;
            match deadline {
                _ if is_done() => return Ok(()),
                Some(deadline) if Instant::now() >= deadline => return Err(vk::Result::TIMEOUT),
                Some(deadline) => _ = self.changed.wait_until(&mut lock, deadline),
                None => self.changed.wait(&mut lock),
            }
        }
    }
}

pub struct Wait {
    pub signal: Signal,
    /// `None` for a binary semaphore, which the wait resets.
    pub value: Option<u64>,
}

#[derive(Default)]
pub struct Submission {
    pub waits: Vec<Wait>,
    pub recordings: Vec<Recording>,
    pub signals: Vec<(Signal, u64)>,
    /// Runs last, also on a lost device.
    pub then: Option<Box<dyn FnOnce() + Send>>,
}

pub struct Queue {
    monitor: Arc<Monitor>,
    sender: Option<Sender<Submission>>,
    threads: Vec<JoinHandle<()>>,
}

/// Tells the watchdog whether commands are running.
type Activity = Option<Sender<bool>>;

impl Queue {
    pub fn start(
        replayer: Replayer,
        monitor: Arc<Monitor>,
        messages: Arc<Messages>,
        timeout: Option<Duration>,
    ) -> std::io::Result<Queue> {
        let (sender, submissions) = crossbeam_channel::unbounded();
        let mut queue = Queue { monitor: Arc::clone(&monitor), sender: Some(sender), threads: Vec::new() };
        let mut activity: Activity = None;
        if let Some(timeout) = timeout {
            let ((sender, receiver), monitor, messages) =
                (crossbeam_channel::unbounded(), Arc::clone(&monitor), Arc::clone(&messages));
            queue.threads.push(
                Builder::new()
                    .name("scoria-watch".into())
                    .spawn(move || watch(&receiver, timeout, &monitor, &messages))?,
            );
            activity = Some(sender);
        }
        let thread = Builder::new().name("scoria-queue".into()).stack_size(scoria_rasterizer::STACK_BYTES);
        queue.threads.push(thread.spawn(move || serve(&submissions, replayer, &monitor, &messages, &activity))?);
        Ok(queue)
    }

    pub fn submit(&self, submission: Submission) -> VkResult<()> {
        self.sender.as_ref().and_then(|sender| sender.send(submission).ok()).ok_or(vk::Result::ERROR_DEVICE_LOST)?;
        self.monitor.check()
    }

    /// On a lost device, this still waits until the workers have let go of the application's memory.
    pub fn wait_idle(&self) -> VkResult<()> {
        let (done, is_done) = crossbeam_channel::bounded::<()>(0);
        let _ = self.submit(Submission { then: Some(Box::new(move || drop(done))), ..Submission::default() });
        let _ = is_done.recv();
        self.monitor.check()
    }
}

impl Drop for Queue {
    fn drop(&mut self) {
        // Work that is still pending can no longer be observed, and may never end.
        self.monitor.lose_device();
        self.sender = None;
        self.threads.drain(..).for_each(|thread| drop(thread.join()));
    }
}

fn serve(
    submissions: &Receiver<Submission>,
    mut replayer: Replayer,
    monitor: &Monitor,
    messages: &Messages,
    activity: &Activity,
) {
    for submission in submissions {
        let is_ready = || submission.waits.iter().all(|wait| wait.signal.get() >= wait.value.unwrap_or(1));
        if monitor.wait(u64::MAX, is_ready).is_ok() {
            submission
                .waits
                .iter()
                .filter(|wait| wait.value.is_none())
                .for_each(|wait| wait.signal.0.store(0, Ordering::Relaxed));
            activity.iter().for_each(|watchdog| _ = watchdog.send(true));
            if let Err(panic) = catch_unwind(AssertUnwindSafe(|| {
                scoria_rasterizer::with_standard_float_mode(|| replayer.run(&submission.recordings))
            })) {
                messages.error(&format!("the device is lost after an internal error: {}", describe_panic(&*panic)));
                monitor.interrupt.trigger();
            }
            activity.iter().for_each(|watchdog| _ = watchdog.send(false));
        }
        // Dropped first, so that a command buffer which is recorded again finds its memory free.
        drop(submission.recordings);
        submission.signals.iter().for_each(|(signal, value)| signal.0.store(*value, Ordering::Release));
        monitor.notify();
        submission.then.into_iter().for_each(|then| then());
    }
}

/// Interrupts a submission that runs for too long. Waiters wake when the queue has stopped working on it.
fn watch(activity: &Receiver<bool>, timeout: Duration, monitor: &Monitor, messages: &Messages) {
    while activity.recv().is_ok() {
        if activity.recv_timeout(timeout) == Err(RecvTimeoutError::Timeout) {
            messages
                .error(&format!("the device is lost: a submission ran for longer than SCORIA_TIMEOUT, {timeout:?}"));
            return monitor.interrupt.trigger();
        }
    }
}
