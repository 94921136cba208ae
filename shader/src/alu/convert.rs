//! Conversions between number types.

use scoria_jit::{F32, U32, math};
use spirv::{Decoration, FPRoundingMode, Op};

use super::numbers::{Float, Int};
use super::wide::{self, Wide};
use super::{Context, Words};
use crate::error::Result;

pub(super) fn apply(context: &Context) -> Result<Option<Words>> {
    let op = context.instruction.op;
    let words = match op {
        Op::UConvert | Op::SConvert | Op::ConvertPtrToU | Op::ConvertUToPtr => {
            let bits = context.result_number()?.bits();
            context.map_ints(|[a]| a.resize(bits, op == Op::SConvert))?
        }
        Op::ConvertSToF | Op::ConvertUToF => {
            let bits = context.result_number()?.bits();
            let mut words = Words::new();
            for value in context.ints(0)? {
                words.extend(to_float(value, op == Op::ConvertSToF, bits).to_words(bits));
            }
            words
        }
        Op::ConvertFToS | Op::ConvertFToU => {
            let bits = context.result_number()?.bits();
            let mut words = Words::new();
            for value in context.floats(0)? {
                words.extend(to_int(value, op == Op::ConvertFToS, bits).to_words());
            }
            words
        }
        Op::FConvert => resize_floats(context)?,
        Op::QuantizeToF16 => context.map_floats(|[a]| quantise_to_half(a))?,
        Op::Bitcast => {
            let operand = context.operand(0)?;
            let from = context.module.number(operand.ty)?.bits();
            let to = context.result_number()?.bits();
            repack(&operand.words, from.min(32), to.min(32))
        }
        _ => return Ok(None),
    };
    Ok(Some(words))
}

fn to_float(value: Int, signed: bool, bits: u32) -> Float {
    let extended = value.resize(64, signed).value;
    if bits == 64 {
        let op = if signed {
            Wide::FromSigned
        } else {
            Wide::FromUnsigned
        };
        Float::Double(wide::call(op, &[extended]))
    } else if value.is_wide() {
        let op = if signed {
            Wide::SingleFromSigned
        } else {
            Wide::SingleFromUnsigned
        };
        Float::Single(wide::call(op, &[extended]).low.as_float())
    } else if signed {
        Float::Single(value.signed().to_float())
    } else {
        Float::Single(math::unsigned_to_float(value.value.low))
    }
}

fn to_int(value: Float, signed: bool, bits: u32) -> Int {
    let converted = match value {
        Float::Single(value) if bits < 64 && signed => Int::word(value.to_int().unsigned()),
        Float::Single(value) if bits < 64 => Int::word(math::float_to_unsigned(value)),
        _ if signed => Int::wide(wide::call(Wide::ToSigned, &[value.double()])),
        _ => Int::wide(wide::call(Wide::ToUnsigned, &[value.double()])),
    };
    converted.resize(bits, false)
}

fn resize_floats(context: &Context) -> Result<Words> {
    let decorated = context.module.decorations.of(context.instruction.result()?);
    let toward_zero = decorated.get(Decoration::FPRoundingMode) == Some(FPRoundingMode::RTZ as u32);
    if context.result_number()?.bits() == 16 && toward_zero {
        let values = context.floats(0)?;
        Ok(values.into_iter().map(half_toward_zero).collect())
    } else {
        context.map_floats(|[a]| a)
    }
}

fn half_toward_zero(value: Float) -> U32 {
    let nearest = value.to_words(16)[0];
    let magnitude = value.abs();
    let nearest_magnitude = Float::Single(nearest.half_to_float().abs());
    let rounded_away = magnitude.less(nearest_magnitude);
    nearest - rounded_away.then_word(1)
}

/// Rounds to a half's precision, and flushes what would be subnormal to zero.
fn quantise_to_half(value: Float) -> Float {
    let rounded = value.single().to_half().half_to_float();
    let is_subnormal = rounded.abs().lt(half::f16::MIN_POSITIVE.to_f32());
    let signed_zero = F32::from(0.0).xor_sign(rounded);
    Float::Single(is_subnormal.select(signed_zero, rounded))
}

/// Regroups words that hold `from` bits each into words that hold `to` bits each.
pub(super) fn repack(words: &[U32], from: u32, to: u32) -> Words {
    let mut repacked = Words::new();
    if from <= to {
        for parts in words.chunks((to / from) as usize) {
            let mut whole = U32::from(0);
            for (index, &part) in (0..).zip(parts) {
                whole = whole | (part << (index * from));
            }
            repacked.push(whole);
        }
    } else {
        for word in words {
            for index in 0..from / to {
                repacked.push(word.field(index * to, to));
            }
        }
    }
    repacked
}
