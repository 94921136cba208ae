//! Submissions to a queue.

use std::ffi::c_void;

use ash::prelude::VkResult;
use ash::vk;

use super::sparse::read_binds;
use crate::edge::{check_headroom, find_or_default, slice};
use crate::handle::Handle;
use crate::objects::semaphore::Waiter;
use crate::queue::{Queue, Submission};
use crate::signal::Payload;

const SUBMIT: Waiter = Waiter {
    command: "vkQueueSubmit",
    rule: "pWaitSemaphores-03238",
};
const SUBMIT_2: Waiter = Waiter {
    command: "vkQueueSubmit2",
    rule: "semaphore-03873",
};
const BIND_SPARSE: Waiter = Waiter {
    command: "vkQueueBindSparse",
    rule: "pWaitSemaphores-03245",
};

/// # Safety
/// The recordings that `decode` gives must keep to valid usage until the queue has run them.
unsafe fn submit_all<T>(
    queue: &Queue,
    infos: &[T],
    decode: impl Fn(&T) -> Submission,
    fence: Option<&Payload>,
) -> VkResult<()> {
    // Decoding changes the state of semaphores, so this comes first.
    check_headroom()?;
    let mut submissions = Vec::with_capacity(infos.len());
    for info in infos {
        submissions.push(decode(info));
    }
    if let Some(fence) = fence {
        let mut last = submissions.pop().unwrap_or_default();
        let signal = fence.promise();
        last.signals.push((signal, 1));
        submissions.push(last);
    }
    for submission in submissions {
        queue.submit(submission)?;
    }
    Ok(())
}

/// The semaphores of a structure from before `synchronization2`, whose timeline values are in its chain.
///
/// # Safety
/// The semaphores must be live, and `chain` null or valid.
unsafe fn with_semaphores(
    waiter: Waiter,
    waits: &[vk::Semaphore],
    signals: &[vk::Semaphore],
    chain: *const c_void,
) -> Submission {
    let timeline: vk::TimelineSemaphoreSubmitInfo = find_or_default(chain);
    let wait_values = slice(
        timeline.p_wait_semaphore_values,
        timeline.wait_semaphore_value_count,
    );
    let signal_values = slice(
        timeline.p_signal_semaphore_values,
        timeline.signal_semaphore_value_count,
    );
    let mut submission = Submission::default();
    for (index, semaphore) in waits.iter().enumerate() {
        let value = wait_values.get(index).copied().unwrap_or(0);
        let wait = semaphore.object().awaited(value, waiter);
        submission.waits.extend(wait);
    }
    for (index, semaphore) in signals.iter().enumerate() {
        let value = signal_values.get(index).copied().unwrap_or(0);
        let signal = semaphore.object().signalled(value);
        submission.signals.push(signal);
    }
    submission
}

unsafe fn decode_submit(info: &vk::SubmitInfo) -> Submission {
    let mut recordings = Vec::new();
    for buffer in slice(info.p_command_buffers, info.command_buffer_count) {
        recordings.push(buffer.object().recording());
    }
    let waits = slice(info.p_wait_semaphores, info.wait_semaphore_count);
    let signals = slice(info.p_signal_semaphores, info.signal_semaphore_count);
    let mut submission = with_semaphores(SUBMIT, waits, signals, info.p_next);
    submission.recordings = recordings;
    submission
}

pub unsafe fn queue_submit(
    queue: &Queue,
    infos: &[vk::SubmitInfo],
    fence: Option<&Payload>,
) -> VkResult<()> {
    submit_all(queue, infos, |info| decode_submit(info), fence)
}

unsafe fn decode_submit2(info: &vk::SubmitInfo2) -> Submission {
    let waits = slice(info.p_wait_semaphore_infos, info.wait_semaphore_info_count);
    let buffers = slice(info.p_command_buffer_infos, info.command_buffer_info_count);
    let signals = slice(
        info.p_signal_semaphore_infos,
        info.signal_semaphore_info_count,
    );
    let mut submission = Submission::default();
    for given in waits {
        let wait = given.semaphore.object().awaited(given.value, SUBMIT_2);
        submission.waits.extend(wait);
    }
    for given in buffers {
        let recording = given.command_buffer.object().recording();
        submission.recordings.push(recording);
    }
    for given in signals {
        let signal = given.semaphore.object().signalled(given.value);
        submission.signals.push(signal);
    }
    submission
}

pub unsafe fn queue_submit2(
    queue: &Queue,
    infos: &[vk::SubmitInfo2],
    fence: Option<&Payload>,
) -> VkResult<()> {
    submit_all(queue, infos, |info| decode_submit2(info), fence)
}

unsafe fn decode_bind_sparse(info: &vk::BindSparseInfo) -> Submission {
    let waits = slice(info.p_wait_semaphores, info.wait_semaphore_count);
    let signals = slice(info.p_signal_semaphores, info.signal_semaphore_count);
    Submission {
        preparation: Some(read_binds(info)),
        ..with_semaphores(BIND_SPARSE, waits, signals, info.p_next)
    }
}
pub unsafe fn queue_bind_sparse(
    queue: &Queue,
    infos: &[vk::BindSparseInfo],
    fence: Option<&Payload>,
) -> VkResult<()> {
    submit_all(queue, infos, |info| decode_bind_sparse(info), fence)
}

pub fn queue_wait_idle(queue: &Queue) -> VkResult<()> {
    queue.wait_idle()
}
