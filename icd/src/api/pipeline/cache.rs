//! Pipeline caches. Their data is Vulkan's header and nothing after it.

use ash::prelude::VkResult;
use ash::vk;

use crate::api::{create, destructors};
use crate::edge::Enumeration;
use crate::handle::{Allocator, Handle};
use crate::objects::device::Device;
use crate::objects::pipeline_cache::PipelineCache;
use crate::offer::{DEVICE_ID, SHADER_UUID, VENDOR_ID};

const HEADER_BYTES: u32 = 32;

fn header() -> Vec<u8> {
    let version = vk::PipelineCacheHeaderVersion::ONE.as_raw() as u32;
    let mut bytes = Vec::new();
    for word in [HEADER_BYTES, version, VENDOR_ID, DEVICE_ID] {
        bytes.extend(word.to_le_bytes());
    }
    bytes.extend(SHADER_UUID);
    bytes
}

pub fn create_pipeline_cache(
    _: &Device,
    _: &vk::PipelineCacheCreateInfo,
    allocator: Allocator,
    out: &mut vk::PipelineCache,
) -> VkResult<()> {
    create(PipelineCache::default(), allocator, out)
}

pub fn get_pipeline_cache_data(
    _: &Device,
    _: &PipelineCache,
    out: Enumeration<u8, usize>,
) -> VkResult<()> {
    out.fill_whole(header())
}

pub unsafe fn merge_pipeline_caches(
    _: &Device,
    target: &PipelineCache,
    sources: &[vk::PipelineCache],
) -> VkResult<()> {
    for source in sources {
        target.merge(source.object());
    }
    Ok(())
}

destructors! {
    pub unsafe fn destroy_pipeline_cache(Device, PipelineCache);
}
