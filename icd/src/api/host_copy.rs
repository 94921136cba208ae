//! `VK_EXT_host_image_copy`. With the `MEMCPY` flag too, the host's memory holds rows without gaps.

use std::ffi::c_void;

use ash::prelude::VkResult;
use ash::vk;
use scoria_image::{BufferImageCopy, Transfers};
use scoria_runtime::Region;

use crate::edge::slice;
use crate::handle::Handle;
use crate::objects::device::Device;

/// The application gives no size, and the copy touches only the rows that it names.
unsafe fn unbounded(pointer: *const c_void) -> Region {
    let length = isize::MAX as usize - pointer.addr();
    Region::new(pointer.cast_mut().cast(), length)
}

macro_rules! host_region {
    ($region:expr) => {
        BufferImageCopy {
            memory: unbounded($region.p_host_pointer),
            row_length: $region.memory_row_length,
            image_height: $region.memory_image_height,
            subresource: $region.image_subresource,
            offset: $region.image_offset,
            extent: $region.image_extent,
        }
    };
}

pub unsafe fn copy_memory_to_image(
    _: &Device,
    info: &vk::CopyMemoryToImageInfoEXT,
) -> VkResult<()> {
    let image = info.dst_image.object().contents();
    for region in slice(info.p_regions, info.region_count) {
        Transfers::default().copy_to_image(&image, &host_region!(region));
    }
    Ok(())
}

pub unsafe fn copy_image_to_memory(
    _: &Device,
    info: &vk::CopyImageToMemoryInfoEXT,
) -> VkResult<()> {
    let image = info.src_image.object().contents();
    for region in slice(info.p_regions, info.region_count) {
        Transfers::default().copy_from_image(&image, &host_region!(region));
    }
    Ok(())
}

pub unsafe fn copy_image_to_image(_: &Device, info: &vk::CopyImageToImageInfoEXT) -> VkResult<()> {
    let source = info.src_image.object().contents();
    let destination = info.dst_image.object().contents();
    for region in slice(info.p_regions, info.region_count) {
        Transfers::default().copy_image(&source, &destination, region);
    }
    Ok(())
}

pub fn transition_image_layout(
    _: &Device,
    _: &[vk::HostImageLayoutTransitionInfoEXT],
) -> VkResult<()> {
    Ok(())
}
