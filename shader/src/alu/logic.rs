//! Operations on truth values.

use scoria_jit::Bool;
use spirv::Op;

use super::{Context, Words, truths};
use crate::error::Result;

pub(super) fn apply(context: &Context) -> Result<Option<Words>> {
    let words = match context.instruction.op {
        Op::LogicalAnd => pairwise(context, |a, b| a & b)?,
        Op::LogicalOr => pairwise(context, |a, b| a | b)?,
        Op::LogicalEqual => pairwise(context, |a, b| !(a ^ b))?,
        Op::LogicalNotEqual => pairwise(context, |a, b| a ^ b)?,
        Op::LogicalNot => truths(context.truths(0)?.into_iter().map(|a| !a)),
        Op::Any => reduce(context, |a, b| a | b)?,
        Op::All => reduce(context, |a, b| a & b)?,
        _ => return Ok(None),
    };
    Ok(Some(words))
}

fn pairwise(context: &Context, combine: fn(Bool, Bool) -> Bool) -> Result<Words> {
    let left = context.truths(0)?;
    let right = context.truths(1)?;
    let pairs = left.into_iter().zip(right);
    Ok(truths(pairs.map(|(a, b)| combine(a, b))))
}

fn reduce(context: &Context, combine: fn(Bool, Bool) -> Bool) -> Result<Words> {
    let components = context.truths(0)?;
    Ok(truths(components.into_iter().reduce(combine)))
}
