//! Encodes BC7 blocks in modes 1, 3, 5 and 6.

use glam::Vec4;

use super::fitting::{Bits, Block, Line, unorm};

/// The texels of the second subset in the first sixteen partitions. Its anchor is the last texel in them all.
const PARTITIONS: [u16; 16] = [
    0xcccc, 0x8888, 0xeeee, 0xecc8, 0xc880, 0xfeec, 0xfec8, 0xec80, 0xc800, 0xffec, 0xfe80, 0xe800,
    0xffe8, 0xff00, 0xfff0, 0xf000,
];

/// A mode for opaque blocks with two subsets.
struct SplitMode {
    number: u32,
    color_bits: u32,
    /// Whether the two ends of a line have one lowest bit between them.
    shares_low_bit: bool,
    index_bits: u32,
}

const MODE_1: SplitMode = SplitMode {
    number: 1,
    color_bits: 6,
    shares_low_bit: true,
    index_bits: 3,
};

const MODE_3: SplitMode = SplitMode {
    number: 3,
    color_bits: 7,
    shares_low_bit: false,
    index_bits: 2,
};

/// A careful encoder's choice of mode and partition changes from block to block. Here a hash makes it do so.
pub fn encode(block: &Block) -> Vec<u8> {
    let sum: Vec4 = block.iter().sum();
    let hash = unorm(sum.element_sum() / 64.0, 16).wrapping_mul(0x9e37_79b1) >> 24;
    let partition = hash / 16;
    let is_opaque = block.iter().all(|color| color.w >= 1.0);
    let bits = match hash % 8 {
        0..3 if is_opaque => split(block, &MODE_1, partition),
        3..5 if is_opaque => split(block, &MODE_3, partition),
        0 | 5 => mode_5(block),
        _ => mode_6(block),
    };
    bits.bytes()
}

fn start_mode(number: u32) -> Bits {
    let mut bits = Bits::default();
    bits.push(1 << number, number + 1);
    bits
}

/// Writes endpoints whose precision is one bit more than `width`, but for that lowest bit.
fn push_high_bits(bits: &mut Bits, ends: &[Vec4], channels: usize, width: u32) {
    for channel in 0..channels {
        for end in ends {
            bits.push(unorm(end[channel], width + 1) >> 1, width);
        }
    }
}

fn split(block: &Block, mode: &SplitMode, partition: u32) -> Bits {
    let subset_of = |place: usize| usize::from((PARTITIONS[partition as usize] >> place) & 1);
    let mut subsets = [vec![block[0]], vec![block[15]]];
    for place in 1..15 {
        subsets[subset_of(place)].push(block[place]);
    }
    let lines = subsets.map(|colors| Line::through(&colors));
    let ends = [lines[0].ends, lines[1].ends].concat();
    let mut bits = start_mode(mode.number);
    bits.push(partition, 6);
    push_high_bits(&mut bits, &ends, 3, mode.color_bits);
    let ends_per_bit = if mode.shares_low_bit { 2 } else { 1 };
    for end in ends.iter().step_by(ends_per_bit) {
        bits.push(unorm(end.y, mode.color_bits + 1) & 1, 1);
    }
    for (place, &color) in block.iter().enumerate() {
        let index = lines[subset_of(place)].index(color, mode.index_bits);
        bits.push_index(index, mode.index_bits, place == 0 || place == 15);
    }
    bits
}

/// Colour and alpha have a line each.
fn mode_5(block: &Block) -> Bits {
    const NO_ROTATION: u32 = 0;
    let colors = block.map(|color| color.with_w(0.0));
    let alphas = block.map(|color| color * Vec4::W);
    let color_line = Line::through(&colors);
    let alpha_line = Line::through(&alphas);
    let mut bits = start_mode(5);
    bits.push(NO_ROTATION, 2);
    push_high_bits(&mut bits, &color_line.ends, 3, 7);
    for end in alpha_line.ends {
        bits.push(unorm(end.w, 8), 8);
    }
    bits.push_indices(&color_line, &colors, 2);
    bits.push_indices(&alpha_line, &alphas, 2);
    bits
}

/// One line through all four channels.
fn mode_6(block: &Block) -> Bits {
    let line = Line::through(block);
    let mut bits = start_mode(6);
    push_high_bits(&mut bits, &line.ends, 4, 7);
    for end in line.ends {
        bits.push(unorm(end.w, 8) & 1, 1);
    }
    bits.push_indices(&line, block, 4);
    bits
}
