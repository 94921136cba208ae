//! Descriptor set layouts and pipeline layouts.

use std::collections::BTreeMap;
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk::{self, DescriptorBindingFlags as Flags, DescriptorType as Type};
use scoria_image::Sampler;
use scoria_kernel::{BindingLayout, Descriptor, ResourceLayout, SetLayout};

use crate::api::device::Device;
use crate::api::physical_device::limits::MAX_DESCRIPTORS;
use crate::api::physical_device::properties::MAX_INLINE_BLOCK_BYTES;
use crate::api::{Allocator, create, destructors};
use crate::edge::{fill_chain, find, slice};
use crate::handle::Handle;

pub struct Binding {
    pub ty: Type,
    /// Descriptors, or bytes of an inline uniform block.
    pub count: u32,
    /// Its first descriptor, and for an inline uniform block its first byte.
    pub first: usize,
    pub inline_offset: usize,
    pub is_variable: bool,
    pub immutable_samplers: Vec<Arc<Sampler>>,
}

#[derive(Default)]
pub struct Layout {
    /// Without the empty ones.
    pub bindings: BTreeMap<u32, Binding>,
    pub dynamic_count: u32,
    for_shaders: Arc<SetLayout>,
    descriptor_count: usize,
}

pub struct PipelineLayout(pub Vec<Option<Arc<Layout>>>);

impl Binding {
    pub fn is_inline(&self) -> bool {
        self.ty == Type::INLINE_UNIFORM_BLOCK
    }

    /// `variable` is the count that a set was allocated with.
    pub fn count_in_set(&self, variable: u32) -> u32 {
        if self.is_variable {
            variable.min(self.count)
        } else {
            self.count
        }
    }
}

impl Layout {
    /// Gives `None` if it is too large.
    unsafe fn new(info: &vk::DescriptorSetLayoutCreateInfo) -> Option<Layout> {
        let flags = find::<vk::DescriptorSetLayoutBindingFlagsCreateInfo>(info.p_next)
            .map_or(&[][..], |flags| {
                slice(flags.p_binding_flags, flags.binding_count)
            });
        let mut given: Vec<(usize, &vk::DescriptorSetLayoutBinding)> =
            slice(info.p_bindings, info.binding_count)
                .iter()
                .enumerate()
                .collect();
        given.retain(|(_, binding)| binding.descriptor_count > 0);
        given.sort_by_key(|(_, binding)| binding.binding);
        let mut layout = Layout::default();
        let mut for_shaders = SetLayout::new();
        let mut inline_offset = 0;
        for (index, given) in given {
            let ty = given.descriptor_type;
            let count = given.descriptor_count;
            let flags = flags.get(index).copied().unwrap_or_default();
            let samplers = if matches!(ty, Type::SAMPLER | Type::COMBINED_IMAGE_SAMPLER) {
                slice(given.p_immutable_samplers, count)
            } else {
                &[]
            };
            let immutable_samplers = samplers
                .iter()
                .map(|sampler| Arc::clone(sampler.object()))
                .collect();
            let binding = Binding {
                ty,
                count,
                first: layout.descriptor_count,
                inline_offset,
                is_variable: flags.contains(Flags::VARIABLE_DESCRIPTOR_COUNT),
                immutable_samplers,
            };
            let descriptors = if binding.is_inline() { 1 } else { count };
            let is_dynamic = matches!(
                ty,
                Type::UNIFORM_BUFFER_DYNAMIC | Type::STORAGE_BUFFER_DYNAMIC
            );
            let partially_bound = flags.contains(Flags::PARTIALLY_BOUND);
            for_shaders.insert(
                given.binding,
                BindingLayout {
                    first: binding.first as u32,
                    count: descriptors,
                    dynamic: is_dynamic.then_some(layout.dynamic_count),
                    partially_bound,
                },
            );
            layout.descriptor_count += descriptors as usize;
            if layout.descriptor_count > 2 * MAX_DESCRIPTORS as usize
                || binding.is_inline() && count > MAX_INLINE_BLOCK_BYTES
            {
                return None;
            }
            layout.dynamic_count += if is_dynamic { count } else { 0 };
            inline_offset += if binding.is_inline() {
                count.next_multiple_of(16) as usize
            } else {
                0
            };
            layout.bindings.insert(given.binding, binding);
        }
        Some(Layout {
            for_shaders: Arc::new(for_shaders),
            ..layout
        })
    }

