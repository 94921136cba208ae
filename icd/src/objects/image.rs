//! Images, their views, and framebuffers of views.

use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk::{
    self, ImageAspectFlags as Aspect, ImageCreateFlags as Flags, ImageUsageFlags as Usage,
};
use scoria_cmdbuf::View;
use scoria_image::{Frame, Image as Contents, ImageShape, Texture, TilePool, ViewRange};
use scoria_runtime::{Mutex, Region};

/// In rows.
const SHORTEST_SCREEN: u32 = 256;

pub struct Image {
    /// Replaced when memory is bound.
    contents: Mutex<Arc<Contents>>,
    is_disjoint: bool,
    /// It is compressed, and its blocks can be written by the host or through other images.
    pub needs_decoding: bool,
}

pub struct ImageView {
    pub texture: Texture,
    pub attachment: View,
    /// The attachment points to it.
    _image: Arc<Contents>,
}

pub struct Framebuffer {
    /// Empty if it is imageless.
    pub views: Vec<View>,
    pub layers: u32,
}

/// Only an image that may be filtered, and whose memory nothing else interprets, has frames.
fn frame_of(info: &vk::ImageCreateInfo, is_shared: bool) -> Frame {
    let is_private =
        info.tiling == vk::ImageTiling::OPTIMAL && !info.flags.contains(Flags::ALIAS) && !is_shared;
    let is_filtered =
        info.usage.contains(Usage::SAMPLED) && info.image_type != vk::ImageType::TYPE_1D;
    // What a pass draws to is seldom repeated unless it has levels, and its frame would cost time in each pass.
    let is_screen = info.usage.intersects(Usage::COLOR_ATTACHMENT) && info.mip_levels == 1;
    if !is_private || !is_filtered {
        Frame::None
    } else if info
        .usage
        .intersects(Usage::STORAGE | Usage::DEPTH_STENCIL_ATTACHMENT)
    {
        Frame::Blank
    } else if info.flags.contains(Flags::CUBE_COMPATIBLE) {
        Frame::Cube
    } else if is_screen && info.extent.height > SHORTEST_SCREEN {
        Frame::Blank
    } else {
        Frame::Wrapped
    }
}

impl Image {
    /// `is_shared` says that its memory may be a swapchain's, or come from or go to another user.
    pub fn new(info: &vk::ImageCreateInfo, is_shared: bool) -> VkResult<Image> {
        let shape = ImageShape {
            format: info.format,
            extent: [info.extent.width, info.extent.height, info.extent.depth],
            levels: info.mip_levels,
            layers: info.array_layers,
            samples: info.samples.as_raw(),
            is_mutable: info.flags.contains(Flags::MUTABLE_FORMAT),
            frame: frame_of(info, is_shared),
        };
        let contents = Contents::new(shape).ok_or(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY)?;
        let aliased_blocks = Flags::BLOCK_TEXEL_VIEW_COMPATIBLE | Flags::ALIAS;
        let has_other_writers =
            info.flags.contains(aliased_blocks) || info.tiling == vk::ImageTiling::LINEAR;
        let first = &contents.planes()[0];
        Ok(Image {
            needs_decoding: first.format.is_compressed() && has_other_writers,
            is_disjoint: info.flags.contains(Flags::DISJOINT) && first.aspect == Aspect::PLANE_0,
            contents: Mutex::new(Arc::new(contents)),
        })
    }

    /// Lets a compressed image be sampled.
    pub fn decode_into(&self, pool: &Arc<TilePool>) -> VkResult<()> {
        let mut shared = self.contents.lock();
        let decoded = Arc::make_mut(&mut shared).decode_into(pool);
        decoded.ok_or(vk::Result::ERROR_OUT_OF_HOST_MEMORY)
    }

    pub fn contents(&self) -> Arc<Contents> {
        Arc::clone(&self.contents.lock())
    }

    /// Without an aspect, the memory is for all planes.
    pub fn bind(&self, memory: Region, aspect: Option<Aspect>) {
        let mut shared = self.contents.lock();
        let contents = Arc::make_mut(&mut shared);
        match aspect {
            Some(aspect) if self.is_disjoint => {
                contents.bind_plane(contents.plane_with(aspect), memory);
            }
            _ => contents.bind(memory),
        }
    }

    /// The bytes that `bind` needs for the same aspect.
    pub fn size(&self, aspect: Option<Aspect>) -> u64 {
        let contents = self.contents.lock();
        match aspect {
            Some(aspect) if self.is_disjoint => contents.planes()[contents.plane_with(aspect)].size,
            _ => contents.size(),
        }
    }

    pub fn layout(&self, subresource: &vk::ImageSubresource) -> vk::SubresourceLayout {
        let contents = self.contents.lock();
        let index = contents.plane_with(subresource.aspect_mask);
        let plane = &contents.planes()[index];
        let surface = contents.surface(index, subresource.mip_level);
        let slice_bytes = surface.slice_pitch() as u64;
        let layer_bytes = slice_bytes * u64::from(surface.slices / contents.shape().layers);
        let plane_start = if self.is_disjoint { 0 } else { plane.offset };
        let origin = surface.origin as u64;
        let level_start = plane_start + plane.level_offset(subresource.mip_level);
        vk::SubresourceLayout {
            offset: level_start + u64::from(subresource.array_layer) * layer_bytes + origin,
            size: layer_bytes - origin,
            row_pitch: surface.row_pitch as u64,
            array_pitch: layer_bytes,
            depth_pitch: slice_bytes,
        }
    }

    /// The bytes of a subresource's rows without gaps.
    pub fn packed_size(&self, subresource: &vk::ImageSubresource) -> u64 {
        let contents = self.contents.lock();
        let plane = contents.plane_with(subresource.aspect_mask);
        let surface = contents.surface(plane, subresource.mip_level);
        let slices = surface.slices / contents.shape().layers;
        let factors = [
            surface.width,
            surface.height,
            slices,
            surface.samples,
            surface.format.bytes.into(),
        ];
        factors.into_iter().map(u64::from).product()
    }
}

impl ImageView {
    /// # Safety
    /// The view must outlive every use of its attachment, or of a copy of that.
    pub unsafe fn new(image: &Image, view: ViewRange) -> ImageView {
        let image = image.contents();
        let range = view.subresources;
        let format = view.format;
        let surface_of = |aspects: Aspect| {
            let plane = image.planes_with(aspects).next()?;
            let level = image.surface(plane, range.base_mip_level);
            let layers = level.with_slices(range.base_array_layer, range.layer_count);
            // SAFETY: the view holds the image, and the caller promises that it lives long enough.
            Some(unsafe { image.as_attachment(layers) })
        };
        let texture = Texture::new(&image, view);

        // An attachment has both its depth and its stencil, whichever aspects the view names.
        let mut attachment = View {
            colour: None,
            depth: surface_of(Aspect::DEPTH),
            stencil: surface_of(Aspect::STENCIL),
        };
        let is_colour = attachment.depth.is_none() && attachment.stencil.is_none();
        if is_colour && let Some(surface) = surface_of(range.aspect_mask) {
            attachment.colour = Some(surface.viewed_as(format));
        }
        ImageView {
            texture,
            attachment,
            _image: image,
        }
    }
}
