//! Submissions to the queue.

use ash::prelude::VkResult;
use ash::vk;

use super::sync::Waiter;
use crate::edge::{find, slice};
use crate::handle::Handle;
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

fn submit_all(
    queue: &Queue,
    submissions: impl Iterator<Item = Submission>,
    fence: Option<&Payload>,
) -> VkResult<()> {
    if !scoria_runtime::has_headroom() {
        return Err(vk::Result::ERROR_OUT_OF_HOST_MEMORY);
    }
    let mut submissions: Vec<Submission> = submissions.collect();
    if let Some(fence) = fence {
        let mut last = submissions.pop().unwrap_or_default();
        last.signals.push((fence.promise(), 1));
        submissions.push(last);
    }
    submissions
        .into_iter()
        .try_for_each(|submission| queue.submit(submission))
}

/// The semaphores of a structure from before `synchronization2`, whose timeline values are in its chain.
unsafe fn with_semaphores(
    waiter: Waiter,
    waits: &[vk::Semaphore],
    signals: &[vk::Semaphore],
    chain: *const std::ffi::c_void,
) -> Submission {
    let timeline = find::<vk::TimelineSemaphoreSubmitInfo>(chain)
        .copied()
        .unwrap_or_default();
    let values = |values: *const u64, count: u32| {
        slice(values, count)
            .iter()
            .copied()
            .chain(std::iter::repeat(0))
    };
    let waits = waits.iter().zip(values(
        timeline.p_wait_semaphore_values,
        timeline.wait_semaphore_value_count,
    ));
    let signals = signals.iter().zip(values(
        timeline.p_signal_semaphore_values,
        timeline.signal_semaphore_value_count,
    ));
    Submission {
        waits: waits
            .filter_map(|(semaphore, value)| semaphore.object().awaited(value, waiter))
            .collect(),
        signals: signals
            .map(|(semaphore, value)| semaphore.object().signalled(value))
            .collect(),
        ..Submission::default()
    }
}

pub unsafe fn queue_submit(
    queue: &Queue,
    infos: &[vk::SubmitInfo],
    fence: Option<&Payload>,
) -> VkResult<()> {
    let submission = |info: &vk::SubmitInfo| Submission {
        recordings: slice(info.p_command_buffers, info.command_buffer_count)
            .iter()
            .map(|buffer| buffer.object().recording())
            .collect(),
        ..with_semaphores(
            SUBMIT,
            slice(info.p_wait_semaphores, info.wait_semaphore_count),
            slice(info.p_signal_semaphores, info.signal_semaphore_count),
            info.p_next,
        )
    };
    submit_all(queue, infos.iter().map(submission), fence)
}

pub unsafe fn queue_submit2(
    queue: &Queue,
    infos: &[vk::SubmitInfo2],
    fence: Option<&Payload>,
) -> VkResult<()> {
    let submission = |info: &vk::SubmitInfo2| Submission {
        waits: slice(info.p_wait_semaphore_infos, info.wait_semaphore_info_count)
            .iter()
            .filter_map(|wait| wait.semaphore.object().awaited(wait.value, SUBMIT_2))
            .collect(),
        recordings: slice(info.p_command_buffer_infos, info.command_buffer_info_count)
            .iter()
            .map(|info| info.command_buffer.object().recording())
            .collect(),
        signals: slice(
            info.p_signal_semaphore_infos,
            info.signal_semaphore_info_count,
        )
        .iter()
        .map(|signal| signal.semaphore.object().signalled(signal.value))
        .collect(),
        then: None,
    };
    submit_all(queue, infos.iter().map(submission), fence)
}

/// No resource is sparse, so only the semaphores and the fence have any effect.
pub unsafe fn queue_bind_sparse(
    queue: &Queue,
    infos: &[vk::BindSparseInfo],
    fence: Option<&Payload>,
) -> VkResult<()> {
    let submission = |info: &vk::BindSparseInfo| {
        with_semaphores(
            BIND_SPARSE,
            slice(info.p_wait_semaphores, info.wait_semaphore_count),
            slice(info.p_signal_semaphores, info.signal_semaphore_count),
            info.p_next,
        )
    };
    submit_all(queue, infos.iter().map(submission), fence)
}

pub fn queue_wait_idle(queue: &Queue) -> VkResult<()> {
    queue.wait_idle()
}
