//! Command pools, and the life cycle of command buffers.

use std::collections::HashMap;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk::{self, Handle as _};
use scoria_cmdbuf::validation::{Call, Validator};
use scoria_cmdbuf::{Command, Recorder, Recording, StateChange, Transfer};
use scoria_kernel::Descriptor;
use scoria_runtime::Mutex;

use super::descriptor::layout::Layout;
use super::device::Device;
use super::{Allocator, create, destructors};
use crate::edge::slice_mut;
use crate::handle::{Handle, Owned};
use crate::messages::print_once;

#[derive(Default)]
pub struct CommandPool {
    buffers: Mutex<HashMap<vk::CommandBuffer, Owned<vk::CommandBuffer>>>,
}

pub struct CommandBuffer {
    validator: Arc<Validator>,
    open: Option<Open>,
    finished: Recording,
}

type Pushed = (Arc<Layout>, Arc<[Descriptor]>);

/// A command buffer in the recording state.
pub struct Open {
    recorder: Recorder,
    /// The command that is being recorded.
    pub name: &'static str,
    /// For graphics and for compute, the layout and the descriptors that were last pushed.
    pub pushed: [Option<Pushed>; 2],
}

impl Deref for Open {
    type Target = Recorder;

    fn deref(&self) -> &Recorder {
        &self.recorder
    }
}

impl DerefMut for Open {
    fn deref_mut(&mut self) -> &mut Recorder {
        &mut self.recorder
    }
}

impl Open {
    pub fn set(&mut self, change: StateChange) {
        self.recorder.set_state(self.name, change);
    }
    pub fn transfer(&mut self, transfer: Transfer) {
        self.push(Command::Transfer(Box::new(transfer)));
    }
}

impl CommandBuffer {
    pub fn recording(&self) -> Recording {
        self.finished.clone()
    }

    fn reset(&mut self, releases_memory: bool) {
        self.open = None;
        self.finished = if releases_memory {
            Recording::default()
        } else {
            std::mem::take(&mut self.finished).emptied()
        };
    }
}

unsafe fn exclusive<'a>(handle: vk::CommandBuffer, command: &str) -> Option<&'a mut CommandBuffer> {
    let buffer = handle.pointer().map(|buffer| &mut *buffer);
    if buffer.is_none() {
        // Without a command buffer there is no way to the instance and its messengers.
        print_once(
            &Call::NotACommandBuffer
                .violation(command, &format!("commandBuffer is {:#x}", handle.as_raw())),
        );
    }
    buffer
}

/// What every `vkCmd` entry point starts with.
#[inline]
pub unsafe fn recording<'a>(
    handle: vk::CommandBuffer,
    command: &'static str,
) -> Option<&'a mut Open> {
    let buffer = exclusive(handle, command)?;
    match &mut buffer.open {
        Some(open) => open.name = command,
        None => buffer.validator.report(
            &Call::NotRecording.violation(command, "commandBuffer is not in the recording state"),
        ),
    }
    buffer.open.as_mut()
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
    let buffers = pool.buffers.lock();
    for buffer in buffers
        .keys()
        .filter_map(|&buffer| exclusive(buffer, "vkResetCommandPool"))
    {
        buffer.reset(!flags.is_empty());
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
    let allocate = |_| {
        Handle::create(
            CommandBuffer {
                validator: Arc::clone(&device.validator),
                open: None,
                finished: Recording::default(),
            },
            None,
        )
        .map(Owned)
    };
    let allocated: Vec<Owned<vk::CommandBuffer>> =
        (0..out.len()).map(allocate).collect::<VkResult<_>>()?;
    let mut buffers = info.command_pool.object().buffers.lock();
    for (out, buffer) in out.iter_mut().zip(allocated) {
        *out = buffer.0;
        buffers.insert(buffer.0, buffer);
    }
    Ok(())
}

pub fn free_command_buffers(_: &Device, pool: &CommandPool, buffers: &[vk::CommandBuffer]) {
    let mut owned = pool.buffers.lock();
    for buffer in buffers.iter() {
        drop(owned.remove(buffer));
    }
}

pub unsafe fn begin_command_buffer(
    handle: vk::CommandBuffer,
    _: &vk::CommandBufferBeginInfo,
) -> VkResult<()> {
    let buffer =
        exclusive(handle, "vkBeginCommandBuffer").ok_or(vk::Result::ERROR_VALIDATION_FAILED_EXT)?;
    let recorder = Recorder::new(
        Arc::clone(&buffer.validator),
        std::mem::take(&mut buffer.finished),
    );
    buffer.open = Some(Open {
        recorder,
        name: "",
        pushed: [None, None],
    });
    Ok(())
}

pub unsafe fn end_command_buffer(handle: vk::CommandBuffer) -> VkResult<()> {
    let buffer =
        exclusive(handle, "vkEndCommandBuffer").ok_or(vk::Result::ERROR_VALIDATION_FAILED_EXT)?;
    if let Some(open) = buffer.open.take() {
        buffer.finished = open.recorder.finish()?;
    }
    Ok(())
}

pub unsafe fn reset_command_buffer(
    handle: vk::CommandBuffer,
    flags: vk::CommandBufferResetFlags,
) -> VkResult<()> {
    exclusive(handle, "vkResetCommandBuffer")
        .map(|buffer| buffer.reset(!flags.is_empty()))
        .ok_or(vk::Result::ERROR_VALIDATION_FAILED_EXT)
}

pub unsafe fn cmd_execute_commands(open: &mut Open, secondaries: &[vk::CommandBuffer]) {
    for secondary in secondaries.iter() {
        open.execute(secondary.object().recording());
    }
}

/// There is only one device in the group.
pub fn cmd_set_device_mask(_: &mut Open, _mask: u32) {}
