//! Where a tile's pixels lie in a plane of words.
//!
//! A plane is 16 rows of 16 blocks. A block is 4 × 4 pixels and fills one vector, with four quads of 2 × 2 pixels.
//! Blocks, quads and the pixels of a quad all lie in reading order, so the lanes of a block are:
//!
//! ```text
//!  0  1  4  5
//!  2  3  6  7
//!  8  9 12 13
//! 10 11 14 15
//! ```

use scoria_jit::{Access, F32, LANES, Lanes, Ptr, U32, Var, for_range, while_loop};

use crate::state::TILE_SIZE;

pub(super) const BLOCK_SHIFT: u32 = 2;
/// The side of a block, in pixels.
pub(super) const BLOCK_SIZE: u32 = 1 << BLOCK_SHIFT;
/// The side of a region, which has as many blocks as a block has pixels, in the same order.
pub(super) const REGION_SIZE: u32 = BLOCK_SIZE * BLOCK_SIZE;

pub(super) const BLOCKS_IN_ROW: usize = (TILE_SIZE / BLOCK_SIZE) as usize;
pub(super) const BLOCKS: usize = BLOCKS_IN_ROW * BLOCKS_IN_ROW;
pub(super) const QUAD_LANES: u32 = 4;
pub(super) const QUADS_IN_VECTOR: usize = LANES / QUAD_LANES as usize;

pub(super) const WORD_BYTES: u32 = size_of::<u32>() as u32;
pub(super) const QUAD_BYTES: u32 = QUAD_LANES * WORD_BYTES;
pub(super) const BLOCK_BYTES: u32 = size_of::<Lanes>() as u32;

/// Where a block's column, and its row, start among the bits of its byte offset.
const OFFSET_SHIFTS: [u32; 2] = [
    BLOCK_BYTES.ilog2(),
    BLOCK_BYTES.ilog2() + BLOCKS_IN_ROW.ilog2(),
];

/// The lane of a pixel in its block.
#[inline(always)]
pub(super) fn lane_at(x: u32, y: u32) -> usize {
    let quad = (y & 2) | ((x & 2) >> 1);
    let in_quad = ((y & 1) << 1) | (x & 1);
    (quad * QUAD_LANES + in_quad) as usize
}

/// The word of a pixel in a plane.
#[inline(always)]
pub(super) fn word_at(x: u32, y: u32) -> usize {
    let column = (x / BLOCK_SIZE) as usize;
    let row = (y / BLOCK_SIZE) as usize;
    (row * BLOCKS_IN_ROW + column) * LANES + lane_at(x, y)
}

/// Where a lane's pixel lies in its quad along an axis. The same holds for a quad in its block.
const fn position_in_quad(lane: u32, axis: usize) -> u32 {
    (lane >> axis) & 1
}

const fn position_in_block(lane: u32, axis: usize) -> u32 {
    2 * position_in_quad(lane / QUAD_LANES, axis) + position_in_quad(lane, axis)
}

/// Where each lane's pixel lies in its block, or each lane's block in its region.
pub(super) fn lane_position(axis: usize) -> U32 {
    U32::per_lane(|lane| position_in_block(lane, axis))
}

/// Rounds a pixel's coordinate down to the start of its block.
pub(super) fn block_start(coordinate: U32) -> U32 {
    coordinate & !(BLOCK_SIZE - 1)
}

/// For each block, the position of its first pixel in the tile.
static BLOCK_POSITIONS: [[f32; 2]; BLOCKS] = {
    let mut positions = [[0.0; 2]; BLOCKS];
    let mut block = 0;
    while block < BLOCKS {
        let x = block % BLOCKS_IN_ROW * BLOCK_SIZE as usize;
        let y = block / BLOCKS_IN_ROW * BLOCK_SIZE as usize;
        positions[block] = [x as f32, y as f32];
        block += 1;
    }
    positions
};

/// From a region's first block to each of its blocks, in bytes.
static REGION_STEPS: Lanes = {
    let mut steps = [0; LANES];
    let mut lane = 0;
    while lane < LANES {
        let column = position_in_block(lane as u32, 0);
        let row = position_in_block(lane as u32, 1);
        steps[lane] = (row << OFFSET_SHIFTS[1]) + (column << OFFSET_SHIFTS[0]);
        lane += 1;
    }
    steps
};

