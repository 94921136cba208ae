//! Loads the words of texels, from rows, pages or decoded tiles.

use std::mem::offset_of;
use std::panic::{AssertUnwindSafe, catch_unwind};

use scoria_jit::{Access, Extent, LANES, Lanes, Ptr, U32, call, repair_if};

use super::Unit;
use super::data::TextureData;
use super::level::Level;
use super::view::Layout;
use crate::tiles::{ENTRY_BYTES, STORED_SIDE, Square, TILE_SHIFT, TILE_SIDE};

/// Neighbouring texels. Their words come texel by texel, in reading order.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Patch {
    One,
    /// Along a row.
    Pair,
    Square,
}

impl Patch {
    fn columns(self) -> u32 {
        if self == Patch::One { 1 } else { 2 }
    }

    fn rows(self) -> u32 {
        if self == Patch::Square { 2 } else { 1 }
    }
}

/// Gives the words of a square of texels for each lane, also for idle ones, whose results must not depend on which
/// tiles happen to be decoded.
///
/// # Safety
/// `texture` is the data of a live view. `lanes` holds two operands, and has room for a square's words.
unsafe extern "C" fn read_missing(texture: *const u8, lanes: *mut Lanes, _: u32) {
    // SAFETY: the caller promises a live texture, which owns its source.
    let source = unsafe { (*texture.cast::<TextureData>()).tiles.as_ref() };
    // SAFETY: the caller promises two operands.
    let [entries, in_tiles] = unsafe { *lanes.cast::<[Lanes; 2]>() };
    // An unwritten descriptor has no source, and reads as zeros.
    let mut squares = [Square::default(); LANES];
    if let Some(source) = source {
        let read = || squares = source.squares(entries, in_tiles);
        // A panic cannot unwind through generated code.
        if catch_unwind(AssertUnwindSafe(read)).is_err() {
            source.table.pool.interrupt.trigger();
        }
    }
    for word in 0..squares[0].len() {
        // SAFETY: the caller promises the room.
        unsafe { *lanes.add(word) = squares.map(|square| square[word]) };
    }
}

fn read_words(base: Ptr, offsets: U32, words: usize) -> Vec<U32> {
    let extent = Extent {
        is_scattered: true,
        has_slack: true,
        ..Extent::default()
    };
    base.read_in(extent, offsets, 4 * words as u32, Access::Ordered)
}

impl Unit<'_> {
    pub(super) fn base(&self) -> Ptr {
        let at = offset_of!(TextureData, base);
        self.site.texture.load_ptr(at, self.site.access)
    }

    /// In rows or pages, the byte offset of a texel. `slice` counts samples too.
    pub(super) fn texel_offset(&self, level: &Level, [x, y, slice]: [U32; 3]) -> U32 {
        if self.site.view.layout == Layout::Pages {
            return self.paged_offset(level, [x, y, slice]);
        }
        let row = y * level.row_pitch + (slice * level.slice_pitch + level.offset);
        row + x * self.texel_bytes()
    }

    /// `first` is the patch's first texel. The others must lie in the level or in its frame.
    pub(super) fn read_patch(&self, level: &Level, first: [U32; 3], patch: Patch) -> Vec<U32> {
        match self.site.view.layout {
            Layout::Tiles => self.read_from_tile(level, first, patch),
            Layout::Pages | Layout::Absence => self.read_one_by_one(level, first, patch),
            Layout::Rows(_) => {
                let offset = self.texel_offset(level, first);
                self.read_rows(self.base(), offset, level.row_pitch, patch)
            }
        }
    }

    /// Neighbours may lie in different pages.
    fn read_one_by_one(&self, level: &Level, [x, y, slice]: [U32; 3], patch: Patch) -> Vec<U32> {
        let [width, height, _] = level.extent;
        let mut words = Vec::new();
        for row in 0..patch.rows() {
            for column in 0..patch.columns() {
                let place = [
                    (x + column).min(width - 1),
                    (y + row).min(height - 1),
                    slice,
                ];
                if self.site.view.layout == Layout::Absence {
                    words.push(self.absence_of(level, place));
                } else {
                    words.extend(self.read_row(self.base(), self.texel_offset(level, place), 1));
                }
            }
        }
        words
    }

    fn read_rows(&self, base: Ptr, offset: U32, pitch: U32, patch: Patch) -> Vec<U32> {
        let mut words = self.read_row(base, offset, patch.columns());
        if patch.rows() == 2 && pitch.is_known_uniform() {
            words.extend(self.read_row(base.offset(pitch), offset, 2));
        } else if patch.rows() == 2 {
            words.extend(self.read_row(base, offset + pitch, 2));
        }
        words
    }

    /// One load for each lane takes both texels, if they fit.
    fn read_row(&self, base: Ptr, offset: U32, texels: u32) -> Vec<U32> {
        let bytes = self.texel_bytes();
        let words = self.format.words();
        match (texels, bytes) {
            (1, _) => read_words(base, offset, words),
            (_, 1 | 2) => {
                let pair = read_words(base, offset, 1)[0];
                vec![pair, pair >> (8 * bytes)]
            }
            (_, 4 | 8) => read_words(base, offset, 2 * words),
            _ => {
                let mut pair = read_words(base, offset, words);
                pair.extend(read_words(base.offset(bytes), offset, words));
                pair
            }
        }
    }

    fn read_from_tile(&self, level: &Level, [x, y, slice]: [U32; 3], patch: Patch) -> Vec<U32> {
        let row = (y >> TILE_SHIFT) * level.row_pitch + (slice * level.slice_pitch + level.offset);
        let entry = row + (x >> TILE_SHIFT) * ENTRY_BYTES;
        let tile = read_words(self.base(), entry, 1)[0];

        let [column, row] = [x, y].map(|along| along & (TILE_SIDE - 1));
        let pitch = U32::from(STORED_SIDE * self.texel_bytes());
        let in_tile = row * pitch + column * self.texel_bytes();
        let at = offset_of!(TextureData, tile_pool);
        let pool = self.site.texture.load_ptr(at, self.site.access);
        let words = self.read_rows(pool, tile + in_tile, pitch, patch);
        repair_if(tile.eq(0).any(), &words, || {
            call(
                read_missing,
                self.site.texture,
                &[entry, in_tile],
                words.len(),
            )
        })
    }
}
