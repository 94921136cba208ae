//! The GLSL.std.450 instructions, but for the interpolation functions.

use scoria_jit::math::{self, U64};
use scoria_jit::{F32, I32, U32};
use spirv::GlslStd450Op as Gl;

use super::linear::{self, dot};
use super::numbers::{Float, Int};
use super::wide::{self, Wide};
use super::{Context, List, Words, packing};
use crate::error::{Result, malformed, unsupported};

pub(crate) fn apply(context: &Context, op: Gl) -> Result<Words> {
    for family in [common, transcendental, geometric, integer, packing::apply] {
        if let Some(words) = family(context, op)? {
            return Ok(words);
        }
    }
    Err(unsupported!("the GLSL instruction {op:?}"))
}

fn common(context: &Context, op: Gl) -> Result<Option<Words>> {
    let [zero, one] = [0.0, 1.0].map(Float::from);
    let words = match op {
        Gl::Round | Gl::RoundEven => {
            context.map_floats(|[a]| Float::compute([a], Wide::RoundEven, |[a]| a.round_even()))
        }
        Gl::Ceil => context.map_floats(|[a]| Float::compute([a], Wide::Ceil, |[a]| a.ceil())),
        Gl::Trunc => context.map_floats(|[a]| a.trunc()),
        Gl::Floor => context.map_floats(|[a]| a.floor()),
        Gl::Fract => context.map_floats(|[a]| a - a.floor()),
        Gl::FAbs => context.map_floats(|[a]| a.abs()),
        Gl::FSign => context.map_floats(|[a]| {
            Float::select(zero.less(a), one, Float::select(a.less(zero), -one, a))
        }),
        Gl::Sqrt => context.map_floats(|[a]| a.sqrt()),
        Gl::InverseSqrt => context.map_floats(|[a]| one / a.sqrt()),
        Gl::FMin => context.map_floats(|[a, b]| a.min(b)),
        Gl::FMax => context.map_floats(|[a, b]| a.max(b)),
        Gl::FClamp => context.map_floats(|[a, low, high]| a.max(low).min(high)),
        Gl::NMin => context.map_floats(|[a, b]| a.min_number(b)),
        Gl::NMax => context.map_floats(|[a, b]| a.max_number(b)),
        Gl::NClamp => context.map_floats(|[a, low, high]| a.max_number(low).min_number(high)),
        // This form gives each end exactly.
        Gl::FMix => context.map_floats(|[a, b, t]| t.mul_add(b, t.neg_mul_add(a, a))),
        Gl::Step => context.map_floats(|[edge, a]| Float::select(a.less(edge), zero, one)),
        Gl::SmoothStep => context.map_floats(|[low, high, a]| {
            let t = ((a - low) / (high - low)).max(zero).min(one);
            t * t * t.mul_add(Float::from(-2.0), Float::from(3.0))
        }),
        Gl::Fma => context.map_floats(|[a, b, c]| a.mul_add(b, c)),
        Gl::Ldexp => {
            let pairs = context.floats(0)?.into_iter().zip(context.ints(1)?);
            context.float_result(pairs.map(|(a, exponent)| match a {
                Float::Single(a) => Float::Single(math::ldexp(a, exponent.signed())),
                Float::Double(a) => Float::Double(wide::call(
                    Wide::Ldexp,
                    &[a, exponent.resize(32, true).value],
                )),
            }))
        }
        Gl::ModfStruct | Gl::FrexpStruct => {
            let second_type = context.module.member(context.result_type()?, 1)?.0;
            let (mut first, second) = split(
                context,
                op == Gl::FrexpStruct,
                context.module.ty(second_type)?.number()?.bits(),
            )?;
            first.extend(second);
            Ok(first)
        }
        _ => return Ok(None),
    };
    words.map(Some)
}

/// The two results of `modf` or `frexp`. The second has `second_bits` in each component.
pub(crate) fn split(context: &Context, is_frexp: bool, second_bits: u32) -> Result<(Words, Words)> {
    let bits = context.module.ty(context.operand(0)?.ty)?.number()?.bits();
    let mut firsts = Words::new();
    let mut seconds = Words::new();
    for value in context.floats(0)? {
        if is_frexp {
            let (mantissa, exponent) = frexp(value);
            firsts.extend(mantissa.to_words(bits));
            seconds.extend(
                Int::word(exponent.unsigned())
                    .resize(second_bits, true)
                    .to_words(),
            );
        } else {
            let whole = value.trunc();
            let fraction =
                Float::select(value.equals(whole), Float::from(0.0), (value - whole).abs());
            firsts.extend(
                Float::select(
                    (Float::from(1.0) / value).less(Float::from(0.0))
                        | value.less(Float::from(0.0)),
                    -fraction,
                    fraction,
                )
                .to_words(bits),
            );
            seconds.extend(whole.to_words(bits));
        }
    }
    Ok((firsts, seconds))
}

fn frexp(value: Float) -> (Float, I32) {
    const SUBNORMAL_SHIFT: i32 = 64;
    let (shift, width) = if matches!(value, Float::Double(_)) {
        (20, 11)
    } else {
        (23, 8)
    };
    let top = |value: Float| {
        if let Float::Double(value) = value {
            value.high
        } else {
            value.single().bits()
        }
    };
    let is_subnormal = top(value).field(shift, width).eq(0);
    let normal = Float::select(
        is_subnormal,
        value * Float::from((1_u128 << SUBNORMAL_SHIFT) as f32),
        value,
    );
    let half_exponent = (1_u32 << (width - 1)) - 2;
    let exponent = (top(normal).field(shift, width)
        - half_exponent
        - is_subnormal.then_word(SUBNORMAL_SHIFT as u32))
    .signed();
    let high = (top(normal) & !(((1 << width) - 1) << shift)) | (half_exponent << shift);
    let mantissa = if let Float::Double(normal) = normal {
        Float::Double(U64 { high, ..normal })
    } else {
        Float::Single(high.as_float())
    };
    let is_zero = value.equals(Float::from(0.0));
    (
        Float::select(is_zero, value, mantissa),
        is_zero.select(I32::from(0), exponent),
    )
}

