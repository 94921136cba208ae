//! Buffers and their views.

use ash::prelude::VkResult;
use ash::vk;
use scoria_image::Texture;

use super::memory::{report_bound, report_requirements, requirements};
use super::{create, destructors};
use crate::handle::{Allocator, Handle};
use crate::objects::buffer::Buffer;
use crate::objects::device::Device;
use crate::objects::memory::Memory;
use crate::offer::limits::MAX_RESOURCE_BYTES;

pub fn create_buffer(
    _: &Device,
    info: &vk::BufferCreateInfo,
    allocator: Allocator,
    out: &mut vk::Buffer,
) -> VkResult<()> {
    if info.size > MAX_RESOURCE_BYTES {
        return Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY);
    }
    create(Buffer::new(info.size), allocator, out)
}

pub unsafe fn create_buffer_view(
    _: &Device,
    info: &vk::BufferViewCreateInfo,
    allocator: Allocator,
    out: &mut vk::BufferView,
) -> VkResult<()> {
    let memory = info.buffer.object().range(info.offset, info.range);
    create(Texture::of_buffer(memory, info.format), allocator, out)
}

destructors! {
    pub unsafe fn destroy_buffer(Device, Buffer);
    pub unsafe fn destroy_buffer_view(Device, BufferView);
}

pub fn get_buffer_memory_requirements(
    _: &Device,
    buffer: &Buffer,
    out: &mut vk::MemoryRequirements,
) {
    *out = requirements(buffer.size());
}

pub unsafe fn get_buffer_memory_requirements2(
    _: &Device,
    info: &vk::BufferMemoryRequirementsInfo2,
    out: &mut vk::MemoryRequirements2,
) {
    report_requirements(info.buffer.object().size(), out);
}

pub unsafe fn get_device_buffer_memory_requirements(
    _: &Device,
    info: &vk::DeviceBufferMemoryRequirements,
    out: &mut vk::MemoryRequirements2,
) {
    report_requirements((*info.p_create_info).size, out);
}

pub unsafe fn bind_buffer_memory(
    _: &Device,
    buffer: &Buffer,
    memory: &Memory,
    offset: u64,
) -> VkResult<()> {
    buffer.bind(memory.from(offset));
    Ok(())
}

pub unsafe fn bind_buffer_memory2(
    device: &Device,
    infos: &[vk::BindBufferMemoryInfo],
) -> VkResult<()> {
    for info in infos {
        let memory = info.memory.object();
        bind_buffer_memory(device, info.buffer.object(), memory, info.memory_offset)?;
        report_bound(info.p_next);
    }
    Ok(())
}

pub unsafe fn get_buffer_device_address(_: &Device, info: &vk::BufferDeviceAddressInfo) -> u64 {
    let memory = info.buffer.object().from(0);
    memory.as_ptr().expose_provenance() as u64
}

/// Capture and replay of addresses is not offered.
pub fn get_buffer_opaque_capture_address(_: &Device, _: &vk::BufferDeviceAddressInfo) -> u64 {
    0
}
