//! The GLSL.std.450 instructions, but for the interpolation functions.

use scoria_jit::{F32, I32, U32, math};
use spirv::GlslStd450Op as Gl;

use super::linear::{self, dot};
use super::numbers::{Float, Int};

use super::{Context, List, Words, packing, specials, split};
use crate::error::{Result, malformed, unsupported};

pub(crate) fn apply(context: &Context, op: Gl) -> Result<Words> {
    for family in [
        specials::apply,
        common,
        transcendental,
        geometric,
        integer,
        packing::apply,
    ] {
        if let Some(words) = family(context, op)? {
            return Ok(words);
        }
    }
    Err(unsupported!("the GLSL instruction {op:?}"))
}

fn common(context: &Context, op: Gl) -> Result<Option<Words>> {
    let zero = Float::from(0.0);
    let one = Float::from(1.0);
    let words = match op {
        Gl::Round | Gl::RoundEven => context.map_floats(|[a]| a.round_even()),
        Gl::Ceil => context.map_floats(|[a]| a.ceil()),
        Gl::Trunc => context.map_floats(|[a]| a.trunc()),
        Gl::Floor => context.map_floats(|[a]| a.floor()),
        Gl::Fract => context.map_floats(|[a]| a - a.floor()),
        Gl::FAbs => context.map_floats(|[a]| a.abs()),
        Gl::FSign if context.keeps_specials() => {
            context.map_floats(|[a]| Float::select(a.unordered(a), zero, sign(a)))
        }
        Gl::FSign => context.map_floats(|[a]| sign(a)),
        Gl::Sqrt => context.map_floats(|[a]| a.sqrt()),
        Gl::InverseSqrt => context.map_floats(|[a]| one / a.sqrt()),
        // Rounding after these three is the same as rounding before.
        Gl::FMin => context.map_terms(|[a, b]| a.min(b)),
        Gl::FMax => context.map_terms(|[a, b]| a.max(b)),
        Gl::FClamp => context.map_terms(|[a, low, high]| a.max(low).min(high)),
        Gl::NMin => context.map_floats(|[a, b]| a.min_number(b)),
        Gl::NMax => context.map_floats(|[a, b]| a.max_number(b)),
        Gl::NClamp => context.map_floats(|[a, low, high]| a.max_number(low).min_number(high)),
        // This form gives each end exactly.
        Gl::FMix => context.map_terms(|[a, b, t]| t.mul_add(b, t.neg_mul_add(a, a))),
        Gl::Step => context.map_floats(|[edge, a]| Float::select(a.less(edge), zero, one)),
        Gl::SmoothStep => context.map_floats(|[low, high, a]| {
            let t = ((a - low) / (high - low)).max(zero).min(one);
            t * t * t.mul_add(Float::from(-2.0), Float::from(3.0))
        }),
        Gl::Fma => context.map_terms(|[a, b, c]| a.mul_add(b, c)),
        Gl::Ldexp => {
            let values = context.floats(0)?;
            let exponents = context.ints(1)?;
            let pairs = values.into_iter().zip(exponents);
            context.float_result(pairs.map(|(value, exponent)| ldexp(value, exponent)))
        }
        Gl::ModfStruct | Gl::FrexpStruct => split_into_struct(context, op),
        _ => return Ok(None),
    };
    words.map(Some)
}

/// A zero or a NaN stays as it is.
fn sign(value: Float) -> Float {
    let zero = Float::from(0.0);
    let one = Float::from(1.0);
    let is_positive = zero.less(value);
    let otherwise = Float::select(value.less(zero), -one, value);
    Float::select(is_positive, one, otherwise)
}

fn ldexp(value: Float, exponent: Int) -> Float {
    match value {
        Float::Single(value) => Float::Single(math::ldexp(value, exponent.signed())),
        Float::Double(value) => Float::Double(math::ldexp_double(value, exponent.signed())),
    }
}

fn split_into_struct(context: &Context, op: Gl) -> Result<Words> {
    let module = context.module;
    let integer_part = module.member(context.instruction.result_type()?, 1)?;
    let integer_bits = module.number(integer_part.ty)?.bits();
    let parts = if op == Gl::FrexpStruct {
        split::frexp(context, integer_bits)?
    } else {
        split::modf(context)?
    };
    let mut words = parts.fraction;
    words.extend(parts.integer);
    Ok(words)
}

