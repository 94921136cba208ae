//! Fences, semaphores and events, as the host uses them.

use std::sync::{Arc, Weak};

use ash::prelude::VkResult;
use ash::vk;
use scoria_cmdbuf::Event;
use scoria_cmdbuf::validation::{Validator, Violation};
use scoria_runtime::Mutex;

use super::device::Device;
use super::external::new_payload;
use super::{Allocator, create, destructors};
use crate::edge::{find, slice};
use crate::handle::Handle;
use crate::signal::{Counter, Payload, Signal, Wait};

/// A command that waits for semaphores, with the end of the VUID which says that their signals must come first.
#[derive(Clone, Copy)]
pub(super) struct Waiter {
    pub command: &'static str,
    pub rule: &'static str,
}

/// The ends of the VUIDs on the semaphore of an acquire, and the command or structure that they belong to.
#[derive(Clone, Copy)]
pub(super) struct AcquireRules {
    pub owner: &'static str,
    pub unsignalled: &'static str,
    pub not_pending: &'static str,
}

pub struct Semaphore {
    pub payload: Payload,
    is_timeline: bool,
    /// Alive until the queue has passed the latest wait.
    latest_wait: Mutex<Weak<Counter>>,
    validator: Arc<Validator>,
}

impl Semaphore {
    fn report(&self, command: &str, rule: &str, fault: &str) {
        let violation = Violation {
            vuid: format!("VUID-{command}-{rule}"),
            message: format!("{command}: {fault}"),
        };
        self.validator.report(&violation);
    }

    /// A binary semaphore ignores `value`, here and in `signalled`. A wait that could never end is left out.
    pub(super) fn awaited(&self, value: u64, waiter: Waiter) -> Option<Wait> {
        if self.is_timeline {
            return Some(Wait {
                signal: self.payload.signal(),
                value: Some(value),
            });
        }
        let wait = self.payload.take();
        match &wait {
            Some(Wait { signal, .. }) if matches!(**signal, Counter::Own(_)) => {
                *self.latest_wait.lock() = Arc::downgrade(signal);
            }
            Some(_) => {}
            None => self.report(
                waiter.command,
                waiter.rule,
                "a binary semaphore is waited for, but no signal of it has been submitted since its last wait. \
                 The wait is skipped. Submit one signal before each wait",
            ),
        }
        wait
    }

    pub(super) fn signalled(&self, value: u64) -> (Signal, u64) {
        (
            self.payload.promise(),
            if self.is_timeline { value } else { 1 },
        )
    }

    /// An acquire acts as a temporary import, so it cannot disturb a wait that is still queued.
    pub(super) fn signal_acquired(&self, rules: AcquireRules) {
        if self.is_timeline {
            return;
        }
        let is_promised = self.payload.is_promised();
        if is_promised && self.payload.signal().get() > 0 {
            let fault = "the semaphore is still signalled. Wait for it in a submission before acquiring with it again";
            self.report(rules.owner, rules.unsignalled, fault);
        } else if is_promised || self.latest_wait.lock().strong_count() > 0 {
            let fault = "a submission that uses the semaphore is still pending. Give each frame in flight a semaphore \
                         of its own, and wait for the frame's fence before using it again";
            self.report(rules.owner, rules.not_pending, fault);
        }
        self.payload.import(Counter::own(1), true);
    }
}

fn wait_for(device: &Device, targets: &[(Signal, u64)], all: bool, timeout: u64) -> VkResult<()> {
    let has_come = |(signal, value): &(Signal, u64)| signal.get() >= *value;
    device.monitor.wait(timeout, || {
        if all {
            targets.iter().all(has_come)
        } else {
            targets.iter().any(has_come)
        }
    })
}

pub unsafe fn create_fence(
    device: &Device,
    info: &vk::FenceCreateInfo,
    allocator: Allocator,
    out: &mut vk::Fence,
) -> VkResult<()> {
    let is_exportable = find::<vk::ExportFenceCreateInfo>(info.p_next).is_some_and(|export| {
        export
            .handle_types
            .contains(vk::ExternalFenceHandleTypeFlags::OPAQUE_FD)
    });
    create(
        new_payload(
            device,
            info.flags.contains(vk::FenceCreateFlags::SIGNALED).into(),
            is_exportable,
        )?,
        allocator,
        out,
    )
}

