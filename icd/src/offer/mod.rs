//! What the driver says it is and can do.

#[rustfmt::skip]
mod generated;
pub mod limits;
pub mod queues;

use ash::vk;

pub use self::generated::{
    CHAINED_FEATURES, CORE_FEATURES, DEVICE_EXTENSIONS, INSTANCE_EXTENSIONS, MINOR_VERSION,
    NOT_RASTERIZATION_STATE,
};

pub const API_VERSION: u32 = vk::make_api_version(0, 1, MINOR_VERSION, generated::PATCH_VERSION);

/// Scoria has no registered vendor, and borrows nobody's.
pub const VENDOR_ID: u32 = 0;
pub const DEVICE_ID: u32 = 0;

/// Stays the same in every release that can read these pipeline caches and shader binaries.
pub const SHADER_UUID: [u8; vk::UUID_SIZE] = *b"Scoria shaders\0\0";
