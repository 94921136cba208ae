//! Sharing memory, fences and semaphores by file descriptor.
//!
//! An opaque descriptor is a sealed memory file. Only the kernel can make a sync file, so exporting one waits for the
//! work and gives −1, which stands for a signalled one. Work that itself waits for the application gets a stand-in.

use std::sync::Arc;
use std::time::Duration;

use ash::prelude::VkResult;
use ash::vk::{
    self, ExternalFenceHandleTypeFlags as FenceType, ExternalMemoryHandleTypeFlags as MemoryType,
    ExternalSemaphoreHandleTypeFlags as SemaphoreType,
};
use scoria_runtime::{FileDescriptor, SharedMemory, SyncFile};

use crate::handle::Handle;
use crate::objects::device::Device;
use crate::signal::{Counter, Payload, Wait};

const INVALID: vk::Result = vk::Result::ERROR_INVALID_EXTERNAL_HANDLE;
/// In place of the descriptor of a sync file.
const ALREADY_SIGNALLED: i32 = -1;

/// The descriptor stays the application's until it is passed to `close_imported`.
pub(super) unsafe fn open_shared(
    device: &Device,
    descriptor: i32,
    bytes: usize,
) -> VkResult<SharedMemory> {
    let opened =
        FileDescriptor::duplicate_raw(descriptor).and_then(|own| SharedMemory::open(own, bytes));
    opened.map_err(|error| {
        let reason = format!("cannot import the file descriptor {descriptor}: {error}");
        device.fail(INVALID, &reason)
    })
}

pub(super) unsafe fn close_imported(descriptor: i32) {
    drop(FileDescriptor::from_raw(descriptor));
}

unsafe fn import(
    device: &Device,
    payload: &Payload,
    descriptor: i32,
    is_sync_file: bool,
    is_temporary: bool,
) -> VkResult<()> {
    let counter = if is_sync_file && descriptor == ALREADY_SIGNALLED {
        Counter::own(1)
    } else if is_sync_file && descriptor >= 0 {
        let own = FileDescriptor::duplicate_raw(descriptor).or(Err(INVALID))?;
        Counter::SyncFile(SyncFile::import(own))
    } else {
        let memory = open_shared(device, descriptor, Counter::SHARED_BYTES)?;
        Counter::Shared(memory)
    };
    if descriptor >= 0 {
        close_imported(descriptor);
        device.monitor.start_polling();
    }
    payload.import(counter, is_temporary || is_sync_file);
    Ok(())
}

fn export(device: &Device, memory: Option<&SharedMemory>) -> VkResult<i32> {
    let Some(memory) = memory else {
        let reason = "cannot export an object that was not created with the OPAQUE_FD handle type";
        return Err(device.fail(vk::Result::ERROR_UNKNOWN, reason));
    };
    match memory.export() {
        Ok(descriptor) => Ok(descriptor.into_raw()),
        Err(_) => Err(vk::Result::ERROR_TOO_MANY_OBJECTS),
    }
}

fn export_counter(device: &Device, payload: &Payload) -> VkResult<i32> {
    let signal = payload.signal();
    let memory = match &*signal {
        Counter::Shared(memory) => Some(memory),
        _ => None,
    };
    export(device, memory)
}

/// `wait` is what was taken from `payload`.
fn export_sync_file(device: &Device, payload: &Payload, wait: Option<Wait>) -> VkResult<i32> {
    let Some(wait) = wait else {
        let reason = "cannot export a sync file from an object that is not signalled and has no signal pending";
        return Err(device.fail(vk::Result::ERROR_UNKNOWN, reason));
    };
    let signal = Arc::clone(&wait.signal);
    let exported = match &*signal {
        Counter::SyncFile(imported) if !imported.is_signalled() => imported.export(),
        _ => {
            let progress = &device.progress;
            let is_over = progress.wait_unless_stalled(Duration::ZERO, || wait.is_over())?;
            if is_over {
                wait.finish();
                return Ok(ALREADY_SIGNALLED);
            }
            progress.export_pending(wait)
        }
    };
    match exported {
        Ok(descriptor) => Ok(descriptor.into_raw()),
        Err(error) => {
            payload.give_back(signal);
            let reason = format!("cannot export a sync file: {error}");
            Err(device.fail(vk::Result::ERROR_TOO_MANY_OBJECTS, &reason))
        }
    }
}

pub unsafe fn get_memory_fd(
    device: &Device,
    info: &vk::MemoryGetFdInfoKHR,
    out: &mut i32,
) -> VkResult<()> {
    *out = export(device, info.memory.object().file())?;
    Ok(())
}

/// It is not for opaque descriptors, which are the only kind that Scoria imports as memory.
pub fn get_memory_fd_properties(
    _: &Device,
    _: MemoryType,
    _: i32,
    _: &mut vk::MemoryFdPropertiesKHR,
) -> VkResult<()> {
    Err(INVALID)
}

pub unsafe fn get_fence_fd(
    device: &Device,
    info: &vk::FenceGetFdInfoKHR,
    out: &mut i32,
) -> VkResult<()> {
    let fence = info.fence.object();
    *out = if info.handle_type == FenceType::SYNC_FD {
        let wait = fence.take_and_reset();
        export_sync_file(device, fence, wait)?
    } else {
        export_counter(device, fence)?
    };
    Ok(())
}

pub unsafe fn import_fence_fd(device: &Device, info: &vk::ImportFenceFdInfoKHR) -> VkResult<()> {
    let is_temporary = info.flags.contains(vk::FenceImportFlags::TEMPORARY);
    let is_sync_file = info.handle_type == FenceType::SYNC_FD;
    let payload = info.fence.object();
    import(device, payload, info.fd, is_sync_file, is_temporary)
}

pub unsafe fn get_semaphore_fd(
    device: &Device,
    info: &vk::SemaphoreGetFdInfoKHR,
    out: &mut i32,
) -> VkResult<()> {
    let payload = &info.semaphore.object().payload;
    *out = if info.handle_type == SemaphoreType::SYNC_FD {
        let wait = payload.take();
        export_sync_file(device, payload, wait)?
    } else {
        export_counter(device, payload)?
    };
    Ok(())
}

pub unsafe fn import_semaphore_fd(
    device: &Device,
    info: &vk::ImportSemaphoreFdInfoKHR,
) -> VkResult<()> {
    let is_temporary = info.flags.contains(vk::SemaphoreImportFlags::TEMPORARY);
    let is_sync_file = info.handle_type == SemaphoreType::SYNC_FD;
    let payload = &info.semaphore.object().payload;
    import(device, payload, info.fd, is_sync_file, is_temporary)
}
