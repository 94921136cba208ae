//! The decorations of IDs and of struct members.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use spirv::{Decoration, Op};

use super::Id;
use super::instruction::Instruction;
use crate::error::Result;

/// Decorations, each with its first operand or zero.
#[derive(Clone, Default)]
pub(crate) struct Decorated(SmallVec<[(Decoration, u32); 2]>);

impl Decorated {
    pub fn get(&self, decoration: Decoration) -> Option<u32> {
        self.0
            .iter()
            .find(|entry| entry.0 == decoration)
            .map(|entry| entry.1)
    }

    pub fn has(&self, decoration: Decoration) -> bool {
        self.get(decoration).is_some()
    }

    fn add(&mut self, decoration: Decoration, operand: u32) {
        if !self.has(decoration) {
            self.0.push((decoration, operand));
        }
    }
}

#[derive(Default)]
pub(crate) struct Decorations {
    targets: FxHashMap<(Id, Option<u32>), Decorated>,
    none: Decorated,
}

impl Decorations {
    pub fn of(&self, id: Id) -> &Decorated {
        self.targets.get(&(id, None)).unwrap_or(&self.none)
    }

    pub fn of_member(&self, id: Id, member: usize) -> &Decorated {
        self.targets
            .get(&(id, Some(member as u32)))
            .unwrap_or(&self.none)
    }

    /// Returns whether the instruction was a decoration.
    pub(super) fn declare(&mut self, instruction: Instruction) -> Result<bool> {
        match instruction.op {
            Op::Decorate => self.add((instruction.word(0)?, None), instruction.from(1)),
            Op::MemberDecorate => self.add(
                (instruction.word(0)?, Some(instruction.word(1)?)),
                instruction.from(2),
            ),
            Op::GroupDecorate | Op::GroupMemberDecorate => {
                let group = self.of(instruction.word(0)?).clone();
                for target in
                    instruction
                        .from(1)
                        .chunks_exact(if instruction.op == Op::GroupDecorate {
                            1
                        } else {
                            2
                        })
                {
                    let decorated = self
                        .targets
                        .entry((target[0], target.get(1).copied()))
                        .or_default();
                    for &(decoration, operand) in group.0.iter() {
                        decorated.add(decoration, operand);
                    }
                }
            }
            Op::DecorationGroup
            | Op::DecorateId
            | Op::DecorateString
            | Op::MemberDecorateString => {}
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn add(&mut self, target: (Id, Option<u32>), operands: &[u32]) {
        if let Some(decoration) = operands
            .first()
            .and_then(|&word| Decoration::from_u32(word))
        {
            self.targets
                .entry(target)
                .or_default()
                .add(decoration, operands.get(1).copied().unwrap_or(0));
        }
    }
}
