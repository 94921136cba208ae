//! Descriptor sets whose layout the test describes itself.

use ash::vk::{self, DescriptorType as Type};
use scoria_tests::{Descriptors, Gpu};

/// A set of one layout with nothing written. With a `variable_count`, the last binding has that many descriptors.
pub fn empty_set(
    gpu: &Gpu,
    info: &vk::DescriptorSetLayoutCreateInfo,
    variable_count: Option<u32>,
) -> Descriptors {
    let layout = gpu.create(
        info,
        ash::Device::create_descriptor_set_layout,
        ash::Device::destroy_descriptor_set_layout,
    );
    let layouts = [layout];
    let mut counts = vk::DescriptorSetVariableDescriptorCountAllocateInfo::default()
        .descriptor_counts(variable_count.as_slice());
    let info = vk::DescriptorSetAllocateInfo::default()
        .descriptor_pool(pool_for_one_set(gpu))
        .set_layouts(&layouts)
        .push_next(&mut counts);
    // SAFETY: the pool is new, and `info` borrows what it points to.
    let sets = unsafe { gpu.device.allocate_descriptor_sets(&info) }.unwrap();
    Descriptors {
        layout,
        set: sets[0],
        dynamic_count: 0,
    }
}

/// A pool with 64 descriptors of each type, which may be updated after binding.
fn pool_for_one_set(gpu: &Gpu) -> vk::DescriptorPool {
    let core_types = (Type::SAMPLER.as_raw()..=Type::INPUT_ATTACHMENT.as_raw()).map(Type::from_raw);
    let types = core_types.chain([Type::INLINE_UNIFORM_BLOCK]);
    let sizes = Vec::from_iter(types.map(|ty| vk::DescriptorPoolSize {
        ty,
        descriptor_count: 64,
    }));
    let mut blocks = vk::DescriptorPoolInlineUniformBlockCreateInfo::default()
        .max_inline_uniform_block_bindings(1);
    let info = vk::DescriptorPoolCreateInfo::default()
        .flags(vk::DescriptorPoolCreateFlags::UPDATE_AFTER_BIND)
        .max_sets(1)
        .pool_sizes(&sizes)
        .push_next(&mut blocks);
    gpu.create(
        &info,
        ash::Device::create_descriptor_pool,
        ash::Device::destroy_descriptor_pool,
    )
}
