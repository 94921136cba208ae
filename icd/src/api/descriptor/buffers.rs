//! `VK_EXT_descriptor_buffer`. A set in a buffer is laid out as an allocated one is.

use std::ffi::c_void;
use std::iter::zip;
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk::{self, DescriptorType as Type, PipelineBindPoint as Point};
use scoria_cmdbuf::{Command, DescriptorSet};
use scoria_kernel::Descriptor;

use crate::api::bind_points::points_of;
use crate::edge::slice;
use crate::handle::Handle;
use crate::objects::command_buffer::Open;
use crate::objects::descriptor_layout::{Layout, PipelineLayout};
use crate::objects::device::Device;

pub fn get_descriptor_set_layout_size(_: &Device, layout: &Arc<Layout>, out: &mut u64) {
    *out = layout.size() as u64;
}

pub fn get_descriptor_set_layout_binding_offset(
    _: &Device,
    layout: &Arc<Layout>,
    binding: u32,
    out: &mut u64,
) {
    let binding = layout.bindings.get(&binding);
    *out = binding.map_or(0, |binding| binding.offset() as u64);
}

/// Hands a descriptor to the application, or as much of it as there is room for.
pub(super) fn hand_over(descriptor: &[u8], out: &mut [u8]) {
    for (target, &byte) in zip(out, descriptor) {
        *target = byte;
    }
}

pub unsafe fn get_descriptor(device: &Device, info: &vk::DescriptorGetInfoEXT, out: &mut [u8]) {
    let descriptor = Descriptor::unwritten();
    let address = || {
        info.data
            .p_uniform_buffer
            .as_ref()
            .copied()
            .unwrap_or_default()
    };
    let memory = || device.addresses.range(address().address, address().range);
    match info.ty {
        Type::UNIFORM_BUFFER | Type::STORAGE_BUFFER => {
            descriptor.set_buffer(memory(), vk::WHOLE_SIZE);
        }
        Type::UNIFORM_TEXEL_BUFFER | Type::STORAGE_TEXEL_BUFFER => {
            descriptor.set_texel_buffer(memory(), address().format);
        }
        Type::SAMPLER => {
            if let Some(sampler) = info
                .data
                .p_sampler
                .as_ref()
                .and_then(|handle| handle.optional())
            {
                descriptor.set_sampler(sampler);
            }
        }
        ty => {
            let image = info
                .data
                .p_sampled_image
                .as_ref()
                .copied()
                .unwrap_or_default();
            descriptor.set_texture(image.image_view.optional().map(|view| view.texture_for(ty)));
            if ty == Type::COMBINED_IMAGE_SAMPLER
                && let Some(sampler) = image.sampler.optional()
            {
                descriptor.set_sampler(sampler);
            }
        }
    }
    hand_over(&descriptor.into_sealed(), out);
}

pub fn cmd_bind_descriptor_buffers(open: &mut Open, infos: &[vk::DescriptorBufferBindingInfoEXT]) {
    let book = &open.addresses.descriptor_buffers;
    let buffers = infos
        .iter()
        .map(|info| book.range(info.address, vk::WHOLE_SIZE));
    open.descriptor_buffers = buffers.collect();
}

pub unsafe fn cmd_set_descriptor_buffer_offsets(
    open: &mut Open,
    point: Point,
    _: &PipelineLayout,
    first: u32,
    buffers: &[u32],
    offsets: &[u64],
) {
    for (index, (&buffer, &offset)) in (first..).zip(zip(buffers, offsets)) {
        let buffer = open.descriptor_buffers.get(buffer as usize);
        let memory = buffer.copied().unwrap_or_default().from(offset as usize);
        let set = DescriptorSet::in_buffer(memory);
        open.push(Command::BindSet { point, index, set });
    }
}

pub unsafe fn cmd_set_descriptor_buffer_offsets2(
    open: &mut Open,
    info: &vk::SetDescriptorBufferOffsetsInfoEXT,
) {
    let layout = info.layout.object();
    let buffers = slice(info.p_buffer_indices, info.set_count);
    let offsets = slice(info.p_offsets, info.set_count);
    for point in points_of(info.stage_flags) {
        cmd_set_descriptor_buffer_offsets(open, point, layout, info.first_set, buffers, offsets);
    }
}

pub unsafe fn cmd_bind_descriptor_buffer_embedded_samplers(
    open: &mut Open,
    point: Point,
    layout: &PipelineLayout,
    index: u32,
) {
    if let Some(Some(layout)) = layout.sets.get(index as usize) {
        let set = DescriptorSet::owned(layout.new_descriptors(0).unwrap_or_default().into());
        open.push(Command::BindSet { point, index, set });
    }
}

pub unsafe fn cmd_bind_descriptor_buffer_embedded_samplers2(
    open: &mut Open,
    info: &vk::BindDescriptorBufferEmbeddedSamplersInfoEXT,
) {
    for point in points_of(info.stage_flags) {
        cmd_bind_descriptor_buffer_embedded_samplers(open, point, info.layout.object(), info.set);
    }
}

/// Capture and replay is not offered, so its data has no bytes.
macro_rules! without_capture_data {
    ($(pub fn $name:ident($info:ident);)*) => {$(
        pub fn $name(_: &Device, _: &vk::$info, _: *mut c_void) -> VkResult<()> {
            Ok(())
        }
    )*};
}

without_capture_data! {
    pub fn get_buffer_opaque_capture_descriptor_data(BufferCaptureDescriptorDataInfoEXT);
    pub fn get_image_opaque_capture_descriptor_data(ImageCaptureDescriptorDataInfoEXT);
    pub fn get_image_view_opaque_capture_descriptor_data(ImageViewCaptureDescriptorDataInfoEXT);
    pub fn get_sampler_opaque_capture_descriptor_data(SamplerCaptureDescriptorDataInfoEXT);
}
