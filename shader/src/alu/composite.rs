//! Builds composites and takes them apart.

use std::ops::Range;

use scoria_jit::U32;
use smallvec::smallvec;
use spirv::Op;

use super::{Context, Words};
use crate::error::{Result, malformed};
use crate::module::Id;
use crate::module::types::MATRIX_SIDE;

pub(super) fn apply(context: &Context) -> Result<Option<Words>> {
    let words = match context.instruction.op {
        Op::CopyLogical => context.operand(0)?.words,
        Op::CompositeConstruct => construct(context)?,
        Op::CompositeConstructReplicateEXT => {
            let ty = context.module.ty(context.instruction.result_type()?)?;
            let part = context.operand(0)?.words;
            let endless = part.iter().copied().cycle();
            endless.take(ty.value_words()?).collect()
        }
        Op::ExpectKHR => context.operand(0)?.words,
        Op::CompositeExtract => extract(context)?,
        Op::CompositeInsert => insert(context)?,
        Op::VectorShuffle => shuffle(context)?,
        Op::VectorExtractDynamic => extract_dynamic(context)?,
        Op::VectorInsertDynamic => insert_dynamic(context)?,
        Op::Select => select(context)?,
        Op::CooperativeMatrixLengthKHR => smallvec![U32::from(MATRIX_SIDE)],
        _ => return Ok(None),
    };
    Ok(Some(words))
}

fn construct(context: &Context) -> Result<Words> {
    let ty = context.module.ty(context.instruction.result_type()?)?;
    // One word too many is enough to show a mismatch, and bounds the memory.
    let limit = ty.value_words()? + 1;
    let mut words = Words::new();
    for index in 0..context.instruction.from(2).len() {
        words.extend(context.operand(index)?.words);
        words.truncate(limit);
    }
    Ok(words.repeat(ty.copies_of_parts()).into())
}

fn extract(context: &Context) -> Result<Words> {
    let composite = context.operand(0)?;
    let member = member_words(context, composite.ty, context.instruction.from(3))?;
    Ok(composite.words[member].into())
}

fn insert(context: &Context) -> Result<Words> {
    let object = context.operand(0)?;
    let mut composite = context.operand(1)?;
    let member = member_words(context, composite.ty, context.instruction.from(4))?;
    for (word, new) in composite.words[member].iter_mut().zip(object.words) {
        *word = new;
    }
    Ok(composite.words)
}

/// Where the member that `indices` lead to lies in a flattened value.
fn member_words(context: &Context, mut ty: Id, indices: &[u32]) -> Result<Range<usize>> {
    let mut start = 0;
    for &index in indices {
        let member = context.module.member(ty, index)?;
        ty = member.ty;
        start += member.first_word as usize;
    }
    let size = context.module.ty(ty)?.words as usize;
    Ok(start..start + size)
}

/// A component that neither vector has is zero.
fn shuffle(context: &Context) -> Result<Words> {
    let mut both = context.operand(0)?.words;
    let size = context.result_number()?.words();
    both.extend(context.operand(1)?.words);
    let mut words = Words::new();
    for &component in context.instruction.from(4) {
        let start = component as usize * size;
        for index in start..start + size {
            words.push(both.get(index).copied().unwrap_or(U32::from(0)));
        }
    }
    Ok(words)
}

/// An index that is out of range gives the first component.
fn extract_dynamic(context: &Context) -> Result<Words> {
    let vector = context.operand(0)?.words;
    let index = index_operand(context, 1)?;
    let mut components = vector.chunks(context.result_number()?.words());
    let mut chosen = Words::from(components.next().unwrap_or_default());
    for (position, component) in (1..).zip(components) {
        chosen = select_at(index, position, component, &chosen);
    }
    Ok(chosen)
}

fn insert_dynamic(context: &Context) -> Result<Words> {
    let vector = context.operand(0)?.words;
    let new = context.operand(1)?.words;
    let index = index_operand(context, 2)?;
    let mut words = Words::new();
    for (position, old) in (0..).zip(vector.chunks(new.len().max(1))) {
        words.extend(select_at(index, position, &new, old));
    }
    Ok(words)
}

fn index_operand(context: &Context, index: usize) -> Result<U32> {
    match context.operand(index)?.words.first() {
        Some(&word) => Ok(word),
        None => Err(malformed!("an index is not a number")),
    }
}

/// `yes` in the lanes whose index is `position`, and `no` in the others.
fn select_at(index: U32, position: u32, yes: &[U32], no: &[U32]) -> Words {
    yes.iter()
        .zip(no)
        .map(|(&yes, &no)| index.eq(position).select(yes, no))
        .collect()
}

fn select(context: &Context) -> Result<Words> {
    let conditions = context.truths(0)?;
    let yes = context.operand(1)?.words;
    let no = context.operand(2)?.words;
    if conditions.is_empty() {
        return Err(malformed!("OpSelect has no condition"));
    }
    let mut words = Words::new();
    for index in 0..yes.len().min(no.len()) {
        // There is one condition for the whole value, or one for each component.
        let condition = conditions[index * conditions.len() / yes.len()];
        words.push(condition.select(yes[index], no[index]));
    }
    Ok(words)
}
