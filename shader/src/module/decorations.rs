//! The decorations of IDs and of struct members.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use spirv::{BuiltIn, Decoration, Op};

use super::Id;
use super::instruction::Instruction;
use crate::error::Result;

#[derive(Clone, Copy)]
struct Entry {
    decoration: Decoration,
    /// The first operand, or zero.
    operand: u32,
}

/// The decorations of one ID or member.
#[derive(Clone, Default)]
pub(crate) struct Decorated {
    entries: SmallVec<[Entry; 2]>,
}

impl Decorated {
    /// The decoration's first operand, or zero if it takes none.
    pub fn get(&self, decoration: Decoration) -> Option<u32> {
        self.entries
            .iter()
            .find(|entry| entry.decoration == decoration)
            .map(|entry| entry.operand)
    }

    pub fn has(&self, decoration: Decoration) -> bool {
        self.get(decoration).is_some()
    }

    pub fn built_in(&self) -> Option<BuiltIn> {
        BuiltIn::from_u32(self.get(Decoration::BuiltIn)?)
    }

    fn add(&mut self, entry: Entry) {
        if !self.has(entry.decoration) {
            self.entries.push(entry);
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Target {
    Whole(Id),
    Member { of: Id, index: u32 },
}

#[derive(Default)]
pub(crate) struct Decorations {
    targets: FxHashMap<Target, Decorated>,
    none: Decorated,
}

impl Decorations {
    pub fn of(&self, id: Id) -> &Decorated {
        self.of_target(Target::Whole(id))
    }

    pub fn of_member(&self, id: Id, member: usize) -> &Decorated {
        self.of_target(Target::Member {
            of: id,
            index: member as u32,
        })
    }

    /// Whether any memory is declared to show other invocations' writes.
    pub fn has_coherent_memory(&self) -> bool {
        let is_coherent = |decorated: &Decorated| {
            decorated.has(Decoration::Coherent) || decorated.has(Decoration::Volatile)
        };
        self.targets.values().any(is_coherent)
    }

    fn of_target(&self, target: Target) -> &Decorated {
        self.targets.get(&target).unwrap_or(&self.none)
    }

    /// Returns whether the instruction was a decoration.
    pub(super) fn declare(&mut self, instruction: Instruction) -> Result<bool> {
        match instruction.op {
            Op::Decorate | Op::DecorateId => {
                self.add(Target::Whole(instruction.word(0)?), instruction.from(1));
            }
            Op::MemberDecorate | Op::MemberDecorateIdEXT => {
                let of = instruction.word(0)?;
                let index = instruction.word(1)?;
                self.add(Target::Member { of, index }, instruction.from(2));
            }
            Op::GroupDecorate => {
                let group = self.of(instruction.word(0)?).clone();
                for &id in instruction.from(1) {
                    self.add_group(Target::Whole(id), &group);
                }
            }
            Op::GroupMemberDecorate => {
                let group = self.of(instruction.word(0)?).clone();
                let (members, _) = instruction.from(1).as_chunks();
                for &[of, index] in members {
                    self.add_group(Target::Member { of, index }, &group);
                }
            }
            Op::DecorationGroup | Op::DecorateString | Op::MemberDecorateString => {}
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// `words` are a decoration and its operands. An unknown decoration is ignored.
    fn add(&mut self, target: Target, words: &[u32]) {
        let Some(decoration) = words.first().copied().and_then(Decoration::from_u32) else {
            return;
        };
        let operand = words.get(1).copied().unwrap_or(0);
        let decorated = self.targets.entry(target).or_default();
        decorated.add(Entry {
            decoration,
            operand,
        });
    }

    fn add_group(&mut self, target: Target, group: &Decorated) {
        let decorated = self.targets.entry(target).or_default();
        for &entry in &group.entries {
            decorated.add(entry);
        }
    }
}
