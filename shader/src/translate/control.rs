//! Turns structured control flow into labels and loops, and inlines calls.
//!
//! Each construct opens a label for its merge block. A branch to an open label is a jump; any other target has no
//! other way in, so it is translated on the spot.

use rustc_hash::{FxHashMap, FxHashSet};
use scoria_jit::{Bool, Label, U32, Var, repeat};
use spirv::Op;

use super::{Item, Translator};
use crate::alu::{Operand, Words};
use crate::error::{Result, malformed};
use crate::module::Id;
use crate::module::functions::{Function, Merge};
use crate::module::instruction::Instruction;
use crate::nesting::at_depth;

/// One inlined call.
pub(super) struct Frame<'a> {
    pub function: &'a Function,
    pub open: FxHashMap<Id, Label>,
    /// The open blocks that some branch has named.
    targeted: FxHashSet<Id>,
    translated: FxHashSet<Id>,
    phis: FxHashMap<Id, Vec<Var<U32>>>,
    exit: Label,
    result: Option<(Item, Vec<Var<U32>>)>,
}

fn assign(variables: &mut Vec<Var<U32>>, words: &[U32]) {
    variables.resize_with(words.len(), Var::unassigned);
    for (variable, &word) in variables.iter().zip(words) {
        variable.set(word);
    }
}

fn read(variables: &[Var<U32>]) -> Words {
    variables.iter().map(|variable| variable.get()).collect()
}

impl Frame<'_> {
    pub fn open(&mut self, block: Id) -> Label {
        *self.open.entry(block).insert_entry(Label::ahead()).get()
    }

    pub fn label_for(&mut self, block: Id) -> Option<Label> {
        self.open
            .get(&block)
            .copied()
            .inspect(|_| _ = self.targeted.insert(block))
    }

    /// Places the block's label, and returns the block if anything branches to it.
    pub fn close(&mut self, block: Id) -> Option<Id> {
        for label in self.open.remove(&block).iter() {
            label.place();
        }
        self.targeted.take(&block)
    }
}

