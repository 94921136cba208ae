//! Sharing memory, fences and semaphores by file descriptor.
//!
//! An opaque descriptor is a sealed memory file. Only the kernel can make a sync file, so exporting one waits for the
//! work and gives −1, which stands for a signalled one. Work that itself waits for the application gets a stand-in.

use std::io;

use std::sync::Arc;
use std::time::Duration;

use ash::prelude::VkResult;
use ash::vk::{
    self, ExternalFenceHandleTypeFlags as FenceType, ExternalMemoryHandleTypeFlags as MemoryType,
};
use ash::vk::{
    ExternalMemoryFeatureFlags as MemoryFeature, ExternalSemaphoreHandleTypeFlags as SemaphoreType,
};

use super::device::Device;
use super::physical_device::PhysicalDevice;
use crate::edge::find;
use crate::handle::Handle;
use crate::signal::{Counter, Payload, Wait};
use scoria_runtime::SyncFile;
use scoria_runtime::{FileDescriptor, SharedMemory};

const INVALID: vk::Result = vk::Result::ERROR_INVALID_EXTERNAL_HANDLE;

pub(super) fn external_memory(kind: MemoryType) -> vk::ExternalMemoryProperties {
    let (external_memory_features, export_from_imported_handle_types) = match kind {
        MemoryType::HOST_ALLOCATION_EXT => (MemoryFeature::IMPORTABLE, MemoryType::empty()),
        MemoryType::OPAQUE_FD => (MemoryFeature::IMPORTABLE | MemoryFeature::EXPORTABLE, kind),
        _ => Default::default(),
    };
    vk::ExternalMemoryProperties {
        external_memory_features,
        export_from_imported_handle_types,
        compatible_handle_types: kind,
    }
}

pub fn get_physical_device_external_buffer_properties(
    _: &PhysicalDevice,
    info: &vk::PhysicalDeviceExternalBufferInfo,
    out: &mut vk::ExternalBufferProperties,
) {
    out.external_memory_properties = external_memory(info.handle_type);
}

pub fn get_physical_device_external_fence_properties(
    _: &PhysicalDevice,
    info: &vk::PhysicalDeviceExternalFenceInfo,
    out: &mut vk::ExternalFenceProperties,
) {
    use vk::ExternalFenceFeatureFlags as Feature;
    let kind = info.handle_type & (FenceType::OPAQUE_FD | FenceType::SYNC_FD);
    out.compatible_handle_types = kind;
    out.export_from_imported_handle_types = kind;
    out.external_fence_features = if kind.is_empty() {
        Feature::empty()
    } else {
        Feature::IMPORTABLE | Feature::EXPORTABLE
    };
}

pub unsafe fn get_physical_device_external_semaphore_properties(
    _: &PhysicalDevice,
    info: &vk::PhysicalDeviceExternalSemaphoreInfo,
    out: &mut vk::ExternalSemaphoreProperties,
) {
    use vk::ExternalSemaphoreFeatureFlags as Feature;
    let is_timeline = find::<vk::SemaphoreTypeCreateInfo>(info.p_next)
        .is_some_and(|kind| kind.semaphore_type == vk::SemaphoreType::TIMELINE);
    let offered = if is_timeline {
        SemaphoreType::OPAQUE_FD
    } else {
        SemaphoreType::OPAQUE_FD | SemaphoreType::SYNC_FD
    };
    let kind = info.handle_type & offered;
    out.compatible_handle_types = kind;
    out.export_from_imported_handle_types = kind;
    out.external_semaphore_features = if kind.is_empty() {
        Feature::empty()
    } else {
        Feature::IMPORTABLE | Feature::EXPORTABLE
    };
}

pub(super) fn shareable_memory(device: &Device, bytes: usize) -> VkResult<SharedMemory> {
    let fail = |error: io::Error| {
        device.fail(
            vk::Result::ERROR_OUT_OF_HOST_MEMORY,
            &format!("cannot make a file to share: {error}"),
        )
    };
    SharedMemory::new(bytes).map_err(fail)
}

pub(super) fn new_payload(device: &Device, value: u64, is_exportable: bool) -> VkResult<Payload> {
    if !is_exportable {
        return Ok(Payload::new(Counter::own(value)));
    }
    let counter = Counter::Shared(shareable_memory(device, Counter::SHARED_BYTES)?);
    counter.store(value);
    device.monitor.start_polling();
    Ok(Payload::new(counter))
}

