//! Turns structured control flow into labels and loops, and inlines calls.
//!
//! Each construct opens a label for its merge block. A branch to an open label is a jump; any other target has no
//! other way in, so it is translated on the spot. A method that gives an `Option<Id>` gives the block that control
//! falls into, if any.

use scoria_jit::{if_then, repeat};
use spirv::Op;

use super::frame::Frame;
use super::{Item, Translator};
use crate::error::{Result, malformed};
use crate::module::Id;
use crate::module::functions::Merge;
use crate::module::instruction::Instruction;
use crate::nesting::at_depth;

impl<'a> Translator<'a> {
    pub(super) fn call(&mut self, id: Id, arguments: Vec<Item>) -> Result<Option<Item>> {
        let function = self.module.function(id)?;
        for (&parameter, argument) in function.parameters.iter().zip(arguments) {
            self.items.insert(parameter, argument);
        }
        let mut frame = Frame::new(function);
        self.sequence(&mut frame, Some(function.first_block))?;
        Ok(frame.finish())
    }

    /// Translates from a block until every path has jumped away.
    pub(super) fn sequence(&mut self, frame: &mut Frame<'a>, first: Option<Id>) -> Result<()> {
        self.depth += 1;
        at_depth(self.depth, || self.blocks_from(frame, first))?;
        self.depth -= 1;
        Ok(())
    }

    fn blocks_from(&mut self, frame: &mut Frame<'a>, mut next: Option<Id>) -> Result<()> {
        while let Some(id) = next {
            frame.enter(id)?;
            next = match frame.function.block(id)?.merge {
                Merge::None => self.block(frame, id)?,
                Merge::Selection(merge) if frame.is_open(merge) => self.block(frame, id)?,
                Merge::Selection(merge) => self.selection(frame, id, merge)?,
                Merge::Loop {
                    merge,
                    continue_target,
                } => self.loop_construct(frame, id, merge, continue_target)?,
            };
        }
        Ok(())
    }

    fn selection(&mut self, frame: &mut Frame<'a>, header: Id, merge: Id) -> Result<Option<Id>> {
        frame.open(merge);
        let inside = self.block(frame, header)?;
        self.sequence(frame, inside)?;
        Ok(frame.close(merge))
    }

    fn loop_construct(
        &mut self,
        frame: &mut Frame<'a>,
        header: Id,
        merge: Id,
        continue_target: Id,
    ) -> Result<Option<Id>> {
        if frame.is_open(merge) || frame.is_open(continue_target) || merge == header {
            return Err(malformed!(
                "loop %{header} shares a block with another construct"
            ));
        }
        frame.open(merge);
        repeat(|| self.loop_body(frame, header, continue_target))?;
        Ok(frame.close(merge))
    }

    fn loop_body(&mut self, frame: &mut Frame<'a>, header: Id, continue_target: Id) -> Result<()> {
        self.info.has_loops = true;
        // A branch back to the header is a jump to the end of the body.
        frame.open(header);
        if continue_target != header {
            frame.open(continue_target);
        }
        let inside = self.block(frame, header)?;
        self.sequence(frame, inside)?;
        if continue_target != header {
            let continuing = frame.close(continue_target);
            self.sequence(frame, continuing)?;
        }
        frame.close(header);
        self.poll();
        Ok(())
    }

    /// Leaves the shader if the environment has given up on it.
    fn poll(&mut self) {
        let should_abandon = self.resources.should_abandon();
        if_then(should_abandon, || self.exit.jump());
    }

    fn block(&mut self, frame: &mut Frame<'a>, id: Id) -> Result<Option<Id>> {
        let block = frame.function.block(id)?;
        let mut instructions = self.module.instructions_at(block.start);
        while instructions.position < block.end {
            let instruction = instructions.expect()?;
            self.check_growth(1)?;
            match instruction.op {
                Op::Phi => {
                    let words = frame.phi(instruction.result()?);
                    self.define(instruction, words)?;
                }
                Op::FunctionCall => self.inline(instruction)?,
                _ => self.instruction(instruction)?,
            }
        }
        self.check_growth(1)?;
        let terminator = instructions.expect()?;
        self.terminator(frame, id, terminator)
    }

