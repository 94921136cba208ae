//! Images and their views.

use ash::prelude::VkResult;
use ash::vk;
use scoria_image::ViewRange;
use scoria_runtime::Region;

use super::memory::new_sparse_range;
use super::memory::{Needs, report_bound, report_requirements, requirements};
use super::{create, destructors};
use crate::edge::{fill_chain, find, find_or_default};
use crate::handle::{Allocator, Handle};
use crate::objects::device::Device;
use crate::objects::image::{Image, ImageView};
use crate::objects::memory::Memory;
use crate::offer::limits::MAX_RESOURCE_BYTES;

fn is_sparse(info: &vk::ImageCreateInfo) -> bool {
    info.flags.contains(vk::ImageCreateFlags::SPARSE_BINDING)
}

fn needs_of(image: &Image, aspect: Option<vk::ImageAspectFlags>) -> Needs {
    Needs {
        size: image.size(aspect),
        is_sparse: image.sparse.is_some(),
    }
}

pub(super) unsafe fn new_image(info: &vk::ImageCreateInfo) -> VkResult<Image> {
    let external: vk::ExternalMemoryImageCreateInfo = find_or_default(info.p_next);
    let presentable: vk::ImageSwapchainCreateInfoKHR = find_or_default(info.p_next);
    let is_shared =
        !external.handle_types.is_empty() || presentable.swapchain != vk::SwapchainKHR::null();
    Image::new(info, is_shared)
}

pub unsafe fn create_image(
    device: &Device,
    info: &vk::ImageCreateInfo,
    allocator: Allocator,
    out: &mut vk::Image,
) -> VkResult<()> {
    let mut image = new_image(info)?;
    if image.size(None) > MAX_RESOURCE_BYTES {
        return Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY);
    }
    image.decode_into(&device.shared.tile_pool)?;
    if is_sparse(info) {
        image.make_sparse(new_sparse_range(device, image.size(None))?);
    }
    create(image, allocator, out)
}

pub(super) unsafe fn read_view(info: &vk::ImageViewCreateInfo) -> ViewRange {
    let sliced = find::<vk::ImageViewSlicedCreateInfoEXT>(info.p_next);
    ViewRange {
        view_type: info.view_type,
        format: info.format,
        components: info.components,
        subresources: info.subresource_range,
        depth_slices: sliced.map(|sliced| [sliced.slice_offset, sliced.slice_count]),
    }
}

pub unsafe fn create_image_view(
    _: &Device,
    info: &vk::ImageViewCreateInfo,
    allocator: Allocator,
    out: &mut vk::ImageView,
) -> VkResult<()> {
    create(
        ImageView::new(info.image.object(), read_view(info)),
        allocator,
        out,
    )
}

destructors! {
    pub unsafe fn destroy_image(Device, Image);
    pub unsafe fn destroy_image_view(Device, ImageView);
}

pub fn get_image_memory_requirements(_: &Device, image: &Image, out: &mut vk::MemoryRequirements) {
    *out = requirements(needs_of(image, None));
}

pub unsafe fn get_image_memory_requirements2(
    _: &Device,
    info: &vk::ImageMemoryRequirementsInfo2,
    out: &mut vk::MemoryRequirements2,
) {
    let plane = find::<vk::ImagePlaneMemoryRequirementsInfo>(info.p_next);
    let aspect = plane.map(|plane| plane.plane_aspect);
    report_requirements(needs_of(info.image.object(), aspect), out);
}

pub unsafe fn get_device_image_memory_requirements(
    _: &Device,
    info: &vk::DeviceImageMemoryRequirements,
    out: &mut vk::MemoryRequirements2,
) {
    let size = match new_image(&*info.p_create_info) {
        Ok(image) => image.size(Some(info.plane_aspect)),
        Err(_) => u64::MAX,
    };
    let is_sparse = is_sparse(&*info.p_create_info);
    report_requirements(Needs { size, is_sparse }, out);
}

pub unsafe fn bind_image_memory(
    _: &Device,
    image: &Image,
    memory: &Memory,
    offset: u64,
) -> VkResult<()> {
    image.bind(memory.from(offset), None);
    Ok(())
}

unsafe fn memory_to_bind(info: &vk::BindImageMemoryInfo) -> Region {
    let presentable: vk::BindImageMemorySwapchainInfoKHR = find_or_default(info.p_next);
    match presentable.swapchain.optional() {
        Some(swapchain) => swapchain.presenter.memory(presentable.image_index as usize),
        None => info.memory.object().from(info.memory_offset),
    }
}

pub unsafe fn bind_image_memory2(_: &Device, infos: &[vk::BindImageMemoryInfo]) -> VkResult<()> {
    for info in infos {
        let memory = memory_to_bind(info);
        let plane = find::<vk::BindImagePlaneMemoryInfo>(info.p_next);
        let aspect = plane.map(|plane| plane.plane_aspect);
        info.image.object().bind(memory, aspect);
        report_bound(info.p_next);
    }
    Ok(())
}

pub fn get_image_subresource_layout(
    _: &Device,
    image: &Image,
    subresource: &vk::ImageSubresource,
    out: &mut vk::SubresourceLayout,
) {
    *out = image.layout(subresource);
}

pub unsafe fn get_image_subresource_layout2(
    _: &Device,
    image: &Image,
    subresource: &vk::ImageSubresource2KHR,
    out: &mut vk::SubresourceLayout2KHR,
) {
    out.subresource_layout = image.layout(&subresource.image_subresource);
    let size = image.packed_size(&subresource.image_subresource);
    fill_chain!(out.p_next, SubresourceHostMemcpySizeEXT => { size: size });
}

pub unsafe fn get_device_image_subresource_layout(
    device: &Device,
    info: &vk::DeviceImageSubresourceInfoKHR,
    out: &mut vk::SubresourceLayout2KHR,
) {
    if let Ok(image) = new_image(&*info.p_create_info) {
        get_image_subresource_layout2(device, &image, &*info.p_subresource, out);
    }
}
