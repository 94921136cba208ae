//! Finds a function's blocks and how each ends.

use rustc_hash::FxHashMap;
use spirv::Op;

use super::Id;
use super::instruction::Instructions;
use crate::error::{Result, malformed};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Merge {
    None,
    Selection(Id),
    Loop { merge: Id, continue_target: Id },
}

#[derive(Clone, Copy)]
pub(crate) struct Block {
    /// The position of the instruction after the label.
    pub start: usize,
    /// The position of the terminator.
    pub end: usize,
    pub merge: Merge,
}

pub(crate) struct Function {
    pub parameters: Vec<Id>,
    pub first_block: Id,
    pub blocks: FxHashMap<Id, Block>,
    /// The positions from the first instruction up to `OpFunctionEnd`.
    pub body: std::ops::Range<usize>,
}

impl Function {
    /// Reads from after `OpFunction` through `OpFunctionEnd`.
    pub(super) fn parse(instructions: &mut Instructions) -> Result<Function> {
        let start = instructions.position;
        let mut function = Function {
            parameters: Vec::new(),
            first_block: 0,
            blocks: FxHashMap::default(),
            body: start..start,
        };
        let mut open: Option<(Id, Block)> = None;
        loop {
            let position = instructions.position;
            let instruction = instructions.expect()?;
            match (instruction.op, &mut open) {
                (Op::FunctionEnd, None) => {
                    return Ok(Function {
                        body: start..position,
                        ..function
                    });
                }
                (Op::FunctionParameter, None) => function.parameters.push(instruction.word(1)?),
                (Op::Label, None) => {
                    if function.blocks.is_empty() {
                        function.first_block = instruction.word(0)?;
                    }
                    open = Some((
                        instruction.word(0)?,
                        Block {
                            start: instructions.position,
                            end: 0,
                            merge: Merge::None,
                        },
                    ));
                }
                (Op::FunctionEnd | Op::Label, Some((id, _))) => {
                    return Err(malformed!("block %{id} has no terminator"));
                }
                (Op::SelectionMerge, Some((_, block))) => {
                    block.merge = Merge::Selection(instruction.word(0)?)
                }
                (Op::LoopMerge, Some((_, block))) => {
                    block.merge = Merge::Loop {
                        merge: instruction.word(0)?,
                        continue_target: instruction.word(1)?,
                    };
                }
                (op, Some((id, block))) if is_terminator(op) => {
                    function.blocks.insert(
                        *id,
                        Block {
                            end: position,
                            ..*block
                        },
                    );
                    open = None;
                }
                _ => {}
            }
        }
    }

    pub fn block(&self, id: Id) -> Result<Block> {
        self.blocks
            .get(&id)
            .copied()
            .ok_or_else(|| malformed!("%{id} is not a block of this function"))
    }
}

fn is_terminator(op: Op) -> bool {
    matches!(
        op,
        Op::Branch
            | Op::BranchConditional
            | Op::Switch
            | Op::Return
            | Op::ReturnValue
            | Op::Kill
            | Op::TerminateInvocation
            | Op::Unreachable
    )
}