pub fn get_fence_status(device: &Device, fence: &Payload) -> VkResult<()> {
    // Read first, because a lost device signals its fences too.
    let status = if fence.signal().get() > 0 {
        Ok(())
    } else {
        Err(vk::Result::NOT_READY)
    };
    device.monitor.check().and(status)
}

pub unsafe fn reset_fences(_: &Device, fences: &[vk::Fence]) -> VkResult<()> {
    for fence in fences {
        fence.object().reset();
    }
    Ok(())
}

pub unsafe fn wait_for_fences(
    device: &Device,
    fences: &[vk::Fence],
    all: vk::Bool32,
    timeout: u64,
) -> VkResult<()> {
    let targets: Vec<(Signal, u64)> = fences
        .iter()
        .map(|fence| (fence.object().signal(), 1))
        .collect();
    wait_for(device, &targets, all != vk::FALSE, timeout)
}

pub unsafe fn create_semaphore(
    device: &Device,
    info: &vk::SemaphoreCreateInfo,
    allocator: Allocator,
    out: &mut vk::Semaphore,
) -> VkResult<()> {
    let timeline = find::<vk::SemaphoreTypeCreateInfo>(info.p_next)
        .filter(|kind| kind.semaphore_type == vk::SemaphoreType::TIMELINE);
    let is_exportable = find::<vk::ExportSemaphoreCreateInfo>(info.p_next).is_some_and(|export| {
        export
            .handle_types
            .contains(vk::ExternalSemaphoreHandleTypeFlags::OPAQUE_FD)
    });
    create(
        Semaphore {
            payload: new_payload(
                device,
                timeline.map_or(0, |timeline| timeline.initial_value),
                is_exportable,
            )?,
            is_timeline: timeline.is_some(),
            latest_wait: Mutex::default(),
            validator: Arc::clone(&device.validator),
        },
        allocator,
        out,
    )
}

pub fn get_semaphore_counter_value(
    device: &Device,
    semaphore: &Semaphore,
    out: &mut u64,
) -> VkResult<()> {
    *out = semaphore.payload.signal().get();
    device.monitor.check()
}

pub unsafe fn signal_semaphore(device: &Device, info: &vk::SemaphoreSignalInfo) -> VkResult<()> {
    info.semaphore.object().payload.promise().store(info.value);
    device.monitor.notify();
    Ok(())
}

pub unsafe fn wait_semaphores(
    device: &Device,
    info: &vk::SemaphoreWaitInfo,
    timeout: u64,
) -> VkResult<()> {
    let signals = slice(info.p_semaphores, info.semaphore_count)
        .iter()
        .map(|semaphore| semaphore.object().payload.signal());
    let targets: Vec<(Signal, u64)> = signals
        .zip(slice(info.p_values, info.semaphore_count).iter().copied())
        .collect();
    wait_for(
        device,
        &targets,
        !info.flags.contains(vk::SemaphoreWaitFlags::ANY),
        timeout,
    )
}

pub fn create_event(
    device: &Device,
    _: &vk::EventCreateInfo,
    allocator: Allocator,
    out: &mut vk::Event,
) -> VkResult<()> {
    create(Arc::new(device.queue().new_event()), allocator, out)
}

pub fn get_event_status(device: &Device, event: &Arc<Event>) -> VkResult<()> {
    device.monitor.check().and(Err(if event.is_set() {
        vk::Result::EVENT_SET
    } else {
        vk::Result::EVENT_RESET
    }))
}

pub fn set_event(_: &Device, event: &Arc<Event>) -> VkResult<()> {
    event.set(true);
    Ok(())
}

pub fn reset_event(_: &Device, event: &Arc<Event>) -> VkResult<()> {
    event.set(false);
    Ok(())
}

destructors! {
    pub unsafe fn destroy_fence(Device, Fence);
    pub unsafe fn destroy_semaphore(Device, Semaphore);
    pub unsafe fn destroy_event(Device, Event);
}
