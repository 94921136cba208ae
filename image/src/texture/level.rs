//! The size of each lane's level, and where it lies.

use std::mem::offset_of;

use scoria_jit::{F32, Ptr, U32};

use super::data::{LevelData, TextureData};
use super::view::Layout;
use super::{FRACTION_BITS, Site, Unit};
use crate::image::MAX_LEVELS;
use crate::tiles::{ENTRY_BYTES, TILE_SHIFT, TILE_SIDE};

const LEVEL_BYTES: usize = size_of::<LevelData>();
const FIRST_LEVEL: usize = offset_of!(TextureData, by_level);
const WORD_BYTES: usize = size_of::<u32>();
const ROW_BYTES: usize = 4 * WORD_BYTES;

/// As [`LevelData`], for each lane.
#[derive(Clone, Copy)]
pub(super) struct Level {
    pub extent: [U32; 3],
    pub scale: [F32; 2],
    pub row_pitch: U32,
    pub slice_pitch: U32,
    pub offset: U32,
}

impl Level {
    /// `word` gives the one at a byte offset in the level's data.
    fn from_data(word: impl Fn(usize) -> U32) -> Level {
        let element = |field: usize, index: usize| word(field + WORD_BYTES * index);
        Level {
            extent: [0, 1, 2].map(|axis| element(offset_of!(LevelData, extent), axis)),
            scale: [0, 1].map(|axis| element(offset_of!(LevelData, scale), axis).as_float()),
            row_pitch: word(offset_of!(LevelData, row_pitch)),
            slice_pitch: word(offset_of!(LevelData, slice_pitch)),
            offset: word(offset_of!(LevelData, offset)),
        }
    }
}

/// Names a level of the view in each lane.
#[derive(Clone, Copy)]
pub(super) struct LevelIndex {
    pub index: U32,
    /// The four lanes of each quad have the same.
    pub is_shared_by_quads: bool,
}

impl Unit<'_> {
    pub(super) fn levels(&self) -> U32 {
        if self.site.view.has_mipmaps {
            self.texture_word(offset_of!(TextureData, levels))
        } else {
            U32::from(1)
        }
    }

    pub(super) fn first_level(&self) -> Level {
        Level::from_data(|at| self.texture_word(FIRST_LEVEL + at))
    }

    /// An index beyond the last level gives the last.
    pub(super) fn level(&self, index: U32) -> Level {
        let index = LevelIndex {
            index: index.min(self.levels() - 1),
            is_shared_by_quads: false,
        };
        self.level_after(index, 0)
    }

    /// The level that is zero or one `steps` after one that exists, or else the last.
    pub(super) fn level_after(&self, level: LevelIndex, steps: usize) -> Level {
        let Site {
            texture, access, ..
        } = self.site;
        let start = FIRST_LEVEL + steps * LEVEL_BYTES;
        let offset = level.index * LEVEL_BYTES as u32;
        if !self.site.view.has_mipmaps {
            self.first_level()
        } else if level.index.is_known_uniform() {
            Level::from_data(|at| texture.offset(offset).load(start + at, access))
        } else if level.is_shared_by_quads {
            let quads = [0, 4, 8, 12].map(|lane| texture.offset(offset.extract(lane)));
            let rows = [0, ROW_BYTES].map(|at| Ptr::load_quads(quads, start + at, access));
            Level::from_data(|at| {
                rows[at / ROW_BYTES].quad_swizzle([(at % ROW_BYTES / WORD_BYTES) as u8; 4])
            })
        } else if matches!(self.site.view.layout, Layout::Pages | Layout::Absence) {
            let row_at =
                |at: usize| texture.gather(offset, start + at, ROW_BYTES / WORD_BYTES, access);
            let words = [0, ROW_BYTES].map(row_at).concat();
            Level::from_data(|at| words[at / WORD_BYTES])
        } else if steps == 0 {
            self.worked_out(level.index)
        } else {
            self.worked_out((level.index + 1).min(self.levels() - 1))
        }
    }

    /// Where lanes differ, this is faster than a gather.
    fn worked_out(&self, index: U32) -> Level {
        let index = index & (MAX_LEVELS as u32 - 1);
        let extent = self.first_level().extent.map(|size| (size >> index).max(1));
        let [width, height, _] = extent;
        let [row_pitch, slice_pitch] = if self.site.view.layout == Layout::Tiles {
            let tiles = |size: U32| (size + (TILE_SIDE - 1)) >> TILE_SHIFT;
            let row_pitch = tiles(width) * ENTRY_BYTES;
            [row_pitch, row_pitch * tiles(height)]
        } else {
            let gap = self.texture_word(offset_of!(TextureData, gap));
            let rows = height + self.texture_word(offset_of!(TextureData, frame_rows));
            let row_pitch = width * self.texel_bytes() + gap;
            [row_pitch, row_pitch * rows + gap]
        };
        let table = offset_of!(TextureData, level_offsets);
        let offsets = self.site.texture.load_vector(table, self.site.access);
        Level {
            extent,
            scale: [width, height].map(|size| (size << FRACTION_BITS).signed().to_float()),
            row_pitch,
            slice_pitch,
            offset: offsets.shuffle(index),
        }
    }
}
