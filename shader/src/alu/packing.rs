//! The pack and unpack functions of GLSL.std.450.

use scoria_jit::{F32, U32};
use spirv::GlslStd450Op as Gl;

use super::convert::repack;
use super::{Context, Words};
use crate::error::Result;

/// How one field of a packed word holds a float.
#[derive(Clone, Copy)]
enum Field {
    Snorm { bits: u32 },
    Unorm { bits: u32 },
    Half,
}

impl Field {
    fn bits(self) -> u32 {
        match self {
            Field::Snorm { bits } | Field::Unorm { bits } => bits,
            Field::Half => 16,
        }
    }

    fn encode(self, value: F32) -> U32 {
        let scaled = match self {
            Field::Snorm { bits } => value.clamp(-1.0, 1.0) * largest(bits - 1),
            Field::Unorm { bits } => value.clamp(0.0, 1.0) * largest(bits),
            Field::Half => return value.to_half(),
        };
        scaled.round_to_int().unsigned().field(0, self.bits())
    }

    fn decode(self, field: U32) -> F32 {
        match self {
            Field::Snorm { bits } => {
                let scaled = field.signed_field(0, bits).to_float();
                (scaled / largest(bits - 1)).max(-1.0)
            }
            Field::Unorm { bits } => field.signed().to_float() / largest(bits),
            Field::Half => field.half_to_float(),
        }
    }
}

/// The largest number that has `bits` bits.
fn largest(bits: u32) -> f32 {
    ((1 << bits) - 1) as f32
}

pub(super) fn apply(context: &Context, op: Gl) -> Result<Option<Words>> {
    let words = match op {
        Gl::PackSnorm4x8 => pack(context, Field::Snorm { bits: 8 })?,
        Gl::PackUnorm4x8 => pack(context, Field::Unorm { bits: 8 })?,
        Gl::PackSnorm2x16 => pack(context, Field::Snorm { bits: 16 })?,
        Gl::PackUnorm2x16 => pack(context, Field::Unorm { bits: 16 })?,
        Gl::PackHalf2x16 => pack(context, Field::Half)?,
        Gl::UnpackSnorm4x8 => unpack(context, Field::Snorm { bits: 8 })?,
        Gl::UnpackUnorm4x8 => unpack(context, Field::Unorm { bits: 8 })?,
        Gl::UnpackSnorm2x16 => unpack(context, Field::Snorm { bits: 16 })?,
        Gl::UnpackUnorm2x16 => unpack(context, Field::Unorm { bits: 16 })?,
        Gl::UnpackHalf2x16 => unpack(context, Field::Half)?,
        Gl::PackDouble2x32 | Gl::UnpackDouble2x32 => context.operand(0)?.words,
        _ => return Ok(None),
    };
    Ok(Some(words))
}

fn pack(context: &Context, field: Field) -> Result<Words> {
    let mut encoded = Words::new();
    for word in context.operand(0)?.words {
        encoded.push(field.encode(word.as_float()));
    }
    Ok(repack(&encoded, field.bits(), 32))
}

fn unpack(context: &Context, field: Field) -> Result<Words> {
    let packed = context.operand(0)?.words;
    let mut words = Words::new();
    for encoded in repack(&packed, 32, field.bits()) {
        words.push(field.decode(encoded).bits());
    }
    Ok(words)
}
