//! Combines the texels around a position, in floats or, for plain bytes, in fixed point.

use ash::vk::{SamplerAddressMode, SamplerReductionMode as Reduction};
use scoria_jit::{Bool, U32};

use super::corners::Corners;
use super::position::Position;
use super::texel::Level;
use super::{FIXED_ONE, Unit};
use crate::format::{Colour, Numeric, normalise};

/// What `pick_bytes` takes for a byte of zeros.
const ZERO: u8 = 4;

/// Filters on lists of words: four float channels, or two words of two 8.8 fixed-point channels each.
/// The first of those has the texel's even bytes, and the second its odd ones.
pub(super) struct Filter<'a> {
    unit: &'a Unit<'a>,
    /// Which lanes filter.
    linear: Bool,
    fixed_point: bool,
}

impl<'a> Filter<'a> {
    pub fn new(unit: &'a Unit, linear: Bool) -> Self {
        let key = unit.site.sampler;
        let has_border = (0..unit.axes())
            .any(|axis| key.address_mode(axis) == SamplerAddressMode::CLAMP_TO_BORDER);
        let is_bytes = unit.format.numeric == Numeric::Unorm
            && unit.format.channels.iter().all(|field| field.bits == 8);
        let is_plain = !has_border
            && !unit.is_cube()
            && !unit.operation.compares
            && key.reduction() == Reduction::WEIGHTED_AVERAGE;
        Filter {
            unit,
            linear,
            fixed_point: is_bytes && is_plain && linear.as_constant() != Some(false),
        }
    }

    /// Filters within one level. Each axis in turn halves the number of values.
    pub fn level(&self, position: &Position, level: &Level) -> Vec<U32> {
        let corners = Corners::around(self.unit, position, level, self.linear);
        if self.linear.as_constant() == Some(false) {
            return corners.nearest().to_vec();
        }
        let mut values = if self.fixed_point {
            fixed_point_rows(&corners)
        } else {
            self.mix_pairs(&corners.colours(), corners.taps[0].weight)
        };
        for taps in &corners.taps[1..self.unit.axes()] {
            values = self.mix_pairs(&values, taps.weight);
        }
        values.swap_remove(0)
    }

    fn mix_pairs(&self, values: &[impl AsRef<[U32]>], weight: U32) -> Vec<Vec<U32>> {
        values
            .chunks(2)
            .map(|pair| self.mix(pair[0].as_ref(), pair[1].as_ref(), weight))
            .collect()
    }

    /// `weight` is the share of `b`, in 256ths. A weight of zero gives `a` exactly.
    pub fn mix(&self, a: &[U32], b: &[U32], weight: U32) -> Vec<U32> {
        let mix_word = |(&a, &b): (&U32, &U32)| {
            if a.is_same_as(b) {
                a
            } else if self.fixed_point {
                mix_fixed_point(a, b, weight)
            } else {
                self.mix_floats(a, b, weight)
            }
        };
        a.iter().zip(b).map(mix_word).collect()
    }

    fn mix_floats(&self, a: U32, b: U32, weight: U32) -> U32 {
        let unit = self.unit;
        let may_be_infinite = unit.format.numeric == Numeric::Float && !unit.operation.compares;
        let from = a.as_float();
        let to = b.as_float();
        let share = weight.signed().to_float() * (1.0 / FIXED_ONE as f32);
        let mixed = match unit.site.sampler.reduction() {
            Reduction::MIN => from.min(to),
            Reduction::MAX => from.max(to),
            _ if may_be_infinite => {
                // A difference of infinities would be NaN.
                let are_equal = from.eq(to);
                let sum = to.mul_add(share, from * (1.0 - share));
                are_equal.select(from, sum)
            }
            _ => return (to - from).mul_add(share, from).bits(),
        };
        weight.eq(0).select(a, mixed.bits())
    }

    pub fn finish(&self, words: &[U32]) -> Colour {
        if !self.fixed_point {
            return std::array::from_fn(|channel| words[channel]);
        }
        self.unit.format.channels.map(|field| {
            let byte = u32::from(field.offset / 8);
            let half = words[byte as usize % 2].field(byte / 2 * 16, 16);
            normalise(half.signed().to_float(), 255 * FIXED_ONE).bits()
        })
    }
}

/// Mixes each row's two texels. Multiplying bytes by weights is what makes them fixed point.
fn fixed_point_rows(corners: &Corners) -> Vec<Vec<U32>> {
    const ONE_IN_BOTH_HALVES: u32 = FIXED_ONE | (FIXED_ONE << 16);
    let weight = corners.taps[0].weight;
    let right_share = weight | (weight << 16);
    let left_share = ONE_IN_BOTH_HALVES - right_share;
    let mut rows = Vec::new();
    for pair in corners.load().chunks(2) {
        let left = bytes_in_halves(pair[0]);
        let right = bytes_in_halves(pair[1]);
        let mix = |word: usize| left[word].mul_16(left_share) + right[word].mul_16(right_share);
        rows.push(vec![mix(0), mix(1)]);
    }
    rows
}

/// The even bytes and the odd ones, each widened to 16 bits.
fn bytes_in_halves(texel: U32) -> [U32; 2] {
    [texel & 0x00ff_00ff, texel.pick_bytes([1, ZERO, 3, ZERO])]
}

fn mix_fixed_point(a: U32, b: U32, weight: U32) -> U32 {
    // In both halves, as a fraction of 65,536.
    let share = weight.pick_bytes([ZERO, 0, ZERO, 0]);
    a - a.mul_high_16(share) + b.mul_high_16(share)
}
