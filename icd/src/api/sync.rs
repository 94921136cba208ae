//! Fences, semaphores and events, as the host uses them.

use std::iter::zip;
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk::{
    self, ExternalFenceHandleTypeFlags as FenceType,
    ExternalSemaphoreHandleTypeFlags as SemaphoreType,
};
use scoria_cmdbuf::Event;

use super::{create, destructors};
use crate::edge::{find_or_default, slice};
use crate::handle::{Allocator, Handle};
use crate::objects::device::Device;
use crate::objects::semaphore::Semaphore;
use crate::signal::{Payload, Signal};

/// A value that the host waits for a counter to reach.
struct Target {
    signal: Signal,
    value: u64,
}

impl Target {
    fn is_reached(&self) -> bool {
        self.signal.get() >= self.value
    }
}

fn wait_for(device: &Device, targets: &[Target], needs_all: bool, timeout: u64) -> VkResult<()> {
    let is_done = || {
        if needs_all {
            targets.iter().all(Target::is_reached)
        } else {
            targets.iter().any(Target::is_reached)
        }
    };
    if let (0, Some(first)) = (timeout, targets.first()) {
        device.monitor.ease_busy_wait(&*first.signal, is_done);
    }
    device.monitor.wait(timeout, is_done)
}

pub unsafe fn create_fence(
    device: &Device,
    info: &vk::FenceCreateInfo,
    allocator: Allocator,
    out: &mut vk::Fence,
) -> VkResult<()> {
    let export: vk::ExportFenceCreateInfo = find_or_default(info.p_next);
    let is_exportable = export.handle_types.contains(FenceType::OPAQUE_FD);
    let is_signalled = info.flags.contains(vk::FenceCreateFlags::SIGNALED);
    let payload = device.new_payload(is_signalled.into(), is_exportable)?;
    create(payload, allocator, out)
}

pub fn get_fence_status(device: &Device, fence: &Payload) -> VkResult<()> {
    let signal = fence.signal();
    device.monitor.ease_busy_wait(fence, || signal.get() > 0);
    // Read first, because a lost device signals its fences too.
    let is_signalled = signal.get() > 0;
    device.monitor.check()?;
    if is_signalled {
        Ok(())
    } else {
        Err(vk::Result::NOT_READY)
    }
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
    let mut targets = Vec::with_capacity(fences.len());
    for fence in fences {
        let signal = fence.object().signal();
        targets.push(Target { signal, value: 1 });
    }
    wait_for(device, &targets, all != vk::FALSE, timeout)
}

pub unsafe fn create_semaphore(
    device: &Device,
    info: &vk::SemaphoreCreateInfo,
    allocator: Allocator,
    out: &mut vk::Semaphore,
) -> VkResult<()> {
    let type_info: vk::SemaphoreTypeCreateInfo = find_or_default(info.p_next);
    let is_timeline = type_info.semaphore_type == vk::SemaphoreType::TIMELINE;
    let value = if is_timeline {
        type_info.initial_value
    } else {
        0
    };
    let export: vk::ExportSemaphoreCreateInfo = find_or_default(info.p_next);
    let is_exportable = export.handle_types.contains(SemaphoreType::OPAQUE_FD);
    let payload = device.new_payload(value, is_exportable)?;
    let semaphore = Semaphore::new(payload, is_timeline, Arc::clone(&device.validator));
    create(semaphore, allocator, out)
}

pub fn get_semaphore_counter_value(
    device: &Device,
    semaphore: &Semaphore,
    out: &mut u64,
) -> VkResult<()> {
    let signal = semaphore.payload.signal();
    let before = signal.get();
    let has_changed = || signal.get() != before;
    device.monitor.ease_busy_wait(semaphore, has_changed);
    *out = signal.get();
    device.monitor.check()
}

pub unsafe fn signal_semaphore(device: &Device, info: &vk::SemaphoreSignalInfo) -> VkResult<()> {
    let signal = info.semaphore.object().payload.promise();
    signal.store(info.value);
    device.monitor.notify();
    Ok(())
}

pub unsafe fn wait_semaphores(
    device: &Device,
    info: &vk::SemaphoreWaitInfo,
    timeout: u64,
) -> VkResult<()> {
    let semaphores = slice(info.p_semaphores, info.semaphore_count);
    let values = slice(info.p_values, info.semaphore_count);
    let mut targets = Vec::new();
    for (semaphore, &value) in zip(semaphores, values) {
        let signal = semaphore.object().payload.signal();
        targets.push(Target { signal, value });
    }
    let needs_all = !info.flags.contains(vk::SemaphoreWaitFlags::ANY);
    wait_for(device, &targets, needs_all, timeout)
}

pub fn create_event(
    device: &Device,
    _: &vk::EventCreateInfo,
    allocator: Allocator,
    out: &mut vk::Event,
) -> VkResult<()> {
    create(Arc::new(device.progress.new_event()), allocator, out)
}

pub fn get_event_status(device: &Device, event: &Arc<Event>) -> VkResult<()> {
    device.monitor.check()?;
    if event.is_set() {
        Err(vk::Result::EVENT_SET)
    } else {
        Err(vk::Result::EVENT_RESET)
    }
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
