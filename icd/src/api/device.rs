//! Logical devices.

use ash::prelude::VkResult;
use ash::vk::{self, PeerMemoryFeatureFlags as Peer};
use scoria_cmdbuf::validation::VULKAN_1_3;

use super::create;
use super::instance::choose_extensions;
use super::physical_device::features::choose_features;
use crate::edge::slice;
use crate::handle::{Allocator, Handle};
use crate::objects::device::{Device, QueueName};
use crate::objects::instance::PhysicalDevice;
use crate::offer::DEVICE_EXTENSIONS;
use crate::offer::queues::FAMILIES;

/// Of those that are asked for, the ones that exist. Priorities change nothing.
unsafe fn queue_names(info: &vk::DeviceCreateInfo) -> Vec<QueueName> {
    let mut names = Vec::new();
    for given in slice(info.p_queue_create_infos, info.queue_create_info_count) {
        let family = given.queue_family_index;
        let most = FAMILIES
            .get(family as usize)
            .map_or(0, |family| family.count);
        names.extend((0..given.queue_count.min(most)).map(|index| QueueName { family, index }));
    }
    names
}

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
    let device = Device::new(physical, enabled, queue_names(info), allocator)?;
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

pub fn get_device_queue(device: &Device, family: u32, index: u32, out: &mut vk::Queue) {
    *out = device.queue_handle(QueueName { family, index });
}

pub fn get_device_queue2(device: &Device, info: &vk::DeviceQueueInfo2, out: &mut vk::Queue) {
    *out = vk::Queue::null();
    if info.flags.is_empty() {
        get_device_queue(device, info.queue_family_index, info.queue_index, out);
    }
}

pub fn device_wait_idle(device: &Device) -> VkResult<()> {
    // Each is waited for even on a lost device, so that all have let go of the application's memory.
    let mut outcome = Ok(());
    for queue in device.queues() {
        outcome = outcome.and(queue.wait_idle());
    }
    outcome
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
