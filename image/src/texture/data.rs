//! What generated code reads of a view.

use std::ptr::null;
use std::sync::Arc;

use super::FIXED_ONE;
use crate::image::{Image, MAX_LEVELS};
use crate::pages::PageShape;
use crate::surface::{Subresource, Surface};
use crate::tiles::{ENTRY_BYTES, TileSource};

/// Two rows of four words. Of a compressed image, the offset and the pitches are those of its table of tiles.
#[derive(Clone, Copy)]
#[repr(C)]
pub(super) struct LevelData {
    /// The width and the height, in fixed point.
    pub scale: [f32; 2],
    pub row_pitch: u32,
    /// From the base to the first texel of the view's first slice.
    pub offset: u32,
    pub extent: [u32; 3],
    /// It counts each sample as a slice.
    pub slice_pitch: u32,
}

impl LevelData {
    const fn new(extent: [u32; 3], offset: u32, [row_pitch, slice_pitch]: [u32; 2]) -> LevelData {
        let [width, height, _] = extent;
        LevelData {
            scale: [
                width as f32 * FIXED_ONE as f32,
                height as f32 * FIXED_ONE as f32,
            ],
            row_pitch,
            offset,
            extent,
            slice_pitch,
        }
    }
}

/// The part of a compressed image whose blocks are the texels of a view.
pub(super) struct BlockView {
    pub image: Image,
    pub subresource: Subresource,
}

/// One plane of a view. Every count is at least 1, so that clamped coordinates always name a texel.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct TextureData {
    /// Those after the view's last level repeat it.
    pub(super) by_level: [LevelData; MAX_LEVELS + 1],
    /// The same offsets, as one vector.
    pub(super) level_offsets: [u32; MAX_LEVELS],
    pub(super) base: *const u8,
    pub(super) layers: u32,
    pub(super) levels: u32,
    pub(super) samples: u32,
    /// Zero if nothing may be written.
    pub(super) size: u32,
    /// The bytes before each row.
    pub(super) gap: u32,
    /// The rows that a slice has besides its own.
    pub(super) frame_rows: u32,
    /// Null unless the view's key says that it has blocks.
    pub(super) blocks: *const BlockView,
    /// Null unless it reads decoded tiles.
    pub(super) tiles: *const TileSource,
    pub(super) tile_pool: *const u8,
    /// Of a sparse image: a word for each page from the base on, the pages' shape, and where the view's slices start.
    pub(super) residency: *const u8,
    pub(super) page_shifts: [u32; 3],
    pub(super) first_slice: u32,
}

// SAFETY: it never changes, and points to device memory and to things that threads share.
unsafe impl Send for TextureData {}
// SAFETY: as above.
unsafe impl Sync for TextureData {}

static ZEROS: [u8; 512] = [0; 512];

/// Code for any key can read it, since it has the most planes, and all that they lead to lies among the zeros.
pub static NULL_TEXTURE: [TextureData; 3] = [NULL_PLANE; 3];

const NULL_PLANE: TextureData = TextureData {
    by_level: [LevelData::new([1; 3], 64, [0; 2]); MAX_LEVELS + 1],
    level_offsets: [64; MAX_LEVELS],
    base: ZEROS.as_ptr(),
    layers: 1,
    levels: 1,
    samples: 1,
    size: 0,
    gap: 0,
    frame_rows: 0,
    blocks: null(),
    tiles: null(),
    tile_pool: ZEROS.as_ptr(),
    residency: ZEROS.as_ptr(),
    page_shifts: [0; 3],
    first_slice: 0,
};

