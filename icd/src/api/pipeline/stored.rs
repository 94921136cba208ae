//! The format of pipeline caches.

use ash::vk;

use crate::api::physical_device::properties::{DEVICE_ID, VENDOR_ID};

/// Stays the same in every release that can read these caches and shader binaries.
pub const UUID: [u8; vk::UUID_SIZE] = *b"Scoria shaders\0\0";

/// Vulkan's header and nothing after it.
pub(super) fn empty_cache() -> Vec<u8> {
    let header = [
        32,
        vk::PipelineCacheHeaderVersion::ONE.as_raw() as u32,
        VENDOR_ID,
        DEVICE_ID,
    ];
    header
        .into_iter()
        .flat_map(u32::to_le_bytes)
        .chain(UUID)
        .collect()
}
