//! Images, their views, and framebuffers of views.

use std::collections::HashMap;
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk::{
    self, ImageAspectFlags as Aspect, ImageCreateFlags as Flags, ImageUsageFlags as Usage,
};
use scoria_cmdbuf::View;
use scoria_image::{Frame, Image as Contents, ImageShape, Paging, Texture, TilePool, ViewRange};
use scoria_runtime::{Mutex, Region, SparseRange};

/// In rows.
const SHORTEST_SCREEN: u32 = 256;

pub struct Image {
    /// Replaced when memory is bound.
    contents: Mutex<Arc<Contents>>,
    is_disjoint: bool,
    /// It is compressed, and its blocks can be written by the host or through other images.
    pub needs_decoding: bool,
    pub sparse: Option<Arc<SparseRange>>,
    /// Those that descriptor heaps refer to, by the words of their range.
    kept_views: Mutex<HashMap<Vec<u32>, Arc<ImageView>>>,
}

pub struct ImageView {
    texture: Texture,
    /// What storage descriptors show, if that is only some of a volume's slices.
    slices: Option<Texture>,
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
    let has_aliases = info.flags.intersects(Flags::ALIAS | Flags::SPARSE_ALIASED);
    let is_private = info.tiling == vk::ImageTiling::OPTIMAL && !has_aliases && !is_shared;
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

/// Gives `None` for a type of image that cannot have sparse residency.
pub fn paging_of(ty: vk::ImageType) -> Option<Paging> {
    match ty {
        vk::ImageType::TYPE_2D => Some(Paging::Flat),
        vk::ImageType::TYPE_3D => Some(Paging::Volume),
        _ => None,
    }
}

fn words_of(view: ViewRange) -> Vec<u32> {
    let vk::ComponentMapping { r, g, b, a } = view.components;
    let range = view.subresources;
    let mut words = Vec::from([r, g, b, a].map(|source| source.as_raw() as u32));
    words.extend([view.view_type.as_raw() as u32, view.format.as_raw() as u32]);
    words.extend([
        range.aspect_mask.as_raw(),
        range.base_mip_level,
        range.level_count,
    ]);
    words.extend([range.base_array_layer, range.layer_count]);
    words.extend(view.depth_slices.into_iter().flatten());
    words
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
            paging: paging_of(info.image_type)
                .filter(|_| info.flags.contains(Flags::SPARSE_RESIDENCY)),
        };
        let contents = Contents::new(shape).ok_or(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY)?;
        let aliased_blocks = Flags::BLOCK_TEXEL_VIEW_COMPATIBLE | Flags::ALIAS;
        let has_other_writers = info.flags.contains(aliased_blocks)
            || info.flags.contains(Flags::SPARSE_ALIASED)
            || info.tiling == vk::ImageTiling::LINEAR;
        let first = &contents.planes()[0];
        Ok(Image {
            needs_decoding: first.format.is_compressed() && has_other_writers,
            is_disjoint: info.flags.contains(Flags::DISJOINT) && first.aspect == Aspect::PLANE_0,
            contents: Mutex::new(Arc::new(contents)),
            sparse: None,
            kept_views: Mutex::default(),
        })
    }

    /// # Safety
    /// The contract of [`Region::new`] holds, where the bytes stay mapped for as long as the image.
    pub unsafe fn make_sparse(&mut self, range: Arc<SparseRange>) {
        // SAFETY: passed on from the caller.
        unsafe { Arc::make_mut(&mut self.contents.lock()).bind_sparse(&range) };
        self.sparse = Some(range);
    }

    /// A view that lives as long as the image.
    pub fn kept_view(&self, range: ViewRange) -> Arc<ImageView> {
        let mut views = self.kept_views.lock();
        // SAFETY: its attachment is never used.
        let new_view = || Arc::new(unsafe { ImageView::new(self, range) });
        Arc::clone(views.entry(words_of(range)).or_insert_with(new_view))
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
        let slices = view.depth_slices.map(|_| Texture::new(&image, view));
        let whole = ViewRange {
            depth_slices: None,
            ..view
        };
        let texture = Texture::new(&image, whole);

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
            slices,
            attachment,
            _image: image,
        }
    }

    pub fn texture_for(&self, descriptor: vk::DescriptorType) -> &Texture {
        match &self.slices {
            Some(slices) if descriptor == vk::DescriptorType::STORAGE_IMAGE => slices,
            _ => &self.texture,
        }
    }
}