impl TextureData {
    /// The levels are consecutive ones of a plane, cut to the same layers. Gives `None` unless all of
    /// them have their memory, within reach of 32-bit offsets, and the size that shaders will assume.
    pub(crate) fn new(surfaces: &[Surface], is_volume: bool) -> Option<TextureData> {
        let first = surfaces.first()?;
        let last = surfaces.last()?;
        if !surfaces.iter().all(is_backed) {
            return None;
        }
        let base = first.memory.as_ptr();
        let start_of = |level: &Surface| level.memory.as_ptr().addr() - base.addr();
        let size = u32::try_from(start_of(last) + last.memory.len()).ok()?;
        let mut levels = Vec::new();
        for level in surfaces {
            let extent = [level.width, level.height, level.slices];
            let offset = (start_of(level) + level.origin) as u32;
            let pitches = [level.row_pitch as u32, level.sample_pitch as u32];
            levels.push(LevelData::new(extent, offset, pitches));
        }
        let gap = first.origin.saturating_sub(first.row_pitch) as u32;
        let mut data = TextureData {
            base,
            samples: first.samples,
            size,
            gap,
            frame_rows: if gap == 0 { 0 } else { 2 },
            ..TextureData::of_levels(levels, is_volume)?
        };
        if let Some(pages) = first.pages {
            data.residency = pages.residency.as_ptr();
            data.page_shifts = pages.shape.shifts;
            data.first_slice = first.subresource.first_slice;
        }
        Some(data)
    }

    /// Like `new`, but it only tells which texels of a sparse compressed image have memory.
    pub(crate) fn of_compressed_pages(
        image: &Image,
        surfaces: &[Surface],
        is_volume: bool,
    ) -> Option<TextureData> {
        let mut in_texels = surfaces.to_vec();
        for surface in &mut in_texels {
            [surface.width, surface.height, _] =
                image.planes()[0].extent(surface.subresource.level);
            let pages = surface.pages.as_mut()?;
            pages.shape = PageShape::in_texels(pages.shape, surface.format);
        }
        TextureData::new(&in_texels, is_volume)
    }

    /// Like `new`, for surfaces of the blocks that `source` decodes. It keeps only the source's address.
    pub(crate) fn of_tiles(
        surfaces: &[Surface],
        is_volume: bool,
        source: &Arc<TileSource>,
    ) -> Option<TextureData> {
        let entries = source.table.entries(source.decoding);
        u32::try_from(size_of_val(entries)).ok()?;
        if !surfaces.iter().all(is_backed) {
            return None;
        }
        let mut levels = Vec::new();
        for surface in surfaces {
            let grid = source.table.grid(surface.subresource.level)?;
            let [width, height] = grid.extent;
            let first = grid.first + surface.subresource.first_slice as usize * grid.per_slice();
            let [offset, row_pitch, slice_pitch] =
                [first, grid.columns(), grid.per_slice()].map(|count| count as u32 * ENTRY_BYTES);
            let extent = [width, height, surface.slices];
            levels.push(LevelData::new(extent, offset, [row_pitch, slice_pitch]));
        }
        Some(TextureData {
            base: entries.as_ptr().cast(),
            tiles: Arc::as_ptr(source),
            tile_pool: source.table.pool.memory().as_ptr(),
            ..TextureData::of_levels(levels, is_volume)?
        })
    }

    /// The depth of each level comes as its slices.
    fn of_levels(mut levels: Vec<LevelData>, is_volume: bool) -> Option<TextureData> {
        let first = levels.first()?.extent;
        for (index, level) in (0..).zip(&mut levels) {
            if level.extent != size_of_level(first, index, is_volume) {
                return None;
            }
            if !is_volume {
                level.extent[2] = 1;
            }
        }
        let level = |index: usize| levels[index.min(levels.len() - 1)];
        Some(TextureData {
            by_level: std::array::from_fn(level),
            level_offsets: std::array::from_fn(|index| level(index).offset),
            layers: if is_volume { 1 } else { first[2] },
            levels: levels.len() as u32,
            ..NULL_PLANE
        })
    }
}

/// Where lanes differ in their levels, shaders work out the sizes like this.
fn size_of_level([width, height, slices]: [u32; 3], index: u32, is_volume: bool) -> [u32; 3] {
    let halved = |size: u32| (size >> index).max(1);
    let slices = if is_volume { halved(slices) } else { slices };
    [halved(width), halved(height), slices]
}

/// Whether it has any texels, and memory for all of them.
fn is_backed(level: &Surface) -> bool {
    if level.pages.is_some() {
        return level.slices > 0 && !level.memory.is_empty();
    }
    let bytes = level
        .sample_pitch
        .saturating_mul(level.samples as usize)
        .saturating_mul(level.slices as usize);
    bytes > 0 && level.memory.len() >= bytes
}
