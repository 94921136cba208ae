//! Allocates and maps device memory.

use std::sync::Arc;

use std::ffi::c_void;

use ash::prelude::VkResult;
use ash::vk::{self, ExternalMemoryHandleTypeFlags as HandleType};
use scoria_runtime::SparseRange;
use scoria_runtime::{Region, SPARSE_PAGE_BYTES};

use super::external::{close_imported, open_shared};
use super::{create, destructors};
use crate::edge::{fill_chain, find, find_or_default};
use crate::handle::{Allocator, Handle};
use crate::objects::device::Device;
use crate::objects::memory::{BINDABLE_TYPE, Backing, MEMORY_TYPES, Memory};

/// A cache line.
const ALIGNMENT: u64 = 64;

/// What a resource needs of its memory.
#[derive(Clone, Copy, Default)]
pub(super) struct Needs {
    pub size: u64,
    pub is_sparse: bool,
}

pub(super) fn requirements(Needs { size, is_sparse }: Needs) -> vk::MemoryRequirements {
    if !is_sparse {
        return vk::MemoryRequirements {
            size,
            alignment: ALIGNMENT,
            memory_type_bits: (1 << MEMORY_TYPES) - 1,
        };
    }
    let page = SPARSE_PAGE_BYTES as u64;
    vk::MemoryRequirements {
        size: size.div_ceil(page).saturating_mul(page),
        alignment: page,
        memory_type_bits: 1 << BINDABLE_TYPE,
    }
}

pub(super) unsafe fn report_requirements(needs: Needs, out: &mut vk::MemoryRequirements2) {
    out.memory_requirements = requirements(needs);
    fill_chain! { out.p_next,
        MemoryDedicatedRequirements => {
            prefers_dedicated_allocation: vk::FALSE,
            requires_dedicated_allocation: vk::FALSE,
        }
    }
}

fn new_backing(
    device: &Device,
    info: &vk::MemoryAllocateInfo,
    is_exportable: bool,
) -> VkResult<Backing> {
    let bytes = info.allocation_size as usize;
    let no_memory = vk::Result::ERROR_OUT_OF_DEVICE_MEMORY;
    if is_exportable {
        Ok(Backing::File(device.new_shared_memory(bytes)?))
    } else if info.memory_type_index == BINDABLE_TYPE {
        device.heap.bindable_pages(bytes).or(Err(no_memory))
    } else {
        device.heap.private_pages(bytes).ok_or(no_memory)
    }
}

pub unsafe fn allocate_memory(
    device: &Device,
    info: &vk::MemoryAllocateInfo,
    allocator: Allocator,
    out: &mut vk::DeviceMemory,
) -> VkResult<()> {
    let host: vk::ImportMemoryHostPointerInfoEXT = find_or_default(info.p_next);
    let file: vk::ImportMemoryFdInfoKHR = find_or_default(info.p_next);
    let export: vk::ExportMemoryAllocateInfo = find_or_default(info.p_next);
    let size = info.allocation_size;
    let mut charge = None;
    let backing = if !host.handle_type.is_empty() {
        Backing::Host(Region::new(host.p_host_pointer.cast(), size as usize))
    } else if !file.handle_type.is_empty() {
        Backing::File(open_shared(device, file.fd, size as usize)?)
    } else {
        charge = Some(device.heap.charge(size)?);
        new_backing(
            device,
            info,
            export.handle_types.contains(HandleType::OPAQUE_FD),
        )?
    };
    create(
        Memory::new(backing, charge, &device.addresses),
        allocator,
        out,
    )?;
    if !file.handle_type.is_empty() {
        close_imported(file.fd);
    }
    Ok(())
}

destructors! {
    pub unsafe fn free_memory(Device, DeviceMemory);
}

pub unsafe fn map_memory(
    _: &Device,
    memory: &Memory,
    offset: u64,
    _size: u64,
    _: vk::MemoryMapFlags,
    out: &mut *mut c_void,
) -> VkResult<()> {
    *out = memory.from(offset).as_ptr().cast();
    Ok(())
}

pub unsafe fn map_memory2(
    device: &Device,
    info: &vk::MemoryMapInfoKHR,
    out: &mut *mut c_void,
) -> VkResult<()> {
    let memory = info.memory.object();
    map_memory(device, memory, info.offset, info.size, info.flags, out)
}

/// The system decides which pages to swap out.
pub fn set_device_memory_priority(_: &Device, _: &Memory, _priority: f32) {}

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

pub unsafe fn get_device_memory_commitment(_: &Device, memory: &Memory, out: &mut u64) {
    *out = memory.from(0).len() as u64;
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
    kind: HandleType,
    _: *const c_void,
    out: &mut vk::MemoryHostPointerPropertiesEXT,
) -> VkResult<()> {
    out.memory_type_bits = 1;
    if kind == HandleType::HOST_ALLOCATION_EXT {
        Ok(())
    } else {
        Err(vk::Result::ERROR_INVALID_EXTERNAL_HANDLE)
    }
}

/// Writes the outcome of one bind where the application asked for it.
pub(super) unsafe fn report_bound(chain: *const c_void) {
    if let Some(status) = find::<vk::BindMemoryStatusKHR>(chain) {
        *status.p_result = vk::Result::SUCCESS;
    }
}

pub(super) fn new_sparse_range(device: &Device, bytes: u64) -> VkResult<Arc<SparseRange>> {
    SparseRange::new(bytes as usize)
        .map(Arc::new)
        .map_err(|error| {
            let reason = format!("cannot reserve addresses for a sparse resource: {error}");
            device.fail(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY, &reason)
        })
}
