//! Descriptor set layouts and pipeline layouts.

use std::iter::zip;
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk::{
    self, DescriptorBindingFlags as Flags, DescriptorSetLayoutCreateFlags as Kind,
    DescriptorType as Type,
};

use crate::api::{create, destructors};
use crate::edge::{fill_chain, find_or_default, slice};
use crate::handle::{Allocator, Handle};
use crate::objects::descriptor_layout::{BindingRequest, Layout, PipelineLayout};
use crate::objects::device::Device;
use crate::offer::limits::{MAX_DESCRIPTORS, MAX_INLINE_BLOCK_BYTES};

/// Empty if no binding has any.
unsafe fn binding_flags<'a>(info: &'a vk::DescriptorSetLayoutCreateInfo) -> &'a [Flags] {
    let given: vk::DescriptorSetLayoutBindingFlagsCreateInfo = find_or_default(info.p_next);
    slice(given.p_binding_flags, given.binding_count)
}

/// Gives `None` if it is too large.
unsafe fn read_layout(info: &vk::DescriptorSetLayoutCreateInfo) -> Option<Layout> {
    let bindings = slice(info.p_bindings, info.binding_count);
    let flags = binding_flags(info);
    let mut requests = Vec::new();
    for (index, given) in bindings.iter().enumerate() {
        let mut request = BindingRequest {
            number: given.binding,
            ty: given.descriptor_type,
            count: given.descriptor_count,
            flags: flags.get(index).copied().unwrap_or_default(),
            immutable_samplers: Vec::new(),
        };
        if matches!(request.ty, Type::SAMPLER | Type::COMBINED_IMAGE_SAMPLER) {
            for sampler in slice(given.p_immutable_samplers, request.count) {
                let sampler = Arc::clone(sampler.object());
                request.immutable_samplers.push(sampler);
            }
        }
        requests.push(request);
    }
    // Scoria itself holds the descriptors that are pushed or embedded.
    let held = Kind::PUSH_DESCRIPTOR_KHR | Kind::EMBEDDED_IMMUTABLE_SAMPLERS_EXT;
    let is_in_buffer =
        info.flags.contains(Kind::DESCRIPTOR_BUFFER_EXT) && !info.flags.intersects(held);
    Layout::new(requests, is_in_buffer)
}

/// # Safety
/// `layouts` must be null or point to `count` handles, each of them null or live.
pub(in crate::api) unsafe fn read_pipeline_layout(
    layouts: *const vk::DescriptorSetLayout,
    count: u32,
) -> PipelineLayout {
    let mut sets = Vec::new();
    for layout in slice(layouts, count) {
        sets.push(layout.optional().cloned());
    }
    PipelineLayout { sets }
}

pub unsafe fn create_descriptor_set_layout(
    _: &Device,
    info: &vk::DescriptorSetLayoutCreateInfo,
    allocator: Allocator,
    out: &mut vk::DescriptorSetLayout,
) -> VkResult<()> {
    let layout = read_layout(info).ok_or(vk::Result::ERROR_OUT_OF_HOST_MEMORY)?;
    create(Arc::new(layout), allocator, out)
}

unsafe fn max_variable_count(info: &vk::DescriptorSetLayoutCreateInfo) -> u32 {
    let bindings = slice(info.p_bindings, info.binding_count);
    for (binding, flags) in zip(bindings, binding_flags(info)) {
        if flags.contains(Flags::VARIABLE_DESCRIPTOR_COUNT) {
            return match binding.descriptor_type {
                Type::INLINE_UNIFORM_BLOCK => MAX_INLINE_BLOCK_BYTES,
                _ => MAX_DESCRIPTORS,
            };
        }
    }
    0
}

pub unsafe fn get_descriptor_set_layout_support(
    _: &Device,
    info: &vk::DescriptorSetLayoutCreateInfo,
    out: &mut vk::DescriptorSetLayoutSupport,
) {
    out.supported = read_layout(info).is_some().into();
    fill_chain! { out.p_next,
        DescriptorSetVariableDescriptorCountLayoutSupport => {
            max_variable_descriptor_count: max_variable_count(info),
        }
    }
}

pub unsafe fn create_pipeline_layout(
    _: &Device,
    info: &vk::PipelineLayoutCreateInfo,
    allocator: Allocator,
    out: &mut vk::PipelineLayout,
) -> VkResult<()> {
    let layout = read_pipeline_layout(info.p_set_layouts, info.set_layout_count);
    create(layout, allocator, out)
}

destructors! {
    pub unsafe fn destroy_descriptor_set_layout(Device, DescriptorSetLayout);
    pub unsafe fn destroy_pipeline_layout(Device, PipelineLayout);
}
