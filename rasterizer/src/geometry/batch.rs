//! What the geometry phase leaves for the tiles.

use crate::Line;
use crate::reserve::{has_headroom, out_of_memory};
use crate::setup::Primitive;

/// A growing buffer of records that routines fill in place. Its memory is reused, and is not cleared.
#[derive(Default)]
pub(crate) struct Records {
    lines: Vec<Line>,
    length: usize,
}

impl Records {
    pub fn clear(&mut self) {
        self.length = 0;
    }

    /// In bytes.
    pub fn len(&self) -> usize {
        self.length
    }

    pub fn as_ptr(&self) -> *const u8 {
        self.lines.as_ptr().cast()
    }

    /// Makes room for `bytes` after the end, and a line more, and returns where that is.
    pub fn reserve(&mut self, bytes: usize) -> *mut u8 {
        let lines = (self.length + bytes) / size_of::<Line>() + 2;
        if lines > self.lines.len() {
            assert!(
                lines < u32::MAX as usize / size_of::<Line>(),
                "a batch outgrew 32-bit offsets"
            );
            if self.lines.try_reserve(lines - self.lines.len()).is_err() || !has_headroom() {
                out_of_memory();
            }
            self.lines.resize(lines, Line::default());
        }
        self.lines
            .as_mut_ptr()
            .cast::<u8>()
            .wrapping_add(self.length)
    }

    /// Takes in reserved bytes.
    pub fn advance(&mut self, bytes: usize) {
        self.length += bytes;
    }

    /// Starts to bring these bytes into the cache.
    #[inline]
    fn prefetch(&self, offset: u32, bytes: usize) {
        for line in (0..bytes).step_by(size_of::<Line>()).chain([bytes - 1]) {
            let _address = self.as_ptr().wrapping_add(offset as usize + line);
            #[cfg(target_arch = "x86_64")]
            // SAFETY: a prefetch never faults.
            unsafe {
                std::arch::x86_64::_mm_prefetch(_address.cast(), std::arch::x86_64::_MM_HINT_T0);
            }
        }
    }

    pub fn bytes(&self) -> &[u8] {
        bytemuck::cast_slice(&self.lines)
    }

    pub fn get<T: bytemuck::Pod>(&self, offset: usize) -> &T {
        bytemuck::from_bytes(&self.bytes()[offset..offset + size_of::<T>()])
    }

    pub fn push_zeros(&mut self, bytes: usize) {
        self.reserve(bytes);
        bytemuck::cast_slice_mut::<Line, u8>(&mut self.lines)[self.length..self.length + bytes]
            .fill(0);
        self.length += bytes;
    }

    /// Returns the offset of the copy.
    pub fn push(&mut self, bytes: &[u8]) -> u32 {
        self.reserve(bytes.len());
        bytemuck::cast_slice_mut(&mut self.lines)[self.length..self.length + bytes.len()]
            .copy_from_slice(bytes);
        self.length += bytes.len();
        (self.length - bytes.len()) as u32
    }
}

/// One primitive, or one clear, in one tile's bin.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(crate) struct Entry {
    /// The primitive's offset, with a low bit for each edge that the whole tile is inside. For a clear, its index.
    pub primitive: u32,
    pub draw: u32,
}

impl Entry {
    /// In place of a draw.
    pub const CLEAR: u32 = u32::MAX;
    pub const ALL_EDGES: u32 = 15;
}

#[derive(Default)]
pub(crate) struct Batch {
    pub vertices: Records,
    pub primitives: Records,
    /// Sorted by tile, and within a tile in API order.
    pub entries: Vec<Entry>,
    /// Each tile that has entries, with their start and end.
    pub tiles: Vec<(u32, (u32, u32))>,
    /// For transform feedback: a draw, a stream and the corners of its primitives.
    pub captures: Vec<(usize, usize, Vec<u32>)>,
}

impl Batch {
    pub fn clear(&mut self) {
        self.vertices.clear();
        self.primitives.clear();
        self.entries.clear();
        self.tiles.clear();
        self.captures.clear();
    }

    /// Whether a tile has too few of its primitives for the CPU to see them coming.
    fn is_scattered(&self) -> bool {
        self.entries.len() < 48 * self.tiles.len()
    }

    fn records_of<'a>(&self, entries: &'a [Entry]) -> impl Iterator<Item = u32> + use<'a> {
        let entries = if self.is_scattered() { entries } else { &[] };
        entries
            .iter()
            .filter(|entry| entry.draw != Entry::CLEAR)
            .map(|entry| entry.primitive & !Entry::ALL_EDGES)
    }

    pub fn prefetch_primitives(&self, entries: &[Entry]) {
        for record in self.records_of(entries) {
            self.primitives.prefetch(record, size_of::<Primitive>());
        }
    }

    /// Takes the first attributes, which follow the two positions.
    pub fn prefetch_vertices(&self, entries: &[Entry]) {
        for record in self.records_of(entries) {
            let vertices = self.primitives.get::<Primitive>(record as usize).vertices;
            for vertex in vertices {
                self.vertices.prefetch(vertex.wrapping_add(32), 32);
            }
        }
    }

    pub fn bytes(&self) -> usize {
        // The buffers stay as large as they have ever been, so a batch that ended up empty still counts for something.
        self.vertices.len()
            + self.primitives.len().max(64 * size_of::<Primitive>())
            + size_of_val(&self.entries[..])
            + size_of_val(&self.tiles[..])
    }
}
