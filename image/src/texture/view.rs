//! Image views, as shaders see them.

use std::sync::Arc;

use super::data::{BlockView, NULL_TEXTURE, TextureData};
use super::swizzle;
use crate::format::{Format, planes_of};
use crate::frames::CUBE_FACES;
use crate::image::Image;
use crate::surface::{Frame, Surface};
use crate::tiles::TileSource;
use ash::vk;

/// How a view's texels are found.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Layout {
    Rows(Frame),
    /// Those of a compressed image are decoded as they are needed.
    Tiles,
    /// Those of a sparse image.
    Pages,
    /// No view has it. It reads whether the pages have memory, in place of their texels.
    Absence,
}

impl Layout {
    /// Whether any four texels around a point can be read as a square.
    pub(super) fn has_squares(self) -> bool {
        !matches!(
            self,
            Layout::Rows(Frame::None) | Layout::Pages | Layout::Absence
        )
    }
}

/// What code is specialised on.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct ViewKey {
    pub format: vk::Format,
    pub swizzle: [u8; 4],
    pub layout: Layout,
    pub has_mipmaps: bool,
    /// Its texels are the blocks of a compressed image.
    pub has_blocks: bool,
    /// Its data has a second plane, for its absence.
    pub is_sparse: bool,
}

impl ViewKey {
    pub const UNWRITTEN: ViewKey = ViewKey {
        format: vk::Format::UNDEFINED,
        swizzle: [0; 4],
        layout: Layout::Rows(Frame::None),
        has_mipmaps: false,
        has_blocks: false,
        is_sparse: false,
    };
    /// Unlike an unwritten descriptor, a null one may be used, so it never shares code with its neighbours.
    pub const NULL: ViewKey = ViewKey {
        has_mipmaps: true,
        ..ViewKey::UNWRITTEN
    };

    /// A key whose code serves both views, and gives each the bits that its own would.
    pub fn joined(self, other: ViewKey) -> Option<ViewKey> {
        let layout = match (self.layout, other.layout) {
            (own, others) if own == others => own,
            (Layout::Rows(own), Layout::Rows(others)) if own.max(others) != Frame::Cube => {
                Layout::Rows(own.min(others))
            }
            _ => return None,
        };
        let widen = |key: ViewKey| ViewKey {
            layout,
            has_mipmaps: self.has_mipmaps || other.has_mipmaps,
            ..key
        };
        (widen(self) == widen(other)).then(|| widen(self))
    }
}

/// The part of an image that a view shows.
#[derive(Clone, Copy, Debug)]
pub struct ViewRange {
    pub view_type: vk::ImageViewType,
    pub format: vk::Format,
    pub components: vk::ComponentMapping,
    pub subresources: vk::ImageSubresourceRange,
    /// The first and the number of a volume's slices, unless it shows all.
    pub depth_slices: Option<[u32; 2]>,
}

