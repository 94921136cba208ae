//! How images lie in memory. Both tilings are the same: planes, then levels, slices, samples and rows without gaps.
//! A slice is a layer of an array or a depth of a volume.

use arrayvec::ArrayVec;
use ash::vk;
use scoria_runtime::{Region, SLACK};

use crate::format::compressed::DecodedBlock;
use crate::format::{Format, PlaneFormat, planes_of};

pub(crate) const MAX_LEVELS: usize = 16;
const LEVEL_ALIGNMENT: u64 = 64;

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
    pub shape: ImageShape,
    pub planes: ArrayVec<Plane, 3>,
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

impl Image {
    /// An image with no memory yet. Gives `None` for an unknown format or an impossible shape.
    pub fn new(shape: ImageShape) -> Option<Image> {
        let mut formats = planes_of(shape.format);
        let decodings = formats.first()?.format.decodings(shape.is_mutable);
        formats.extend(decodings.map(|format| PlaneFormat {
            format: format.decoded(),
            aspect: vk::ImageAspectFlags::empty(),
            divisors: [1, 1],
        }));
        if shape.levels as usize > MAX_LEVELS
            || [shape.levels, shape.layers, shape.samples]
                .iter()
                .chain(&shape.extent)
                .any(|&count| count == 0)
        {
            return None;
        }
        let mut image = Image {
            shape,
            planes: ArrayVec::new(),
        };
        for PlaneFormat {
            format,
            aspect,
            divisors,
        } in formats
        {
            let extent = [
                shape.extent[0].div_ceil(divisors[0]),
                shape.extent[1].div_ceil(divisors[1]),
                shape.extent[2],
            ];
            let mut plane = Plane {
                format,
                aspect,
                offset: image.size(),
                size: 0,
                extent,
                level_offsets: [0; MAX_LEVELS],
                memory: Region::EMPTY,
            };
            for level in 0..shape.levels {
                plane.level_offsets[level as usize] = plane.size;
                let mut factors = plane
                    .blocks(level)
                    .into_iter()
                    .chain([shape.layers, shape.samples]);
                let bytes = factors.try_fold(u64::from(format.bytes), |bytes, factor| {
                    bytes
                        .checked_mul(factor.into())
                        .filter(|bytes| bytes >> 48 == 0)
                })?;
                plane.size += bytes.next_multiple_of(LEVEL_ALIGNMENT);
            }
            plane.size += (SLACK as u64).next_multiple_of(LEVEL_ALIGNMENT);
            image.planes.push(plane);
        }
        Some(image)
    }

    /// The compressed formats for which the image keeps a decoded copy, each with the plane that holds it.
    pub(crate) fn decodings(&self) -> impl Iterator<Item = (usize, Format)> {
        (1..).zip(self.planes[0].format.decodings(self.shape.is_mutable))
    }

    /// Brings the decoded copies up to date with `count` blocks of one row.
    pub(crate) fn decode_row(&self, level: u32, [first, y, slice]: [u32; 3], count: u32) {
        for (plane, format) in self.decodings() {
            let decoded = self.surface(plane, level);
            let [width, height] = format.block.map(u32::from);
            let line_bytes = width as usize * usize::from(decoded.format.bytes);
            let mut texels: DecodedBlock = [0; _];
            let row = self.surface(0, level).row([first, y, slice], 0, count);
            let decode = |blocks: &[u8]| {
                for (x, block) in (first..).zip(blocks.chunks_exact(format.bytes.into())) {
                    format.decode_block(block, &mut texels);
                    for (line, bytes) in
                        (0..height).zip(bytemuck::bytes_of(&texels).chunks(line_bytes))
                    {
                        decoded
                            .row([x * width, y * height + line, slice], 0, width)
                            .write(0, bytes);
                    }
                }
            };
            // SAFETY: the decoded copy is another plane, and only the caller writes these blocks.
            unsafe { row.with_bytes(decode) };
        }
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
        let is_whole = |index: usize| index == 0 && aspects.contains(vk::ImageAspectFlags::COLOR);
        let matches: ArrayVec<usize, 3> = (0..self.planes.len())
            .filter(|&index| self.planes[index].aspect.intersects(aspects) || is_whole(index))
            .collect();
        matches.into_iter()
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
}

impl Plane {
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
        Surface {
            memory: self.memory.slice(
                first as usize * self.slice_pitch(),
                slices as usize * self.slice_pitch(),
            ),
            slices,
            ..self
        }
    }

    /// The same memory in another format, if that has the same size.
    pub fn viewed_as(self, format: vk::Format) -> Surface {
        Surface {
            format: Format::of(format)
                .filter(|format| format.bytes == self.format.bytes)
                .unwrap_or(self.format),
            ..self
        }
    }

    /// Up to `count` blocks of one row.
    pub fn row(&self, [x, y, slice]: [u32; 3], sample: u32, count: u32) -> Region {
        if y >= self.height || sample >= self.samples {
            return Region::EMPTY;
        }
        let bytes = usize::from(self.format.bytes);
        let start = slice as usize * self.slice_pitch() + sample as usize * self.sample_pitch;
        self.memory.slice(
            start + y as usize * self.row_pitch + x as usize * bytes,
            count.min(self.width.saturating_sub(x)) as usize * bytes,
        )
    }
}
