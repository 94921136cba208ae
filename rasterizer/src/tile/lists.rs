//! What the coverage routine lists, and the fragment routine shades.

use scoria_jit::{Bool, U32};

use super::blocks::{BlockOffset, QUAD_BYTES, QUAD_LANES, QuadOffset};
use crate::state::MAX_SAMPLES;

/// What the list of a fragment routine holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ListKind {
    /// `Item`s, each of which is a vector of one primitive.
    Blocks,
    /// `Quad`s of any primitives, four to a vector.
    Quads,
}

/// Some pixels of one primitive in one block.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(super) struct Item {
    /// The byte offset of the primitive's record in its batch.
    pub primitive: u32,
    pub block: BlockOffset<u32>,
    /// A bit for each lane that has any sample.
    pub pixels: u16,
    /// A bit for each lane that has them all. Routines take this and `pixels` as one word.
    pub whole_pixels: u16,
    /// The byte offset of its `SampleMasks`.
    pub sample_masks: u32,
}

/// One quad of an item.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(super) struct Quad {
    /// As in the item.
    pub primitive: u32,
    pub position: QuadOffset<u32>,
    /// The byte offset of its part of the item's `SampleMasks`.
    pub sample_masks: u32,
    /// A bit for each of its four lanes that has any sample.
    pub pixels: u32,
}

/// In a mask of lanes, those of the first quad.
const FIRST_QUAD: u32 = (1 << QUAD_LANES) - 1;
/// In a mask of lanes, the first of each quad.
const QUAD_STARTS: u32 = 0x1111;

impl Item {
    #[inline]
    pub fn quad(&self, index: u32) -> Quad {
        Quad {
            primitive: self.primitive,
            position: self.block.quad(index),
            sample_masks: self.sample_masks + index * QUAD_BYTES,
            pixels: (u32::from(self.pixels) >> (index * QUAD_LANES)) & FIRST_QUAD,
        }
    }

    /// The bit of the first lane of each quad that has a pixel.
    #[inline]
    fn occupied_quads(&self) -> u32 {
        let pairs = u32::from(self.pixels | (self.pixels >> 1));
        (pairs | (pairs >> 2)) & QUAD_STARTS
    }

    /// Unlike `count_ones`, this is fast without an instruction that not every x86-64 CPU has.
    #[inline]
    pub fn occupied_quad_count(&self) -> usize {
        // The product has the sum of the four bits in the place of the last quad, and that sum needs three bits.
        let sums = self.occupied_quads() * QUAD_STARTS;
        ((sums >> (3 * QUAD_LANES)) & 0b111) as usize
    }
}

impl Quad {
    #[inline]
    pub fn overlaps(&self, other: &Quad) -> bool {
        (self.position == other.position) & (self.pixels & other.pixels != 0)
    }
}

/// The samples of each lane's pixel. Only draws with several samples list them.
///
/// The lower half has those that passed the early tests. Where a shader needs them, the upper half has those that were
/// covered before the tests.
#[derive(Clone, Copy)]
pub(super) struct SampleMasks {
    pub word: U32,
}

impl SampleMasks {
    const UNTESTED_SHIFT: u32 = MAX_SAMPLES as u32;

    pub fn empty() -> SampleMasks {
        SampleMasks { word: U32::from(0) }
    }

    pub fn add_passed(&mut self, sample: usize, lanes: Bool) {
        self.word = self.word | lanes.then_word(1 << sample);
    }

    pub fn add_untested(&mut self, sample: usize, lanes: Bool) {
        self.word = self.word | lanes.then_word((1 << Self::UNTESTED_SHIFT) << sample);
    }

    pub fn passed(self) -> U32 {
        self.passed_among(U32::from((1 << Self::UNTESTED_SHIFT) - 1))
    }

    pub fn passed_among(self, samples: U32) -> U32 {
        self.word & samples
    }

    pub fn untested(self) -> U32 {
        self.word >> Self::UNTESTED_SHIFT
    }
}