impl<'a> Translator<'a> {
    pub(super) fn call(&mut self, id: Id, arguments: Vec<Item>) -> Result<Option<Item>> {
        let function = self
            .module
            .functions
            .get(&id)
            .ok_or_else(|| malformed!("%{id} is not a function"))?;
        self.items
            .extend(function.parameters.iter().copied().zip(arguments));
        let mut frame = Frame {
            function,
            open: FxHashMap::default(),
            targeted: FxHashSet::default(),
            translated: FxHashSet::default(),
            phis: FxHashMap::default(),
            exit: Label::ahead(),
            result: None,
        };
        self.sequence(&mut frame, Some(function.first_block))?;
        frame.exit.place();
        Ok(frame.result.map(|(item, variables)| match item {
            Item::Value(operand) => Item::Value(Operand {
                words: read(&variables),
                ..operand
            }),
            other => other,
        }))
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
            if !frame.translated.insert(id) {
                return Err(malformed!(
                    "block %{id} is entered in a way that is not structured"
                ));
            }
            next = match frame.function.block(id)?.merge {
                Merge::None => self.block(frame, id)?,
                Merge::Selection(merge) if frame.open.contains_key(&merge) => {
                    self.block(frame, id)?
                }
                Merge::Selection(merge) => {
                    frame.open(merge);
                    let inside = self.block(frame, id)?;
                    self.sequence(frame, inside)?;
                    frame.close(merge)
                }
                Merge::Loop {
                    merge,
                    continue_target,
                } => {
                    if [merge, continue_target]
                        .iter()
                        .any(|block| frame.open.contains_key(block))
                        || merge == id
                    {
                        return Err(malformed!(
                            "loop %{id} shares a block with another construct"
                        ));
                    }
                    frame.open(merge);
                    repeat(|| self.loop_body(frame, id, continue_target))?;
                    frame.close(merge)
                }
            };
        }
        Ok(())
    }

    fn loop_body(&mut self, frame: &mut Frame<'a>, header: Id, continue_target: Id) -> Result<()> {
        self.info.has_loops = true;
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

    /// Returns the block that control falls into, if any.
    fn block(&mut self, frame: &mut Frame<'a>, id: Id) -> Result<Option<Id>> {
        let block = frame.function.block(id)?;
        let mut instructions = self.module.instructions_at(block.start);
        while instructions.position < block.end {
            let instruction = instructions.expect()?;
            self.check_growth(1)?;
            match instruction.op {
                Op::Phi => {
                    let words = frame
                        .phis
                        .get(&instruction.word(1)?)
                        .map(|variables| read(variables));
                    self.define(instruction, words.unwrap_or_default())?;
                }
                Op::FunctionCall => self.inline(instruction)?,
                _ => self.instruction(instruction)?,
            }
        }
        self.check_growth(1)?;
        self.terminator(frame, id, instructions.expect()?)
    }

    fn inline(&mut self, instruction: Instruction) -> Result<()> {
        let arguments = instruction
            .from(3)
            .iter()
            .map(|&id| self.item(id))
            .collect::<Result<_>>()?;
        match self.call(instruction.word(2)?, arguments)? {
            Some(item) => drop(self.items.insert(instruction.word(1)?, item)),
            // It is void, or it never returns.
            None => self.instruction(Instruction {
                op: Op::Undef,
                ..instruction
            })?,
        }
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
                self.set_phis(frame, from, instruction.word(0)?)?;
                return Ok(branch(frame, instruction.word(0)?));
            }
            Op::BranchConditional => {
                let condition = self.scalar(instruction.word(0)?)?.ne(0);
                let yes = instruction.word(1)?;
                let no = instruction.word(2)?;
                return self.conditional(frame, from, condition, [yes, no]);
            }
            Op::Switch => self.switch(frame, from, instruction)?,
            Op::Kill | Op::TerminateInvocation => {
                self.demote();
                self.exit.jump();
            }
            Op::ReturnValue => {
                let id = instruction.word(0)?;
                self.make_storable(id)?;
                let item = self.item(id)?;
                let mut variables = frame
                    .result
                    .take()
                    .map(|result| result.1)
                    .unwrap_or_default();
                let item = self.operand(id).map_or(item, Item::Value);
                if let Item::Value(operand) = &item {
                    assign(&mut variables, &operand.words);
                }
                frame.result = Some((item, variables));
                frame.exit.jump();
            }
            _ => frame.exit.jump(),
        }
        Ok(None)
    }

    pub(super) fn set_phis(&mut self, frame: &mut Frame<'a>, from: Id, to: Id) -> Result<()> {
        for instruction in self.module.instructions_at(frame.function.block(to)?.start) {
            let instruction = instruction?;
            match instruction.op {
                Op::Phi => {
                    let source = instruction
                        .from(2)
                        .chunks_exact(2)
                        .find(|pair| pair[1] == from);
                    let source = source
                        .ok_or_else(|| malformed!("a phi in %{to} has no value for %{from}"))?[0];
                    self.make_storable(source)?;
                    assign(
                        frame.phis.entry(instruction.word(1)?).or_default(),
                        &self.operand(source)?.words,
                    );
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
        condition: Bool,
        [yes, no]: [Id; 2],
    ) -> Result<Option<Id>> {
        self.set_phis(frame, from, yes)?;
        self.set_phis(frame, from, no)?;
        if yes == no {
            return Ok(branch(frame, yes));
        }
        if let Some(label) = frame.label_for(no) {
            label.jump_if(!condition);
            return Ok(branch(frame, yes));
        }
        if let Some(label) = frame.label_for(yes) {
            label.jump_if(condition);
            return Ok(Some(no));
        }
        frame.open(no).jump_if(!condition);
        self.sequence(frame, Some(yes))?;
        frame.close(no);
        Ok(Some(no))
    }
}

/// Jumps to the target if it is open, and otherwise returns it to be translated next.
pub(super) fn branch(frame: &mut Frame, target: Id) -> Option<Id> {
    match frame.label_for(target) {
        Some(label) => (label.jump(), None).1,
        None => Some(target),
    }
}
