//! Atomic instructions.

mod lanes;
mod update;

use scoria_jit::{Bool, U32, active_lanes, fence};
use spirv::Op;

use super::Translator;
use super::memory::{Memory, Space};
use super::pointers::Pointer;
use crate::alu::Words;
use crate::error::{Result, malformed};
use crate::module::instruction::Instruction;
pub(super) use lanes::Desk;
use lanes::Request;
use update::Update;

/// Where an atomic instruction has its operands.
struct Positions {
    pointer: usize,
    value: Option<usize>,
    comparator: Option<usize>,
}

impl Positions {
    /// Gives `None` if the instruction is of another kind.
    fn of(op: Op) -> Option<Positions> {
        let mut positions = Positions {
            pointer: 2,
            value: None,
            comparator: None,
        };
        match op {
            Op::AtomicLoad | Op::AtomicIIncrement | Op::AtomicIDecrement => {}
            Op::AtomicStore => {
                positions.pointer = 0;
                positions.value = Some(3);
            }
            Op::AtomicCompareExchange => {
                positions.value = Some(6);
                positions.comparator = Some(7);
            }
            Op::AtomicExchange
            | Op::AtomicIAdd
            | Op::AtomicISub
            | Op::AtomicSMin
            | Op::AtomicUMin
            | Op::AtomicSMax
            | Op::AtomicUMax
            | Op::AtomicAnd
            | Op::AtomicOr
            | Op::AtomicXor
            | Op::AtomicFAddEXT
            | Op::AtomicFMinEXT
            | Op::AtomicFMaxEXT => positions.value = Some(5),
            _ => return None,
        }
        Some(positions)
    }
}

impl Translator<'_> {
    /// Returns whether the instruction was an atomic one.
    pub(super) fn atomic_instruction(&mut self, instruction: Instruction) -> Result<bool> {
        let op = instruction.op;
        let Some(positions) = Positions::of(op) else {
            return Ok(false);
        };
        let ty = match (op, positions.value) {
            (Op::AtomicStore, Some(value)) => self.type_of(instruction.word(value)?)?,
            _ => instruction.result_type()?,
        };
        let place = self.place_as(instruction.word(positions.pointer)?, ty)?;
        let memory = match place.pointer {
            Pointer::Memory(memory) if takes_atomics(memory.space) => memory,
            _ => return Err(malformed!("Op{op:?} needs a pointer to shared memory")),
        };
        let number = self.module.number(place.ty)?;
        if number.bits() < u32::BITS || self.module.ty(place.ty)?.words as usize != number.words() {
            return Err(malformed!("Op{op:?} needs a number of 32 or 64 bits"));
        }
        let mut update = Update {
            op,
            value: Words::from_elem(U32::from(0), number.words()),
            comparator: Words::new(),
        };
        if let Some(position) = positions.value {
            update.value = self.atomic_operand(instruction, position, number.words())?;
        }
        if let Some(position) = positions.comparator {
            update.comparator = self.atomic_operand(instruction, position, number.words())?;
        }

        let wants_result =
            op != Op::AtomicStore && !self.module.unused_results.contains(&instruction.result()?);
        let is_external = memory.space.is_external();
        self.info.has_shared_atomics |= is_external;
        fence();
        let old = if op == Op::AtomicLoad && number.words() == 1 {
            self.load_memory(place.ty, memory)?
        } else if is_external && op != Op::AtomicLoad {
            self.unless_helper(|this| this.update_memory(memory, &update, wants_result))
        } else {
            self.update_memory(memory, &update, wants_result)
        };
        fence();
        if op != Op::AtomicStore {
            self.define(instruction, old)?;
        }
        Ok(true)
    }

    fn atomic_operand(
        &self,
        instruction: Instruction,
        position: usize,
        size: usize,
    ) -> Result<Words> {
        let words = self.operand(instruction.word(position)?)?.words;
        if words.len() != size {
            return Err(malformed!(
                "an operand of Op{:?} does not match its pointer",
                instruction.op
            ));
        }
        Ok(words)
    }

    /// Returns the old value. One that is not aligned is left alone, and reads as zero.
    fn update_memory(&mut self, memory: Memory, update: &Update, wants_result: bool) -> Words {
        let bytes = 4 * update.value.len() as u32;
        let is_external = memory.space.is_external();
        let is_exclusive = if is_external {
            self.stage.runs_alone()
        } else {
            Bool::from(true)
        };
        let desk = self.atomic_desk;
        self.with_view(memory.space, |view| {
            let base = view.buffer.base;
            let offsets = view.offset(memory.offset);
            let mut busy = active_lanes() & offsets.lt(view.limit(bytes));
            if is_external {
                let [base_low, _] = base.to_words();
                let misalignment = (base_low & (bytes - 1)) + (offsets & (bytes - 1));
                busy = busy & (misalignment & (bytes - 1)).eq(0);
            }
            let request = Request {
                desk,
                base,
                offsets,
                busy,
                update,
                is_exclusive,
                wants_result,
            };
            request.serve()
        })
    }
}

fn takes_atomics(space: Space) -> bool {
    !matches!(
        space,
        Space::Table { .. } | Space::PushConstants | Space::Heap(_)
    )
}
