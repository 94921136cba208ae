//! How images lie in memory. Both tilings are the same: planes, then levels, slices, samples and rows without gaps.
//! A slice is a layer of an array or a depth of a volume.

use arrayvec::ArrayVec;
use ash::vk;
use scoria_runtime::{Region, SLACK};

use crate::format::{Compressed, Format, PlaneFormat, planes_of};

pub(crate) const MAX_LEVELS: usize = 16;
/// The plane with a compressed image's decoded copy in its own format. The blocks are in plane 0.
pub(crate) const DECODED_PLANE: usize = 1;
const LEVEL_ALIGNMENT: u64 = 64;
/// A level is smaller than this, so that no sum of sizes overflows.
const LEVEL_BYTES_LIMIT: u64 = 1 << 48;

#[derive(Clone, Copy, Debug)]
pub struct ImageShape {
    pub format: vk::Format,
    pub extent: [u32; 3],
    pub levels: u32,
    pub layers: u32,
    pub samples: u32,
    /// Views may have another format.
    pub is_mutable: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Plane {
    pub format: Format,
    /// Empty for a decoded copy of a compressed image.
    pub aspect: vk::ImageAspectFlags,
    /// From the start of the image.
    pub offset: u64,
    pub size: u64,
    extent: [u32; 3],
    level_offsets: [u64; MAX_LEVELS],
    memory: Region,
}

#[derive(Clone, Debug)]
pub struct Image {
    shape: ImageShape,
    planes: ArrayVec<Plane, 3>,
}

/// Some slices of one level of one plane.
#[derive(Clone, Copy, Debug)]
pub struct Surface {
    pub format: Format,
    pub memory: Region,
    /// In blocks.
    pub width: u32,
    pub height: u32,
    pub slices: u32,
    pub samples: u32,
    pub row_pitch: usize,
    /// The bytes of one sample of one slice.
    pub sample_pitch: usize,
    /// What to decode again after drawing, if the texels are the blocks of a compressed image.
    pub(crate) blocks: Option<BlockViewPointer>,
}

/// The part of a compressed image whose blocks are the texels of a view. Whatever writes them must decode them.
pub(crate) struct BlockView {
    pub image: Image,
    pub level: u32,
    pub first_slice: u32,
}

/// Like a [`Region`], it stays valid while any command that holds it runs, since the view must live that long.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BlockViewPointer(pub *const BlockView);

// SAFETY: what it points to never changes.
unsafe impl Send for BlockViewPointer {}
// SAFETY: as above.
unsafe impl Sync for BlockViewPointer {}

impl ImageShape {
    fn is_possible(&self) -> bool {
        let counts = [self.levels, self.layers, self.samples];
        self.levels as usize <= MAX_LEVELS && !counts.contains(&0) && !self.extent.contains(&0)
    }
}

impl Image {
    /// An image with no memory yet. Gives `None` for an unknown format or an impossible shape.
    pub fn new(shape: ImageShape) -> Option<Image> {
        if !shape.is_possible() {
            return None;
        }
        let mut formats = planes_of(shape.format);
        let first = formats.first()?.format;
        for compressed in first.decodings(shape.is_mutable) {
            formats.push(PlaneFormat {
                format: compressed.decoded(),
                aspect: vk::ImageAspectFlags::empty(),
                divisors: [1, 1],
            });
        }
        let mut image = Image {
            shape,
            planes: ArrayVec::new(),
        };
        for format in formats {
            let plane = Plane::new(&shape, format, image.size())?;
            image.planes.push(plane);
        }
        Some(image)
    }

    pub fn shape(&self) -> &ImageShape {
        &self.shape
    }

    pub fn planes(&self) -> &[Plane] {
        &self.planes
    }

    pub(crate) fn is_compressed(&self) -> bool {
        self.planes[0].format.is_compressed()
    }

    pub(crate) fn has_depth(&self) -> bool {
        self.shape.extent[2] > 1
    }

    /// The compressed formats for which the image keeps a decoded copy, each with the plane that holds it.
    pub(crate) fn decodings(&self) -> impl Iterator<Item = (usize, &'static Compressed)> {
        let formats = self.planes[0].format.decodings(self.shape.is_mutable);
        (DECODED_PLANE..).zip(formats)
    }

    pub fn size(&self) -> u64 {
        self.planes
            .last()
            .map_or(0, |plane| plane.offset + plane.size)
    }

    pub fn bind(&mut self, memory: Region) {
        for index in 0..self.planes.len() {
            self.bind_plane(index, memory.from(self.planes[index].offset as usize));
        }
    }

    /// A plane whose memory is too small stays unbound, and reads and writes nothing.
    pub fn bind_plane(&mut self, index: usize, memory: Region) {
        let plane = &mut self.planes[index];
        plane.memory = if memory.len() as u64 >= plane.size {
            memory.slice(0, plane.size as usize)
        } else {
            Region::EMPTY
        };
    }

