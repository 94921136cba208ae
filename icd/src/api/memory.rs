//! Device memory, which is ordinary memory that is always mapped and coherent.

use std::ffi::c_void;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use ash::prelude::VkResult;
use ash::vk;
use scoria_runtime::{Allocation, Region};

use super::device::Device;
use super::external::{close_imported, open_shared, shareable_memory};
use super::physical_device::Heap;
use super::physical_device::limits::MAX_RESOURCE_BYTES;
use super::{Allocator, create, destructors};
use crate::edge::{fill_chain, find};
use crate::handle::Handle;
use scoria_runtime::SharedMemory;

/// A cache line.
const ALIGNMENT: u64 = 64;

pub struct Memory {
    pub region: Region,
    /// What holds the region, if it is exportable or was imported from a file.
    pub shared: Option<SharedMemory>,
    _pages: Option<Allocation>,
    _charge: Option<Charge>,
}

/// Bytes that count against the heap.
struct Charge(Arc<Heap>, u64);

impl Drop for Charge {
    fn drop(&mut self) {
        self.0.used.fetch_sub(self.1, Ordering::Relaxed);
    }
}

pub(super) fn requirements(size: u64) -> vk::MemoryRequirements {
    vk::MemoryRequirements {
        size,
        alignment: ALIGNMENT,
        memory_type_bits: 1,
    }
}

pub(super) unsafe fn report_requirements(size: u64, out: &mut vk::MemoryRequirements2) {
    out.memory_requirements = requirements(size);
    fill_chain!(out.p_next, MemoryDedicatedRequirements => { prefers_dedicated_allocation: vk::FALSE, requires_dedicated_allocation: vk::FALSE });
}

fn charge(heap: &Arc<Heap>, size: u64) -> VkResult<Charge> {
    let add = |used: u64| {
        used.checked_add(size)
            .filter(|&used| used <= heap.size && size <= MAX_RESOURCE_BYTES)
    };
    heap.used
        .fetch_update(Ordering::Relaxed, Ordering::Relaxed, add)
        .or(Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY))?;
    Ok(Charge(Arc::clone(heap), size))
}

pub unsafe fn allocate_memory(
    device: &Device,
    info: &vk::MemoryAllocateInfo,
    allocator: Allocator,
    out: &mut vk::DeviceMemory,
) -> VkResult<()> {
    let host = find::<vk::ImportMemoryHostPointerInfoEXT>(info.p_next)
        .filter(|import| !import.handle_type.is_empty());
    let file = find::<vk::ImportMemoryFdInfoKHR>(info.p_next)
        .filter(|import| !import.handle_type.is_empty());
    let is_exportable = find::<vk::ExportMemoryAllocateInfo>(info.p_next).is_some_and(|export| {
        export
            .handle_types
            .contains(vk::ExternalMemoryHandleTypeFlags::OPAQUE_FD)
    });
    let size = info.allocation_size as usize;
    let is_imported = host.is_some() || file.is_some();
    let _charge = (!is_imported)
        .then(|| charge(&device.heap, info.allocation_size))
        .transpose()?;
    let (shared, pages) = match file {
        _ if host.is_some() => (None, None),
        Some(file) => (Some(open_shared(device, file.fd, size)?), None),
        None if is_exportable => (Some(shareable_memory(device, size)?), None),
        None => (
            None,
            Some(Allocation::new(size).ok_or(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY)?),
        ),
    };
    let region = (host.map(|host| Region::new(host.p_host_pointer.cast(), size)))
        .or(shared.as_ref().map(|shared| shared.region()))
        .or(pages.as_ref().map(|pages| pages.region()));
    create(
        Memory {
            region: region.unwrap_or_default(),
            shared,
            _pages: pages,
            _charge,
        },
        allocator,
        out,
    )?;
    for file in file.iter() {
        close_imported(file.fd);
    }
    Ok(())
}

destructors! {
    pub unsafe fn free_memory(Device, DeviceMemory);
}

pub fn map_memory(
    _: &Device,
    memory: &Memory,
    offset: u64,
    _size: u64,
    _: vk::MemoryMapFlags,
    out: &mut *mut c_void,
) -> VkResult<()> {
    *out = memory.region.from(offset as usize).as_ptr().cast();
    Ok(())
}

pub unsafe fn map_memory2(
    device: &Device,
    info: &vk::MemoryMapInfoKHR,
    out: &mut *mut c_void,
) -> VkResult<()> {
    map_memory(
        device,
        info.memory.object(),
        info.offset,
        info.size,
        info.flags,
        out,
    )
}

pub fn unmap_memory(_: &Device, _: &Memory) {}

pub fn unmap_memory2(_: &Device, _: &vk::MemoryUnmapInfoKHR) -> VkResult<()> {
    Ok(())
}

pub fn flush_mapped_memory_ranges(_: &Device, _: &[vk::MappedMemoryRange]) -> VkResult<()> {
    Ok(())
}

pub fn invalidate_mapped_memory_ranges(_: &Device, _: &[vk::MappedMemoryRange]) -> VkResult<()> {
    Ok(())
}

pub fn get_device_memory_commitment(_: &Device, memory: &Memory, out: &mut u64) {
    *out = memory.region.len() as u64;
}

/// Capture and replay of addresses is not offered.
pub fn get_device_memory_opaque_capture_address(
    _: &Device,
    _: &vk::DeviceMemoryOpaqueCaptureAddressInfo,
) -> u64 {
    0
}

pub fn get_memory_host_pointer_properties(
    _: &Device,
    kind: vk::ExternalMemoryHandleTypeFlags,
    _: *const c_void,
    out: &mut vk::MemoryHostPointerPropertiesEXT,
) -> VkResult<()> {
    out.memory_type_bits = 1;
    if kind == vk::ExternalMemoryHandleTypeFlags::HOST_ALLOCATION_EXT {
        Ok(())
    } else {
        Err(vk::Result::ERROR_INVALID_EXTERNAL_HANDLE)
    }
}

/// Writes the outcome of one bind where the application asked for it.
pub(super) unsafe fn report_bound(chain: *const c_void) {
    for status in find::<vk::BindMemoryStatusKHR>(chain).iter() {
        *status.p_result = vk::Result::SUCCESS;
    }
}
