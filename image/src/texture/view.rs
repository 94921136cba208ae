//! Image views and texel buffers, as shaders see them.

use std::sync::Arc;

use ash::vk;
use scoria_runtime::Region;

use super::swizzle;
use crate::format::{Format, planes_of};
use crate::layout::{BlockView, BlockViewPointer, DECODED_PLANE, Image, MAX_LEVELS, Surface};

/// What code is specialised on.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct ViewKey {
    pub format: vk::Format,
    pub swizzle: [u8; 4],
    pub has_mipmaps: bool,
    /// Its texels are the blocks of a compressed image.
    pub has_blocks: bool,
}

impl ViewKey {
    pub const UNWRITTEN: ViewKey = ViewKey {
        format: vk::Format::UNDEFINED,
        swizzle: [0; 4],
        has_mipmaps: false,
        has_blocks: false,
    };
    /// Unlike an unwritten descriptor, a null one may be used, so it never shares code with its neighbours.
    pub const NULL: ViewKey = ViewKey {
        has_mipmaps: true,
        ..ViewKey::UNWRITTEN
    };
}

/// One plane of a view. Every count is at least 1, so that clamped coordinates always name a texel.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct TextureData {
    /// From `base` to the view's first slice in each of its levels.
    pub(super) level_offsets: [u32; MAX_LEVELS],
    pub(super) base: *const u8,
    /// Of the first level.
    pub(super) extent: [u32; 3],
    pub(super) layers: u32,
    pub(super) levels: u32,
    pub(super) samples: u32,
    /// Zero if nothing may be written.
    pub(super) size: u32,
    /// Null unless the view's key says that it has blocks.
    pub(super) blocks: *const BlockView,
}

// SAFETY: it never changes, and points to device memory and to a view that never changes.
unsafe impl Send for TextureData {}
// SAFETY: as above.
unsafe impl Sync for TextureData {}

static ZEROS: [u8; 256] = [0; 256];

pub static NULL_TEXTURE: TextureData = TextureData {
    level_offsets: [0; MAX_LEVELS],
    base: ZEROS.as_ptr(),
    extent: [1; 3],
    layers: 1,
    levels: 1,
    samples: 1,
    size: 0,
    blocks: std::ptr::null(),
};

/// The part of an image that a view shows.
#[derive(Clone, Copy, Debug)]
pub struct ViewRange {
    pub view_type: vk::ImageViewType,
    pub format: vk::Format,
    pub components: vk::ComponentMapping,
    pub subresources: vk::ImageSubresourceRange,
}

pub struct Texture {
    key: ViewKey,
    planes: Box<[TextureData]>,
    blocks: Option<Arc<BlockView>>,
}

impl TextureData {
    /// The levels are consecutive ones of a plane, cut to the same layers. Gives `None` unless all of
    /// them have their memory, within reach of 32-bit offsets, and the size that shaders will assume.
    pub(crate) fn new(levels: &[Surface], is_volume: bool) -> Option<TextureData> {
        let first = levels.first()?;
        let last = levels.last()?;
        if !levels.iter().all(is_backed) {
            return None;
        }
        for (index, level) in (0..).zip(levels) {
            if size_of_level(first, index, is_volume) != [level.width, level.height, level.slices] {
                return None;
            }
        }
        let base = first.memory.as_ptr();
        let offset = |level: &Surface| level.memory.as_ptr().addr() - base.addr();
        let size = u32::try_from(offset(last) + last.memory.len()).ok()?;
        let level_offset = |index: usize| offset(levels.get(index).unwrap_or(last)) as u32;
        let depth = if is_volume { first.slices } else { 1 };
        Some(TextureData {
            level_offsets: std::array::from_fn(level_offset),
            base,
            extent: [first.width, first.height, depth],
            layers: if is_volume { 1 } else { first.slices },
            levels: levels.len() as u32,
            samples: first.samples,
            size,
            blocks: std::ptr::null(),
        })
    }

