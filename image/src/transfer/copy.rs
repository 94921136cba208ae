//! Copies between images and buffers, which also keep the decoded copy of a compressed image up to date.

use ash::vk;
use scoria_runtime::Region;

use super::Transfers;
use crate::format::Format;
use crate::layout::{BlockViewPointer, Image, Surface};

/// Decoding a texel takes about as long as copying this many bytes.
const DECODING_COST: usize = 32;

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

/// The corner where a box of blocks starts in one plane.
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

    fn origin_of(surface: Surface) -> Place {
        Place {
            surface,
            start: [0; 3],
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
        let [left, top, first_slice] = self.start;
        let start = [
            left,
            top.saturating_add(y),
            first_slice.saturating_add(slice),
        ];
        self.surface.row(start, sample, width)
    }
}

impl BufferImageCopy {
    fn place_in(&self, image: &Image) -> Place {
        let plane = image.plane_with(self.subresource.aspect_mask);
        Place::new(image, plane, self.subresource, self.offset)
    }

    /// Takes the memory as a surface, with as many slices as it holds.
    fn place_in_memory(&self, format: Format) -> Place {
        let unless_zero = |given: u32, default: u32| if given == 0 { default } else { given };
        let [block_width, block_height] = format.block.map(u32::from);
        let width = unless_zero(self.row_length, self.extent.width).div_ceil(block_width);
        let height = unless_zero(self.image_height, self.extent.height).div_ceil(block_height);
        let row_pitch = width as usize * usize::from(format.bytes);
        let slice_bytes = row_pitch.saturating_mul(height as usize);
        Place::origin_of(Surface {
            format,
            memory: self.memory,
            width,
            height,
            slices: u32::MAX,
            samples: 1,
            row_pitch,
            sample_pitch: slice_bytes.min(u32::MAX as usize),
            blocks: None,
        })
    }
}

impl Transfers<'_> {
    fn copy_box(&mut self, to: Place, from: Place, [width, height, slices]: [u32; 3]) {
        let samples = to.surface.samples;
        let rows = (height * slices * samples) as usize;
        let row_bytes = width as usize * usize::from(to.surface.format.bytes);
        self.run(rows, row_bytes, |row| {
            let y = row as u32 % height;
            let sample = row as u32 / height % samples;
            let slice = row as u32 / height / samples;
            let source = from.row(y, slice, sample, width);
            to.row(y, slice, sample, width).copy_from(source);
        });
    }

    pub fn copy_to_image(&mut self, image: &Image, copy: &BufferImageCopy) {
        let to = copy.place_in(image);
        let from = copy.place_in_memory(to.surface.format);
        let blocks = to.blocks(copy.extent, copy.subresource.layer_count);
        self.copy_box(to, from, blocks);
        self.decode_box(image, copy.subresource.mip_level, to.start, blocks);
    }

    pub fn copy_from_image(&mut self, image: &Image, copy: &BufferImageCopy) {
        let from = copy.place_in(image);
        let to = copy.place_in_memory(from.surface.format);
        let blocks = from.blocks(copy.extent, copy.subresource.layer_count);
        self.copy_box(to, from, blocks);
    }

    pub fn copy_image(&mut self, source: &Image, destination: &Image, region: &vk::ImageCopy2) {
        let from_layers = region.src_subresource;
        let to_layers = region.dst_subresource;
        let from_planes = source.planes_with(from_layers.aspect_mask);
        let to_planes = destination.planes_with(to_layers.aspect_mask);
        for (from_plane, to_plane) in from_planes.zip(to_planes) {
            let from = Place::new(source, from_plane, from_layers, region.src_offset);
            let to = Place::new(destination, to_plane, to_layers, region.dst_offset);
            let blocks = from.blocks(region.extent, from_layers.layer_count);
            self.copy_box(to, from, blocks);
            self.decode_box(destination, to_layers.mip_level, to.start, blocks);
        }
    }

    /// Decodes a compressed image again, after its blocks were written by other means than a copy.
    pub fn decode(&mut self, image: &Image, range: vk::ImageSubresourceRange) {
        for level in image.levels_in(range) {
            let surface = image.surface(0, level);
            let blocks = [surface.width, surface.height, surface.slices];
            self.decode_box(image, level, [0; 3], blocks);
        }
    }

    /// Decodes what a pass has drawn to `surface`, if that is a view of a compressed image's blocks.
    pub fn decode_drawn(&mut self, surface: &Surface, area: vk::Rect2D) {
        let Some(BlockViewPointer(view)) = surface.blocks else {
            return;
        };
        // SAFETY: only `Texture::as_attachment` sets the pointer, and it was promised that the texture,
        // which owns the view, outlives this call.
        let view = unsafe { &*view };
        let start = [area.offset.x as u32, area.offset.y as u32, view.first_slice];
        let width = area.extent.width.min(surface.width);
        let height = area.extent.height.min(surface.height);
        self.decode_box(
            &view.image,
            view.level,
            start,
            [width, height, surface.slices],
        );
    }

    fn decode_box(&mut self, image: &Image, level: u32, start: [u32; 3], blocks: [u32; 3]) {
        if !image.is_compressed() {
            return;
        }
        let [left, top, first_slice] = start;
        let [width, height, slices] = blocks;
        let [block_width, block_height] = image.planes()[0].format.block.map(usize::from);
        let row_cost = DECODING_COST * width as usize * block_width * block_height;
        self.run((height * slices) as usize, row_cost, |row| {
            let y = top + row as u32 % height;
            let slice = first_slice + row as u32 / height;
            image.decode_row(level, [left, y, slice], width);
        });
    }
}
