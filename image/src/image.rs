//! How images lie in memory: planes, then levels, slices, samples and rows. A slice is a layer of an array or a depth
//! of a volume. An image that is laid out for filtering has a gap before each row, and a frame around each slice.

use std::ops::Range;
use std::sync::Arc;

use arrayvec::ArrayVec;
use ash::vk;
use scoria_runtime::{Mutex, Region, SLACK, SPARSE_PAGE_BYTES, SparseRange};

use crate::format::{Compressed, Format, PlaneFormat, planes_of};
use crate::frames;
use crate::pages::{PageShape, Pages, Paging};
use crate::surface::{Cuboid, Frame, Owner, OwnerPointer, Subresource, Surface};
use crate::tiles::{TilePool, TileSource, TileTable};

pub(crate) const MAX_LEVELS: usize = 16;
/// Long rows have a gap of one cache line. They then stay aligned, and a column does not fall into one set of a cache.
const LONG_ROW_BYTES: u64 = 2048;
const LONG_GAP_BYTES: u32 = 64;
const SHORT_GAP_BYTES: u32 = 16;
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
    /// Only images of one sample whose texels suit it get one.
    pub frame: Frame,
    /// Its pages are bound one by one. It must have one plane and one sample.
    pub paging: Option<Paging>,
}

#[derive(Clone, Copy, Debug)]
pub struct Plane {
    pub format: Format,

    pub aspect: vk::ImageAspectFlags,
    /// From the start of the image.
    pub offset: u64,
    pub size: u64,
    /// The bytes before each row, in which the frame's sides lie. Zero if there is no frame.
    pub(crate) gap: u32,
    pub page_shape: Option<PageShape>,
    extent: [u32; 3],
    level_offsets: [u64; MAX_LEVELS],
    memory: Region,
}

#[derive(Clone)]
pub struct Image {
    shape: ImageShape,
    planes: ArrayVec<Plane, 3>,
    /// Of a compressed image that can be sampled.
    tiles: Option<Arc<TileTable>>,
    /// Of an image with pages.
    sparse: Option<Arc<SparseRange>>,
    /// Several faces share a corner of a cube, and threads may write different faces.
    corners: Arc<Mutex<()>>,
}

/// The bytes from one row of a level to the next, and from one sample of a slice to the next.
struct Pitches {
    row: u64,
    sample: u64,
}

impl ImageShape {
    fn is_possible(&self) -> bool {
        let counts = [self.levels, self.layers, self.samples];
        self.levels as usize <= MAX_LEVELS && !counts.contains(&0) && !self.extent.contains(&0)
    }
}

