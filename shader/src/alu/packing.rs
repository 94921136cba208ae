//! The pack and unpack functions of GLSL.std.450.

use scoria_jit::U32;
use spirv::GlslStd450Op as Gl;

use super::convert::repack;
use super::{Context, Words};
use crate::error::Result;

pub(super) fn apply(context: &Context, op: Gl) -> Result<Option<Words>> {
    let pack = |bits: u32, signed: bool| {
        let scale = ((1 << (bits - u32::from(signed))) - 1) as f32;
        let lowest = if signed { -1.0 } else { 0.0 };
        let encode = |word: &U32| {
            (word.as_float().clamp(lowest, 1.0) * scale)
                .round_to_int()
                .unsigned()
                .field(0, bits)
        };
        Ok(repack(
            &context
                .operand(0)?
                .words
                .iter()
                .map(encode)
                .collect::<Words>(),
            bits,
            32,
        ))
    };
    let unpack = |bits: u32, signed: bool| {
        let scale = ((1 << (bits - u32::from(signed))) - 1) as f32;
        let decode = |field: U32| {
            if signed {
                (field.signed_field(0, bits).to_float() / scale).max(-1.0)
            } else {
                field.signed().to_float() / scale
            }
        };
        Ok(repack(&context.operand(0)?.words, 32, bits)
            .into_iter()
            .map(|field| decode(field).bits())
            .collect())
    };
    let words = match op {
        Gl::PackSnorm4x8 => pack(8, true),
        Gl::PackUnorm4x8 => pack(8, false),
        Gl::PackSnorm2x16 => pack(16, true),
        Gl::PackUnorm2x16 => pack(16, false),
        Gl::UnpackSnorm4x8 => unpack(8, true),
        Gl::UnpackUnorm4x8 => unpack(8, false),
        Gl::UnpackSnorm2x16 => unpack(16, true),
        Gl::UnpackUnorm2x16 => unpack(16, false),
        Gl::PackHalf2x16 => Ok(repack(
            &context
                .operand(0)?
                .words
                .iter()
                .map(|word| word.as_float().to_half())
                .collect::<Words>(),
            16,
            32,
        )),
        Gl::UnpackHalf2x16 => Ok(repack(&context.operand(0)?.words, 32, 16)
            .iter()
            .map(|half| half.half_to_float().bits())
            .collect()),
        Gl::PackDouble2x32 | Gl::UnpackDouble2x32 => Ok(context.operand(0)?.words),
        _ => return Ok(None),
    };
    words.map(Some)
}
