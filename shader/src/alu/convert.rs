//! Conversions between number types.

use scoria_jit::{F32, F64, U32, math};
use spirv::{Decoration, FPRoundingMode, Op};

use super::numbers::{Float, Int};

use super::{Context, Words};
use crate::error::Result;
use crate::module::types::Number;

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
                let converted = to_float(value, op == Op::ConvertSToF, bits);
                words.extend(converted.rounded(bits).to_words(bits));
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
            let from = context.module.number(operand.ty)?;
            bitcast(&operand.words, from, context.result_number()?)
        }
        _ => return Ok(None),
    };
    Ok(Some(words))
}

/// The words of the numbers of another type that have the same bits.
pub(crate) fn bitcast(words: &[U32], from: Number, to: Number) -> Words {
    if from == to {
        return words.into();
    }
    let bits: Words = words.iter().map(|&word| to_bits(word, from)).collect();
    let repacked = repack(&bits, from.bits().min(32), to.bits().min(32));
    repacked.iter().map(|&word| from_bits(word, to)).collect()
}

/// One word of a value, as memory holds it.
pub(crate) fn to_bits(word: U32, number: Number) -> U32 {
    match number {
        Number::Float(16) => word.as_float().to_half(),
        _ => word,
    }
}

/// The inverse of `to_bits`.
pub(crate) fn from_bits(word: U32, number: Number) -> U32 {
    match number {
        Number::Float(16) => word.half_to_float().bits(),
        _ => word,
    }
}

fn to_float(value: Int, signed: bool, bits: u32) -> Float {
    match (value.is_wide(), bits == 64) {
        (true, true) => Float::Double(math::wide_to_double(value.value, signed)),
        (true, false) => Float::Single(math::wide_to_single(value.value, signed)),
        (false, true) if signed => Float::Double(F64::from_int(value.signed())),
        (false, true) => Float::Double(math::unsigned_to_double(value.value.low)),
        (false, false) if signed => Float::Single(value.signed().to_float()),
        (false, false) => Float::Single(math::unsigned_to_float(value.value.low)),
    }
}

fn to_int(value: Float, signed: bool, bits: u32) -> Int {
    let converted = match value {
        _ if bits == 64 => Int::wide(math::double_to_wide(value.double(), signed)),
        Float::Single(value) if signed => Int::word(value.to_int().unsigned()),
        Float::Single(value) => Int::word(math::float_to_unsigned(value)),
        Float::Double(value) if signed => Int::word(value.to_int().unsigned()),
        Float::Double(value) => Int::word(math::double_to_unsigned(value)),
    };
    converted.resize(bits, false)
}

fn resize_floats(context: &Context) -> Result<Words> {
    let decorated = context.module.decorations.of(context.instruction.result()?);
    let toward_zero = decorated.get(Decoration::FPRoundingMode) == Some(FPRoundingMode::RTZ as u32);
    let bits = context.result_number()?.bits();
    if bits == 16 && toward_zero {
        context.map_floats(|[a]| half_toward_zero(a))
    } else {
        context.map_floats(|[a]| a.rounded(bits))
    }
}

fn half_toward_zero(value: Float) -> Float {
    let nearest = value.rounded(16);
    let rounded_away = value.abs().less(nearest.abs());
    let bits = nearest.single().to_half() - rounded_away.then_word(1);
    Float::Single(bits.half_to_float())
}

/// Rounds to a half's precision, and flushes what would be subnormal to zero.
fn quantise_to_half(value: Float) -> Float {
    let rounded = value.single().round_to_half();
    let is_subnormal = rounded.abs().lt(half::f16::MIN_POSITIVE.to_f32());
    let signed_zero = F32::from(0.0).xor_sign(rounded);
    Float::Single(is_subnormal.select(signed_zero, rounded))
}

/// Regroups words that hold `from` bits each into words that hold `to` bits each.
pub(crate) fn repack(words: &[U32], from: u32, to: u32) -> Words {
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
