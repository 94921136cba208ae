//! Collects which primitives touch which tiles, and sorts that by tile at the end of a batch.

use super::batch::{Batch, Entry, EntryRange, TileEntries};
use crate::state::Grid;

#[derive(Default)]
pub(crate) struct Binner {
    grid: Grid,
    unsorted: Vec<(u32, Entry)>,
    /// For each tile. All are zero between batches.
    counts: Vec<u32>,
    touched: Vec<u32>,
}

impl Binner {
    pub fn begin(&mut self, grid: Grid) {
        self.grid = grid;
        self.counts.resize(self.counts.len().max(grid.len()), 0);
    }

    /// The tile is given by its column, row and layer in the framebuffer.
    #[inline]
    pub fn add(&mut self, tile: [u32; 3], entry: Entry) {
        let index = self.grid.index(tile);
        let count = &mut self.counts[index];
        if *count == 0 {
            self.touched.push(index as u32);
        }
        *count += 1;
        self.unsorted.push((index as u32, entry));
    }

    /// For a primitive that is too small for tests against tiles to pay.
    pub fn add_to_all(&mut self, [first, last]: [[u32; 2]; 2], layer: u32, entry: Entry) {
        for row in first[1]..last[1] + 1 {
            for column in first[0]..last[0] + 1 {
                self.add([column, row, layer], entry);
            }
        }
    }

    pub fn finish(&mut self, batch: &mut Batch) {
        let mut end = 0;
        for &tile in &self.touched {
            let start = end;
            end += std::mem::replace(&mut self.counts[tile as usize], start);
            let entries = EntryRange { start, end };
            batch.tiles.push(TileEntries { tile, entries });
        }
        batch.entries.resize(self.unsorted.len(), Entry::default());
        for (tile, entry) in self.unsorted.drain(..) {
            let next = &mut self.counts[tile as usize];
            batch.entries[*next as usize] = entry;
            *next += 1;
        }
        for tile in self.touched.drain(..) {
            self.counts[tile as usize] = 0;
        }
    }
}
