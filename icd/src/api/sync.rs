//! Fences, semaphores and events, as the host uses them.

use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk;
use scoria_cmdbuf::Event;

use super::device::Device;
use super::external::new_payload;
use super::{Allocator, create, destructors};
use crate::edge::{find, slice};
use crate::handle::Handle;
use crate::queue::Wait;
use crate::signal::{Payload, Signal};

pub struct Semaphore {
    pub payload: Payload,
    is_timeline: bool,
}

impl Semaphore {
    /// A binary semaphore ignores `value`, here and in `signalled`.
    pub fn awaited(&self, value: u64) -> Wait {
        Wait { signal: self.payload.consume(), value: self.is_timeline.then_some(value) }
    }

    pub fn signalled(&self, value: u64) -> (Signal, u64) {
        (self.payload.signal(), if self.is_timeline { value } else { 1 })
    }
}

fn wait_for(device: &Device, targets: &[(Signal, u64)], all: bool, timeout: u64) -> VkResult<()> {
    let has_come = |(signal, value): &(Signal, u64)| signal.get() >= *value;
    device.monitor.wait(timeout, || if all { targets.iter().all(has_come) } else { targets.iter().any(has_come) })
}

pub unsafe fn create_fence(
    device: &Device,
    info: &vk::FenceCreateInfo,
    allocator: Allocator,
    out: &mut vk::Fence,
) -> VkResult<()> {
    let is_exportable = find::<vk::ExportFenceCreateInfo>(info.p_next)
        .is_some_and(|export| export.handle_types.contains(vk::ExternalFenceHandleTypeFlags::OPAQUE_FD));
    create(
        new_payload(device, info.flags.contains(vk::FenceCreateFlags::SIGNALED).into(), is_exportable)?,
        allocator,
        out,
    )
}

pub fn get_fence_status(device: &Device, fence: &Payload) -> VkResult<()> {
    // Read first, because a lost device signals its fences too.
    let status = if fence.signal().get() > 0 { Ok(()) } else { Err(vk::Result::NOT_READY) };
    device.monitor.check().and(status)
}

pub unsafe fn reset_fences(_: &Device, fences: &[vk::Fence]) -> VkResult<()> {
    fences.iter().for_each(|fence| fence.object().reset());
    Ok(())
}

pub unsafe fn wait_for_fences(device: &Device, fences: &[vk::Fence], all: vk::Bool32, timeout: u64) -> VkResult<()> {
    let targets: Vec<(Signal, u64)> = fences.iter().map(|fence| (fence.object().signal(), 1)).collect();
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
    let is_exportable = find::<vk::ExportSemaphoreCreateInfo>(info.p_next)
        .is_some_and(|export| export.handle_types.contains(vk::ExternalSemaphoreHandleTypeFlags::OPAQUE_FD));
    create(
        Semaphore {
            payload: new_payload(device, timeline.map_or(0, |timeline| timeline.initial_value), is_exportable)?,
            is_timeline: timeline.is_some(),
        },
        allocator,
        out,
    )
}

pub fn get_semaphore_counter_value(device: &Device, semaphore: &Semaphore, out: &mut u64) -> VkResult<()> {
    *out = semaphore.payload.signal().get();
    device.monitor.check()
}

pub unsafe fn signal_semaphore(device: &Device, info: &vk::SemaphoreSignalInfo) -> VkResult<()> {
    device.monitor.set(&info.semaphore.object().payload.signal(), info.value);
    Ok(())
}

pub unsafe fn wait_semaphores(device: &Device, info: &vk::SemaphoreWaitInfo, timeout: u64) -> VkResult<()> {
    let signals =
        slice(info.p_semaphores, info.semaphore_count).iter().map(|semaphore| semaphore.object().payload.signal());
    let targets: Vec<(Signal, u64)> = signals.zip(slice(info.p_values, info.semaphore_count).iter().copied()).collect();
    wait_for(device, &targets, !info.flags.contains(vk::SemaphoreWaitFlags::ANY), timeout)
}

pub fn create_event(_: &Device, _: &vk::EventCreateInfo, allocator: Allocator, out: &mut vk::Event) -> VkResult<()> {
    create(Arc::default(), allocator, out)
}

pub fn get_event_status(device: &Device, event: &Arc<Event>) -> VkResult<()> {
    device.monitor.check().and(Err(if event.is_set() { vk::Result::EVENT_SET } else { vk::Result::EVENT_RESET }))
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
