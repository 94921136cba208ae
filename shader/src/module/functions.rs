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

impl Block {
    /// Reads from after `OpLabel` through the terminator.
    fn parse(id: Id, instructions: &mut Instructions) -> Result<Block> {
        let start = instructions.position;
        let mut merge = Merge::None;
        loop {
            let end = instructions.position;
            let instruction = instructions.expect()?;
            match instruction.op {
                Op::SelectionMerge => merge = Merge::Selection(instruction.word(0)?),
                Op::LoopMerge => {
                    merge = Merge::Loop {
                        merge: instruction.word(0)?,
                        continue_target: instruction.word(1)?,
                    };
                }
                Op::FunctionEnd | Op::Label => {
                    return Err(malformed!("block %{id} has no terminator"));
                }
                op if is_terminator(op) => return Ok(Block { start, end, merge }),
                _ => {}
            }
        }
    }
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
        loop {
            let position = instructions.position;
            let instruction = instructions.expect()?;
            match instruction.op {
                Op::FunctionParameter => function.parameters.push(instruction.word(1)?),
                Op::Label => {
                    let id = instruction.word(0)?;
                    if function.blocks.is_empty() {
                        function.first_block = id;
                    }
                    let block = Block::parse(id, instructions)?;
                    function.blocks.insert(id, block);
                }
                Op::FunctionEnd => {
                    function.body.end = position;
                    return Ok(function);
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
            | Op::EmitMeshTasksEXT
            | Op::Unreachable
    )
}
