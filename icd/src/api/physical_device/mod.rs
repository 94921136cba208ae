//! The one physical device, and what it says about its queues and memory.

pub mod cooperative_matrix;
mod extension_properties;
pub mod external;
pub mod features;
pub mod formats;
pub mod image_formats;
pub mod properties;

use std::ffi::c_char;

use ash::prelude::VkResult;
use ash::vk::{self, MemoryPropertyFlags as Memory, QueueGlobalPriorityKHR as Priority};
use scoria_cmdbuf::SAMPLE_LOCATION_COUNTS;
use scoria_runtime::memory_budget;

use super::instance::list_extensions;
use crate::edge::{Enumeration, fill_chain, find_mut};
use crate::objects::instance::PhysicalDevice;
use crate::objects::memory::MEMORY_TYPES;
use crate::offer::DEVICE_EXTENSIONS;
use crate::offer::queues::{FAMILIES, Family};

pub fn enumerate_device_extension_properties(
    _: &PhysicalDevice,
    layer: *const c_char,
    out: Enumeration<vk::ExtensionProperties>,
) -> VkResult<()> {
    list_extensions(DEVICE_EXTENSIONS, layer, out)
}

pub fn enumerate_device_layer_properties(
    _: &PhysicalDevice,
    out: Enumeration<vk::LayerProperties>,
) -> VkResult<()> {
    out.fill([])
}

pub fn get_physical_device_tool_properties(
    _: &PhysicalDevice,
    out: Enumeration<vk::PhysicalDeviceToolProperties>,
) -> VkResult<()> {
    out.fill([])
}

pub fn get_physical_device_queue_family_properties(
    _: &PhysicalDevice,
    out: Enumeration<vk::QueueFamilyProperties>,
) {
    let _ = out.fill(FAMILIES.map(Family::properties));
}

pub unsafe fn get_physical_device_queue_family_properties2(
    _: &PhysicalDevice,
    out: Enumeration<vk::QueueFamilyProperties2>,
) {
    let offered = [
        Priority::LOW,
        Priority::MEDIUM,
        Priority::HIGH,
        Priority::REALTIME,
    ];
    let mut priorities = [Priority::MEDIUM; vk::MAX_GLOBAL_PRIORITY_SIZE_KHR];
    priorities[..offered.len()].copy_from_slice(&offered);
    let _ = out.fill_with(FAMILIES, |out, family| {
        out.queue_family_properties = family.properties();
        fill_chain! { out.p_next,
            QueueFamilyGlobalPriorityPropertiesKHR => {
                priority_count: offered.len() as u32,
                priorities: priorities,
            }
            QueueFamilyOwnershipTransferPropertiesKHR => {
                optimal_image_transfer_to_queue_families: (1 << FAMILIES.len()) - 1,
            }
        }
    });
}

pub fn get_physical_device_memory_properties(
    device: &PhysicalDevice,
    out: &mut vk::PhysicalDeviceMemoryProperties,
) {
    *out = vk::PhysicalDeviceMemoryProperties {
        memory_type_count: MEMORY_TYPES,
        memory_heap_count: 1,
        ..Default::default()
    };
    for ty in &mut out.memory_types[..MEMORY_TYPES as usize] {
        ty.property_flags = Memory::DEVICE_LOCAL
            | Memory::HOST_VISIBLE
            | Memory::HOST_COHERENT
            | Memory::HOST_CACHED;
    }
    out.memory_heaps[0] = vk::MemoryHeap {
        size: device.heap.size,
        flags: vk::MemoryHeapFlags::DEVICE_LOCAL,
    };
}

pub unsafe fn get_physical_device_memory_properties2(
    device: &PhysicalDevice,
    out: &mut vk::PhysicalDeviceMemoryProperties2,
) {
    get_physical_device_memory_properties(device, &mut out.memory_properties);
    let Some(report) = find_mut::<vk::PhysicalDeviceMemoryBudgetPropertiesEXT>(out.p_next) else {
        return;
    };
    let usage = device.heap.used();
    report.heap_usage.fill(0);
    report.heap_usage[0] = usage;
    report.heap_budget.fill(0);
    // Vulkan allows no budget of zero.
    report.heap_budget[0] = memory_budget(usage).min(device.heap.size).max(1);
}

pub fn get_physical_device_multisample_properties(
    _: &PhysicalDevice,
    samples: vk::SampleCountFlags,
    out: &mut vk::MultisamplePropertiesEXT,
) {
    let has_locations = SAMPLE_LOCATION_COUNTS.contains(samples);
    let size = if has_locations { 1 } else { 0 };
    out.max_sample_location_grid_size = vk::Extent2D {
        width: size,
        height: size,
    };
}