    fn inline(&mut self, instruction: Instruction) -> Result<()> {
        let mut arguments = Vec::new();
        for &id in instruction.from(3) {
            arguments.push(self.item(id)?);
        }
        let function = instruction.word(2)?;
        if let Some(words) = self.call_shared(function, instruction.result_type()?, &arguments)? {
            return self.define(instruction, words);
        }
        let Some(result) = self.call(function, arguments)? else {
            // It is void, or it never returns.
            return self.instruction(Instruction {
                op: Op::Undef,
                ..instruction
            });
        };
        self.items.insert(instruction.result()?, result);
        Ok(())
    }

    fn terminator(
        &mut self,
        frame: &mut Frame<'a>,
        from: Id,
        instruction: Instruction,
    ) -> Result<Option<Id>> {
        match instruction.op {
            Op::Branch => {
                let target = instruction.word(0)?;
                self.set_phis(frame, from, target)?;
                return Ok(frame.branch(target));
            }
            Op::BranchConditional => return self.conditional(frame, from, instruction),
            Op::Switch => self.switch(frame, from, instruction)?,
            Op::Kill | Op::TerminateInvocation => {
                self.demote();
                self.exit.jump();
            }
            Op::EmitMeshTasksEXT => {
                self.set_counts(instruction, 3)?;
                self.exit.jump();
            }
            Op::ReturnValue => {
                let result = self.returned_item(instruction.word(0)?)?;
                frame.set_result(result);
                frame.leave();
            }
            _ => frame.leave(),
        }
        Ok(None)
    }

    /// Paths can only return different things as words. What has none, such as an image, is returned as it is.
    fn returned_item(&mut self, id: Id) -> Result<Item> {
        self.make_storable(id);
        match self.operand(id) {
            Ok(operand) => Ok(Item::Value(operand)),
            Err(_) => self.item(id),
        }
    }

    /// Gives the phis of block `to` the values that they take from block `from`.
    pub(super) fn set_phis(&mut self, frame: &mut Frame<'a>, from: Id, to: Id) -> Result<()> {
        let start = frame.function.block(to)?.start;
        for instruction in self.module.instructions_at(start) {
            let instruction = instruction?;
            match instruction.op {
                Op::Phi => {
                    let source = phi_source(instruction, from)
                        .ok_or_else(|| malformed!("a phi in %{to} has no value for %{from}"))?;
                    self.make_storable(source);
                    let value = self.operand(source)?;
                    frame.set_phi(instruction.result()?, &value.words);
                }
                Op::Line | Op::NoLine | Op::ExtInst => {}
                _ => break,
            }
            self.check_growth(instruction.operands.len())?;
        }
        Ok(())
    }

    fn conditional(
        &mut self,
        frame: &mut Frame<'a>,
        from: Id,
        instruction: Instruction,
    ) -> Result<Option<Id>> {
        let condition = self.scalar(instruction.word(0)?)?.ne(0);
        let yes = instruction.word(1)?;
        let no = instruction.word(2)?;
        self.set_phis(frame, from, yes)?;
        self.set_phis(frame, from, no)?;
        if yes == no {
            return Ok(frame.branch(yes));
        }
        if let Some(label) = frame.target(no) {
            label.jump_if(!condition);
            return Ok(frame.branch(yes));
        }
        if let Some(label) = frame.target(yes) {
            label.jump_if(condition);
            return Ok(Some(no));
        }
        let otherwise = frame.open(no);
        otherwise.jump_if(!condition);
        self.sequence(frame, Some(yes))?;
        frame.close(no);
        Ok(Some(no))
    }
}

/// The ID of the value that a phi takes from a block.
fn phi_source(phi: Instruction, from: Id) -> Option<Id> {
    let (pairs, _) = phi.from(2).as_chunks();
    let &[value, _] = pairs.iter().find(|&&[_, parent]| parent == from)?;
    Some(value)
}