impl Image {
    /// An image with no memory yet. Gives `None` for an unknown format or an impossible shape.
    pub fn new(mut shape: ImageShape) -> Option<Image> {
        if !shape.is_possible() {
            return None;
        }
        let formats = planes_of(shape.format);
        let first = formats.first()?;
        let suits_frame = first.format.bytes.is_power_of_two()
            && first.format.block == [1, 1]
            && shape.paging.is_none()
            && first.aspect != vk::ImageAspectFlags::PLANE_0
            && shape.samples == 1;
        if shape.paging.is_some() && (formats.len() > 1 || shape.samples > 1) {
            return None;
        }
        if !suits_frame {
            shape.frame = Frame::None;
        } else if shape.frame == Frame::Cube && shape.extent[0] != shape.extent[1] {
            shape.frame = Frame::Blank;
        }
        let mut image = Image {
            shape,
            planes: ArrayVec::new(),
            tiles: None,
            sparse: None,
            corners: Arc::default(),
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

    pub fn is_compressed(&self) -> bool {
        self.planes[0].format.is_compressed()
    }

    pub(crate) fn has_depth(&self) -> bool {
        self.shape.extent[2] > 1
    }

    fn decodings(&self) -> impl Iterator<Item = &'static Compressed> {
        self.planes[0].format.decodings(self.shape.is_mutable)
    }

    /// Lets a compressed image be sampled. Gives `None` if there is not enough memory.
    pub fn decode_into(&mut self, pool: &Arc<TilePool>) -> Option<()> {
        if !self.is_compressed() {
            return Some(());
        }
        let levels = (0..self.shape.levels).map(|level| {
            let [width, height, depth] = self.planes[0].extent(level);
            [width, height, depth * self.shape.layers]
        });
        let table = TileTable::new(pool, levels, self.decodings().count())?;
        self.tiles = Some(Arc::new(table));
        Some(())
    }

    /// Loses the device after a panic that had to be caught.
    pub(crate) fn report_fault(&self) {
        if let Some(tiles) = &self.tiles {
            tiles.pool.interrupt.trigger();
        }
    }

    /// What decodes the blocks as a view in this format sees them.
    pub(crate) fn tile_source(&self, viewed: Format) -> Option<TileSource> {
        // A format without a decoding of its own differs from the image's only in gamma.
        let own = self.decodings().position(|other| other.format == viewed);
        let decoding = own.unwrap_or(0);
        let compressed = self.decodings().nth(decoding)?;
        Some(TileSource {
            table: Arc::clone(self.tiles.as_ref()?),
            decoding,
            compressed,
            levels: (0..self.shape.levels)
                .map(|level| self.surface(0, level))
                .collect(),
            texel_bytes: compressed.decoded().bytes.into(),
        })
    }

    /// Ties one of its surfaces to it, so that what is drawn there reaches its frames and its decoded tiles.
    ///
    /// # Safety
    /// The image must stay where it is for as long as the surface or a copy of it is used.
    pub unsafe fn as_attachment(&self, surface: Surface) -> Surface {
        Surface {
            owner: Some(OwnerPointer(self)),
            ..surface
        }
    }

    /// For blocks that were written by the host or through another image.
    pub fn note_changed(&self, range: vk::ImageSubresourceRange) {
        for level in self.levels_in(range) {
            let subresource = Subresource {
                level,
                ..Subresource::default()
            };
            self.note_written(subresource, Cuboid::EVERYTHING);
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

    /// # Safety
    /// The contract of [`Region::new`] holds, where the bytes stay mapped for as long as `self`.
    pub unsafe fn bind_sparse(&mut self, range: &Arc<SparseRange>) {
        // SAFETY: passed on from the caller, and the image holds the range.
        self.bind(unsafe { range.region() });
        self.sparse = Some(Arc::clone(range));
    }

    /// The runs of bytes that hold a box of one level's texels, in the order in which memory is bound to them.
    pub fn page_runs(&self, level: u32, start: [u32; 3], size: [u32; 3]) -> Vec<Range<usize>> {
        let surface = self.surface(0, level);
        let Some(pages) = surface.pages else {
            return Vec::new();
        };
        let texels = pages.shape.in_texels(surface.format).extent();
        let limits = pages
            .shape
            .grid([surface.width, surface.height, surface.slices]);
        let [columns, rows, slices] = [0, 1, 2].map(|axis| {
            let end = start[axis]
                .saturating_add(size[axis])
                .div_ceil(texels[axis]);
            (start[axis] / texels[axis]) as usize..end.min(limits[axis]) as usize
        });
        let level_start = self.planes[0].level_offset(surface.subresource.level) as usize;
        let mut runs = Vec::new();
        for slice in slices {
            for row in rows.clone() {
                let row_start =
                    level_start + slice * surface.sample_pitch + row * surface.row_pitch;
                let first = row_start + columns.start * SPARSE_PAGE_BYTES;
                runs.push(first..first + columns.len() * SPARSE_PAGE_BYTES);
            }
        }
        runs
    }

    /// The first level that is smaller than a page along some axis, or the number of levels.
    pub fn first_level_of_tail(&self) -> u32 {
        let plane = &self.planes[0];
        let page = plane.page_shape.map_or([1; 3], PageShape::extent);
        let is_small = |&level: &u32| (0..3).any(|axis| plane.blocks(level)[axis] < page[axis]);
        (0..self.shape.levels)
            .find(is_small)
            .unwrap_or(self.shape.levels)
    }

    fn pages_of(&self, plane: &Plane, level: u32) -> Option<Pages> {
        let shape = plane.page_shape?;
        let table = self
            .sparse
            .as_ref()
            .map_or(&[][..], |range| range.residency());
        let first = plane.level_offset(level) as usize / SPARSE_PAGE_BYTES;
        let own = table.get(first..).unwrap_or_default();
        // SAFETY: the words are only read, and live as long as the memory. Vulkan orders a page's use with its binding.
        let residency = unsafe { Region::new(own.as_ptr().cast_mut().cast(), size_of_val(own)) };
        Some(Pages { shape, residency })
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

    pub fn surface(&self, plane_index: usize, level: u32) -> Surface {
        let plane = &self.planes[plane_index];
        let level = level.min(self.shape.levels - 1);
        let [width, height, depth] = plane.blocks(level);
        let slices = depth * self.shape.layers;
        let samples = self.shape.samples;
        let pitches = plane.pitches(level);
        let row_pitch = pitches.row as usize;
        let sample_pitch = pitches.sample as usize;
        let memory = plane.memory.slice(
            plane.level_offset(level) as usize,
            sample_pitch * (plane.stored_slices(level) * self.shape.layers * samples) as usize,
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
            origin: if plane.gap == 0 {
                0
            } else {
                row_pitch + plane.gap as usize
            },
            pages: self.pages_of(plane, level),
            subresource: Subresource {
                plane: plane_index,
                level,
                first_slice: 0,
            },
            owner: None,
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

impl Owner for Image {
    fn note_written(&self, subresource: Subresource, mut written: Cuboid) {
        written.start[2] = written.start[2].saturating_add(subresource.first_slice);
        let surface = self.surface(subresource.plane, subresource.level);
        match self.shape.frame {
            Frame::None | Frame::Blank => {}
            Frame::Wrapped => frames::wrap(&surface, written),
            Frame::Cube => {
                frames::join_cube_edges(&surface, written);
                let _only_writer = self.corners.lock();
                frames::fill_cube_corners(&surface, written);
            }
        }
        if let Some(tiles) = &self.tiles {
            let [columns, rows, slices] = written.within(&surface);
            let [width, height] = surface.format.block.map(u32::from);
            let columns = columns.start * width..columns.end * width;
            let rows = rows.start * height..rows.end * height;
            tiles.forget(surface.subresource.level, [columns, rows, slices]);
        }
    }
}

fn gap_of(shape: &ImageShape, format: Format) -> u32 {
    let texel_bytes = u32::from(format.bytes);
    if shape.frame == Frame::None {
        0
    } else if u64::from(shape.extent[0]) * u64::from(texel_bytes) >= LONG_ROW_BYTES {
        LONG_GAP_BYTES
    } else {
        SHORT_GAP_BYTES.max(2 * texel_bytes)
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
            gap: gap_of(shape, format.format),
            page_shape: match shape.paging {
                Some(paging) => Some(PageShape::of(format.format, paging)?),
                None => None,
            },
            extent: [width.div_ceil(across), height.div_ceil(down), depth],
            level_offsets: [0; MAX_LEVELS],
            memory: Region::EMPTY,
        };
        for level in 0..shape.levels {
            let bytes = plane.level_bytes(shape, level)?;
            plane.level_offsets[level as usize] = plane.size;
            plane.size += bytes.next_multiple_of(LEVEL_ALIGNMENT);
        }
        // A sparse range has slack of its own.
        if plane.page_shape.is_none() {
            plane.size += (SLACK as u64).next_multiple_of(LEVEL_ALIGNMENT);
        }
        Some(plane)
    }

    /// Shaders work these out in the same way.
    fn pitches(&self, level: u32) -> Pitches {
        if let Some(shape) = self.page_shape {
            let [columns, rows, _] = shape.grid(self.blocks(level)).map(u64::from);
            let row = columns * SPARSE_PAGE_BYTES as u64;
            return Pitches {
                row,
                sample: row.saturating_mul(rows),
            };
        }
        let [width, height, _] = self.blocks(level).map(u64::from);
        let gap = u64::from(self.gap);
        let row = width * u64::from(self.format.bytes) + gap;
        let rows = if gap == 0 { height } else { height + 2 };
        Pitches {
            row,
            // The frame's last texel lies in one more gap.
            sample: row.saturating_mul(rows).saturating_add(gap),
        }
    }

    /// How many steps of the pitch between slices one layer takes.
    fn stored_slices(&self, level: u32) -> u32 {
        let blocks = self.blocks(level);
        self.page_shape.map_or(blocks, |shape| shape.grid(blocks))[2]
    }

    fn level_bytes(&self, shape: &ImageShape, level: u32) -> Option<u64> {
        let depth = self.stored_slices(level);
        let mut bytes = self.pitches(level).sample;
        for factor in [depth, shape.layers, shape.samples] {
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