    fn of_buffer(memory: Region, name: vk::Format) -> Option<TextureData> {
        let format = Format::of(name)?;
        let bytes = usize::from(format.bytes);
        let width = u32::try_from(memory.len() / bytes).ok()?;
        if format.is_compressed() || width == 0 {
            return None;
        }
        let row_pitch = width as usize * bytes;
        let row = Surface {
            format,
            memory,
            width,
            height: 1,
            slices: 1,
            samples: 1,
            row_pitch,
            sample_pitch: row_pitch,
            blocks: None,
        };
        TextureData::new(&[row], false)
    }
}

/// Shaders are told only the first level's size, and work out the others like this.
fn size_of_level(first: &Surface, index: u32, is_volume: bool) -> [u32; 3] {
    let halved = |size: u32| (size >> index).max(1);
    let slices = if is_volume {
        halved(first.slices)
    } else {
        first.slices
    };
    [halved(first.width), halved(first.height), slices]
}

/// Whether it has any texels, and memory for all of them.
fn is_backed(level: &Surface) -> bool {
    let bytes = level
        .sample_pitch
        .saturating_mul(level.samples as usize)
        .saturating_mul(level.slices as usize);
    bytes > 0 && level.memory.len() >= bytes
}

/// What a view reads of its image.
struct Source {
    first_plane: usize,
    /// It has as many planes as are read.
    format: vk::Format,
}

impl ViewRange {
    fn is_volume(&self) -> bool {
        self.view_type == vk::ImageViewType::TYPE_3D
    }

    /// `viewed` is the format of the view's first plane.
    fn source(&self, image: &Image, viewed: Format) -> Source {
        let first_plane = image.plane_with(self.subresources.aspect_mask);
        let plane = &image.planes()[first_plane];
        if matches!(
            plane.aspect,
            vk::ImageAspectFlags::DEPTH | vk::ImageAspectFlags::STENCIL
        ) {
            return Source {
                first_plane,
                format: plane.format.name,
            };
        }
        if let Some(compressed) = viewed.compression() {
            // A format without a copy of its own differs from the image's only in gamma.
            let own_copy = image.decodings().find(|(_, copy)| copy.format == viewed);
            return Source {
                first_plane: own_copy.map_or(DECODED_PLANE, |(plane, _)| plane),
                format: compressed.decoded().name,
            };
        }
        Source {
            first_plane,
            format: self.format,
        }
    }

    /// How many levels the view can show.
    fn level_count(&self, image: &Image, viewed: Format) -> u32 {
        // Levels shrink in texels, so the levels of a view of blocks, or of a volume's slices, do not follow from the first.
        let shows_slices = image.has_depth() && !self.is_volume();
        let is_regular = viewed.is_compressed() || !(image.is_compressed() || shows_slices);
        let available = image
            .shape()
            .levels
            .saturating_sub(self.subresources.base_mip_level);
        let count = self.subresources.level_count.min(available);
        if is_regular { count } else { count.min(1) }
    }

    fn plane_data(&self, image: &Image, plane: usize, levels: u32) -> Option<TextureData> {
        let range = self.subresources;
        let surface_of = |level: u32| {
            let surface = image.surface(plane, range.base_mip_level + level);
            if self.is_volume() {
                surface
            } else {
                surface.with_slices(range.base_array_layer, range.layer_count)
            }
        };
        let surfaces: Vec<Surface> = (0..levels).map(surface_of).collect();
        TextureData::new(&surfaces, self.is_volume())
    }
}

impl Texture {
    /// A view that does not fit its image reads as a null descriptor.
    pub fn new(image: &Image, range: ViewRange) -> Texture {
        Texture::of_image(image, range).unwrap_or_else(Texture::null)
    }

    pub fn key(&self) -> ViewKey {
        self.key
    }

    /// One for each plane. It is valid for as long as the texture.
    pub fn data(&self) -> *const TextureData {
        self.planes.as_ptr()
    }

    fn null() -> Texture {
        Texture {
            key: ViewKey::NULL,
            planes: Box::new([NULL_TEXTURE]),
            blocks: None,
        }
    }

