//! Hands each instruction inside a block to the code for its family, and translates the few that have none.

use scoria_jit::{U32, fence};
use spirv::{GlslStd450Op as Gl, Op, Scope};

use super::Translator;
use crate::alu::{self, Context, Words, split};
use crate::error::{Result, malformed, unsupported};
use crate::module::InstructionSet;
use crate::module::instruction::Instruction;

/// In `OpExtInst`, operands follow the result, the set and the opcode.
const FIRST_EXTENDED_OPERAND: usize = 4;

impl Translator<'_> {
    /// Translates any instruction that is not a phi, a call or a terminator.
    #[inline(never)]
    pub(super) fn instruction(&mut self, instruction: Instruction) -> Result<()> {
        match instruction.op {
            Op::Nop
            | Op::Line
            | Op::NoLine
            | Op::SelectionMerge
            | Op::LoopMerge
            | Op::AssumeTrueKHR
            | Op::ExtInstWithForwardRefsKHR => {}
            Op::Undef => {
                let size = self.module.ty(instruction.result_type()?)?.value_words()?;
                self.define(instruction, Words::from_elem(U32::unspecified(), size))?;
            }
            Op::CopyObject => {
                let id = instruction.result()?;
                let item = self.item(instruction.word(2)?)?;
                self.items.insert(id, item);
            }
            Op::Variable => self.declare_local(instruction)?,
            Op::ExtInst => self.extended(instruction)?,
            Op::MemoryBarrier => fence(),
            Op::ControlBarrier => self.control_barrier(instruction)?,
            Op::EmitVertex | Op::EmitStreamVertex => {
                let stream = self.stream(instruction)?;
                let outputs = self.all_outputs();
                self.stage.emit_vertex(stream, &outputs);
            }
            Op::EndPrimitive | Op::EndStreamPrimitive => {
                let stream = self.stream(instruction)?;
                self.stage.end_primitive(stream);
            }
            Op::SetMeshOutputsEXT => self.set_counts(instruction, 2)?,
            Op::ReadClockKHR => {
                let time = self.resources.clock();
                self.define(instruction, Words::from_slice(&time))?;
            }
            // These may take pointers as values.
            Op::Select | Op::CompositeConstruct | Op::CompositeConstructReplicateEXT => {
                for &id in instruction.from(2) {
                    self.make_storable(id);
                }
                self.computation(instruction)?;
            }
            Op::CompositeInsert => {
                if let Some(object) = instruction.optional(2) {
                    self.make_storable(object);
                }
                self.computation(instruction)?;
            }
            _ => self.computation(instruction)?,
        }
        Ok(())
    }

    fn computation(&mut self, instruction: Instruction) -> Result<()> {
        if self.pointer_instruction(instruction)? {
            return Ok(());
        }
        if let Some(words) = alu::apply(self.module, instruction, &|id| self.operand(id))? {
            return self.define(instruction, words);
        }
        for family in [
            Self::image_instruction,
            Self::fragment_instruction,
            Self::atomic_instruction,
            Self::subgroup_instruction,
            Self::matrix_instruction,
        ] {
            if family(self, instruction)? {
                return Ok(());
            }
        }
        Err(unsupported!("the instruction Op{:?}", instruction.op))
    }

    fn extended(&mut self, instruction: Instruction) -> Result<()> {
        match self.module.instruction_sets.get(&instruction.word(2)?) {
            Some(InstructionSet::Glsl) => {}
            Some(InstructionSet::NonSemantic) => return Ok(()),
            None => return Err(malformed!("OpExtInst names no instruction set")),
        }
        let op = instruction.enumerant(3, Gl::from_u32)?;
        let context = Context {
            module: self.module,
            instruction,
            first: FIRST_EXTENDED_OPERAND,
            fetch: &|id| self.operand(id),
        };
        let words = match op {
            Gl::InterpolateAtCentroid | Gl::InterpolateAtSample | Gl::InterpolateAtOffset => {
                self.interpolate(instruction, op)?
            }
            // These return one part, and write the other through their second operand.
            Gl::Modf | Gl::Frexp => {
                let target = self.place(instruction.word(FIRST_EXTENDED_OPERAND + 1)?)?;
                let target_bits = self.module.number(target.ty)?.bits();
                let parts = if op == Gl::Frexp {
                    split::frexp(&context, target_bits)?
                } else {
                    split::modf(&context)?
                };
                self.store(&target, &parts.integer)?;
                parts.fraction
            }
            _ => alu::glsl::apply(&context, op)?,
        };
        self.define(instruction, words)
    }

    fn control_barrier(&mut self, instruction: Instruction) -> Result<()> {
        fence();
        let scope = self.module.constant_word(instruction.word(0)?)?;
        // A subgroup's lanes run together anyway.
        if scope != Scope::Subgroup as u32 {
            self.info.has_barrier = true;
            self.stage.barrier();
        }
        Ok(())
    }

    /// Hands the stage the instruction's first operands.
    pub(super) fn set_counts(&mut self, instruction: Instruction, operands: usize) -> Result<()> {
        let mut counts = Vec::new();
        for index in 0..operands {
            counts.push(self.scalar(instruction.word(index)?)?);
        }
        self.stage.set_counts(&counts);
        Ok(())
    }

    /// The vertex stream that a geometry shader's instruction names.
    fn stream(&self, instruction: Instruction) -> Result<u32> {
        match instruction.optional(0) {
            Some(id) => self.module.constant_word(id),
            None => Ok(0),
        }
    }
}
