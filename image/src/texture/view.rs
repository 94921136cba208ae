//! Image views and texel buffers, as shaders see them.

use std::sync::Arc;

use ash::vk;
use scoria_runtime::Region;

use super::swizzle_key;
use crate::format::{Format, planes_of};
use crate::layout::{BlockView, BlockViewPointer, Image, MAX_LEVELS, Surface};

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
    pub(crate) level_offsets: [u32; MAX_LEVELS],
    pub(crate) base: *const u8,
    /// Of the first level.
    pub(crate) extent: [u32; 3],
    pub(crate) layers: u32,
    pub(crate) levels: u32,
    pub(crate) samples: u32,
    /// Zero if nothing may be written.
    pub(crate) size: u32,
    /// Null unless the view's key says that it has blocks.
    pub(crate) blocks: *const BlockView,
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
    pub(crate) key: ViewKey,
    pub(crate) planes: Box<[TextureData]>,
    blocks: Option<Arc<BlockView>>,
}

impl TextureData {
    /// The levels are consecutive ones of a plane, cut to the same layers.
    pub(crate) fn new(levels: &[Surface], is_volume: bool) -> Option<TextureData> {
        let first = levels.first()?;
        let last = levels.last()?;
        let is_backed = |level: &Surface| {
            level.slices > 0 && level.memory.len() >= level.slices as usize * level.slice_pitch()
        };
        let offset = |level: &Surface| level.memory.as_ptr().addr() - first.memory.as_ptr().addr();
        let size = levels
            .iter()
            .all(is_backed)
            .then(|| u32::try_from(offset(last) + last.memory.len()).ok())??;
        Some(TextureData {
            level_offsets: std::array::from_fn(|level| {
                offset(levels.get(level).unwrap_or(last)) as u32
            }),
            base: first.memory.as_ptr(),
            extent: [
                first.width,
                first.height,
                if is_volume { first.slices } else { 1 },
            ],
            layers: if is_volume { 1 } else { first.slices },
            levels: levels.len() as u32,
            samples: first.samples,
            size,
            blocks: std::ptr::null(),
        })
    }
}

/// Reads one in place of alpha, which a border colour could otherwise set.
fn opaque(vk::ComponentMapping { r, g, b, a }: vk::ComponentMapping) -> vk::ComponentMapping {
    let a = if a == vk::ComponentSwizzle::IDENTITY {
        vk::ComponentSwizzle::A
    } else {
        a
    };
    let [r, g, b, a] = [r, g, b, a].map(|source| {
        if source == vk::ComponentSwizzle::A {
            vk::ComponentSwizzle::ONE
        } else {
            source
        }
    });
    vk::ComponentMapping { r, g, b, a }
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
    /// The texture must outlive every pass that draws to the surface.
    pub unsafe fn as_attachment(&self, surface: Surface) -> Surface {
        Surface {
            blocks: self
                .blocks
                .as_ref()
                .map(|view| BlockViewPointer(Arc::as_ptr(view))),
            ..surface
        }
    }

    fn of_image(image: &Image, range: ViewRange) -> Option<Texture> {
        let subresources = range.subresources;
        let viewed = planes_of(range.format);
        let plane = image.plane_with(subresources.aspect_mask);
        let (planes, format) = match (viewed.first()?, image.planes[plane].aspect) {
            (_, vk::ImageAspectFlags::DEPTH | vk::ImageAspectFlags::STENCIL) => {
                (plane..plane + 1, image.planes[plane].format.name)
            }
            (first, _) if first.format.is_compressed() => {
                let copy = image
                    .decodings()
                    .find(|(_, format)| format.name == range.format);
                let plane = copy.map_or(1, |(plane, _)| plane);
                (plane..plane + 1, first.format.decoded().name)
            }
            _ => (plane..plane + viewed.len(), range.format),
        };
        let is_volume = range.view_type == vk::ImageViewType::TYPE_3D;
        let available = image
            .shape
            .levels
            .checked_sub(subresources.base_mip_level)?;
        // Levels shrink in texels, so the levels of a view of blocks, or of a volume's slices, do not follow from the first.
        let is_regular = !image.planes[0].format.is_compressed()
            && (is_volume || image.shape.extent[2] == 1)
            || viewed[0].format.is_compressed();
        let levels = subresources.level_count.min(if is_regular {
            available
        } else {
            available.min(1)
        });
        let describe = |(plane, format): (usize, Format)| {
            let level = |level: u32| {
                let surface = image.surface(plane, subresources.base_mip_level + level);
                if is_volume {
                    surface
                } else {
                    surface.with_slices(subresources.base_array_layer, subresources.layer_count)
                }
            };
            image
                .planes
                .get(plane)
                .filter(|plane| plane.format.bytes == format.bytes)?;
            TextureData::new(&(0..levels).map(level).collect::<Vec<Surface>>(), is_volume)
        };
        let mut planes: Box<[TextureData]> = planes
            .zip(planes_of(format).iter().map(|plane| plane.format))
            .map(describe)
            .collect::<Option<_>>()?;
        let components = if viewed[0].format.gains_alpha() {
            opaque(range.components)
        } else {
            range.components
        };
        let has_blocks =
            image.planes[0].format.is_compressed() && !viewed[0].format.is_compressed();
        let blocks = has_blocks.then(|| {
            let level = subresources.base_mip_level;
            Arc::new(BlockView {
                image: image.clone(),
                level,
                first_slice: subresources.base_array_layer,
            })
        });
        planes[0].blocks = blocks.as_ref().map_or(std::ptr::null(), Arc::as_ptr);
        let key = ViewKey {
            format,
            swizzle: swizzle_key(components),
            has_mipmaps: levels > 1,
            has_blocks,
        };
        Some(Texture {
            key,
            planes,
            blocks,
        })
    }

    pub fn of_buffer(memory: Region, name: vk::Format) -> Texture {
        let data = Format::of(name)
            .filter(|format| !format.is_compressed())
            .and_then(|format| {
                let width = u32::try_from(memory.len() / usize::from(format.bytes))
                    .ok()
                    .filter(|&width| width > 0)?;
                let row_pitch = width as usize * usize::from(format.bytes);
                TextureData::new(
                    &[Surface {
                        format,
                        memory,
                        width,
                        height: 1,
                        slices: 1,
                        samples: 1,
                        row_pitch,
                        sample_pitch: row_pitch,
                        blocks: None,
                    }],
                    false,
                )
            });
        data.map_or_else(Texture::null, |data| Texture {
            key: ViewKey {
                format: name,
                ..ViewKey::UNWRITTEN
            },
            planes: Box::new([data]),
            blocks: None,
        })
    }
}
