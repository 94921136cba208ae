//! The queue's thread, and the watchdog over it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::thread::{Builder, JoinHandle};
use std::time::Duration;

use ash::prelude::VkResult;
use ash::vk;
use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};
use scoria_cmdbuf::Recording;

use crate::edge::describe_panic;
use crate::messages::Messages;
use crate::signal::{Monitor, Signal};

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
    /// `replay` runs the command buffers of one submission.
    pub fn start(
        replay: impl FnMut(&[Recording]) + Send + 'static,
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
        queue.threads.push(thread.spawn(move || serve(&submissions, replay, &monitor, &messages, &activity))?);
        Ok(queue)
    }

    pub fn submit(&self, submission: Submission) -> VkResult<()> {
        let sender = self.sender.as_ref().filter(|_| !self.monitor.is_inherited());
        sender.and_then(|sender| sender.send(submission).ok()).ok_or(vk::Result::ERROR_DEVICE_LOST)?;
        self.monitor.check()
    }

    /// On a lost device, this still waits until the queue has let go of everything before it.
    pub fn submit_and_wait(&self, submission: Submission) -> VkResult<()> {
        if self.monitor.is_inherited() {
            return Err(vk::Result::ERROR_DEVICE_LOST);
        }
        let (done, is_done) = crossbeam_channel::bounded::<()>(0);
        let _ = self.submit(Submission { then: Some(Box::new(move || drop(done))), ..submission });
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
    mut replay: impl FnMut(&[Recording]),
    monitor: &Monitor,
    messages: &Messages,
    activity: &Activity,
) {
    for submission in submissions {
        let is_ready = || submission.waits.iter().all(|wait| wait.signal.get() >= wait.value.unwrap_or(1));
        if monitor.wait(u64::MAX, is_ready).is_ok() {
            submission.waits.iter().filter(|wait| wait.value.is_none()).for_each(|wait| wait.signal.store(0));
            activity.iter().for_each(|watchdog| _ = watchdog.send(true));
            let running = monitor.running.lock();
            let run = || scoria_rasterizer::with_standard_float_mode(|| replay(&submission.recordings));
            if let Err(panic) = catch_unwind(AssertUnwindSafe(run)) {
                messages.error(&format!("the device is lost: {}", describe_panic(&*panic)));
                monitor.interrupt.trigger();
            }
            drop(running);
            activity.iter().for_each(|watchdog| _ = watchdog.send(false));
        }
        // Dropped first, so that a command buffer which is recorded again finds its memory free.
        drop(submission.recordings);
        submission.signals.iter().for_each(|(signal, value)| signal.store(*value));
        monitor.notify();
        submission.then.into_iter().for_each(|then| then());
    }
}

/// Interrupts a submission that runs for too long.
fn watch(activity: &Receiver<bool>, timeout: Duration, monitor: &Monitor, messages: &Messages) {
    while activity.recv().is_ok() {
        if activity.recv_timeout(timeout) == Err(RecvTimeoutError::Timeout) {
            messages
                .error(&format!("the device is lost: a submission ran for longer than SCORIA_TIMEOUT, {timeout:?}"));
            return monitor.lose_device();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_loses_the_device_and_wakes_every_waiter() {
        let monitor = Arc::new(Monitor::new(Default::default()));
        let queue = Queue::start(|_| panic!("the planted fault"), Arc::clone(&monitor), Arc::default(), None).unwrap();
        let (lost, all_wait) = (Err(vk::Result::ERROR_DEVICE_LOST), std::sync::Barrier::new(5));
        std::thread::scope(|scope| {
            for _ in 0..4 {
                scope.spawn(|| {
                    all_wait.wait();
                    assert_eq!(monitor.wait(u64::MAX, || false), lost);
                });
            }
            all_wait.wait();
            assert_eq!(queue.submit_and_wait(Submission::default()), lost);
        });
        assert_eq!(queue.submit(Submission::default()), lost);
    }
}
