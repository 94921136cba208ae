//! ASTC's grid of weights, which may be coarser than the block's texels.

use super::field;
use super::sequence::Range;

const MAX_WEIGHTS: usize = 64;

/// Row by row, with the planes interleaved.
pub(super) type Weights = [i32; MAX_WEIGHTS];

pub(super) struct WeightGrid {
    pub size: [u32; 2],
    pub planes: u32,
    range: Range,
}

impl WeightGrid {
    /// Follows the specification's table "2D Block Mode Layout", whose fields A and B these are.
    /// Gives `None` for a reserved mode.
    pub fn of(mode: u32) -> Option<WeightGrid> {
        let a = field(mode, 5, 2);
        let b = field(mode, 7, 2);
        let mut is_precise = field(mode, 9, 1) == 1;
        let mut is_dual = field(mode, 10, 1) == 1;
        let mut range_high_bits = field(mode, 0, 2);
        let size = if range_high_bits != 0 {
            match field(mode, 2, 2) {
                0 => [b + 4, a + 2],
                1 => [b + 8, a + 2],
                2 => [a + 2, b + 8],
                _ if b < 2 => [a + 2, b + 6],
                _ => [b, a + 2],
            }
        } else {
            range_high_bits = field(mode, 2, 2);
            match b {
                _ if range_high_bits == 0 => return None,
                0 => [12, a + 2],
                1 => [a + 2, 12],
                2 => {
                    // The height takes the place of both flags.
                    is_precise = false;
                    is_dual = false;
                    [a + 6, field(mode, 9, 2) + 6]
                }
                _ if a == 0 => [6, 10],
                _ if a == 1 => [10, 6],
                _ => return None,
            }
        };
        // The codes from 2 to 7 name the first six ranges, or the next six if precise.
        let range_code = 2 * range_high_bits + field(mode, 4, 1);
        Some(WeightGrid {
            size,
            planes: 1 + u32::from(is_dual),
            range: Range::numbered(range_code - 2 + 6 * u32::from(is_precise)),
        })
    }

    fn count(&self) -> u32 {
        self.size[0] * self.size[1] * self.planes
    }

    /// How much of the block the weights take.
    pub fn bits(&self) -> u32 {
        self.range.size_of(self.count())
    }

    /// The weights run downward from the block's top bit. Gives `None` if there are too many.
    pub fn read(&self, block: u128) -> Option<Weights> {
        let mut weights = [0; MAX_WEIGHTS];
        let used = weights.get_mut(..self.count() as usize)?;
        self.range.read_weights(block.reverse_bits(), used);
        Some(weights)
    }

    /// Interpolates one plane of `weights` at a texel.
    pub fn infill(
        &self,
        weights: &Weights,
        plane: u32,
        texel: [u32; 2],
        footprint: [u32; 2],
    ) -> i32 {
        // The texel's place in the grid, in sixteenths.
        let [s, t] = [0, 1].map(|axis| {
            let scale = (1024 + footprint[axis] / 2) / (footprint[axis] - 1);
            (scale * texel[axis] * (self.size[axis] - 1) + 32) / 64
        });
        let at = |right: u32, down: u32| {
            let point = (t / 16 + down) * self.size[0] + s / 16 + right;
            let index = point * self.planes + plane;
            weights.get(index as usize).copied().unwrap_or(0)
        };
        let [right, down] = [s, t].map(|along| (along % 16) as i32);
        let both = (right * down + 8) >> 4;
        let sum = at(0, 0) * (16 - right - down + both)
            + at(1, 0) * (right - both)
            + at(0, 1) * (down - both)
            + at(1, 1) * both;
        (sum + 8) >> 4
    }
}
