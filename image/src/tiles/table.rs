//! Where each decoded tile of one image lies in the pool.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicU32, AtomicU64};

use super::TILE_SIDE;
use super::pool::{Entries, TilePool};

pub(crate) const ENTRY_BYTES: u32 = size_of::<AtomicU32>() as u32;

/// The entries of one level, which lie as its texels do: slice by slice, and row by row.
#[derive(Clone, Copy)]
pub(crate) struct TileGrid {
    /// In texels.
    pub extent: [u32; 2],
    pub slices: u32,
    /// The index of its first entry.
    pub first: usize,
}

impl TileGrid {
    pub fn columns(&self) -> usize {
        self.extent[0].div_ceil(TILE_SIDE) as usize
    }

    pub fn per_slice(&self) -> usize {
        self.columns() * self.extent[1].div_ceil(TILE_SIDE) as usize
    }

    fn end(&self) -> usize {
        self.first + self.per_slice() * self.slices as usize
    }

    /// The tiles along an axis that hold any of these texels, as their own or as a repeat.
    fn holding(&self, axis: usize, texels: &Range<u32>) -> impl Iterator<Item = usize> + Clone {
        let size = self.extent[axis];
        let first = texels.start.saturating_sub(1) / TILE_SIDE;
        let end = texels.end.min(size).div_ceil(TILE_SIDE);
        let last = (texels.start == 0).then_some((size - 1) / TILE_SIDE);
        (first..end).chain(last).map(|tile| tile as usize)
    }
}

/// It has the levels of the image's first decoding, and then those of its second.
pub(crate) struct TileTable {
    pub pool: Arc<TilePool>,
    grids: Vec<TileGrid>,
    /// How many entries one decoding has.
    per_decoding: usize,
    entries: Arc<Entries>,
    /// Counts the writes to the blocks.
    pub(super) writes: AtomicU64,
}

impl fmt::Debug for TileTable {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("TileTable").finish_non_exhaustive()
    }
}

impl TileTable {
    /// Each level has a width, a height and slices. Gives `None` if there is not enough memory.
    pub fn new(
        pool: &Arc<TilePool>,
        levels: impl Iterator<Item = [u32; 3]>,
        decodings: usize,
    ) -> Option<TileTable> {
        let mut grids = Vec::new();
        let mut per_decoding = 0;
        for [width, height, slices] in levels {
            let grid = TileGrid {
                extent: [width, height],
                slices,
                first: per_decoding,
            };
            per_decoding = grid.end();
            grids.push(grid);
        }
        Some(TileTable {
            pool: Arc::clone(pool),
            grids,
            per_decoding,
            entries: pool.new_entries(per_decoding * decodings)?,
            writes: AtomicU64::new(0),
        })
    }

    pub fn entries(&self, decoding: usize) -> &[AtomicU32] {
        &self.entries[decoding * self.per_decoding..][..self.per_decoding]
    }

    pub fn grid(&self, level: u32) -> Option<TileGrid> {
        self.grids.get(level as usize).copied()
    }

    /// The level of an entry, and its tile's first texel.
    pub(super) fn locate(&self, index: usize) -> (u32, [u32; 3]) {
        let level = self.grids.partition_point(|grid| grid.end() <= index);
        let grid = &self.grids[level];
        let in_level = index - grid.first;
        let in_slice = in_level % grid.per_slice();
        let x = (in_slice % grid.columns()) as u32 * TILE_SIDE;
        let y = (in_slice / grid.columns()) as u32 * TILE_SIDE;
        (level as u32, [x, y, (in_level / grid.per_slice()) as u32])
    }

    /// Forgets the tiles that hold any of these texels, which have just been written.
    pub fn forget(&self, level: u32, [columns, rows, slices]: [Range<u32>; 3]) {
        let Some(grid) = self.grid(level) else {
            return;
        };
        self.writes.fetch_add(1, SeqCst);
        for entries in self.entries.chunks(self.per_decoding) {
            for slice in slices.clone() {
                let start = grid.first + slice as usize * grid.per_slice();
                for row in grid.holding(1, &rows) {
                    for column in grid.holding(0, &columns) {
                        let entry = &entries[start + row * grid.columns() + column];
                        if entry.load(SeqCst) != 0 {
                            entry.store(0, SeqCst);
                        }
                    }
                }
            }
        }
    }
}
