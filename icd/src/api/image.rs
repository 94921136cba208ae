//! Images and their views.

use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk::{self, ImageAspectFlags as Aspect};
use scoria_cmdbuf::View;
use scoria_image::{ImageShape, Texture, ViewRange};
use scoria_runtime::{Mutex, Region};

use super::device::Device;
use super::memory::{Memory, report_bound, report_requirements, requirements};
use super::physical_device::limits::MAX_RESOURCE_BYTES;
use super::{Allocator, create, destructors};
use crate::edge::{Enumeration, fill_chain, find};
use crate::handle::Handle;

pub struct Image {
    /// Replaced when memory is bound.
    contents: Mutex<Arc<scoria_image::Image>>,
    is_disjoint: bool,
    /// It is compressed, and its blocks can be written by the host or through other images.
    pub needs_decoding: bool,
}

pub struct ImageView {
    pub texture: Texture,
    pub attachment: View,
}

impl Image {
    pub fn new(info: &vk::ImageCreateInfo) -> VkResult<Image> {
        let extent = [info.extent.width, info.extent.height, info.extent.depth];
        let shape = ImageShape {
            format: info.format,
            extent,
            levels: info.mip_levels,
            layers: info.array_layers,
            samples: info.samples.as_raw(),
            is_mutable: info.flags.contains(vk::ImageCreateFlags::MUTABLE_FORMAT),
        };
        let contents =
            scoria_image::Image::new(shape).ok_or(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY)?;
        let has_other_writers = info.flags.contains(
            vk::ImageCreateFlags::BLOCK_TEXEL_VIEW_COMPATIBLE | vk::ImageCreateFlags::ALIAS,
        ) || info.tiling == vk::ImageTiling::LINEAR;
        Ok(Image {
            needs_decoding: contents.planes[0].format.is_compressed() && has_other_writers,
            is_disjoint: info.flags.contains(vk::ImageCreateFlags::DISJOINT)
                && contents.planes[0].aspect == Aspect::PLANE_0,
            contents: Mutex::new(Arc::new(contents)),
        })
    }

    pub fn contents(&self) -> Arc<scoria_image::Image> {
        Arc::clone(&self.contents.lock())
    }

    /// Without an aspect, the memory is for all planes.
    pub fn bind(&self, memory: Region, aspect: Option<Aspect>) {
        let mut contents = self.contents.lock();
        match aspect
            .filter(|_| self.is_disjoint)
            .map(|aspect| contents.plane_with(aspect))
        {
            Some(plane) => Arc::make_mut(&mut contents).bind_plane(plane, memory),
            None => Arc::make_mut(&mut contents).bind(memory),
        }
    }

    fn size(&self, aspect: Option<Aspect>) -> u64 {
        let contents = self.contents.lock();
        aspect
            .filter(|_| self.is_disjoint)
            .map_or(contents.size(), |aspect| {
                contents.planes[contents.plane_with(aspect)].size
            })
    }

    fn layout(&self, subresource: &vk::ImageSubresource) -> vk::SubresourceLayout {
        let contents = self.contents.lock();
        let index = contents.plane_with(subresource.aspect_mask);
        let plane = &contents.planes[index];
        let surface = contents.surface(index, subresource.mip_level);
        let pitch = surface.slice_pitch() as u64;
        let start = if self.is_disjoint { 0 } else { plane.offset };
        let size = pitch * u64::from(surface.slices / contents.shape.layers);
        let offset = start
            + plane.level_offset(subresource.mip_level)
            + u64::from(subresource.array_layer) * size;
        vk::SubresourceLayout {
            offset,
            size,
            row_pitch: surface.row_pitch as u64,
            array_pitch: size,
            depth_pitch: pitch,
        }
    }
}

pub fn create_image(
    _: &Device,
    info: &vk::ImageCreateInfo,
    allocator: Allocator,
    out: &mut vk::Image,
) -> VkResult<()> {
    let image = Image::new(info)?;
    if image.size(None) > MAX_RESOURCE_BYTES {
        return Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY);
    }
    create(image, allocator, out)
}

