//! Float arithmetic and comparison.
//!
//! A sum fuses with a product that it reads unless either is decorated `NoContraction`. The choice depends on the
//! expression alone, so equal expressions in different shaders give equal results.

use scoria_jit::Bool;
use spirv::Op;

use super::numbers::Float;
use super::{Context, Words, truths};
use crate::error::Result;
use crate::module::types::Number;

pub(super) fn apply(context: &Context) -> Result<Option<Words>> {
    let compare = |test: fn(Float, Float) -> Bool| {
        let pairs = context.zip(Context::floats)?;
        Ok(truths(pairs.into_iter().map(|[a, b]| test(a, b))))
    };
    let classify = |test: fn(Float) -> Bool| {
        let values = context.floats(0)?;
        Ok(truths(values.into_iter().map(test)))
    };
    let words = match context.instruction.op {
        Op::FAdd => {
            let exact = context.is_exact();
            context.map_terms(|[a, b]| sum(a, b, exact))
        }
        Op::FSub => {
            let exact = context.is_exact();
            context.map_terms(|[a, b]| difference(a, b, exact))
        }
        // Only a cooperative matrix can hold integers.
        Op::MatrixTimesScalar if !matches!(context.result_number()?, Number::Float(_)) => {
            context.map_ints(|[a, b]| a * b)
        }
        Op::FMul | Op::VectorTimesScalar | Op::MatrixTimesScalar => {
            let exact = context.is_exact();
            context.map_terms(|[a, b]| product(a, b, exact))
        }
        Op::FDiv => context.map_terms(|[a, b]| a / b),
        Op::FNegate => context.map_terms(|[a]| -a),
        Op::FRem => context.map_floats(|[a, b]| a - b * (a / b).trunc()),
        Op::FMod => context.map_floats(|[a, b]| a - b * (a / b).floor()),
        Op::FOrdEqual => compare(Float::equals),
        Op::FUnordNotEqual => compare(|a, b| !a.equals(b)),
        Op::FOrdNotEqual => compare(|a, b| a.less(b) | b.less(a)),
        Op::FUnordEqual => compare(|a, b| !(a.less(b) | b.less(a))),
        Op::FOrdLessThan => compare(Float::less),
        Op::FOrdGreaterThan => compare(|a, b| b.less(a)),
        Op::FOrdLessThanEqual => compare(Float::at_most),
        Op::FOrdGreaterThanEqual => compare(|a, b| b.at_most(a)),
        Op::FUnordLessThan => compare(|a, b| !b.at_most(a)),
        Op::FUnordGreaterThan => compare(|a, b| !a.at_most(b)),
        Op::FUnordLessThanEqual => compare(|a, b| !b.less(a)),
        Op::FUnordGreaterThanEqual => compare(|a, b| !a.less(b)),
        Op::IsNan => classify(|a| a.unordered(a)),
        Op::IsInf => classify(|a| a.abs().equals(Float::from(f32::INFINITY))),
        _ => return Ok(None),
    };
    words.map(Some)
}

/// Adding −0 changes no product, and hides it from `sum` and `difference`.
pub(super) fn product(a: Float, b: Float, exact: bool) -> Float {
    if exact {
        a.mul_add(b, Float::from(-0.0))
    } else {
        a * b
    }
}

fn sum(a: Float, b: Float, exact: bool) -> Float {
    match (a.as_product(), b.as_product()) {
        (_, Some([x, y])) if !exact => x.mul_add(y, a),
        (Some([x, y]), None) if !exact => x.mul_add(y, b),
        _ => a + b,
    }
}

/// A difference of two products stays unfused, so that it is zero when they are equal.
fn difference(a: Float, b: Float, exact: bool) -> Float {
    match (a.as_product(), b.as_product()) {
        (Some([x, y]), None) if !exact => x.mul_sub(y, b),
        (None, Some([x, y])) if !exact => x.neg_mul_add(y, a),
        _ => a - b,
    }
}