    /// Ties a surface of the same view to it, so that drawing there keeps a compressed image decoded.
    ///
    /// # Safety
    /// The texture must outlive every use of the surface or of a copy of it, in a pass or in
    /// [`Transfers::decode_drawn`](crate::Transfers::decode_drawn).
    pub unsafe fn as_attachment(&self, surface: Surface) -> Surface {
        let view = self.blocks.as_ref().map(Arc::as_ptr);
        Surface {
            blocks: view.map(BlockViewPointer),
            ..surface
        }
    }

    fn of_image(image: &Image, range: ViewRange) -> Option<Texture> {
        let viewed = planes_of(range.format).first()?.format;
        let source = range.source(image, viewed);
        let levels = range.level_count(image, viewed);
        let mut planes = Vec::new();
        for (index, plane) in (source.first_plane..).zip(planes_of(source.format)) {
            if image.planes().get(index)?.format.bytes != plane.format.bytes {
                return None;
            }
            planes.push(range.plane_data(image, index, levels)?);
        }

        let mut blocks = None;
        if image.is_compressed() && !viewed.is_compressed() {
            let view = Arc::new(BlockView {
                image: image.clone(),
                level: range.subresources.base_mip_level,
                first_slice: range.subresources.base_array_layer,
            });
            planes[0].blocks = Arc::as_ptr(&view);
            blocks = Some(view);
        }

        let components = match viewed.compression() {
            Some(compressed) if compressed.scheme.gains_alpha() => {
                swizzle::opaque(range.components)
            }
            _ => range.components,
        };
        let key = ViewKey {
            format: source.format,
            swizzle: swizzle::key_of(components),
            has_mipmaps: levels > 1,
            has_blocks: blocks.is_some(),
        };
        Some(Texture {
            key,
            planes: planes.into(),
            blocks,
        })
    }

    pub fn of_buffer(memory: Region, name: vk::Format) -> Texture {
        let Some(data) = TextureData::of_buffer(memory, name) else {
            return Texture::null();
        };
        Texture {
            key: ViewKey {
                format: name,
                ..ViewKey::UNWRITTEN
            },
            planes: Box::new([data]),
            blocks: None,
        }
    }
}

#[cfg(test)]
mod tests {
    use scoria_runtime::Allocation;

    use super::*;
    use crate::ImageShape;

    /// Views all three levels of an 8 × 8 × 4 volume.
    fn is_null(format: vk::Format, layers: u32, view_type: vk::ImageViewType) -> bool {
        let shape = ImageShape {
            format,
            extent: [8, 8, 4],
            levels: 3,
            layers,
            samples: 1,
            is_mutable: false,
        };
        let mut image = Image::new(shape).unwrap();
        let memory = Allocation::new(image.size() as usize).unwrap();
        // SAFETY: nothing accesses the memory.
        image.bind(unsafe { memory.region() });
        let subresources = vk::ImageSubresourceRange::default()
            .aspect_mask(vk::ImageAspectFlags::COLOR)
            .level_count(3)
            .layer_count(vk::REMAINING_ARRAY_LAYERS);
        let range = ViewRange {
            view_type,
            format,
            components: vk::ComponentMapping::default(),
            subresources,
        };
        Texture::new(&image, range).key() == ViewKey::NULL
    }

    #[test]
    fn a_view_whose_levels_are_not_as_shaders_assume_is_null() {
        let compressed = vk::Format::BC1_RGB_UNORM_BLOCK;
        assert!(!is_null(compressed, 1, vk::ImageViewType::TYPE_3D));
        assert!(is_null(compressed, 1, vk::ImageViewType::TYPE_2D_ARRAY));
        let plain = vk::Format::R8_UNORM;
        assert!(!is_null(plain, 1, vk::ImageViewType::TYPE_3D));
        assert!(!is_null(plain, 1, vk::ImageViewType::TYPE_2D_ARRAY));
    }
}