/// The byte offset of a block in a plane: a `u32` in memory, or a `U32` in a routine.
#[derive(Clone, Copy, Default)]
#[repr(transparent)]
pub(super) struct BlockOffset<Word = U32> {
    pub bytes: Word,
}

/// The byte offset of a quad in a plane.
#[derive(Clone, Copy, Default, PartialEq)]
#[repr(transparent)]
pub(super) struct QuadOffset<Word = U32> {
    pub bytes: Word,
}

impl BlockOffset<u32> {
    /// It is visibly below `BLOCKS`, so it needs no bounds check.
    #[inline]
    pub fn index(self) -> usize {
        (self.bytes / BLOCK_BYTES) as usize % BLOCKS
    }

    #[inline]
    pub fn quad(self, quad: u32) -> QuadOffset<u32> {
        QuadOffset {
            bytes: self.bytes + quad * QUAD_BYTES,
        }
    }
}

impl BlockOffset {
    /// The block that has this pixel of the tile.
    pub fn containing(pixel: [U32; 2]) -> BlockOffset {
        let bytes_along = |axis: usize| (pixel[axis] >> BLOCK_SHIFT) << OFFSET_SHIFTS[axis];
        BlockOffset {
            bytes: bytes_along(1) + bytes_along(0),
        }
    }

    /// The block whose first pixel this is.
    pub fn starting_at(pixel: [U32; 2]) -> BlockOffset {
        let bytes_along = |axis: usize| pixel[axis] << (OFFSET_SHIFTS[axis] - BLOCK_SHIFT);
        BlockOffset {
            bytes: bytes_along(1) + bytes_along(0),
        }
    }

    /// Where its first pixel lies in the tile.
    pub fn first_pixel(self, axis: usize) -> U32 {
        (self.bytes >> (OFFSET_SHIFTS[axis] - BLOCK_SHIFT)) & (TILE_SIZE - BLOCK_SIZE)
    }

    /// Where each lane's pixel lies in the tile.
    pub fn lane_positions(self) -> [F32; 2] {
        const BLOCK_TO_ENTRY: u32 = (BLOCK_BYTES / size_of::<[f32; 2]>() as u32).ilog2();
        let table = Ptr::constant(BLOCK_POSITIONS.as_ptr());
        let entry = table.offset(self.bytes >> BLOCK_TO_ENTRY);
        [0, 1].map(|axis| {
            let first = entry.load(axis * size_of::<f32>(), Access::Invariant);
            first.as_float() + lane_position(axis).signed().to_float()
        })
    }
}

impl QuadOffset {
    /// Where each lane's pixel lies in the tile. The lanes of each quad hold that quad's offset.
    pub fn lane_position(self, axis: usize) -> U32 {
        let block = BlockOffset { bytes: self.bytes }.first_pixel(axis);
        // One bit of the quad's index says that it starts two pixels further along the axis.
        let quad_bit = QUAD_BYTES.ilog2() + axis as u32;
        let quad = (self.bytes >> (quad_bit - 1)) & 2;
        block | quad | U32::per_lane(|lane| position_in_quad(lane, axis))
    }
}

pub(super) fn for_blocks_of_tile(visit: impl FnOnce(BlockOffset)) {
    let start = U32::from(0);
    let end = U32::from(BLOCKS as u32 * BLOCK_BYTES);
    for_range(start, end, BLOCK_BYTES, |bytes| {
        visit(BlockOffset { bytes });
    });
}

/// Gives the offset and the lane of each block whose bit is set, in the region that starts at `first`.
pub(super) fn for_blocks_of_region(
    bits: U32,
    first: BlockOffset,
    visit: impl FnOnce(BlockOffset, U32),
) {
    let remaining = Var::new(bits);
    while_loop(
        || remaining.get().ne(0),
        || {
            let lane = remaining.get().lowest_lane();
            remaining.set(remaining.get() & (remaining.get() - 1));
            let step = Ptr::constant(REGION_STEPS.as_ptr()).offset(lane * WORD_BYTES);
            let bytes = first.bytes + step.load(0, Access::Invariant);
            visit(BlockOffset { bytes }, lane);
        },
    );
}
