//! Descriptor pools, and the allocation of sets.

use ash::prelude::VkResult;
use ash::vk;
use scoria_runtime::Mutex;

use crate::api::{create, destructors};
use crate::edge::{find_or_default, slice, slice_mut};
use crate::handle::{Allocator, Handle, Owned};
use crate::objects::descriptor_set::{Pool, Set};
use crate::objects::device::Device;

pub fn create_descriptor_pool(
    _: &Device,
    info: &vk::DescriptorPoolCreateInfo,
    allocator: Allocator,
    out: &mut vk::DescriptorPool,
) -> VkResult<()> {
    let pool = Pool {
        capacity: info.max_sets as usize,
        sets: Mutex::default(),
    };
    create(pool, allocator, out)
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
    let variable: vk::DescriptorSetVariableDescriptorCountAllocateInfo =
        find_or_default(info.p_next);
    let counts = slice(variable.p_descriptor_counts, variable.descriptor_set_count);
    out.fill(vk::DescriptorSet::null());
    let mut sets = pool.sets.lock();
    if sets.len() + out.len() > pool.capacity {
        return Err(vk::Result::ERROR_OUT_OF_POOL_MEMORY);
    }
    // Either all are handed out or none.
    let mut allocated = Vec::new();
    for (index, layout) in slice(info.p_set_layouts, out.len()).iter().enumerate() {
        let count = counts.get(index).copied().unwrap_or(0);
        let set = Set::new(layout.object(), count).ok_or(vk::Result::ERROR_OUT_OF_HOST_MEMORY)?;
        allocated.push(Owned::new(set, Allocator::default())?);
    }
    for (out, set) in out.iter_mut().zip(allocated) {
        *out = set.handle();
        sets.insert(*out, set);
    }
    Ok(())
}

pub fn free_descriptor_sets(_: &Device, pool: &Pool, sets: &[vk::DescriptorSet]) -> VkResult<()> {
    let mut owned = pool.sets.lock();
    for set in sets {
        owned.remove(set);
    }
    Ok(())
}