    pub fn is_compatible_with(&self, other: &Layout) -> bool {
        let describe = |binding: &Binding| {
            (
                binding.ty,
                binding
                    .immutable_samplers
                    .iter()
                    .map(Arc::as_ptr)
                    .collect::<Vec<_>>(),
            )
        };
        self.for_shaders == other.for_shaders
            && self
                .bindings
                .values()
                .map(describe)
                .eq(other.bindings.values().map(describe))
    }

    /// The descriptors of a new set, or `None` if there is not enough memory.
    pub fn new_descriptors(&self, variable_count: u32) -> Option<Vec<Descriptor>> {
        let last = self
            .bindings
            .values()
            .next_back()
            .filter(|last| !last.is_inline());
        let count = last.map_or(self.descriptor_count, |last| {
            last.first + last.count_in_set(variable_count) as usize
        });
        let mut descriptors = Vec::new();
        descriptors.try_reserve_exact(count).ok()?;
        descriptors.resize(count, Descriptor::unwritten());
        for binding in self.bindings.values() {
            for (descriptor, sampler) in descriptors
                .iter_mut()
                .skip(binding.first)
                .zip(&binding.immutable_samplers)
            {
                descriptor.set_sampler(sampler);
            }
        }
        Some(descriptors)
    }
}

impl PipelineLayout {
    pub unsafe fn new(layouts: *const vk::DescriptorSetLayout, count: u32) -> PipelineLayout {
        PipelineLayout(
            slice(layouts, count)
                .iter()
                .map(|layout| layout.optional().cloned())
                .collect(),
        )
    }

    pub fn for_shaders(&self) -> ResourceLayout {
        self.0
            .iter()
            .map(|layout| {
                layout
                    .as_ref()
                    .map(|layout| Arc::clone(&layout.for_shaders))
            })
            .collect()
    }
}

pub unsafe fn create_descriptor_set_layout(
    _: &Device,
    info: &vk::DescriptorSetLayoutCreateInfo,
    allocator: Allocator,
    out: &mut vk::DescriptorSetLayout,
) -> VkResult<()> {
    create(
        Arc::new(Layout::new(info).ok_or(vk::Result::ERROR_OUT_OF_HOST_MEMORY)?),
        allocator,
        out,
    )
}

pub unsafe fn get_descriptor_set_layout_support(
    _: &Device,
    info: &vk::DescriptorSetLayoutCreateInfo,
    out: &mut vk::DescriptorSetLayoutSupport,
) {
    let layout = Layout::new(info);
    out.supported = layout.is_some().into();
    let flags = find::<vk::DescriptorSetLayoutBindingFlagsCreateInfo>(info.p_next)
        .map_or(&[][..], |flags| {
            slice(flags.p_binding_flags, flags.binding_count)
        });
    let variable = slice(info.p_bindings, info.binding_count)
        .iter()
        .zip(flags)
        .find(|(_, flags)| flags.contains(Flags::VARIABLE_DESCRIPTOR_COUNT));
    let most = |(binding, _): (&vk::DescriptorSetLayoutBinding, _)| {
        if binding.descriptor_type == Type::INLINE_UNIFORM_BLOCK {
            MAX_INLINE_BLOCK_BYTES
        } else {
            MAX_DESCRIPTORS
        }
    };
    fill_chain!(out.p_next, DescriptorSetVariableDescriptorCountLayoutSupport => { max_variable_descriptor_count: variable.map_or(0, most) });
}

pub unsafe fn create_pipeline_layout(
    _: &Device,
    info: &vk::PipelineLayoutCreateInfo,
    allocator: Allocator,
    out: &mut vk::PipelineLayout,
) -> VkResult<()> {
    create(
        PipelineLayout::new(info.p_set_layouts, info.set_layout_count),
        allocator,
        out,
    )
}

destructors! {
    pub unsafe fn destroy_descriptor_set_layout(Device, DescriptorSetLayout);
    pub unsafe fn destroy_pipeline_layout(Device, PipelineLayout);
}
