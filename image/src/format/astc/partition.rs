//! Which partition each texel of an ASTC block belongs to, as in "Partition Pattern Generation".
//!
//! A hash gives each partition a sawtooth over the block, and a texel goes to the highest.

use super::field;

/// A block with fewer texels has its coordinates doubled.
const SMALL_BLOCK_TEXELS: u32 = 31;
const SAWTOOTH_HEIGHT: u32 = 64;

pub(super) struct Partitioning {
    count: u32,
    hash: u32,
    /// By how much the slopes along x and y are scaled down.
    shifts: [u32; 2],
    is_small: bool,
}

impl Partitioning {
    pub fn new(pattern: u32, count: u32, footprint: [u32; 2]) -> Partitioning {
        let by_count = if count == 3 { 6 } else { 5 };
        let by_pattern = if field(pattern, 1, 1) == 1 { 4 } else { 5 };
        let shifts = if field(pattern, 0, 1) == 1 {
            [by_pattern, by_count]
        } else {
            [by_count, by_pattern]
        };
        Partitioning {
            count,
            hash: hash(pattern + (count - 1) * 1024),
            shifts,
            is_small: footprint[0] * footprint[1] < SMALL_BLOCK_TEXELS,
        }
    }

    pub fn partition_of(&self, texel: [u32; 2]) -> usize {
        let texel = texel.map(|along| along << u32::from(self.is_small));
        // Searching backward lets the first of equal partitions win.
        let partitions = (0..self.count).rev();
        let highest = partitions.max_by_key(|&partition| self.height(partition, texel));
        highest.unwrap_or(0) as usize
    }

    fn height(&self, partition: u32, [x, y]: [u32; 2]) -> u32 {
        let slope = |axis: u32| {
            let seed = field(self.hash, 8 * partition + 4 * axis, 4);
            seed.pow(2) >> self.shifts[axis as usize]
        };
        let phase = self.hash >> (14 - 4 * partition);
        (slope(0) * x + slope(1) * y + phase) % SAWTOOTH_HEIGHT
    }
}

/// The specification's `hash52`.
fn hash(seed: u32) -> u32 {
    let mut hash = seed;
    hash ^= hash >> 15;
    hash = hash.wrapping_mul(0xeede_0891);
    hash ^= hash >> 5;
    hash = hash.wrapping_mul(0x1_0001);
    hash ^= hash >> 7;
    hash ^= hash >> 3;
    hash ^= hash << 6;
    hash ^= hash >> 17;
    hash
}
