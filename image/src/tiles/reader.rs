//! Gives generated code the texels whose tiles it found missing, and adds those tiles to the pool.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;

use arrayvec::ArrayVec;
use scoria_jit::{LANES, Lanes};
use scoria_runtime::Region;

use super::table::{ENTRY_BYTES, TileTable};
use super::{MAX_TEXEL_BYTES, STORED_SIDE};
use crate::format::{Compressed, DecodedBlock, EncodedBlock};
use crate::surface::Surface;

/// The words of four texels.
pub(crate) type Square = [u32; MAX_TEXEL_BYTES];

/// One decoding of a compressed image.
pub(crate) struct TileSource {
    pub table: Arc<TileTable>,
    /// Which of the table's it is.
    pub decoding: usize,
    pub compressed: &'static Compressed,
    /// The blocks of each level.
    pub levels: Vec<Surface>,
    pub texel_bytes: usize,
}

/// A block that has been decoded, by its level and its place there.
struct Recent {
    key: (u32, [u32; 3]),
    texels: DecodedBlock,
}

/// Decodes rectangles of texels.
struct Reader<'a> {
    source: &'a TileSource,
    /// Neighbouring lanes mostly want the same few blocks. The oldest is next to go.
    recent: ArrayVec<Recent, 6>,
    oldest: usize,
}

/// A run of texels along one axis of a tile.
#[derive(Clone, Copy)]
struct Run {
    in_level: u32,
    in_tile: u32,
    length: u32,
}

/// Cuts `count` texels from `start` on at the ends of blocks. The texel after the level's last is its first.
fn runs(start: u32, count: u32, size: u32, block: u32) -> impl Iterator<Item = Run> + Clone {
    let end = (start + count).min(size + 1);
    let mut next = start;
    std::iter::from_fn(move || {
        let first = next;
        if first >= end {
            return None;
        }
        let end_of_block = (first / block + 1) * block;
        next = end_of_block.min(end).min(size).max(first + 1);
        Some(Run {
            in_level: first % size,
            in_tile: first - start,
            length: next - first,
        })
    })
}

impl Reader<'_> {
    fn block(&mut self, level: u32, place: [u32; 3]) -> &[u8] {
        let key = (level, place);
        let known = self.recent.iter().position(|recent| recent.key == key);
        let index = known.unwrap_or_else(|| self.decode(key));
        bytemuck::bytes_of(&self.recent[index].texels)
    }

    /// Returns where among the recent blocks it has put it.
    fn decode(&mut self, key: (u32, [u32; 3])) -> usize {
        let index = self.oldest;
        self.oldest = (index + 1) % self.recent.capacity();
        if index == self.recent.len() {
            let texels = [0; _];
            self.recent.push(Recent { key, texels });
        }
        let Compressed { format, scheme, .. } = self.source.compressed;
        let (level, place) = key;
        let block: EncodedBlock = self.source.levels[level as usize].row(place, 0, 1).read(0);
        let recent = &mut self.recent[index];
        recent.key = key;
        scheme.decode(format, &block[..format.bytes.into()], &mut recent.texels);
        index
    }

    /// Writes a square of `side` texels, row by row.
    fn copy_square(&mut self, level: u32, [x, y, slice]: [u32; 3], side: u32, out: Region) {
        let source = self.source;
        let Some(grid) = source.table.grid(level) else {
            return;
        };
        let [block_width, block_height] = source.compressed.format.block.map(u32::from);
        let bytes_of = |texels: u32| texels as usize * source.texel_bytes;
        for rows in runs(y, side, grid.extent[1], block_height) {
            for columns in runs(x, side, grid.extent[0], block_width) {
                let column = columns.in_level / block_width;
                let row = rows.in_level / block_height;
                let texels = self.block(level, [column, row, slice]);
                let first =
                    rows.in_level % block_height * block_width + columns.in_level % block_width;
                for line in 0..rows.length {
                    let from = bytes_of(first + line * block_width);
                    let to = bytes_of((rows.in_tile + line) * side + columns.in_tile);
                    out.write(to, &texels[from..][..bytes_of(columns.length)]);
                }
            }
        }
    }

    /// The offset of an entry's tile, which is decoded if it is missing. Gives `None` if there is no room.
    fn tile(&mut self, index: usize) -> Option<u32> {
        let table = &*self.source.table;
        let entry = &table.entries(self.source.decoding)[index];
        let known = entry.load(SeqCst);
        if known != 0 {
            return Some(known);
        }
        let bytes = (STORED_SIDE * STORED_SIDE) as usize * self.source.texel_bytes;
        let offset = table.pool.claim(bytes)?;
        let writes = table.writes.load(SeqCst);
        let (level, first_texel) = table.locate(index);
        let room = table.pool.memory().slice(offset as usize, bytes);
        self.copy_square(level, first_texel, STORED_SIDE, room);
        entry.store(offset, SeqCst);
        // Other texels of the tile may have been written meanwhile.
        if table.writes.load(SeqCst) != writes {
            entry.store(0, SeqCst);
        }
        Some(offset)
    }

    /// Returns whether the pool had room.
    fn square(&mut self, index: usize, in_tile: usize, out: &mut Square) -> bool {
        let source = self.source;
        let bytes = source.texel_bytes;
        let mut rows = [0_u8; 4 * MAX_TEXEL_BYTES];
        // SAFETY: the array outlives the region, and nothing else uses it meanwhile.
        let target = unsafe { Region::new(rows.as_mut_ptr(), rows.len()) };
        let tile = self.tile(index);
        if let Some(tile) = tile {
            let first = source.table.pool.memory().from(tile as usize + in_tile);
            let second = first.from(STORED_SIDE as usize * bytes);
            target.slice(0, 2 * bytes).copy_from(first);
            target.slice(2 * bytes, 2 * bytes).copy_from(second);
        } else {
            let (level, [x, y, slice]) = source.table.locate(index);
            let texel = (in_tile / bytes) as u32;
            let first = [x + texel % STORED_SIDE, y + texel / STORED_SIDE, slice];
            self.copy_square(level, first, 2, target);
        }
        // Each texel starts a word.
        let places = bytemuck::bytes_of_mut(out).chunks_mut(bytes.max(size_of::<u32>()));
        for (place, texel) in places.zip(rows.chunks(bytes)) {
            place[..bytes].copy_from_slice(texel);
        }
        tile.is_some()
    }
}

impl TileSource {
    /// For each lane, the square that starts at a byte offset in the tile of the entry at another.
    pub fn squares(&self, entries: Lanes, in_tiles: Lanes) -> [Square; LANES] {
        let mut reader = Reader {
            source: self,
            recent: ArrayVec::new(),
            oldest: 0,
        };
        let mut squares = [Square::default(); LANES];
        let mut has_room = true;
        for (lane, square) in squares.iter_mut().enumerate() {
            let index = (entries[lane] / ENTRY_BYTES) as usize;
            has_room &= reader.square(index, in_tiles[lane] as usize, square);
        }
        if !has_room {
            self.table.pool.note_refusal();
        }
        squares
    }
}