fn transcendental(context: &Context, op: Gl) -> Result<Option<Words>> {
    let function: fn(F32) -> F32 = match op {
        Gl::Radians => |a| a * 1.0_f32.to_radians(),
        Gl::Degrees => |a| a * 1.0_f32.to_degrees(),
        Gl::Sin => math::sin,
        Gl::Cos => math::cos,
        Gl::Tan => math::tan,
        Gl::Asin => math::asin,
        Gl::Acos => math::acos,
        Gl::Atan => math::atan,
        Gl::Sinh => math::sinh,
        Gl::Cosh => math::cosh,
        Gl::Tanh => math::tanh,
        Gl::Asinh => math::asinh,
        Gl::Acosh => math::acosh,
        Gl::Atanh => math::atanh,
        Gl::Exp => math::exp,
        Gl::Log => math::log,
        Gl::Exp2 => math::exp2,
        Gl::Log2 => math::log2,
        Gl::Atan2 => {
            return context
                .map_floats(|[y, x]| Float::Single(math::atan2(y.single(), x.single())))
                .map(Some);
        }
        Gl::Pow => {
            return context
                .map_floats(|[a, b]| Float::Single(math::pow(a.single(), b.single())))
                .map(Some);
        }
        _ => return Ok(None),
    };
    context
        .map_floats(|[a]| Float::Single(function(a.single())))
        .map(Some)
}

fn length(vector: &[Float]) -> Float {
    if let [only] = vector {
        only.abs()
    } else {
        dot(vector, vector, false).sqrt()
    }
}

fn geometric(context: &Context, op: Gl) -> Result<Option<Words>> {
    let zero = Float::from(0.0);
    let one = Float::from(1.0);
    let dot_of = |a: usize, b: usize| Ok(dot(&context.floats(a)?, &context.floats(b)?, false));
    let words = match op {
        Gl::Length => context.float_result([length(&context.floats(0)?)]),
        Gl::Distance => {
            let difference: List<Float> = context
                .zip(Context::floats)?
                .into_iter()
                .map(|[a, b]| a - b)
                .collect();
            context.float_result([length(&difference)])
        }
        Gl::Normalize => {
            let scale = one / length(&context.floats(0)?);
            context.map_floats(|[a]| a * scale)
        }
        Gl::Cross => {
            let a = context.floats(0)?;
            let b = context.floats(1)?;
            if (a.len(), b.len()) != (3, 3) {
                return Err(malformed!("a cross product needs three components"));
            }
            context.float_result([(1, 2), (2, 0), (0, 1)].map(|(i, j)| a[i] * b[j] - a[j] * b[i]))
        }
        Gl::FaceForward => {
            let faces = dot_of(2, 1)?.less(zero);
            context.map_floats(|[normal]| Float::select(faces, normal, -normal))
        }
        Gl::Reflect => {
            let twice = dot_of(1, 0)? * Float::from(2.0);
            context.map_floats(|[incident, normal]| twice.neg_mul_add(normal, incident))
        }
        Gl::Refract => {
            let cosine = dot_of(1, 0)?;
            context.map_floats(|[incident, normal, eta]| {
                let k = one - eta * eta * (one - cosine * cosine);
                Float::select(
                    k.less(zero),
                    zero,
                    eta * incident - (eta * cosine + k.sqrt()) * normal,
                )
            })
        }
        Gl::Determinant | Gl::MatrixInverse => {
            let matrix = linear::columns(context, 0)?;
            if matrix.len() != matrix[0].len() {
                return Err(malformed!("{op:?} needs a square matrix"));
            }
            context.float_result(if op == Gl::Determinant {
                vec![linear::determinant(&matrix)]
            } else {
                linear::inverse(&matrix)
            })
        }
        _ => return Ok(None),
    };
    words.map(Some)
}

fn integer(context: &Context, op: Gl) -> Result<Option<Words>> {
    let signed = matches!(op, Gl::SMin | Gl::SMax | Gl::SClamp);
    let find =
        |search: fn(U32) -> I32| context.map_ints(|[a]| Int::word(search(a.value.low).unsigned()));
    let words = match op {
        Gl::SAbs => context.map_ints(|[a]| a.max(a.with_constant(0) - a, true)),
        Gl::SSign => context.map_ints(|[a]| {
            a.max(a.with_constant(u64::MAX), true)
                .min(a.with_constant(1), true)
        }),
        Gl::UMin | Gl::SMin => context.map_ints(|[a, b]| a.min(b, signed)),
        Gl::UMax | Gl::SMax => context.map_ints(|[a, b]| a.max(b, signed)),
        Gl::UClamp | Gl::SClamp => {
            context.map_ints(|[a, low, high]| a.max(low, signed).min(high, signed))
        }
        Gl::FindILsb => find(math::lowest_bit),
        Gl::FindUMsb => find(math::highest_bit),
        Gl::FindSMsb => find(|a| math::highest_bit(a ^ (a.signed() >> 31).unsigned())),
        _ => return Ok(None),
    };
    words.map(Some)
}
