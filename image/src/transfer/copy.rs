//! Copies between images and buffers, which also keep the decoded copy of a compressed image up to date.

use ash::vk;
use scoria_runtime::Region;

use super::Transfers;
use crate::layout::{BlockView, Image, Surface};

/// Both directions of a copy between plain memory and an image.
#[derive(Clone, Copy, Debug)]
pub struct BufferImageCopy {
    pub memory: Region,
    /// In texels. Zero means as the extent.
    pub row_length: u32,
    pub image_height: u32,
    pub subresource: vk::ImageSubresourceLayers,
    pub offset: vk::Offset3D,
    pub extent: vk::Extent3D,
}

/// A box of blocks in one plane.
#[derive(Clone, Copy)]
struct Place {
    surface: Surface,
    start: [u32; 3],
}

impl Place {
    fn new(
        image: &Image,
        plane: usize,
        layers: vk::ImageSubresourceLayers,
        offset: vk::Offset3D,
    ) -> Place {
        let surface = image.surface(plane, layers.mip_level);
        let [width, height] = surface.format.block.map(u32::from);
        Place {
            surface,
            start: [
                offset.x as u32 / width,
                offset.y as u32 / height,
                (offset.z as u32).saturating_add(layers.base_array_layer),
            ],
        }
    }

    /// The size in blocks of as much of the extent as there is.
    fn blocks(&self, extent: vk::Extent3D, layers: u32) -> [u32; 3] {
        let [width, height] = self.surface.format.block.map(u32::from);
        let surface = &self.surface;
        let wanted = [
            extent.width.div_ceil(width),
            extent.height.div_ceil(height),
            extent.depth.max(layers),
        ];
        let available = [surface.width, surface.height, surface.slices];
        [0, 1, 2].map(|axis| wanted[axis].min(available[axis].saturating_sub(self.start[axis])))
    }

    fn row(&self, y: u32, slice: u32, sample: u32, width: u32) -> Region {
        self.surface.row(
            [
                self.start[0],
                self.start[1].saturating_add(y),
                self.start[2].saturating_add(slice),
            ],
            sample,
            width,
        )
    }
}

impl BufferImageCopy {
    fn places(&self, image: &Image) -> (Place, Place, [u32; 3]) {
        let place = Place::new(
            image,
            image.plane_with(self.subresource.aspect_mask),
            self.subresource,
            self.offset,
        );
        let format = place.surface.format;
        let or_else = |given: u32, default: u32| if given == 0 { default } else { given };
        let width = or_else(self.row_length, self.extent.width).div_ceil(format.block[0].into());
        let height =
            or_else(self.image_height, self.extent.height).div_ceil(format.block[1].into());
        let row_pitch = width as usize * usize::from(format.bytes);
        let sample_pitch = row_pitch
            .saturating_mul(height as usize)
            .min(u32::MAX as usize);
        let surface = Surface {
            format,
            memory: self.memory,
            width,
            height,
            slices: u32::MAX,
            samples: 1,
            row_pitch,
            sample_pitch,
            blocks: None,
        };
        (
            place,
            Place {
                surface,
                start: [0; 3],
            },
            place.blocks(self.extent, self.subresource.layer_count),
        )
    }
}

impl Transfers<'_> {
    fn copy_box(&mut self, to: Place, from: Place, [width, height, slices]: [u32; 3]) {
        let samples = to.surface.samples;
        self.for_each(
            (height * slices * samples) as usize,
            width as usize * usize::from(to.surface.format.bytes),
            |row| {
                let y = row as u32 % height;
                let sample = row as u32 / height % samples;
                let slice = row as u32 / height / samples;
                to.row(y, slice, sample, width)
                    .copy_from(from.row(y, slice, sample, width));
            },
        );
    }

    pub fn copy_to_image(&mut self, image: &Image, copy: &BufferImageCopy) {
        let (place, memory, blocks) = copy.places(image);
        self.copy_box(place, memory, blocks);
        self.decode_box(image, copy.subresource.mip_level, place, blocks);
    }

    pub fn copy_from_image(&mut self, image: &Image, copy: &BufferImageCopy) {
        let (place, memory, blocks) = copy.places(image);
        self.copy_box(memory, place, blocks);
    }

    pub fn copy_image(&mut self, source: &Image, destination: &Image, region: &vk::ImageCopy2) {
        let from_layers = region.src_subresource;
        let to_layers = region.dst_subresource;
        for (from, to) in source
            .planes_with(from_layers.aspect_mask)
            .zip(destination.planes_with(to_layers.aspect_mask))
        {
            let from = Place::new(source, from, from_layers, region.src_offset);
            let to = Place::new(destination, to, to_layers, region.dst_offset);
            let blocks = from.blocks(region.extent, from_layers.layer_count);
            self.copy_box(to, from, blocks);
            self.decode_box(destination, to_layers.mip_level, to, blocks);
        }
    }

    /// Decodes a compressed image again, after its blocks were written by other means than a copy.
    pub fn decode(&mut self, image: &Image, range: vk::ImageSubresourceRange) {
        for level in (range.base_mip_level..image.shape.levels).take(range.level_count as usize) {
            let surface = image.surface(0, level);
            self.decode_box(
                image,
                level,
                Place {
                    surface,
                    start: [0; 3],
                },
                [surface.width, surface.height, surface.slices],
            );
        }
    }

    /// Decodes what a pass has drawn to `surface`, if that is a view of a compressed image's blocks.
    pub fn decode_drawn(&mut self, surface: &Surface, area: vk::Rect2D) {
        let Some(pointer) = surface.blocks else {
            return;
        };
        // SAFETY: `Texture::as_attachment` was promised that the view outlives the pass.
        let BlockView {
            image,
            level,
            first_slice,
        } = unsafe { &*pointer.0 };
        let start = [area.offset.x as u32, area.offset.y as u32, *first_slice];
        let place = Place {
            surface: image.surface(0, *level),
            start,
        };
        let width = area.extent.width.min(surface.width);
        let height = area.extent.height.min(surface.height);
        self.decode_box(image, *level, place, [width, height, surface.slices]);
    }

    fn decode_box(
        &mut self,
        image: &Image,
        level: u32,
        place: Place,
        [width, height, slices]: [u32; 3],
    ) {
        if image.decodings().next().is_none() {
            return;
        }
        // Decoding takes many times as long as copying the texels would.
        let [block_width, block_height] = place.surface.format.block.map(usize::from);
        let row_cost = 32 * width as usize * block_width * block_height;
        let [left, top, first_slice] = place.start;
        self.for_each((height * slices) as usize, row_cost, |row| {
            image.decode_row(
                level,
                [
                    left,
                    top + row as u32 % height,
                    first_slice + row as u32 / height,
                ],
                width,
            );
        });
    }
}
