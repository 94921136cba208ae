//! The one physical device, and what it says about its queues, memory and features.

pub mod formats;
pub mod limits;
pub mod properties;

use std::ffi::{c_char, c_void};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use ash::prelude::VkResult;
use ash::vk::{self, MemoryPropertyFlags as Memory};

use super::instance::{Context, list_extensions};
use crate::edge::{Enumeration, chain, find_mut, slice_mut};
use crate::generated::offer::{CHAINED_FEATURES, CORE_FEATURES, DEVICE_EXTENSIONS};

pub struct PhysicalDevice {
    pub instance: Arc<Context>,
    pub heap: Arc<Heap>,
}

pub struct Heap {
    pub size: u64,
    pub used: AtomicU64,
}

impl PhysicalDevice {
    pub fn new(instance: Arc<Context>) -> PhysicalDevice {
        PhysicalDevice {
            instance,
            heap: Arc::new(Heap {
                size: scoria_runtime::memory_limit(),
                used: AtomicU64::new(0),
            }),
        }
    }
}

/// Names of features and whether each is supported, with the structure's own members.
pub(super) type FeatureList = (&'static [(&'static str, bool)], *mut vk::Bool32);

/// The structures of features in a chain.
pub(super) unsafe fn feature_lists(first: *const c_void) -> impl Iterator<Item = FeatureList> {
    chain(first).filter_map(|(s_type, structure)| {
        let is_core = s_type == vk::StructureType::PHYSICAL_DEVICE_FEATURES_2;
        let names = if is_core {
            CORE_FEATURES
        } else {
            CHAINED_FEATURES
                .iter()
                .find(|entry| entry.0 == s_type.as_raw())?
                .1
        };
        Some((
            names,
            structure.byte_add(size_of::<vk::BaseOutStructure>()).cast(),
        ))
    })
}

unsafe fn report_features((names, members): FeatureList) {
    for (member, &(_, is_supported)) in slice_mut(members, names.len()).iter_mut().zip(names) {
        *member = is_supported.into();
    }
}

pub unsafe fn get_physical_device_features(
    _: &PhysicalDevice,
    out: &mut vk::PhysicalDeviceFeatures,
) {
    report_features((CORE_FEATURES, std::ptr::from_mut(out).cast()));
}

pub unsafe fn get_physical_device_features2(
    device: &PhysicalDevice,
    out: &mut vk::PhysicalDeviceFeatures2,
) {
    get_physical_device_features(device, &mut out.features);
    for list in feature_lists(out.p_next) {
        report_features(list);
    }
}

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

fn queue_family() -> vk::QueueFamilyProperties {
    vk::QueueFamilyProperties {
        queue_flags: vk::QueueFlags::GRAPHICS | vk::QueueFlags::COMPUTE | vk::QueueFlags::TRANSFER,
        queue_count: 1,
        timestamp_valid_bits: 64,
        min_image_transfer_granularity: vk::Extent3D {
            width: 1,
            height: 1,
            depth: 1,
        },
    }
}

pub fn get_physical_device_queue_family_properties(
    _: &PhysicalDevice,
    out: Enumeration<vk::QueueFamilyProperties>,
) {
    let _ = out.fill([queue_family()]);
}

pub fn get_physical_device_queue_family_properties2(
    _: &PhysicalDevice,
    out: Enumeration<vk::QueueFamilyProperties2>,
) {
    let _ = out.fill_with([queue_family()], |out, family| {
        out.queue_family_properties = family
    });
}

pub fn get_physical_device_memory_properties(
    device: &PhysicalDevice,
    out: &mut vk::PhysicalDeviceMemoryProperties,
) {
    *out = vk::PhysicalDeviceMemoryProperties {
        memory_type_count: 1,
        memory_heap_count: 1,
        ..Default::default()
    };
    out.memory_types[0].property_flags =
        Memory::DEVICE_LOCAL | Memory::HOST_VISIBLE | Memory::HOST_COHERENT | Memory::HOST_CACHED;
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
    let usage = device.heap.used.load(Ordering::Relaxed);
    // Vulkan allows no budget of zero.
    let budget = scoria_runtime::memory_budget(usage)
        .min(device.heap.size)
        .max(1);
    let first_heap = |bytes: u64| std::array::from_fn(|heap| if heap == 0 { bytes } else { 0 });
    report.heap_budget = first_heap(budget);
    report.heap_usage = first_heap(usage);
}

pub fn get_physical_device_multisample_properties(
    _: &PhysicalDevice,
    samples: vk::SampleCountFlags,
    out: &mut vk::MultisamplePropertiesEXT,
) {
    let size = limits::SAMPLE_LOCATION_COUNTS.contains(samples).into();
    out.max_sample_location_grid_size = vk::Extent2D {
        width: size,
        height: size,
    };
}