/// These exist only for halves and singles.
fn transcendental(context: &Context, op: Gl) -> Result<Option<Words>> {
    let keeps_specials = context.keeps_specials();
    let unary = |function: fn(F32) -> F32| {
        context.map_floats(|[a]| {
            let mut result = function(a.single());
            if keeps_specials {
                result = specials::within_domain(op, a.single(), result);
            }
            Float::Single(result)
        })
    };
    let binary = |function: fn(F32, F32) -> F32| {
        context.map_floats(|[a, b]| {
            Float::Single(if keeps_specials {
                specials::of_pair(op, function, a.single(), b.single())
            } else {
                function(a.single(), b.single())
            })
        })
    };
    let words = match op {
        Gl::Radians => unary(|a| a * 1.0_f32.to_radians()),
        Gl::Degrees => unary(|a| a * 1.0_f32.to_degrees()),
        Gl::Sin => unary(math::sin),
        Gl::Cos => unary(math::cos),
        Gl::Tan => unary(math::tan),
        Gl::Asin => unary(math::asin),
        Gl::Acos => unary(math::acos),
        Gl::Atan => unary(math::atan),
        Gl::Sinh => unary(math::sinh),
        Gl::Cosh => unary(math::cosh),
        Gl::Tanh => unary(math::tanh),
        Gl::Asinh => unary(math::asinh),
        Gl::Acosh => unary(math::acosh),
        Gl::Atanh => unary(math::atanh),
        Gl::Exp => unary(math::exp),
        Gl::Log => unary(math::log),
        Gl::Exp2 => unary(math::exp2),
        Gl::Log2 => unary(math::log2),
        Gl::Atan2 => binary(math::atan2),
        Gl::Pow => binary(math::pow),
        _ => return Ok(None),
    };
    words.map(Some)
}

fn length(vector: &[Float]) -> Float {
    if let [only] = vector {
        only.abs()
    } else {
        dot(vector, vector, false).sqrt()
    }
}

fn cross(a: &[Float], b: &[Float]) -> Result<[Float; 3]> {
    if a.len() != 3 || b.len() != 3 {
        return Err(malformed!("a cross product needs three components"));
    }
    Ok([
        a[1] * b[2] - a[2] * b[1],
        a[2] * b[0] - a[0] * b[2],
        a[0] * b[1] - a[1] * b[0],
    ])
}

fn square_matrix(context: &Context, op: Gl) -> Result<Vec<Vec<Float>>> {
    let matrix = linear::columns(context, 0)?;
    if matrix.len() != matrix[0].len() {
        return Err(malformed!("{op:?} needs a square matrix"));
    }
    Ok(matrix)
}

fn geometric(context: &Context, op: Gl) -> Result<Option<Words>> {
    let zero = Float::from(0.0);
    let one = Float::from(1.0);
    let dot_of_operands =
        |a: usize, b: usize| Ok(dot(&context.floats(a)?, &context.floats(b)?, false));
    let words = match op {
        Gl::Length => context.float_result([length(&context.floats(0)?)]),
        Gl::Distance => {
            let pairs = context.zip(Context::floats)?;
            let difference: List<Float> = pairs.into_iter().map(|[a, b]| a - b).collect();
            context.float_result([length(&difference)])
        }
        Gl::Normalize => {
            let scale = one / length(&context.floats(0)?);
            context.map_floats(|[a]| a * scale)
        }
        Gl::Cross => {
            let product = cross(&context.floats(0)?, &context.floats(1)?)?;
            context.float_result(product)
        }
        Gl::FaceForward => {
            let faces = dot_of_operands(2, 1)?.less(zero);
            context.map_floats(|[normal]| Float::select(faces, normal, -normal))
        }
        Gl::Reflect => {
            let twice = dot_of_operands(1, 0)? * Float::from(2.0);
            context.map_floats(|[incident, normal]| twice.neg_mul_add(normal, incident))
        }
        Gl::Refract => {
            let cosine = dot_of_operands(1, 0)?;
            context.map_floats(|[incident, normal, eta]| {
                let k = one - eta * eta * (one - cosine * cosine);
                let reflects_totally = k.less(zero);
                let refracted = eta * incident - (eta * cosine + k.sqrt()) * normal;
                Float::select(reflects_totally, zero, refracted)
            })
        }
        Gl::Determinant => {
            let matrix = square_matrix(context, op)?;
            context.float_result([linear::determinant(&matrix)])
        }
        Gl::MatrixInverse => {
            let matrix = square_matrix(context, op)?;
            context.float_result(linear::inverse(&matrix))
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
            let minus_one = a.with_constant(u64::MAX);
            a.max(minus_one, true).min(a.with_constant(1), true)
        }),
        Gl::UMin | Gl::SMin => context.map_ints(|[a, b]| a.min(b, signed)),
        Gl::UMax | Gl::SMax => context.map_ints(|[a, b]| a.max(b, signed)),
        Gl::UClamp | Gl::SClamp => {
            context.map_ints(|[a, low, high]| a.max(low, signed).min(high, signed))
        }
        Gl::FindILsb => find(math::lowest_bit),
        Gl::FindUMsb => find(math::highest_bit),
        Gl::FindSMsb => find(|a| {
            let sign_in_every_bit = (a.signed() >> 31).unsigned();
            math::highest_bit(a ^ sign_in_every_bit)
        }),
        _ => return Ok(None),
    };
    words.map(Some)
}
