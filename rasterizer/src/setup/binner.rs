//! Collects which primitives touch which tiles, and sorts that by tile at the end of a batch.

use super::batch::{Batch, Entry, EntryRange, TileEntries};
use crate::state::Grid;

struct Unsorted {
    tile: u32,
    entry: Entry,
}

#[derive(Default)]
pub(crate) struct Binner {
    grid: Grid,
    unsorted: Vec<Unsorted>,
    /// The entries of each tile, and while they are sorted, where its next one goes. All are zero between batches.
    counts: Vec<u32>,
    /// The tiles that have entries.
    touched: Vec<u32>,
}

impl Binner {
    pub fn begin(&mut self, grid: Grid) {
        self.grid = grid;
        self.counts.resize(self.counts.len().max(grid.len()), 0);
    }

    /// The tile is given by its column, row and layer in the framebuffer.
    #[inline]
    pub fn add(&mut self, position: [u32; 3], entry: Entry) {
        let tile = self.grid.index(position) as u32;
        let count = &mut self.counts[tile as usize];
        if *count == 0 {
            self.touched.push(tile);
        }
        *count += 1;
        self.unsorted.push(Unsorted { tile, entry });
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
            end += self.counts[tile as usize];
            self.counts[tile as usize] = start;
            let entries = EntryRange { start, end };
            batch.tiles.push(TileEntries { tile, entries });
        }
        batch.entries.resize(self.unsorted.len(), Entry::default());
        for Unsorted { tile, entry } in self.unsorted.drain(..) {
            let next = &mut self.counts[tile as usize];
            batch.entries[*next as usize] = entry;
            *next += 1;
        }
        for tile in self.touched.drain(..) {
            self.counts[tile as usize] = 0;
        }
    }
}
