//! `VK_EXT_descriptor_heap`. Its descriptors are made without views or samplers, so their image or device keeps those.

use std::iter::zip;

use ash::prelude::VkResult;
use ash::vk::{self, DescriptorType as Type};
use scoria_cmdbuf::Command;
use scoria_kernel::Descriptor;
use scoria_shader::{DESCRIPTOR_BYTES, HEAP_SAMPLER_BYTES, Heap};
use scoria_vulkan_types as newer;
use smallvec::SmallVec;

use super::buffers::hand_over;
use crate::api::image::read_view;
use crate::api::sampler::read_sampler_state;
use crate::edge::{check_headroom, slice, slice_mut};
use crate::handle::Handle;
use crate::objects::command_buffer::Open;
use crate::objects::device::Device;
use crate::objects::instance::PhysicalDevice;

pub fn get_physical_device_descriptor_size(_: &PhysicalDevice, ty: Type) -> u64 {
    match ty {
        Type::SAMPLER => HEAP_SAMPLER_BYTES.into(),
        _ => DESCRIPTOR_BYTES.into(),
    }
}

pub unsafe fn write_sampler_descriptors(
    device: &Device,
    infos: &[vk::SamplerCreateInfo],
    places: &[newer::HostAddressRangeEXT],
) -> VkResult<()> {
    check_headroom()?;
    for (info, place) in zip(infos, places) {
        let sampler = device.heap_samplers.keep(read_sampler_state(info));
        let out = slice_mut(place.address.cast(), place.size);
        hand_over(&sampler.bytes_for_heap(), out);
    }
    Ok(())
}

unsafe fn resource_descriptor(
    device: &Device,
    info: &newer::ResourceDescriptorInfoEXT,
) -> Descriptor {
    let descriptor = Descriptor::unwritten();
    let memory_of =
        |range: newer::DeviceAddressRangeKHR| device.addresses.range(range.address, range.size);
    match info.ty {
        Type::UNIFORM_BUFFER | Type::STORAGE_BUFFER => {
            let range = info
                .data
                .p_address_range
                .as_ref()
                .copied()
                .unwrap_or_default();
            descriptor.set_buffer(memory_of(range), vk::WHOLE_SIZE);
        }
        Type::UNIFORM_TEXEL_BUFFER | Type::STORAGE_TEXEL_BUFFER => {
            let texels = info
                .data
                .p_texel_buffer
                .as_ref()
                .copied()
                .unwrap_or_default();
            descriptor.set_texel_buffer(memory_of(texels.address_range), texels.format);
        }
        ty => match info
            .data
            .p_image
            .as_ref()
            .and_then(|image| image.p_view.as_ref())
        {
            Some(view) => {
                let view = view.image.object().kept_view(read_view(view));
                descriptor.set_texture(Some(view.texture_for(ty)));
            }
            None => descriptor.set_texture(None),
        },
    }
    descriptor
}

pub unsafe fn write_resource_descriptors(
    device: &Device,
    infos: &[newer::ResourceDescriptorInfoEXT],
    places: &[newer::HostAddressRangeEXT],
) -> VkResult<()> {
    check_headroom()?;
    for (info, place) in zip(infos, places) {
        let descriptor = resource_descriptor(device, info);
        let out = slice_mut(place.address.cast(), place.size);
        hand_over(&descriptor.into_sealed(), out);
    }
    Ok(())
}

fn bind(open: &mut Open, heap: Heap, info: &newer::BindHeapInfoEXT) {
    let memory = open.memory_at(info.heap_range);
    open.push(Command::BindHeap(heap, memory));
}

pub fn cmd_bind_resource_heap(open: &mut Open, info: &newer::BindHeapInfoEXT) {
    bind(open, Heap::Resources, info);
}

pub fn cmd_bind_sampler_heap(open: &mut Open, info: &newer::BindHeapInfoEXT) {
    bind(open, Heap::Samplers, info);
}

pub unsafe fn cmd_push_data(open: &mut Open, info: &newer::PushDataInfoEXT) {
    open.push(Command::PushConstants {
        stages: vk::ShaderStageFlags::ALL,
        offset: info.offset,
        bytes: SmallVec::from_slice(slice(info.data.address.cast(), info.data.size)),
    });
}

pub fn register_custom_border_color(
    device: &Device,
    _: &vk::SamplerCustomBorderColorCreateInfoEXT,
    wants_index: vk::Bool32,
    index: &mut u32,
) -> VkResult<()> {
    let wanted = (wants_index != vk::FALSE).then_some(*index);
    *index = device.heap_samplers.register_border(wanted)?;
    Ok(())
}

pub fn unregister_custom_border_color(device: &Device, index: u32) {
    device.heap_samplers.unregister_border(index);
}

/// Capture and replay is not offered, so its data has no bytes.
pub fn get_image_opaque_capture_data(
    _: &Device,
    _: &[vk::Image],
    _: &mut [newer::HostAddressRangeEXT],
) -> VkResult<()> {
    Ok(())
}
