//! Buffers and their views.

use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk::{self, BufferUsageFlags as Usage};

use super::memory::new_sparse_range;
use super::memory::{Needs, report_bound, report_requirements, requirements};
use super::{create, destructors};
use crate::edge::find;
use crate::handle::{Allocator, Handle};
use crate::objects::buffer::{Buffer, BufferView, SparseMemory};
use crate::objects::device::Device;
use crate::objects::memory::Memory;
use crate::offer::limits::MAX_RESOURCE_BYTES;

unsafe fn holds_descriptors(info: &vk::BufferCreateInfo) -> bool {
    let usage = match find::<vk::BufferUsageFlags2CreateInfoKHR>(info.p_next) {
        Some(newer) => Usage::from_raw(newer.usage.as_raw() as u32),
        None => info.usage,
    };
    usage.intersects(Usage::RESOURCE_DESCRIPTOR_BUFFER_EXT | Usage::SAMPLER_DESCRIPTOR_BUFFER_EXT)
}

fn is_sparse(info: &vk::BufferCreateInfo) -> bool {
    info.flags.contains(vk::BufferCreateFlags::SPARSE_BINDING)
}

fn needs_of(buffer: &Buffer) -> Needs {
    Needs {
        size: buffer.size(),
        is_sparse: buffer.sparse.is_some(),
    }
}

pub unsafe fn create_buffer(
    device: &Device,
    info: &vk::BufferCreateInfo,
    allocator: Allocator,
    out: &mut vk::Buffer,
) -> VkResult<()> {
    if info.size > MAX_RESOURCE_BYTES {
        return Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY);
    }
    let book = holds_descriptors(info).then(|| Arc::clone(&device.descriptor_buffers));
    if !is_sparse(info) {
        return create(Buffer::new(info.size, book, None), allocator, out);
    }
    let range = new_sparse_range(device, info.size)?;
    device.shared.sparse_buffers.watch(&range);
    let memory = range.region().slice(0, info.size as usize);
    let _address = device.addresses.enter(memory);
    let buffer = Buffer::new(info.size, book, Some(SparseMemory { _address, range }));
    buffer.bind(memory);
    create(buffer, allocator, out)
}

pub unsafe fn create_buffer_view(
    _: &Device,
    info: &vk::BufferViewCreateInfo,
    allocator: Allocator,
    out: &mut vk::BufferView,
) -> VkResult<()> {
    let memory = info.buffer.object().range(info.offset, info.range);
    let format = info.format;
    create(BufferView { memory, format }, allocator, out)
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
    *out = requirements(needs_of(buffer));
}

pub unsafe fn get_buffer_memory_requirements2(
    _: &Device,
    info: &vk::BufferMemoryRequirementsInfo2,
    out: &mut vk::MemoryRequirements2,
) {
    report_requirements(needs_of(info.buffer.object()), out);
}

pub unsafe fn get_device_buffer_memory_requirements(
    _: &Device,
    info: &vk::DeviceBufferMemoryRequirements,
    out: &mut vk::MemoryRequirements2,
) {
    let info = &*info.p_create_info;
    let needs = Needs {
        size: info.size,
        is_sparse: is_sparse(info),
    };
    report_requirements(needs, out);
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
