//! Constants and their specialisation. Expressions are folded by the same code that translates them in functions.

use scoria_jit::{U32, build};
use spirv::{Decoration, Op};

use super::instruction::Instruction;
use super::types::Number;
use super::{Constant, Id, Module};
use crate::alu::{self, Operand};
use crate::error::{Error, MAX_GROWTH, Result, malformed, unsupported};

impl Module {
    pub fn constant(&self, id: Id) -> Result<&Constant> {
        self.constants
            .get(&id)
            .ok_or_else(|| malformed!("%{id} is not a constant"))
    }

    /// The first word of a constant.
    pub fn constant_word(&self, id: Id) -> Result<u32> {
        self.constant(id)?
            .words()
            .first()
            .copied()
            .ok_or_else(|| malformed!("%{id} is not a number"))
    }

    pub fn constant_operand(&self, id: Id) -> Result<Operand> {
        let constant = self.constant(id)?;
        Ok(Operand {
            ty: constant.ty,
            words: constant
                .words()
                .iter()
                .map(|&word| U32::from(word))
                .collect(),
        })
    }

    /// Returns whether the instruction declared a constant.
    pub(super) fn declare_constant(
        &mut self,
        instruction: Instruction,
        specialisation: &[(u32, &[u8])],
    ) -> Result<bool> {
        let mut words: Vec<u32> = match instruction.op {
            Op::ConstantTrue | Op::SpecConstantTrue => vec![1],
            Op::ConstantFalse | Op::SpecConstantFalse => vec![0],
            Op::Constant | Op::SpecConstant => instruction.from(2).to_vec(),
            Op::ConstantNull | Op::Undef => vec![0; self.ty(instruction.word(0)?)?.value_words()?],
            Op::ConstantComposite | Op::SpecConstantComposite => {
                let limit = self.ty(instruction.word(0)?)?.value_words()?;
                let parts: Vec<&Constant> = instruction
                    .from(2)
                    .iter()
                    .map(|&id| self.constant(id))
                    .collect::<Result<_>>()?;
                parts
                    .iter()
                    .flat_map(|part| part.words())
                    .copied()
                    .take(limit + 1)
                    .collect()
            }
            Op::SpecConstantOp => self.fold(instruction)?,
            _ => return Ok(false),
        };
        let ty = instruction.word(0)?;
        let id = instruction.word(1)?;
        let constant_id = self.decorations.of(id).get(Decoration::SpecId);
        if let Some((_, bytes)) = specialisation
            .iter()
            .find(|entry| Some(entry.0) == constant_id)
        {
            let byte = |index: usize| bytes.get(index).copied().unwrap_or(0);
            words = (0..words.len())
                .map(|word| u32::from_ne_bytes([0, 1, 2, 3].map(|index| byte(4 * word + index))))
                .collect();
        }
        if let Some(number @ (Number::Int { bits: ..32, .. } | Number::Float(16))) =
            self.ty(ty)?.number
        {
            for word in words.iter_mut() {
                *word &= (1 << number.bits()) - 1;
            }
        }
        if words.len() != self.ty(ty)?.words as usize {
            return Err(malformed!("constant %{id} does not match its type"));
        }
        self.constant_words += words.len();
        if self.constant_words > MAX_GROWTH {
            return Err(Error::TooLarge("the words in all constants", MAX_GROWTH));
        }
        words.extend([0; Constant::SLACK]);
        self.constants.insert(
            id,
            Constant {
                ty,
                padded: words.into(),
            },
        );
        Ok(true)
    }

    fn fold(&self, instruction: Instruction) -> Result<Vec<u32>> {
        let op = instruction.enumerant(2, Op::from_u32)?;
        let operands: Vec<u32> = instruction.operands[..2]
            .iter()
            .chain(instruction.from(3))
            .copied()
            .collect();
        let fold = || {
            let words = alu::apply(
                self,
                Instruction {
                    op,
                    operands: &operands,
                },
                &|id| self.constant_operand(id),
            )?;
            let folded =
                words.and_then(|words| words.iter().map(|word| word.as_constant()).collect());
            folded.ok_or_else(|| unsupported!("Op{op:?} in a specialisation constant"))
        };
        build(fold).1
    }
}