/// The descriptor stays the application's until it is passed to `close_imported`.
pub(super) unsafe fn open_shared(
    device: &Device,
    descriptor: i32,
    bytes: usize,
) -> VkResult<SharedMemory> {
    let opened =
        FileDescriptor::duplicate_raw(descriptor).and_then(|own| SharedMemory::open(own, bytes));
    opened.map_err(|error| {
        device.fail(
            INVALID,
            &format!("cannot import the file descriptor {descriptor}: {error}"),
        )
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
    let counter = match descriptor {
        -1 if is_sync_file => Counter::own(1),
        0.. if is_sync_file => {
            let own = FileDescriptor::duplicate_raw(descriptor).or(Err(INVALID))?;
            Counter::SyncFile(SyncFile::import(own))
        }
        _ => Counter::Shared(open_shared(device, descriptor, Counter::SHARED_BYTES)?),
    };
    if descriptor >= 0 {
        close_imported(descriptor);
        device.monitor.start_polling();
    }
    payload.import(counter, is_temporary || is_sync_file);
    Ok(())
}

fn export(device: &Device, memory: Option<&SharedMemory>) -> VkResult<i32> {
    let reason = "cannot export an object that was not created with the OPAQUE_FD handle type";
    let memory = memory.ok_or_else(|| device.fail(vk::Result::ERROR_UNKNOWN, reason))?;
    Ok(memory
        .export()
        .or(Err(vk::Result::ERROR_TOO_MANY_OBJECTS))?
        .into_raw())
}

fn export_counter(device: &Device, payload: &Payload) -> VkResult<i32> {
    let signal = payload.signal();
    export(
        device,
        if let Counter::Shared(memory) = &*signal {
            Some(memory)
        } else {
            None
        },
    )
}

/// `wait` is what was taken from `payload`.
fn export_sync_file(device: &Device, payload: &Payload, wait: Option<Wait>) -> VkResult<i32> {
    let reason =
        "cannot export a sync file from an object that is not signalled and has no signal pending";
    let wait = wait.ok_or_else(|| device.fail(vk::Result::ERROR_UNKNOWN, reason))?;
    let signal = Arc::clone(&wait.signal);
    let exported = match &*signal {
        Counter::SyncFile(imported) if !imported.is_signalled() => imported.export(),
        _ if device
            .queue()
            .wait_unless_stalled(Duration::ZERO, || wait.is_over())? =>
        {
            wait.finish();
            return Ok(-1);
        }
        _ => device.queue().export_pending(wait),
    };
    exported.map(FileDescriptor::into_raw).map_err(|error| {
        payload.give_back(signal);
        device.fail(
            vk::Result::ERROR_TOO_MANY_OBJECTS,
            &format!("cannot export a sync file: {error}"),
        )
    })
}

pub unsafe fn get_memory_fd(
    device: &Device,
    info: &vk::MemoryGetFdInfoKHR,
    out: &mut i32,
) -> VkResult<()> {
    *out = export(device, info.memory.object().shared.as_ref())?;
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
        export_sync_file(device, fence, fence.take_and_reset())?
    } else {
        export_counter(device, fence)?
    };
    Ok(())
}

pub unsafe fn import_fence_fd(device: &Device, info: &vk::ImportFenceFdInfoKHR) -> VkResult<()> {
    let is_temporary = info.flags.contains(vk::FenceImportFlags::TEMPORARY);
    import(
        device,
        info.fence.object(),
        info.fd,
        info.handle_type == FenceType::SYNC_FD,
        is_temporary,
    )
}

pub unsafe fn get_semaphore_fd(
    device: &Device,
    info: &vk::SemaphoreGetFdInfoKHR,
    out: &mut i32,
) -> VkResult<()> {
    let semaphore = info.semaphore.object();
    *out = if info.handle_type == SemaphoreType::SYNC_FD {
        export_sync_file(device, &semaphore.payload, semaphore.payload.take())?
    } else {
        export_counter(device, &semaphore.payload)?
    };
    Ok(())
}

pub unsafe fn import_semaphore_fd(
    device: &Device,
    info: &vk::ImportSemaphoreFdInfoKHR,
) -> VkResult<()> {
    let is_temporary = info.flags.contains(vk::SemaphoreImportFlags::TEMPORARY);
    import(
        device,
        &info.semaphore.object().payload,
        info.fd,
        info.handle_type == SemaphoreType::SYNC_FD,
        is_temporary,
    )
}
