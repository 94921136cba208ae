//! Copies between images and buffers.

use ash::vk;
use scoria_runtime::Region;

use super::Transfers;
use crate::format::Format;
use crate::image::Image;
use crate::surface::{Cuboid, Owner, Surface};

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

    fn note_written(&self, image: &Image, size: [u32; 3]) {
        let start = self.start;
        image.note_written(self.surface.subresource, Cuboid { start, size });
    }

    /// The memory of a box of one slice, if it has no gaps.
    fn run_of(&self, [width, height, slices]: [u32; 3]) -> Option<Region> {
        let surface = &self.surface;
        let row_bytes = width as usize * usize::from(surface.format.bytes);
        let [left, top, first_slice] = self.start;
        let is_one_piece = surface.origin == 0
            && surface.pages.is_none()
            && surface.row_pitch == row_bytes
            && slices == 1
            && surface.samples == 1
            && left == 0
            && top.saturating_add(height) <= surface.height;
        let start = first_slice as usize * surface.slice_pitch() + top as usize * row_bytes;
        is_one_piece.then(|| surface.memory.slice(start, height as usize * row_bytes))
    }

    /// Takes a place in the box to one in the surface.
    fn moved(&self, place: [u32; 3]) -> [u32; 3] {
        [0, 1, 2].map(|axis| self.start[axis].saturating_add(place[axis]))
    }

    /// Fills `target` from a row, which may go through several pages.
    #[inline]
    fn copy_row_to(&self, mut target: Region, mut place: [u32; 3], sample: u32) {
        let block_bytes = usize::from(self.surface.format.bytes);
        while !target.is_empty() {
            let source = self.surface.row(self.moved(place), sample, u32::MAX);
            target.copy_from(source);
            if source.is_empty() || self.surface.pages.is_none() {
                break;
            }
            target = target.from(source.len());
            place[0] += (source.len() / block_bytes) as u32;
        }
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
        let slice = Surface::of_rows(format, self.memory, [width, height]);
        Place::origin_of(Surface {
            slices: u32::MAX,
            sample_pitch: slice.sample_pitch.min(u32::MAX as usize),
            ..slice
        })
    }
}

impl Transfers<'_> {
    fn copy_box(&mut self, to: Place, from: Place, size: [u32; 3]) {
        let [width, height, slices] = size;
        let samples = to.surface.samples;
        let rows = (height * slices * samples) as usize;
        let row_bytes = width as usize * usize::from(to.surface.format.bytes);
        if let (Some(to), Some(from)) = (to.run_of(size), from.run_of(size)) {
            self.copy(to, from);
            return;
        }
        self.run(rows, row_bytes, |row| {
            let y = row as u32 % height;
            let sample = row as u32 / height % samples;
            let slice = row as u32 / height / samples;
            let source_sample = sample.min(from.surface.samples - 1);
            let copy = |x: u32, piece| from.copy_row_to(piece, [x, y, slice], source_sample);
            to.surface
                .for_writable_pieces(to.moved([0, y, slice]), sample, width, copy);
        });
    }

    /// Copies part of each slice. A source with one sample gives it to all.
    pub fn copy_area(&mut self, to: Surface, from: Surface, area: vk::Rect2D) {
        let start = [area.offset.x as u32, area.offset.y as u32, 0];
        let [to, from] = [to, from].map(|surface| Place { surface, start });
        self.copy_box(to, from, from.blocks(area.extent.into(), u32::MAX));
    }

    pub fn copy_to_image(&mut self, image: &Image, copy: &BufferImageCopy) {
        let to = copy.place_in(image);
        let from = copy.place_in_memory(to.surface.format);
        let blocks = to.blocks(copy.extent, copy.subresource.layer_count);
        self.copy_box(to, from, blocks);
        to.note_written(image, blocks);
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
            to.note_written(destination, blocks);
        }
    }
}
