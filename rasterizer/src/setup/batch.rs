//! What setup leaves for the tiles: primitive records, and the bins that name them.

use super::packed::RecordInTile;
use super::primitive::Primitive;
use crate::geometry::{Records, SCREEN_WORDS, ShadedBatch};

/// With fewer entries than this in the average tile, the CPU cannot see their records coming.
const FEWEST_DENSE_ENTRIES: usize = 48;
/// In a vertex's record, the attributes follow the positions on screen and in clip space.
const FIRST_ATTRIBUTE: u32 = (size_of::<[u32; SCREEN_WORDS]>() + size_of::<[f32; 4]>()) as u32;
const PREFETCHED_ATTRIBUTE_BYTES: usize = 32;
/// The buffers stay as large as they have ever been, so a batch that ended up empty still counts for this much.
const LEAST_RECORD_BYTES: usize = 64 * size_of::<Primitive>();

/// One primitive, or one clear, in one tile's bin.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(crate) struct Entry {
    /// A clear keeps its index in this word.
    pub primitive: RecordInTile,
    pub draw: u32,
}

impl Entry {
    /// In place of a draw.
    pub const CLEAR: u32 = u32::MAX;
    pub fn clear(index: usize) -> Entry {
        Entry {
            primitive: RecordInTile(index as u32),
            draw: Entry::CLEAR,
        }
    }

    /// For an entry whose draw is [`Entry::CLEAR`].
    pub fn clear_index(self) -> usize {
        self.primitive.0 as usize
    }
}

/// A run of a batch's entries.
#[derive(Clone, Copy)]
pub(crate) struct EntryRange {
    pub start: u32,
    pub end: u32,
}

/// The entries that a batch has for one tile.
#[derive(Clone, Copy)]
pub(crate) struct TileEntries {
    /// The tile's index in the grid.
    pub tile: u32,
    pub entries: EntryRange,
}

#[derive(Default)]
pub(crate) struct Batch {
    pub shaded: ShadedBatch,
    pub primitives: Records,
    /// Sorted by tile, and within a tile in API order.
    pub entries: Vec<Entry>,
    /// Each tile that has entries.
    pub tiles: Vec<TileEntries>,
}

impl Batch {
    pub fn clear(&mut self) {
        self.shaded.clear();
        self.primitives.clear();
        self.entries.clear();
        self.tiles.clear();
    }

    pub fn entries_in(&self, range: EntryRange) -> &[Entry] {
        &self.entries[range.start as usize..range.end as usize]
    }

    /// The offsets of the entries' records, if they are too scattered for the CPU to fetch them by itself.
    fn records_to_prefetch<'a>(&self, entries: &'a [Entry]) -> impl Iterator<Item = u32> + use<'a> {
        let is_scattered = self.entries.len() < FEWEST_DENSE_ENTRIES * self.tiles.len();
        let entries = if is_scattered { entries } else { &[] };
        entries
            .iter()
            .filter(|entry| entry.draw != Entry::CLEAR)
            .map(|entry| entry.primitive.offset())
    }

    pub fn prefetch_primitives(&self, entries: &[Entry]) {
        for record in self.records_to_prefetch(entries) {
            self.primitives.prefetch(record, size_of::<Primitive>());
        }
    }

    /// Takes only the first attributes.
    pub fn prefetch_vertices(&self, entries: &[Entry]) {
        for record in self.records_to_prefetch(entries) {
            let vertices = self.primitives.get::<Primitive>(record as usize).vertices;
            for vertex in vertices {
                let attributes = vertex.wrapping_add(FIRST_ATTRIBUTE);
                self.shaded
                    .vertices
                    .prefetch(attributes, PREFETCHED_ATTRIBUTE_BYTES);
            }
        }
    }

    pub fn bytes(&self) -> usize {
        self.shaded.vertices.len()
            + self.primitives.len().max(LEAST_RECORD_BYTES)
            + size_of_val(&self.entries[..])
            + size_of_val(&self.tiles[..])
    }
}
