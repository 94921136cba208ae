//! The packed words that setup hands to the tiles. Each holds a `u32` in Rust, and a [`U32`] in generated code.

use std::ops::{BitOr, Shl};

use bytemuck::{Pod, Zeroable};
use scoria_jit::{Bool, I32, U32};

/// The most edges that a record has.
pub(super) const MAX_EDGES: usize = 4;

/// A record's byte offset in its batch. Its low bits, one for each edge, say which edges a whole tile is inside.
#[derive(Clone, Copy, Default)]
#[repr(transparent)]
pub(crate) struct RecordInTile<Word = u32>(pub Word);

const EDGE_BITS: u32 = (1 << MAX_EDGES) - 1;

impl RecordInTile {
    /// Every edge must be tested in the tile.
    pub(super) fn new(offset: u32) -> Self {
        Self(offset)
    }

    /// Only the edges whose bits are set must be tested in the tile.
    pub(super) fn crossed_by(offset: u32, edges: u32) -> Self {
        Self(offset | (EDGE_BITS ^ edges))
    }

    pub fn offset(self) -> u32 {
        self.0 & !EDGE_BITS
    }
}

impl RecordInTile<U32> {
    pub fn offset(self) -> U32 {
        self.0 & !EDGE_BITS
    }

    /// A bit for each edge that the whole tile is inside.
    pub fn enclosing_edges(self) -> U32 {
        self.0 & EDGE_BITS
    }

    /// A bit for each edge that must be tested.
    pub fn crossing_edges(self) -> U32 {
        !self.0 & EDGE_BITS
    }

    pub fn is_crossed_by(self, edge: usize) -> Bool {
        (self.0 & (1 << edge)).eq(0)
    }
}

/// A record's yes-or-no facts, the index of its viewport, and the remainders of its edges.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct Flags<Word = u32>(pub Word);

const VIEWPORT_SHIFT: u32 = 8;
const VIEWPORT_BITS: u32 = 4;
const REMAINDERS_SHIFT: u32 = 16;
/// A remainder counts the sixteenths that an edge's `c` was rounded down by.
const REMAINDER_BITS: u32 = 4;

fn remainder_shift(edge: usize) -> u32 {
    REMAINDERS_SHIFT + REMAINDER_BITS * edge as u32
}

impl Flags {
    pub const NONE: Flags = Flags(0);
    pub const FRONT: Flags = Flags(1);
    /// The edges alone do not keep it inside its bounds.
    pub const BOUNDED: Flags = Flags(1 << 1);
    /// Every pixel of it lies wholly inside the primitive.
    pub const FULLY_COVERED: Flags = Flags(1 << 2);
    /// A smooth line, with `Extras`.
    pub const SMOOTH: Flags = Flags(1 << 3);

    pub(super) fn when(self, condition: bool) -> Flags {
        Flags(u32::from(condition) * self.0)
    }

    pub(super) fn in_lanes(self, condition: Bool) -> Flags<U32> {
        Flags(condition.then_word(self.0))
    }

    pub(super) fn of_viewport(index: u32) -> Flags {
        Flags(index << VIEWPORT_SHIFT)
    }
}

impl<Word: Shl<u32, Output = Word>> Flags<Word> {
    pub(super) fn of_remainder(edge: usize, sixteenths: Word) -> Self {
        Flags(sixteenths << remainder_shift(edge))
    }
}

impl Flags<U32> {
    /// Not zero where the flag is set.
    pub fn masked(self, flag: Flags) -> U32 {
        self.0 & flag.0
    }

    pub fn has(self, flag: Flags) -> Bool {
        self.masked(flag).ne(0)
    }

    pub fn viewport(self) -> U32 {
        self.0.field(VIEWPORT_SHIFT, VIEWPORT_BITS)
    }

    /// The sixteenths that the edge's `c` was rounded down by.
    pub fn remainder(self, edge: usize) -> U32 {
        self.0.field(remainder_shift(edge), REMAINDER_BITS)
    }
}

impl<Word: BitOr<Output = Word>> BitOr for Flags<Word> {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Flags(self.0 | other.0)
    }
}

/// A pixel's indices, with y above x.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct PackedPixel<Word = u32>(pub Word);

const INDEX_BITS: u32 = 16;
const INDEX_MASK: u32 = (1 << INDEX_BITS) - 1;

impl PackedPixel {
    pub(super) fn new([x, y]: [i64; 2]) -> Self {
        Self((x | (y << INDEX_BITS)) as u32)
    }
}

impl PackedPixel<U32> {
    pub(super) fn of_lanes([x, y]: [I32; 2]) -> Self {
        Self(x.unsigned() | (y.unsigned() << INDEX_BITS))
    }

    pub fn along(self, axis: usize) -> U32 {
        (self.0 >> (INDEX_BITS * axis as u32)) & INDEX_MASK
    }
}
