//! Conversions between number types.

use scoria_jit::{F32, U32, math};
use spirv::{Decoration, FPRoundingMode, Op};

use super::numbers::{Float, Int};
use super::wide::{self, Wide};
use super::{Context, Words};
use crate::error::Result;

pub(super) fn apply(context: &Context) -> Result<Option<Words>> {
    let op = context.instruction.op;
    let bits = || Ok(context.result_number()?.bits());
    Ok(Some(match op {
        Op::UConvert | Op::SConvert | Op::ConvertPtrToU | Op::ConvertUToPtr => {
            let bits = bits()?;
            context.map_ints(|[a]| a.resize(bits, op == Op::SConvert))?
        }
        Op::ConvertSToF | Op::ConvertUToF => {
            let bits = bits()?;
            context.float_result(
                context
                    .ints(0)?
                    .into_iter()
                    .map(|a| to_float(a, op == Op::ConvertSToF, bits)),
            )?
        }
        Op::ConvertFToS | Op::ConvertFToU => {
            let bits = bits()?;
            context
                .floats(0)?
                .into_iter()
                .flat_map(|a| to_int(a, op == Op::ConvertFToS, bits).to_words())
                .collect()
        }
        Op::FConvert => {
            let rounding = context
                .module
                .decorations
                .of(context.instruction.word(1)?)
                .get(Decoration::FPRoundingMode);
            if bits()? == 16 && rounding == Some(FPRoundingMode::RTZ as u32) {
                context
                    .floats(0)?
                    .into_iter()
                    .map(half_toward_zero)
                    .collect()
            } else {
                context.map_floats(|[a]| a)?
            }
        }
        Op::QuantizeToF16 => context.map_floats(|[a]| {
            let rounded = a.single().to_half().half_to_float();
            Float::Single(
                rounded
                    .abs()
                    .lt(half::f16::MIN_POSITIVE.to_f32())
                    .select(F32::from(0.0).xor_sign(rounded), rounded),
            )
        })?,
        Op::Bitcast => {
            let operand = context.operand(0)?;
            repack(
                &operand.words,
                context.module.ty(operand.ty)?.number()?.bits().min(32),
                bits()?.min(32),
            )
        }
        _ => return Ok(None),
    }))
}

fn to_float(value: Int, signed: bool, bits: u32) -> Float {
    let extended = [value.resize(64, signed).value];
    match (bits == 64, value.is_wide(), signed) {
        (true, _, true) => Float::Double(wide::call(Wide::FromSigned, &extended)),
        (true, _, false) => Float::Double(wide::call(Wide::FromUnsigned, &extended)),
        (false, true, true) => {
            Float::Single(wide::call(Wide::SingleFromSigned, &extended).low.as_float())
        }
        (false, true, false) => Float::Single(
            wide::call(Wide::SingleFromUnsigned, &extended)
                .low
                .as_float(),
        ),
        (false, false, true) => Float::Single(value.signed().to_float()),
        (false, false, false) => Float::Single(math::unsigned_to_float(value.value.low)),
    }
}

fn to_int(value: Float, signed: bool, bits: u32) -> Int {
    let converted = match value {
        Float::Single(value) if bits < 64 && signed => Int::word(value.to_int().unsigned()),
        Float::Single(value) if bits < 64 => Int::word(math::float_to_unsigned(value)),
        _ => Int {
            value: wide::call(
                if signed {
                    Wide::ToSigned
                } else {
                    Wide::ToUnsigned
                },
                &[value.double()],
            ),
            bits: 64,
        },
    };
    converted.resize(bits, false)
}

fn half_toward_zero(value: Float) -> U32 {
    let nearest = value.to_words(16)[0];
    nearest
        - value
            .abs()
            .less(Float::Single(nearest.half_to_float().abs()))
            .then_word(1)
}

/// Regroups words that hold `from` bits each into words that hold `to` bits each.
pub(super) fn repack(words: &[U32], from: u32, to: u32) -> Words {
    if from <= to {
        let join = |parts: &[U32]| {
            (0..)
                .zip(parts)
                .fold(U32::from(0), |whole, (index, &part)| {
                    whole | (part << (index * from))
                })
        };
        words.chunks((to / from) as usize).map(join).collect()
    } else {
        words
            .iter()
            .flat_map(|word| (0..from / to).map(move |index| word.field(index * to, to)))
            .collect()
    }
}
