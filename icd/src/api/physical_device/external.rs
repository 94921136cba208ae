//! Which kinds of handle can be imported and exported.

use ash::vk::{
    self, ExternalFenceFeatureFlags as FenceFeature, ExternalFenceHandleTypeFlags as FenceType,
    ExternalMemoryFeatureFlags as MemoryFeature, ExternalMemoryHandleTypeFlags as MemoryType,
    ExternalSemaphoreFeatureFlags as SemaphoreFeature,
    ExternalSemaphoreHandleTypeFlags as SemaphoreType,
};

use crate::edge::find_or_default;
use crate::objects::instance::PhysicalDevice;

pub(super) fn external_memory(kind: MemoryType) -> vk::ExternalMemoryProperties {
    let mut properties = vk::ExternalMemoryProperties::default().compatible_handle_types(kind);
    if kind == MemoryType::HOST_ALLOCATION_EXT {
        properties.external_memory_features = MemoryFeature::IMPORTABLE;
    } else if kind == MemoryType::OPAQUE_FD {
        properties.external_memory_features = MemoryFeature::IMPORTABLE | MemoryFeature::EXPORTABLE;
        properties.export_from_imported_handle_types = kind;
    }
    properties
}

pub fn get_physical_device_external_buffer_properties(
    _: &PhysicalDevice,
    info: &vk::PhysicalDeviceExternalBufferInfo,
    out: &mut vk::ExternalBufferProperties,
) {
    out.external_memory_properties = external_memory(info.handle_type);
    // Only the device's own page file can be mapped into a sparse range.
    if info.flags.contains(vk::BufferCreateFlags::SPARSE_BINDING) {
        out.external_memory_properties =
            vk::ExternalMemoryProperties::default().compatible_handle_types(info.handle_type);
    }
}

pub fn get_physical_device_external_fence_properties(
    _: &PhysicalDevice,
    info: &vk::PhysicalDeviceExternalFenceInfo,
    out: &mut vk::ExternalFenceProperties,
) {
    let kind = info.handle_type & (FenceType::OPAQUE_FD | FenceType::SYNC_FD);
    out.compatible_handle_types = kind;
    out.export_from_imported_handle_types = kind;
    out.external_fence_features = if kind.is_empty() {
        FenceFeature::empty()
    } else {
        FenceFeature::IMPORTABLE | FenceFeature::EXPORTABLE
    };
}

pub unsafe fn get_physical_device_external_semaphore_properties(
    _: &PhysicalDevice,
    info: &vk::PhysicalDeviceExternalSemaphoreInfo,
    out: &mut vk::ExternalSemaphoreProperties,
) {
    let type_info: vk::SemaphoreTypeCreateInfo = find_or_default(info.p_next);
    let offered = if type_info.semaphore_type == vk::SemaphoreType::TIMELINE {
        SemaphoreType::OPAQUE_FD
    } else {
        SemaphoreType::OPAQUE_FD | SemaphoreType::SYNC_FD
    };
    let kind = info.handle_type & offered;
    out.compatible_handle_types = kind;
    out.export_from_imported_handle_types = kind;
    out.external_semaphore_features = if kind.is_empty() {
        SemaphoreFeature::empty()
    } else {
        SemaphoreFeature::IMPORTABLE | SemaphoreFeature::EXPORTABLE
    };
}
