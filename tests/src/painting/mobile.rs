//! Encodes opaque ETC2 and ASTC blocks, each in one simple mode.

use glam::{Vec3, Vec4};

use super::fitting::{Bits, Block, Line, unorm};

/// The individual mode: a colour for each half, which each texel brightens or darkens by the first table.
pub fn etc2(block: &Block) -> Vec<u8> {
    let mut halves = [Vec4::ZERO; 2];
    for (place, &color) in block.iter().enumerate() {
        halves[place % 4 / 2] += color / 8.0;
    }
    let mut bytes = Vec::new();
    for channel in 0..3 {
        let [left, right] = halves.map(|mean| unorm(mean[channel], 4));
        bytes.push(((left << 4) | right) as u8);
    }
    // Both tables are the first, and the block is neither differential nor flipped.
    bytes.push(0);
    let mut is_darker = 0_u16;
    let mut is_far = 0_u16;
    for (place, &color) in block.iter().enumerate() {
        let change = (color - halves[place % 4 / 2])
            .truncate()
            .dot(Vec3::splat(255.0 / 3.0));
        let by_columns = place % 4 * 4 + place / 4;
        is_darker |= u16::from(change < 0.0) << by_columns;
        is_far |= u16::from(change.abs() > 5.0) << by_columns;
    }
    bytes.extend(is_darker.to_be_bytes());
    bytes.extend(is_far.to_be_bytes());
    bytes
}

/// One partition, with endpoints of eight bits and a weight of two bits for each texel.
pub fn astc_4x4(block: &Block) -> Vec<u8> {
    const FULL_GRID_OF_TWO_BITS: u32 = 0x42;
    const ONE_PARTITION: u32 = 0;
    const DIRECT_RGB: u32 = 8;
    const UNUSED_BITS: u32 = 31;
    let mut line = Line::through(block);
    // With the brighter endpoint first, a decoder would contract the blue.
    line.ends
        .sort_by_key(|end| unorm(end.x, 8) + unorm(end.y, 8) + unorm(end.z, 8));
    let mut bits = Bits::default();
    bits.push(FULL_GRID_OF_TWO_BITS, 11);
    bits.push(ONE_PARTITION, 2);
    bits.push(DIRECT_RGB, 4);
    for channel in 0..3 {
        for end in line.ends {
            bits.push(unorm(end[channel], 8), 8);
        }
    }
    bits.push(0, UNUSED_BITS);
    let mut weights = 0_u32;
    for (place, &color) in block.iter().enumerate() {
        weights |= line.index(color, 2) << (2 * place);
    }
    // Weights run down from the block's highest bit.
    bits.push(weights.reverse_bits(), 32);
    bits.bytes()
}
