//! Builds composites and takes them apart.

use scoria_jit::U32;
use spirv::Op;

use super::{Context, Words};
use crate::error::{Result, malformed};
use crate::module::Id;

pub(super) fn apply(context: &Context) -> Result<Option<Words>> {
    let instruction = context.instruction;
    Ok(Some(match instruction.op {
        Op::CopyLogical => context.operand(0)?.words,
        Op::CompositeConstruct => {
            let mut words = Words::new();
            let limit = context.module.ty(context.result_type()?)?.value_words()?;
            for index in 0..instruction.from(2).len() {
                words.extend(context.operand(index)?.words);
                words.truncate(limit + 1);
            }
            words
        }
        Op::CompositeExtract => {
            let composite = context.operand(0)?;
            composite.words[member_words(context, composite.ty, instruction.from(3))?].into()
        }
        Op::CompositeInsert => {
            let object = context.operand(0)?;
            let mut composite = context.operand(1)?;
            let member = member_words(context, composite.ty, instruction.from(4))?;
            for (word, new) in composite.words[member].iter_mut().zip(object.words) {
                *word = new;
            }
            composite.words
        }
        Op::VectorShuffle => {
            let mut both = context.operand(0)?.words;
            let size = context.result_number()?.words();
            both.extend(context.operand(1)?.words);
            let word = |component: u32, word: usize| {
                both.get(component as usize * size + word)
                    .copied()
                    .unwrap_or(U32::from(0))
            };
            instruction
                .from(4)
                .iter()
                .flat_map(|&component| (0..size).map(move |index| word(component, index)))
                .collect()
        }
        Op::VectorExtractDynamic => {
            let vector = context.operand(0)?.words;
            let index = index_operand(context, 1)?;
            let mut components = vector.chunks(context.result_number()?.words());
            let first = Words::from(components.next().unwrap_or_default());
            (1..)
                .zip(components)
                .fold(first, |so_far, (position, component)| {
                    component
                        .iter()
                        .zip(so_far)
                        .map(|(&word, other)| index.eq(position).select(word, other))
                        .collect()
                })
        }
        Op::VectorInsertDynamic => {
            let vector = context.operand(0)?.words;
            let new = context.operand(1)?.words;
            let index = index_operand(context, 2)?;
            let components = (0..).zip(vector.chunks(new.len().max(1)));
            let replace = |(position, old): (u32, &[U32])| -> Words {
                old.iter()
                    .zip(&new)
                    .map(|(&old, &new)| index.eq(position).select(new, old))
                    .collect()
            };
            components.flat_map(replace).collect()
        }
        Op::Select => {
            let conditions = context.truths(0)?;
            let yes = context.operand(1)?.words;
            let no = context.operand(2)?.words;
            if conditions.is_empty() {
                return Err(malformed!("OpSelect has no condition"));
            }
            let pairs = yes.iter().zip(no).enumerate();
            pairs
                .map(|(index, (&word, other))| {
                    conditions[index * conditions.len() / yes.len()].select(word, other)
                })
                .collect()
        }
        _ => return Ok(None),
    }))
}

fn index_operand(context: &Context, index: usize) -> Result<U32> {
    context
        .operand(index)?
        .words
        .first()
        .copied()
        .ok_or_else(|| malformed!("an index is not a number"))
}

fn member_words(context: &Context, mut ty: Id, indices: &[u32]) -> Result<std::ops::Range<usize>> {
    let mut start = 0;
    for &index in indices {
        let (member, offset) = context.module.member(ty, index)?;
        ty = member;
        start = start + offset as usize;
    }
    Ok(start..start + context.module.ty(ty)?.words as usize)
}
