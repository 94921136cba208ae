//! Logical devices.

use ash::prelude::VkResult;
use ash::vk::{self, PeerMemoryFeatureFlags as Peer};
use scoria_cmdbuf::validation::VULKAN_1_3;

use super::create;
use super::instance::choose_extensions;
use super::physical_device::features::choose_features;
use crate::handle::{Allocator, Handle};
use crate::objects::device::Device;
use crate::objects::instance::PhysicalDevice;
use crate::offer::DEVICE_EXTENSIONS;

pub unsafe fn create_device(
    physical: &PhysicalDevice,
    info: &vk::DeviceCreateInfo,
    allocator: Allocator,
    out: &mut vk::Device,
) -> VkResult<()> {
    let mut enabled = choose_extensions(
        DEVICE_EXTENSIONS,
        info.pp_enabled_extension_names,
        info.enabled_extension_count,
    )?;
    let features = choose_features(info)?;
    enabled.extend(features);
    if physical.instance.minor_version >= 3 {
        enabled.insert(VULKAN_1_3);
    }
    let device = Device::new(physical, enabled, allocator)?;
    create(device, allocator, out)
}

pub unsafe fn destroy_device(handle: vk::Device, _: Allocator) {
    // A forked child lacks the threads that this would join.
    if let Some(device) = handle.optional()
        && !device.monitor.is_inherited()
    {
        handle.destroy();
    }
}

pub fn get_device_queue(device: &Device, _family: u32, _index: u32, out: &mut vk::Queue) {
    *out = device.queue_handle();
}

pub fn get_device_queue2(device: &Device, info: &vk::DeviceQueueInfo2, out: &mut vk::Queue) {
    *out = if info.flags.is_empty() {
        device.queue_handle()
    } else {
        vk::Queue::null()
    };
}

pub fn device_wait_idle(device: &Device) -> VkResult<()> {
    device.queue().wait_idle()
}

pub fn get_device_group_peer_memory_features(
    _: &Device,
    _heap: u32,
    _local: u32,
    _remote: u32,
    out: &mut Peer,
) {
    *out = Peer::COPY_SRC | Peer::COPY_DST | Peer::GENERIC_SRC | Peer::GENERIC_DST;
}
