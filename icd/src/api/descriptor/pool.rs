//! Descriptor pools and sets. Each set is an allocation of its own, so a pool never fragments.

use std::collections::HashMap;
use std::ptr::NonNull;
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk;
use scoria_kernel::Descriptor;
use scoria_runtime::{Mutex, Region, SLACK};

use super::layout::Layout;
use crate::api::device::Device;
use crate::api::{Allocator, create, destructors};
use crate::edge::{find, slice, slice_mut};
use crate::handle::{Handle, Owned};

pub struct Pool {
    capacity: usize,
    sets: Mutex<HashMap<vk::DescriptorSet, Owned<vk::DescriptorSet>>>,
}

pub struct Set {
    pub layout: Arc<Layout>,
    pub descriptors: Box<[Descriptor]>,
    /// Held by pointer, because the host writes some blocks while the device reads others.
    inline_blocks: NonNull<[u8]>,
}

impl Set {
    unsafe fn new(layout: &Arc<Layout>, variable_count: u32) -> Option<Set> {
        let descriptors = layout.new_descriptors(variable_count)?;
        let blocks = || {
            layout
                .bindings
                .values()
                .filter(|binding| binding.is_inline())
        };
        let bytes = blocks().next_back().map_or(0, |last| {
            last.inline_offset + last.count as usize + 2 * SLACK
        });
        let inline_blocks = NonNull::from(Box::leak(vec![0_u8; bytes].into_boxed_slice()));
        let memory = Region::new(inline_blocks.as_ptr().cast(), bytes);
        for block in blocks() {
            let size = block.count_in_set(variable_count).next_multiple_of(16);
            descriptors[block.first].set_buffer(
                memory.slice(block.inline_offset, size as usize),
                size.into(),
            );
        }
        Some(Set {
            layout: Arc::clone(layout),
            descriptors: descriptors.into_boxed_slice(),
            inline_blocks,
        })
    }

    pub fn inline_memory(&self) -> Region {
        // SAFETY: the set owns the bytes, and the region is used only while the set is being updated.
        unsafe { Region::new(self.inline_blocks.as_ptr().cast(), self.inline_blocks.len()) }
    }
}

impl Drop for Set {
    fn drop(&mut self) {
        // SAFETY: it was leaked from a box in `new`.
        drop(unsafe { Box::from_raw(self.inline_blocks.as_ptr()) });
    }
}

pub fn create_descriptor_pool(
    _: &Device,
    info: &vk::DescriptorPoolCreateInfo,
    allocator: Allocator,
    out: &mut vk::DescriptorPool,
) -> VkResult<()> {
    create(
        Pool {
            capacity: info.max_sets as usize,
            sets: Mutex::default(),
        },
        allocator,
        out,
    )
}

destructors! {
    pub unsafe fn destroy_descriptor_pool(Device, DescriptorPool);
}

pub fn reset_descriptor_pool(
    _: &Device,
    pool: &Pool,
    _: vk::DescriptorPoolResetFlags,
) -> VkResult<()> {
    pool.sets.lock().clear();
    Ok(())
}

pub unsafe fn allocate_descriptor_sets(
    _: &Device,
    info: &vk::DescriptorSetAllocateInfo,
    out: *mut vk::DescriptorSet,
) -> VkResult<()> {
    let pool = info.descriptor_pool.object();
    let out = slice_mut(out, info.descriptor_set_count);
    let counts = find::<vk::DescriptorSetVariableDescriptorCountAllocateInfo>(info.p_next)
        .map_or(&[][..], |counts| {
            slice(counts.p_descriptor_counts, counts.descriptor_set_count)
        });
    out.fill(vk::DescriptorSet::null());
    let mut sets = pool.sets.lock();
    if sets.len() + out.len() > pool.capacity {
        return Err(vk::Result::ERROR_OUT_OF_POOL_MEMORY);
    }
    let allocate = |(index, layout): (usize, &vk::DescriptorSetLayout)| {
        let set = Set::new(layout.object(), counts.get(index).copied().unwrap_or(0))
            .ok_or(vk::Result::ERROR_OUT_OF_HOST_MEMORY)?;
        Handle::create(set, None).map(Owned)
    };
    let allocated: Vec<Owned<vk::DescriptorSet>> = slice(info.p_set_layouts, out.len())
        .iter()
        .enumerate()
        .map(allocate)
        .collect::<VkResult<_>>()?;
    for (out, set) in out.iter_mut().zip(allocated) {
        *out = set.0;
        sets.insert(set.0, set);
    }
    Ok(())
}

pub fn free_descriptor_sets(_: &Device, pool: &Pool, sets: &[vk::DescriptorSet]) -> VkResult<()> {
    let mut owned = pool.sets.lock();
    for set in sets.iter() {
        drop(owned.remove(set));
    }
    Ok(())
}
