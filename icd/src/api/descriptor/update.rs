//! Writes and copies descriptors, directly or through a template.

use std::ffi::c_void;

use ash::prelude::VkResult;
use ash::vk::{self, DescriptorType as Type};
use scoria_kernel::Descriptor;
use scoria_runtime::Region;

use crate::api::{create, destructors};
use crate::edge::{find_or_default, slice};
use crate::handle::{Allocator, Handle};
use crate::objects::descriptor_layout::{Binding, Layout, bytes_of};
use crate::objects::descriptor_set::{Set, Template};
use crate::objects::device::Device;

/// One descriptor of a binding, or one byte of an inline uniform block.
#[derive(Clone, Copy)]
struct Element<'a> {
    binding: &'a Binding,
    index: usize,
}

impl Element<'_> {
    fn inline_offset(self) -> usize {
        self.binding.offset() + self.index
    }
}

/// The application's array of what a write puts in its descriptors.
struct Array {
    data: *const c_void,
    stride: usize,
}

impl Array {
    fn of<T>(first: *const T) -> Array {
        Array {
            data: first.cast(),
            stride: size_of::<T>(),
        }
    }
}

/// An allocated set, or one that is being pushed.
#[derive(Clone, Copy)]
pub struct Destination<'a> {
    pub layout: &'a Layout,
    pub descriptors: &'a [Descriptor],
}

impl<'a> Destination<'a> {
    fn of(set: &'a Set) -> Destination<'a> {
        Destination {
            layout: &set.layout,
            descriptors: &set.descriptors,
        }
    }

    /// # Safety
    /// Nothing else may use the bytes that are accessed through it meanwhile.
    unsafe fn inline_memory(self) -> Region {
        bytes_of(self.descriptors)
    }

    /// The elements from the given one on. An update that runs past its binding goes on in the next.
    fn elements(self, binding: u32, first: u32) -> impl Iterator<Item = Element<'a>> {
        let mut to_skip = first;
        let bindings = self.layout.bindings.range(binding..);
        bindings.flat_map(move |(_, binding)| {
            let skipped = to_skip.min(binding.count);
            to_skip -= skipped;
            let indices = skipped as usize..binding.count as usize;
            indices.map(move |index| Element { binding, index })
        })
    }

    fn descriptor(self, element: Element) -> Option<&'a Descriptor> {
        self.descriptors.get(element.binding.first + element.index)
    }

    /// The entry's offset and stride locate its elements from `data`.
    ///
    /// # Safety
    /// Each element must be what [`write_descriptor`] needs, or a readable byte for an inline uniform block.
    unsafe fn write(self, entry: &vk::DescriptorUpdateTemplateEntry, data: *const c_void) {
        let elements = self.elements(entry.dst_binding, entry.dst_array_element);
        for (index, element) in elements.take(entry.descriptor_count as usize).enumerate() {
            if element.binding.is_inline() {
                let byte = data.cast::<u8>().add(entry.offset + index).read();
                self.inline_memory().write(element.inline_offset(), &[byte]);
            } else if let Some(descriptor) = self.descriptor(element) {
                let source = data.byte_add(entry.offset + index * entry.stride);
                write_descriptor(descriptor, element.binding, entry.descriptor_type, source);
            }
        }
    }

    pub unsafe fn apply_write(self, write: &vk::WriteDescriptorSet) {
        let array = match write.descriptor_type {
            Type::INLINE_UNIFORM_BLOCK => {
                let block: vk::WriteDescriptorSetInlineUniformBlock = find_or_default(write.p_next);
                Array::of(block.p_data.cast::<u8>())
            }
            ty if is_texel_buffer(ty) => Array::of(write.p_texel_buffer_view),
            ty if is_buffer(ty) => Array::of(write.p_buffer_info),
            _ => Array::of(write.p_image_info),
        };
        if array.data.is_null() {
            return;
        }
        let entry = vk::DescriptorUpdateTemplateEntry {
            dst_binding: write.dst_binding,
            dst_array_element: write.dst_array_element,
            descriptor_count: write.descriptor_count,
            descriptor_type: write.descriptor_type,
            offset: 0,
            stride: array.stride,
        };
        self.write(&entry, array.data);
    }

    /// # Safety
    /// As for [`Self::write`], with each of the template's entries.
    pub unsafe fn apply_template(self, template: &Template, data: *const c_void) {
        for entry in &template.entries {
            self.write(entry, data);
        }
    }
}

fn is_texel_buffer(ty: Type) -> bool {
    matches!(ty, Type::UNIFORM_TEXEL_BUFFER | Type::STORAGE_TEXEL_BUFFER)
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

/// # Safety
/// `source` must point to the buffer info, buffer view or image info that `ty` calls for. The handles in it that
/// the binding uses must be null, or live while shaders reach the descriptor.
unsafe fn write_descriptor(
    descriptor: &Descriptor,
    binding: &Binding,
    ty: Type,
    source: *const c_void,
) {
    if binding.ty == Type::MUTABLE_EXT {
        descriptor.copy_from(&Descriptor::unwritten());
    }
    if is_buffer(ty) {
        let info = source.cast::<vk::DescriptorBufferInfo>().read_unaligned();
        let memory = match info.buffer.optional() {
            Some(buffer) => buffer.from(info.offset),
            None => Region::EMPTY,
        };
        descriptor.set_buffer(memory, info.range);
        return;
    }
    if is_texel_buffer(ty) {
        let view = source.cast::<vk::BufferView>().read_unaligned();
        let view = view.optional().copied().unwrap_or_default();
        descriptor.set_texel_buffer(view.memory, view.format);
        return;
    }
    let info = source.cast::<vk::DescriptorImageInfo>().read_unaligned();
    if ty != Type::SAMPLER {
        descriptor.set_texture(info.image_view.optional().map(|view| view.texture_for(ty)));
    }
    if matches!(ty, Type::SAMPLER | Type::COMBINED_IMAGE_SAMPLER)
        && binding.immutable_samplers.is_empty()
        && let Some(sampler) = info.sampler.optional()
    {
        descriptor.set_sampler(sampler);
    }
}

unsafe fn copy(info: &vk::CopyDescriptorSet) {
    let from = Destination::of(info.src_set.object());
    let to = Destination::of(info.dst_set.object());
    let sources = from.elements(info.src_binding, info.src_array_element);
    let targets = to.elements(info.dst_binding, info.dst_array_element);
    for (source, target) in sources.zip(targets).take(info.descriptor_count as usize) {
        if target.binding.is_inline() {
            let byte = from.inline_memory().read(source.inline_offset());
            to.inline_memory().write(target.inline_offset(), &[byte]);
        } else if let Some(original) = from.descriptor(source)
            && let Some(descriptor) = to.descriptor(target)
        {
            descriptor.copy_from(original);
            if let Some(sampler) = target.binding.immutable_samplers.get(target.index) {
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
    for write in writes {
        Destination::of(write.dst_set.object()).apply_write(write);
    }
    for info in copies {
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
    );
    let template = Template {
        entries: entries.to_vec(),
        bind_point: info.pipeline_bind_point,
    };
    create(template, allocator, out)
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