pub unsafe fn create_image_view(
    _: &Device,
    info: &vk::ImageViewCreateInfo,
    allocator: Allocator,
    out: &mut vk::ImageView,
) -> VkResult<()> {
    let image = info.image.object().contents();
    let range = info.subresource_range;
    // An attachment has both its depth and its stencil, whichever aspects the view names.
    let surface = |aspects: Aspect| {
        let surface = image.surface(image.planes_with(aspects).next()?, range.base_mip_level);
        Some(surface.with_slices(range.base_array_layer, range.layer_count))
    };
    let depth = surface(Aspect::DEPTH);
    let stencil = surface(Aspect::STENCIL);
    let colour = surface(range.aspect_mask)
        .filter(|_| depth.or(stencil).is_none())
        .map(|surface| surface.viewed_as(info.format));
    let texture = Texture::new(
        &image,
        ViewRange {
            view_type: info.view_type,
            format: info.format,
            components: info.components,
            subresources: range,
        },
    );
    let colour = colour.map(|surface| texture.as_attachment(surface));
    create(
        ImageView {
            texture,
            attachment: View {
                colour,
                depth,
                stencil,
            },
        },
        allocator,
        out,
    )
}

destructors! {
    pub unsafe fn destroy_image(Device, Image);
    pub unsafe fn destroy_image_view(Device, ImageView);
}

pub fn get_image_memory_requirements(_: &Device, image: &Image, out: &mut vk::MemoryRequirements) {
    *out = requirements(image.size(None));
}

pub unsafe fn get_image_memory_requirements2(
    _: &Device,
    info: &vk::ImageMemoryRequirementsInfo2,
    out: &mut vk::MemoryRequirements2,
) {
    let aspect =
        find::<vk::ImagePlaneMemoryRequirementsInfo>(info.p_next).map(|plane| plane.plane_aspect);
    report_requirements(info.image.object().size(aspect), out);
}

pub unsafe fn get_device_image_memory_requirements(
    _: &Device,
    info: &vk::DeviceImageMemoryRequirements,
    out: &mut vk::MemoryRequirements2,
) {
    report_requirements(
        Image::new(&*info.p_create_info)
            .map_or(u64::MAX, |image| image.size(Some(info.plane_aspect))),
        out,
    );
}

pub fn bind_image_memory(_: &Device, image: &Image, memory: &Memory, offset: u64) -> VkResult<()> {
    image.bind(memory.region.from(offset as usize), None);
    Ok(())
}

pub unsafe fn bind_image_memory2(_: &Device, infos: &[vk::BindImageMemoryInfo]) -> VkResult<()> {
    for info in infos {
        let presentable = find::<vk::BindImageMemorySwapchainInfoKHR>(info.p_next)
            .and_then(|bind| Some(bind.swapchain.optional()?.memory(bind.image_index)));
        let memory = presentable.unwrap_or_else(|| {
            info.memory
                .object()
                .region
                .from(info.memory_offset as usize)
        });
        info.image.object().bind(
            memory,
            find::<vk::BindImagePlaneMemoryInfo>(info.p_next).map(|plane| plane.plane_aspect),
        );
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
    fill_chain!(out.p_next, SubresourceHostMemcpySizeEXT => { size: out.subresource_layout.size });
}

pub unsafe fn get_device_image_subresource_layout(
    device: &Device,
    info: &vk::DeviceImageSubresourceInfoKHR,
    out: &mut vk::SubresourceLayout2KHR,
) {
    for image in Image::new(&*info.p_create_info).iter() {
        get_image_subresource_layout2(device, image, &*info.p_subresource, out);
    }
}

pub fn get_image_sparse_memory_requirements(
    _: &Device,
    _: &Image,
    out: Enumeration<vk::SparseImageMemoryRequirements>,
) {
    let _ = out.fill([]);
}

pub fn get_image_sparse_memory_requirements2(
    _: &Device,
    _: &vk::ImageSparseMemoryRequirementsInfo2,
    out: Enumeration<vk::SparseImageMemoryRequirements2>,
) {
    let _ = out.fill([]);
}

pub fn get_device_image_sparse_memory_requirements(
    _: &Device,
    _: &vk::DeviceImageMemoryRequirements,
    out: Enumeration<vk::SparseImageMemoryRequirements2>,
) {
    let _ = out.fill([]);
}
