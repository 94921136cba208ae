//! Combines the texels around a position, in floats or, for bytes, in fixed point.

use ash::vk::{SamplerAddressMode, SamplerReductionMode as Reduction};
use scoria_jit::{Bool, F32, U32};

use super::corners::{Corners, either};
use super::level::Level;
use super::position::Position;
use super::{FIXED_ONE, Unit, fixed_point};
use crate::format::{Colour, Numeric};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Arithmetic {
    FixedPoint,
    /// An infinite texel can give NaN, even if it has no weight.
    Floats,
    /// The same bits wherever those are finite.
    CarefulFloats,
}

/// Filters on lists of words: four float channels, or two words of fixed point.
#[derive(Clone, Copy)]
pub(super) struct Filter<'a> {
    unit: &'a Unit<'a>,
    /// Which lanes filter.
    linear: Bool,
    arithmetic: Arithmetic,
}

pub(super) fn is_finite(value: F32) -> Bool {
    value.abs().lt(f32::INFINITY)
}

impl<'a> Filter<'a> {
    pub fn new(unit: &'a Unit, linear: Bool) -> Self {
        let key = unit.site.sampler;
        let has_border = (0..unit.axes())
            .any(|axis| key.address_mode(axis) == SamplerAddressMode::CLAMP_TO_BORDER);
        let has_only_texels = if unit.is_seamless() {
            unit.can_filter_in_frame()
        } else {
            !has_border
        };
        let is_plain = has_only_texels
            && !unit.operation.compares
            && key.reduction() == Reduction::WEIGHTED_AVERAGE
            && linear.as_constant() != Some(false);
        let arithmetic = if is_plain && fixed_point::suits(&unit.format) {
            Arithmetic::FixedPoint
        } else {
            Arithmetic::Floats
        };
        Filter {
            unit,
            linear,
            arithmetic,
        }
    }

    /// Whether a result that is not finite must be made again by `careful`.
    pub fn may_need_care(&self) -> bool {
        let unit = self.unit;
        let mixes = unit.blends_levels() || self.linear.as_constant() != Some(false);
        mixes
            && self.has_any_float()
            && unit.site.sampler.reduction() == Reduction::WEIGHTED_AVERAGE
    }

    fn has_any_float(&self) -> bool {
        self.unit.format.numeric == Numeric::Float && !self.unit.operation.compares
    }

    pub fn careful(self) -> Self {
        Filter {
            arithmetic: Arithmetic::CarefulFloats,
            ..self
        }
    }

    /// Filters within one level. Each axis in turn halves the number of values.
    pub fn level(&self, position: &Position, level: &Level) -> Vec<U32> {
        if self.linear.as_constant() == Some(false) {
            let corners = Corners::around(self.unit, position, level, self.linear);
            return corners.nearest().to_vec();
        }
        let corners = Corners::to_filter(self.unit, position, level, self.linear);
        if self.unit.site.view.has_mipmaps || self.unit.axes() != 2 || !corners.are_squares {
            return self.mix_corners(&corners);
        }
        // What works on a whole picture mostly reads at the centres of texels.
        let is_centred = (corners.taps[0].weight | corners.taps[1].weight)
            .eq(0)
            .all();
        either(
            is_centred,
            || self.only_first(&corners),
            || self.mix_corners(&corners),
        )
    }

    /// What `mix_corners` gives if only the first has any weight.
    fn only_first(&self, corners: &Corners) -> Vec<U32> {
        let format = &self.unit.format;
        match self.arithmetic {
            Arithmetic::FixedPoint => fixed_point::unmixed(format, corners.load_first()[0]),
            Arithmetic::Floats | Arithmetic::CarefulFloats => corners.nearest().to_vec(),
        }
    }

    fn mix_corners(&self, corners: &Corners) -> Vec<U32> {
        let weight = corners.taps[0].weight;
        let mut values = if self.arithmetic == Arithmetic::FixedPoint {
            let texels = corners.load();
            let (rows, _) = texels.as_chunks();
            let mix_row = |&row: &[U32; 2]| fixed_point::mix_row(&self.unit.format, row, weight);
            rows.iter().map(mix_row).collect()
        } else {
            corners.mix_rows(|left, right| self.mix(&[left], &[right], weight)[0])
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

    /// `weight` is the share of `b`, in 256ths.
    pub fn mix(&self, a: &[U32], b: &[U32], weight: U32) -> Vec<U32> {
        let mix_word = |(&a, &b): (&U32, &U32)| {
            if a.is_same_as(b) {
                a
            } else if self.arithmetic == Arithmetic::FixedPoint {
                fixed_point::mix(a, b, weight)
            } else {
                self.mix_floats(a.as_float(), b.as_float(), weight).bits()
            }
        };
        a.iter().zip(b).map(mix_word).collect()
    }

    fn mix_floats(&self, from: F32, to: F32, weight: U32) -> F32 {
        let share = weight.signed().to_float() * (1.0 / FIXED_ONE as f32);
        let quick = (to - from).mul_add(share, from);
        let unless_weightless = |mixed: F32| weight.eq(0).select(from, mixed);
        match self.unit.site.sampler.reduction() {
            Reduction::MIN => unless_weightless(from.min(to)),
            Reduction::MAX => unless_weightless(from.max(to)),
            _ if self.arithmetic == Arithmetic::CarefulFloats => {
                let sum = to.mul_add(share, from * (1.0 - share));
                is_finite(quick).select(quick, unless_weightless(sum))
            }
            _ => quick,
        }
    }

    pub fn finish(&self, words: &[U32]) -> Colour {
        if self.arithmetic == Arithmetic::FixedPoint {
            fixed_point::finish(&self.unit.format, words)
        } else if self.may_need_care() {
            // Whether a texel without weight is mixed in depends on other lanes, and can show in the sign of a zero.
            std::array::from_fn(|channel| (words[channel].as_float() + 0.0).bits())
        } else {
            std::array::from_fn(|channel| words[channel])
        }
    }
}
