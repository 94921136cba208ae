//! `modf` and `frexp`, which split a float in two.

use scoria_jit::math::U64;
use scoria_jit::{F64, I32, U32};

use super::numbers::{Float, Int};
use super::{Context, Words};
use crate::error::Result;

#[derive(Default)]
pub(crate) struct Parts {
    /// The fractional part of `modf`, or the significand of `frexp`.
    pub fraction: Words,
    /// The whole part of `modf`, or the exponent of `frexp`.
    pub integer: Words,
}

pub(crate) fn modf(context: &Context) -> Result<Parts> {
    let bits = context.module.number(context.operand(0)?.ty)?.bits();
    let mut parts = Parts::default();
    for value in context.floats(0)? {
        let whole = value.trunc();
        let fraction = signed_fraction(value, whole);
        parts.fraction.extend(fraction.to_words(bits));
        parts.integer.extend(whole.to_words(bits));
    }
    Ok(parts)
}

/// `value - whole`, with the sign of `value` even if it is zero.
fn signed_fraction(value: Float, whole: Float) -> Float {
    // For an infinity, the difference would be NaN.
    let is_whole = value.equals(whole);
    let zero = Float::from(0.0);
    let magnitude = Float::select(is_whole, zero, (value - whole).abs());
    // The reciprocal shows the sign of a zero.
    let is_negative = (Float::from(1.0) / value).less(zero) | value.less(zero);
    Float::select(is_negative, -magnitude, magnitude)
}

pub(crate) fn frexp(context: &Context, exponent_bits: u32) -> Result<Parts> {
    let bits = context.module.number(context.operand(0)?.ty)?.bits();
    let mut parts = Parts::default();
    for value in context.floats(0)? {
        let scientific = Scientific::of(value);
        parts.fraction.extend(scientific.significand.to_words(bits));
        let exponent = Int::word(scientific.exponent.unsigned()).resize(exponent_bits, true);
        parts.integer.extend(exponent.to_words());
    }
    Ok(parts)
}

/// A float as `significand × 2^exponent`, where the significand is zero or has a magnitude from a half up to one.
struct Scientific {
    significand: Float,
    exponent: I32,
}

impl Scientific {
    /// Multiplying by two to this power makes any subnormal normal.
    const SUBNORMAL_SHIFT: u32 = 64;

    fn of(value: Float) -> Scientific {
        let field = ExponentField::of(value);
        let is_subnormal = field.read(value).eq(0);
        let scale = Float::from((1_u128 << Self::SUBNORMAL_SHIFT) as f32);
        let normal = Float::select(is_subnormal, value * scale, value);
        let biased = field.read(normal);
        let is_zero = biased.eq(0);
        let bias = is_subnormal.then_word(Self::SUBNORMAL_SHIFT) + field.of_one_half();
        Scientific {
            significand: field.replace(
                normal,
                (!is_zero).then_word(field.in_place(field.of_one_half())),
            ),
            exponent: (!is_zero).then_word(biased - bias).signed(),
        }
    }
}

/// Where a float's exponent lies in its top word.
#[derive(Clone, Copy)]
struct ExponentField {
    shift: u32,
    width: u32,
}

impl ExponentField {
    fn of(value: Float) -> ExponentField {
        match value {
            Float::Single(_) => ExponentField {
                shift: 23,
                width: 8,
            },
            Float::Double(_) => ExponentField {
                shift: 20,
                width: 11,
            },
        }
    }

    /// What the field holds in the number 0.5.
    fn of_one_half(self) -> u32 {
        (1 << (self.width - 1)) - 2
    }

    fn read(self, value: Float) -> U32 {
        top_word(value).field(self.shift, self.width)
    }

    fn in_place(self, contents: u32) -> u32 {
        contents << self.shift
    }

    fn replace(self, value: Float, placed_contents: U32) -> Float {
        let mask = self.in_place((1 << self.width) - 1);
        let high = (top_word(value) & !mask) | placed_contents;
        match value {
            Float::Single(_) => Float::Single(high.as_float()),
            Float::Double(value) => Float::Double(F64::from_bits(U64 {
                high,
                ..value.bits()
            })),
        }
    }
}

fn top_word(value: Float) -> U32 {
    match value {
        Float::Single(value) => value.bits(),
        Float::Double(value) => value.bits().high,
    }
}