pub struct Texture {
    key: ViewKey,
    planes: Box<[TextureData]>,
    /// The data points to these two.
    _blocks: Option<Arc<BlockView>>,
    _tiles: Option<Arc<TileSource>>,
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
            return Source {
                first_plane,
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

    fn surfaces(&self, image: &Image, plane: usize, levels: u32) -> Vec<Surface> {
        let range = self.subresources;
        let surface_of = |level: u32| {
            let surface = image.surface(plane, range.base_mip_level + level);
            if self.is_volume() && image.has_depth() {
                let [first, count] = self.depth_slices.unwrap_or([0, u32::MAX]);
                surface.with_slices(first, count)
            } else {
                surface.with_slices(range.base_array_layer, range.layer_count)
            }
        };
        (0..levels).map(surface_of).collect()
    }

    /// A cube's frames suit only a view of the same cubes, in the format that their corners were averaged in.
    fn frame(&self, image: &Image) -> Frame {
        let shape = image.shape();
        let is_cube = matches!(
            self.view_type,
            vk::ImageViewType::CUBE | vk::ImageViewType::CUBE_ARRAY
        );
        let shows_same_cubes = is_cube
            && self.format == shape.format
            && self
                .subresources
                .base_array_layer
                .is_multiple_of(CUBE_FACES);
        if shape.frame == Frame::Cube && !shows_same_cubes {
            Frame::Blank
        } else {
            shape.frame
        }
    }

    fn swizzle(&self, viewed: Format) -> [u8; 4] {
        swizzle::key_of(match viewed.compression() {
            Some(compressed) if compressed.scheme.gains_alpha() => swizzle::opaque(self.components),
            _ => self.components,
        })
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
        Texture::of_planes(ViewKey::NULL, NULL_TEXTURE.to_vec())
    }

    fn of_planes(key: ViewKey, planes: Vec<TextureData>) -> Texture {
        Texture {
            key,
            planes: planes.into(),
            _blocks: None,
            _tiles: None,
        }
    }

    pub(crate) fn of_image(image: &Image, range: ViewRange) -> Option<Texture> {
        let viewed = planes_of(range.format).first()?.format;
        let source = range.source(image, viewed);
        let levels = range.level_count(image, viewed);
        let is_sparse = image.shape().paging.is_some();
        let mut key = ViewKey {
            format: source.format,
            swizzle: range.swizzle(viewed),
            layout: if is_sparse {
                Layout::Pages
            } else {
                Layout::Rows(range.frame(image))
            },
            has_mipmaps: levels > 1,
            has_blocks: image.is_compressed() && !viewed.is_compressed(),
            is_sparse,
        };
        if viewed.has_luma_pairs() {
            let surface = *range.surfaces(image, 0, 1).first()?;
            key.has_mipmaps = false;
            let is_same_size = surface.format.has_luma_pairs();
            return is_same_size.then_some(Texture::of_planes(key, interleaved_planes(surface)?));
        }
        if viewed.is_compressed() {
            let tiles = Arc::new(image.tile_source(viewed)?);
            if tiles.texel_bytes != usize::from(Format::of(key.format)?.bytes) {
                return None;
            }
            key.layout = Layout::Tiles;
            let surfaces = range.surfaces(image, 0, levels);
            let is_volume = range.is_volume();
            let mut planes = vec![TextureData::of_tiles(&surfaces, is_volume, &tiles)?];
            if is_sparse {
                planes.push(TextureData::of_compressed_pages(
                    image, &surfaces, is_volume,
                )?);
            }
            return Some(Texture {
                _tiles: Some(tiles),
                ..Texture::of_planes(key, planes)
            });
        }

        let mut planes = Vec::new();
        let mut blocks = None;
        for (index, plane) in (source.first_plane..).zip(planes_of(source.format)) {
            if image.planes().get(index)?.format.bytes != plane.format.bytes {
                return None;
            }
            let surfaces = range.surfaces(image, index, levels);
            let mut data = TextureData::new(&surfaces, range.is_volume())?;
            if key.has_blocks {
                let view = blocks.insert(Arc::new(BlockView {
                    image: image.clone(),
                    subresource: surfaces[0].subresource,
                }));
                data.blocks = Arc::as_ptr(view);
            }
            planes.push(data);
        }
        if is_sparse {
            planes.extend_from_within(..);
        }
        Some(Texture {
            _blocks: blocks,
            ..Texture::of_planes(key, planes)
        })
    }
}

/// Luma and chroma, for a surface that has pairs of luma.
fn interleaved_planes(surface: Surface) -> Option<Vec<TextureData>> {
    let luma = Surface {
        width: 2 * surface.width,
        ..surface
    };
    let planes = [luma, surface].map(|plane| TextureData::new(&[plane], false));
    planes.into_iter().collect()
}

#[cfg(test)]
mod tests {
    use scoria_runtime::Allocation;

    use super::*;
    use crate::{ImageShape, TilePool};

    /// Views all three levels of an 8 × 8 × 4 volume.
    fn is_null(format: vk::Format, layers: u32, view_type: vk::ImageViewType) -> bool {
        let shape = ImageShape {
            format,
            extent: [8, 8, 4],
            levels: 3,
            layers,
            samples: 1,
            is_mutable: false,
            frame: Frame::Wrapped,
            paging: None,
        };
        let mut image = Image::new(shape).unwrap();
        let pool = Arc::new(TilePool::new(0, Default::default()));
        image.decode_into(&pool).unwrap();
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
            depth_slices: None,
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
