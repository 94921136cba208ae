//! Writes and copies descriptors, directly or through a template.

use std::ffi::c_void;

use ash::prelude::VkResult;
use ash::vk::{self, DescriptorType as Type};
use scoria_kernel::Descriptor;
use scoria_runtime::Region;

use super::layout::{Binding, Layout};
use super::pool::Set;
use crate::api::device::Device;
use crate::api::{Allocator, create, destructors};
use crate::edge::{find, slice};
use crate::handle::Handle;

pub struct Template {
    entries: Vec<vk::DescriptorUpdateTemplateEntry>,
    pub bind_point: vk::PipelineBindPoint,
}

/// An allocated set, or one that is being pushed.
#[derive(Clone, Copy)]
pub struct Destination<'a> {
    pub layout: &'a Layout,
    pub descriptors: &'a [Descriptor],
    pub inline_memory: Region,
}

impl<'a> Destination<'a> {
    fn of(set: &'a Set) -> Destination<'a> {
        Destination {
            layout: &set.layout,
            descriptors: &set.descriptors,
            inline_memory: set.inline_memory(),
        }
    }

    /// The elements from the given one on. An update that runs past its binding goes on in the next.
    fn elements(self, binding: u32, mut first: u32) -> impl Iterator<Item = (&'a Binding, usize)> {
        self.layout
            .bindings
            .range(binding..)
            .flat_map(move |(_, binding)| {
                let skipped = first.min(binding.count);
                first -= skipped;
                (skipped as usize..binding.count as usize).map(move |element| (binding, element))
            })
    }

    fn descriptor(self, (binding, element): (&Binding, usize)) -> Option<&'a Descriptor> {
        self.descriptors.get(binding.first + element)
    }

    /// The entry's offset and stride locate its elements from `data`.
    unsafe fn write(self, entry: &vk::DescriptorUpdateTemplateEntry, data: *const c_void) {
        for (index, (binding, element)) in self
            .elements(entry.dst_binding, entry.dst_array_element)
            .take(entry.descriptor_count as usize)
            .enumerate()
        {
            if binding.is_inline() {
                self.inline_memory.write(
                    binding.inline_offset + element,
                    &[data.cast::<u8>().add(entry.offset + index).read()],
                );
            } else if let Some(descriptor) = self.descriptor((binding, element)) {
                write_descriptor(
                    descriptor,
                    binding,
                    data.byte_add(entry.offset + index * entry.stride),
                );
            }
        }
    }

    pub unsafe fn apply_write(self, write: &vk::WriteDescriptorSet) {
        let (data, stride): (*const c_void, usize) = match write.descriptor_type {
            Type::INLINE_UNIFORM_BLOCK => (
                find::<vk::WriteDescriptorSetInlineUniformBlock>(write.p_next)
                    .map_or(std::ptr::null(), |block| block.p_data),
                1,
            ),
            Type::UNIFORM_TEXEL_BUFFER | Type::STORAGE_TEXEL_BUFFER => (
                write.p_texel_buffer_view.cast(),
                size_of::<vk::BufferView>(),
            ),
            ty if is_buffer(ty) => (
                write.p_buffer_info.cast(),
                size_of::<vk::DescriptorBufferInfo>(),
            ),
            _ => (
                write.p_image_info.cast(),
                size_of::<vk::DescriptorImageInfo>(),
            ),
        };
        let vk::WriteDescriptorSet {
            dst_binding,
            dst_array_element,
            descriptor_count,
            descriptor_type,
            ..
        } = *write;
        if !data.is_null() {
            self.write(
                &vk::DescriptorUpdateTemplateEntry {
                    dst_binding,
                    dst_array_element,
                    descriptor_count,
                    descriptor_type,
                    offset: 0,
                    stride,
                },
                data,
            );
        }
    }

    pub unsafe fn apply_template(self, template: &Template, data: *const c_void) {
        for entry in template.entries.iter() {
            self.write(entry, data);
        }
    }
}

fn is_buffer(ty: Type) -> bool {
    matches!(
        ty,
        Type::UNIFORM_BUFFER
            | Type::STORAGE_BUFFER
            | Type::UNIFORM_BUFFER_DYNAMIC
            | Type::STORAGE_BUFFER_DYNAMIC
    )
}

unsafe fn write_descriptor(descriptor: &Descriptor, binding: &Binding, source: *const c_void) {
    if is_buffer(binding.ty) {
        let info = source.cast::<vk::DescriptorBufferInfo>().read_unaligned();
        let memory = info
            .buffer
            .optional()
            .map(|buffer| buffer.from(info.offset))
            .unwrap_or_default();
        return descriptor.set_buffer(memory, info.range);
    }
    if matches!(
        binding.ty,
        Type::UNIFORM_TEXEL_BUFFER | Type::STORAGE_TEXEL_BUFFER
    ) {
        return descriptor.set_texture(source.cast::<vk::BufferView>().read_unaligned().optional());
    }
    let info = source.cast::<vk::DescriptorImageInfo>().read_unaligned();
    if binding.ty != Type::SAMPLER {
        descriptor.set_texture(info.image_view.optional().map(|view| &view.texture));
    }
    if matches!(binding.ty, Type::SAMPLER | Type::COMBINED_IMAGE_SAMPLER)
        && binding.immutable_samplers.is_empty()
    {
        for sampler in info.sampler.optional().iter() {
            descriptor.set_sampler(sampler);
        }
    }
}

unsafe fn copy(copy: &vk::CopyDescriptorSet) {
    let [from, to] = [copy.src_set, copy.dst_set].map(|set| Destination::of(set.object()));
    let pairs = from
        .elements(copy.src_binding, copy.src_array_element)
        .zip(to.elements(copy.dst_binding, copy.dst_array_element));
    for (source, target) in pairs.take(copy.descriptor_count as usize) {
        if target.0.is_inline() {
            to.inline_memory.write(
                target.0.inline_offset + target.1,
                &[from.inline_memory.read(source.0.inline_offset + source.1)],
            );
        } else if let (Some(source), Some(descriptor)) =
            (from.descriptor(source), to.descriptor(target))
        {
            descriptor.copy_from(source);
            for sampler in target.0.immutable_samplers.get(target.1).iter() {
                descriptor.set_sampler(sampler);
            }
        }
    }
}

pub unsafe fn update_descriptor_sets(
    _: &Device,
    writes: &[vk::WriteDescriptorSet],
    copies: &[vk::CopyDescriptorSet],
) {
    for write in writes.iter() {
        Destination::of(write.dst_set.object()).apply_write(write);
    }
    for info in copies.iter() {
        copy(info);
    }
}

pub unsafe fn create_descriptor_update_template(
    _: &Device,
    info: &vk::DescriptorUpdateTemplateCreateInfo,
    allocator: Allocator,
    out: &mut vk::DescriptorUpdateTemplate,
) -> VkResult<()> {
    let entries = slice(
        info.p_descriptor_update_entries,
        info.descriptor_update_entry_count,
    )
    .to_vec();
    create(
        Template {
            entries,
            bind_point: info.pipeline_bind_point,
        },
        allocator,
        out,
    )
}

destructors! {
    pub unsafe fn destroy_descriptor_update_template(Device, DescriptorUpdateTemplate);
}

pub unsafe fn update_descriptor_set_with_template(
    _: &Device,
    set: &Set,
    template: &Template,
    data: *const c_void,
) {
    Destination::of(set).apply_template(template, data);
}