    /// The indices of the planes that have any of the aspects.
    pub fn planes_with(&self, aspects: vk::ImageAspectFlags) -> impl Iterator<Item = usize> + '_ {
        // The colour aspect of an image with several planes starts at the first.
        let names_first = aspects.contains(vk::ImageAspectFlags::COLOR);
        (0..self.planes.len()).filter(move |&index| {
            self.planes[index].aspect.intersects(aspects) || (index == 0 && names_first)
        })
    }

    pub fn plane_with(&self, aspects: vk::ImageAspectFlags) -> usize {
        self.planes_with(aspects).next().unwrap_or(0)
    }

    pub fn surface(&self, plane: usize, level: u32) -> Surface {
        let plane = &self.planes[plane];
        let level = level.min(self.shape.levels - 1);
        let [width, height, depth] = plane.blocks(level);
        let slices = depth * self.shape.layers;
        let samples = self.shape.samples;
        let row_pitch = width as usize * usize::from(plane.format.bytes);
        let sample_pitch = row_pitch * height as usize;
        let memory = plane.memory.slice(
            plane.level_offset(level) as usize,
            sample_pitch * (slices * samples) as usize,
        );
        Surface {
            format: plane.format,
            memory,
            width,
            height,
            slices,
            samples,
            row_pitch,
            sample_pitch,
            blocks: None,
        }
    }

    /// Some layers of a level, or all of its slices if the image is a volume.
    pub(crate) fn layers(&self, plane: usize, level: u32, first: u32, count: u32) -> Surface {
        let surface = self.surface(plane, level);
        if self.has_depth() {
            surface
        } else {
            surface.with_slices(first, count)
        }
    }

    /// The levels of the range that exist.
    pub(crate) fn levels_in(&self, range: vk::ImageSubresourceRange) -> impl Iterator<Item = u32> {
        (range.base_mip_level..self.shape.levels).take(range.level_count as usize)
    }
}

impl Plane {
    /// Gives `None` if a level is too large.
    fn new(shape: &ImageShape, format: PlaneFormat, offset: u64) -> Option<Plane> {
        let [width, height, depth] = shape.extent;
        let [across, down] = format.divisors;
        let mut plane = Plane {
            format: format.format,
            aspect: format.aspect,
            offset,
            size: 0,
            extent: [width.div_ceil(across), height.div_ceil(down), depth],
            level_offsets: [0; MAX_LEVELS],
            memory: Region::EMPTY,
        };
        for level in 0..shape.levels {
            let bytes = plane.level_bytes(shape, level)?;
            plane.level_offsets[level as usize] = plane.size;
            plane.size += bytes.next_multiple_of(LEVEL_ALIGNMENT);
        }
        plane.size += (SLACK as u64).next_multiple_of(LEVEL_ALIGNMENT);
        Some(plane)
    }

    fn level_bytes(&self, shape: &ImageShape, level: u32) -> Option<u64> {
        let [width, height, depth] = self.blocks(level);
        let mut bytes = u64::from(self.format.bytes);
        for factor in [width, height, depth, shape.layers, shape.samples] {
            bytes = bytes.checked_mul(factor.into())?;
        }
        (bytes < LEVEL_BYTES_LIMIT).then_some(bytes)
    }

    /// In texels.
    pub fn extent(&self, level: u32) -> [u32; 3] {
        self.extent
            .map(|size| size.checked_shr(level).unwrap_or(0).max(1))
    }

    fn blocks(&self, level: u32) -> [u32; 3] {
        let [width, height, depth] = self.extent(level);
        [
            width.div_ceil(self.format.block[0].into()),
            height.div_ceil(self.format.block[1].into()),
            depth,
        ]
    }

    pub fn level_offset(&self, level: u32) -> u64 {
        self.level_offsets[level as usize % MAX_LEVELS]
    }
}

impl Surface {
    pub fn slice_pitch(&self) -> usize {
        self.sample_pitch * self.samples as usize
    }

    /// The part of the given slices that exists.
    pub fn with_slices(self, first: u32, count: u32) -> Surface {
        let slices = count.min(self.slices.saturating_sub(first));
        let pitch = self.slice_pitch();
        Surface {
            memory: self
                .memory
                .slice(first as usize * pitch, slices as usize * pitch),
            slices,
            ..self
        }
    }

    /// The same memory in another format, if that has the same size.
    pub fn viewed_as(self, format: vk::Format) -> Surface {
        match Format::of(format) {
            Some(format) if format.bytes == self.format.bytes => Surface { format, ..self },
            _ => self,
        }
    }

    /// Up to `count` blocks of one row.
    pub fn row(&self, [x, y, slice]: [u32; 3], sample: u32, count: u32) -> Region {
        if y >= self.height || sample >= self.samples {
            return Region::EMPTY;
        }
        let bytes = usize::from(self.format.bytes);
        let start = slice as usize * self.slice_pitch()
            + sample as usize * self.sample_pitch
            + y as usize * self.row_pitch
            + x as usize * bytes;
        let count = count.min(self.width.saturating_sub(x));
        self.memory.slice(start, count as usize * bytes)
    }
}
