//! Quick encoders of compressed blocks.

use ash::vk::Format;
use glam::Vec4;
use half::f16;

use super::fitting::{Bits, Block, Line, unorm};
use super::{bc7, mobile};

/// `None` for a format that has no blocks.
pub fn encoder(format: Format) -> Option<fn(&Block) -> Vec<u8>> {
    match format {
        Format::BC1_RGB_UNORM_BLOCK | Format::BC1_RGB_SRGB_BLOCK => Some(bc1),
        Format::BC3_UNORM_BLOCK => Some(|block| [bc4(block, 3), bc1(block)].concat()),
        Format::BC4_UNORM_BLOCK => Some(|block| bc4(block, 0)),
        Format::BC5_UNORM_BLOCK => Some(|block| [bc4(block, 0), bc4(block, 1)].concat()),
        Format::BC6H_UFLOAT_BLOCK => Some(bc6h),
        Format::BC7_UNORM_BLOCK | Format::BC7_SRGB_BLOCK => Some(bc7::encode),
        Format::ETC2_R8G8B8_UNORM_BLOCK => Some(mobile::etc2),
        Format::ASTC_4X4_UNORM_BLOCK => Some(mobile::astc_4x4),
        _ => None,
    }
}

pub fn rgb565(color: Vec4) -> u32 {
    (unorm(color.x, 5) << 11) | (unorm(color.y, 6) << 5) | unorm(color.z, 5)
}

fn bc1(block: &Block) -> Vec<u8> {
    /// The code of each point along the line.
    const CODES: [u32; 4] = [0, 2, 3, 1];
    let opaque = block.map(|color| color.with_w(1.0));
    let mut line = Line::through(&opaque);
    // The greater endpoint comes first in a block of four colours.
    line.ends.sort_by_key(|&end| std::cmp::Reverse(rgb565(end)));
    let [start, end] = line.ends.map(rgb565);
    let mut bits = Bits::default();
    bits.push(start, 16);
    bits.push(end, 16);
    for color in opaque {
        let index = if start == end {
            0
        } else {
            line.index(color, 2)
        };
        bits.push(CODES[index as usize], 2);
    }
    bits.bytes()
}

fn bc4(block: &Block, channel: usize) -> Vec<u8> {
    /// The code of each point from the greatest value to the least.
    const CODES: [u32; 8] = [0, 2, 3, 4, 5, 6, 7, 1];
    let values = block.map(|color| unorm(color[channel], 8));
    let greatest = values.into_iter().fold(0, u32::max);
    let least = values.into_iter().fold(255, u32::min);
    let range = (greatest - least).max(1);
    let mut bits = Bits::default();
    bits.push(greatest, 8);
    bits.push(least, 8);
    for value in values {
        let index = unorm((greatest - value) as f32 / range as f32, 3);
        bits.push(CODES[index as usize], 3);
    }
    bits.bytes()
}

/// One line, whose endpoints have ten bits and no deltas.
fn bc6h(block: &Block) -> Vec<u8> {
    const MODE: u32 = 3;
    // The format interpolates the bits of halves, and one step of an endpoint is 31 of theirs.
    let steps = |value: f32| f32::from(f16::from_f32(value).to_bits()) / 31.0;
    let colors = block.map(|color| color.map(steps).with_w(0.0));
    let line = Line::through(&colors);
    let mut bits = Bits::default();
    bits.push(MODE, 5);
    for end in line.ends {
        for channel in 0..3 {
            bits.push(end[channel] as u32, 10);
        }
    }
    bits.push_indices(&line, &colors, 4);
    bits.bytes()
}
