//! What the block encoders share: a line through some colours, and a writer of bits.

use glam::Vec4;

/// Four rows of four texels.
pub type Block = [Vec4; 16];

pub fn unorm(value: f32, bits: u32) -> u32 {
    let largest = (1_u32 << bits) - 1;
    (value.clamp(0.0, 1.0) * largest as f32).round() as u32
}

/// The two endpoints between which a block's colours are interpolated.
#[derive(Clone, Copy)]
pub struct Line {
    pub ends: [Vec4; 2],
}

impl Line {
    /// Joins two colours that are far apart. `colors[0]` is nearer to the start, as BC7 needs of an anchor.
    pub fn through(colors: &[Vec4]) -> Self {
        let farthest_from = |origin: Vec4| {
            let mut farthest = origin;
            for &color in colors {
                if color.distance_squared(origin) > farthest.distance_squared(origin) {
                    farthest = color;
                }
            }
            farthest
        };
        let end = farthest_from(colors[0]);
        Self {
            ends: [farthest_from(end), end],
        }
    }

    /// The nearest of the evenly spaced points that `bits` can number.
    pub fn index(&self, color: Vec4, bits: u32) -> u32 {
        let [start, end] = self.ends;
        let length_squared = start.distance_squared(end).max(f32::MIN_POSITIVE);
        unorm((color - start).dot(end - start) / length_squared, bits)
    }
}

/// Fills a block from its lowest bit.
#[derive(Default)]
pub struct Bits {
    word: u128,
    count: u32,
}

impl Bits {
    pub fn push(&mut self, value: u32, width: u32) {
        self.word |= u128::from(value) << self.count;
        self.count += width;
    }

    /// An anchor's index has no top bit.
    pub fn push_index(&mut self, index: u32, width: u32, is_anchor: bool) {
        let width = width - u32::from(is_anchor);
        self.push(index.min((1 << width) - 1), width);
    }

    /// The indices of a block that has one line, with the first texel as its anchor.
    pub fn push_indices(&mut self, line: &Line, block: &Block, width: u32) {
        for (place, &color) in block.iter().enumerate() {
            self.push_index(line.index(color, width), width, place == 0);
        }
    }

    pub fn bytes(&self) -> Vec<u8> {
        assert!(self.count == 64 || self.count == 128);
        self.word.to_le_bytes()[..self.count as usize / 8].to_vec()
    }
}
