//! Device memory, which is ordinary memory that is always mapped and coherent.

use std::ffi::c_void;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use ash::prelude::VkResult;
use ash::vk;
use scoria_rasterizer::{Allocation, Region};

use super::device::Device;
use super::physical_device::Heap;
use super::physical_device::limits::MAX_RESOURCE_BYTES;
use super::{Allocator, create, destructors};
use crate::edge::{fill_chain, find};
use crate::handle::Handle;

/// A cache line.
const ALIGNMENT: u64 = 64;

pub struct Memory {
    pub region: Region,
    /// `None` if the memory is imported.
    _pages: Option<Pages>,
}

struct Pages {
    allocation: Allocation,
    _charge: Charge,
}

/// Bytes that count against the heap.
struct Charge(Arc<Heap>, u64);

impl Drop for Charge {
    fn drop(&mut self) {
        self.0.used.fetch_sub(self.1, Ordering::Relaxed);
    }
}

pub(super) fn requirements(size: u64) -> vk::MemoryRequirements {
    vk::MemoryRequirements { size, alignment: ALIGNMENT, memory_type_bits: 1 }
}

pub(super) unsafe fn report_requirements(size: u64, out: &mut vk::MemoryRequirements2) {
    out.memory_requirements = requirements(size);
    fill_chain!(out.p_next, MemoryDedicatedRequirements => { prefers_dedicated_allocation: vk::FALSE, requires_dedicated_allocation: vk::FALSE });
}

fn allocate(heap: &Arc<Heap>, size: u64) -> Option<Pages> {
    let add = |used: u64| used.checked_add(size).filter(|&used| used <= heap.size && size <= MAX_RESOURCE_BYTES);
    heap.used.fetch_update(Ordering::Relaxed, Ordering::Relaxed, add).ok()?;
    let charge = Charge(Arc::clone(heap), size);
    Some(Pages { allocation: Allocation::new(size as usize)?, _charge: charge })
}

pub unsafe fn allocate_memory(
    device: &Device,
    info: &vk::MemoryAllocateInfo,
    allocator: Allocator,
    out: &mut vk::DeviceMemory,
) -> VkResult<()> {
    let memory = match find::<vk::ImportMemoryHostPointerInfoEXT>(info.p_next)
        .filter(|import| !import.handle_type.is_empty())
    {
        Some(import) => {
            Memory { region: Region::new(import.p_host_pointer.cast(), info.allocation_size as usize), _pages: None }
        }
        None => {
            let pages = allocate(&device.heap, info.allocation_size).ok_or(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY)?;
            Memory { region: pages.allocation.region(), _pages: Some(pages) }
        }
    };
    create(memory, allocator, out)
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

pub unsafe fn map_memory2(device: &Device, info: &vk::MemoryMapInfoKHR, out: &mut *mut c_void) -> VkResult<()> {
    map_memory(device, info.memory.object(), info.offset, info.size, info.flags, out)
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
pub fn get_device_memory_opaque_capture_address(_: &Device, _: &vk::DeviceMemoryOpaqueCaptureAddressInfo) -> u64 {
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
    find::<vk::BindMemoryStatusKHR>(chain).iter().for_each(|status| *status.p_result = vk::Result::SUCCESS);
}
