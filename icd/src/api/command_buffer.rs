//! Command pools, and the life cycle of command buffers.

use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk::{self, Handle as _};
use scoria_cmdbuf::validation::Call;

use super::{create, destructors};
use crate::edge::slice_mut;
use crate::handle::{Allocator, Handle, Owned};
use crate::messages::print_once;
use crate::objects::command_buffer::{Addresses, CommandBuffer, CommandPool, Open};
use crate::objects::device::Device;

/// # Safety
/// As for [`Handle::exclusive`].
unsafe fn exclusive<'a>(
    handle: vk::CommandBuffer,
    command: &str,
) -> VkResult<&'a mut CommandBuffer> {
    let Some(buffer) = handle.exclusive() else {
        let fault = format!("commandBuffer is {:#x}", handle.as_raw());
        // Without a command buffer there is no way to the instance and its messengers.
        print_once(&Call::NotACommandBuffer.violation(command, &fault));
        return Err(vk::Result::ERROR_VALIDATION_FAILED_EXT);
    };
    Ok(buffer)
}

/// What every `vkCmd` entry point starts with.
///
/// # Safety
/// As for [`Handle::exclusive`].
#[inline]
pub unsafe fn recording<'a>(
    handle: vk::CommandBuffer,
    command: &'static str,
) -> Option<&'a mut Open> {
    let buffer = exclusive(handle, command).ok()?;
    buffer.open_for(command)
}

pub fn create_command_pool(
    _: &Device,
    _: &vk::CommandPoolCreateInfo,
    allocator: Allocator,
    out: &mut vk::CommandPool,
) -> VkResult<()> {
    create(CommandPool::default(), allocator, out)
}

destructors! {
    pub unsafe fn destroy_command_pool(Device, CommandPool);
}

pub unsafe fn reset_command_pool(
    _: &Device,
    pool: &CommandPool,
    flags: vk::CommandPoolResetFlags,
) -> VkResult<()> {
    let releases_memory = !flags.is_empty();
    let buffers = pool.buffers.lock();
    for &handle in buffers.keys() {
        if let Ok(buffer) = exclusive(handle, "vkResetCommandPool") {
            buffer.reset(releases_memory);
        }
    }
    Ok(())
}

/// A pool keeps no memory beyond that of its command buffers.
pub fn trim_command_pool(_: &Device, _: &CommandPool, _: vk::CommandPoolTrimFlags) {}

pub unsafe fn allocate_command_buffers(
    device: &Device,
    info: &vk::CommandBufferAllocateInfo,
    out: *mut vk::CommandBuffer,
) -> VkResult<()> {
    let out = slice_mut(out, info.command_buffer_count);
    out.fill(vk::CommandBuffer::null());
    // Either all are handed out or none.
    let mut allocated = Vec::new();
    for _ in 0..out.len() {
        let addresses = Addresses {
            memory: Arc::clone(&device.addresses),
            descriptor_buffers: Arc::clone(&device.descriptor_buffers),
        };
        let buffer = CommandBuffer::new(Arc::clone(&device.validator), addresses);
        allocated.push(Owned::new(buffer, Allocator::default())?);
    }
    let mut buffers = info.command_pool.object().buffers.lock();
    for (out, buffer) in out.iter_mut().zip(allocated) {
        *out = buffer.handle();
        buffers.insert(*out, buffer);
    }
    Ok(())
}

pub fn free_command_buffers(_: &Device, pool: &CommandPool, buffers: &[vk::CommandBuffer]) {
    let mut owned = pool.buffers.lock();
    for buffer in buffers {
        owned.remove(buffer);
    }
}

pub unsafe fn begin_command_buffer(
    handle: vk::CommandBuffer,
    _: &vk::CommandBufferBeginInfo,
) -> VkResult<()> {
    let buffer = exclusive(handle, "vkBeginCommandBuffer")?;
    buffer.begin();
    Ok(())
}

pub unsafe fn end_command_buffer(handle: vk::CommandBuffer) -> VkResult<()> {
    let buffer = exclusive(handle, "vkEndCommandBuffer")?;
    buffer.end()
}

pub unsafe fn reset_command_buffer(
    handle: vk::CommandBuffer,
    flags: vk::CommandBufferResetFlags,
) -> VkResult<()> {
    let releases_memory = !flags.is_empty();
    let buffer = exclusive(handle, "vkResetCommandBuffer")?;
    buffer.reset(releases_memory);
    Ok(())
}

pub unsafe fn cmd_execute_commands(open: &mut Open, secondaries: &[vk::CommandBuffer]) {
    for secondary in secondaries {
        open.execute(secondary.object().recording());
    }
}

/// There is only one device in the group.
pub fn cmd_set_device_mask(_: &mut Open, _mask: u32) {}
