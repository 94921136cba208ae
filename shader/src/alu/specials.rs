//! Infinities, NaN and signed zeros, for the instructions whose quick forms let them go.
//!
//! Only a shader that states a fast math mode pays for this, and only if that mode keeps such values.

use scoria_jit::{Bool, F32};
use spirv::GlslStd450Op as Gl;

use super::numbers::Float;
use super::{Context, Words};
use crate::error::Result;

/// Gives `None` for an instruction whose quick form is right.
pub(super) fn apply(context: &Context, op: Gl) -> Result<Option<Words>> {
    if !context.keeps_specials() {
        return Ok(None);
    }
    let least = |a: Float, b: Float| with_least_zero(a, b, a.min_number(b));
    let greatest = |a: Float, b: Float| with_greatest_zero(a, b, a.max_number(b));
    let words = match op {
        Gl::FMin | Gl::NMin => context.map_floats(|[a, b]| least(a, b)),
        Gl::FMax | Gl::NMax => context.map_floats(|[a, b]| greatest(a, b)),
        Gl::FClamp | Gl::NClamp => {
            context.map_floats(|[a, low, high]| least(greatest(a, low), high))
        }
        _ => return Ok(None),
    };
    words.map(Some)
}

fn are_zeros(a: Float, b: Float) -> Bool {
    let zero = Float::from(0.0);
    a.equals(zero) & b.equals(zero)
}

/// A sum of zeros is negative only if both are.
fn with_greatest_zero(a: Float, b: Float, otherwise: Float) -> Float {
    Float::select(are_zeros(a, b), a + b, otherwise)
}

fn with_least_zero(a: Float, b: Float, otherwise: Float) -> Float {
    Float::select(are_zeros(a, b), -(-a + -b), otherwise)
}

/// Gives NaN where `x` is outside the domain of `op`, and otherwise `quick`.
pub(super) fn within_domain(op: Gl, x: F32, quick: F32) -> F32 {
    let is_inside = match op {
        Gl::Sin | Gl::Cos | Gl::Tan => x.abs().lt(f32::INFINITY),
        Gl::Asin | Gl::Acos | Gl::Atanh => x.abs().le(1.0),
        Gl::Acosh => x.ge(1.0),
        Gl::Log | Gl::Log2 => x.ge(0.0),
        _ => x.eq(x),
    };
    is_inside.select(quick, F32::from(f32::NAN))
}

/// Applies `function`, which is the quick form of `op`.
pub(super) fn of_pair(op: Gl, function: fn(F32, F32) -> F32, a: F32, b: F32) -> F32 {
    let mut operands = [a, b];
    if op == Gl::Atan2 {
        // Two infinities lie on a diagonal.
        let is_diagonal = a.abs().eq(f32::INFINITY) & b.abs().eq(f32::INFINITY);
        operands = operands.map(|x| is_diagonal.select(F32::from(1.0).xor_sign(x), x));
    }
    let are_numbers = a.eq(a) & b.eq(b);
    are_numbers.select(function(operands[0], operands[1]), F32::from(f32::NAN))
}
