//! Constants and their specialisation.

use half::f16;
use spirv::{Decoration, Op};

use super::instruction::Instruction;
use super::types::{Kind, Number};
use super::{Id, Module};
use crate::environment::{DESCRIPTOR_BYTES, HEAP_SAMPLER_BYTES};
use crate::error::{Error, MAX_GROWTH, Result, malformed};

pub(crate) struct Constant {
    pub ty: Id,
    /// Followed by `Constant::SLACK` zeros, because generated code reads tables in whole vectors.
    padded: Box<[u32]>,
}

impl Constant {
    const SLACK: usize = 4;

    fn new(ty: Id, mut words: Vec<u32>) -> Constant {
        words.extend([0; Self::SLACK]);
        Constant {
            ty,
            padded: words.into(),
        }
    }

    pub fn words(&self) -> &[u32] {
        &self.padded[..self.padded.len() - Self::SLACK]
    }
}

/// What decides the values of specialisation constants.
#[derive(Clone, Copy)]
pub(crate) struct Specialisation<'a> {
    /// Each constant's ID and bytes.
    pub values: &'a [(u32, &'a [u8])],
    /// Computes an `OpSpecConstantOp` from the constants before it.
    pub fold: fn(&Module, Instruction) -> Result<Vec<u32>>,
}

impl Specialisation<'_> {
    /// Replaces a constant's words if the application gave it a value. Missing bytes are zero.
    fn apply(&self, constant_id: u32, words: &mut [u32]) {
        let Some((_, given)) = self.values.iter().find(|(id, _)| *id == constant_id) else {
            return;
        };
        let bytes: &mut [u8] = bytemuck::cast_slice_mut(words);
        for (index, byte) in bytes.iter_mut().enumerate() {
            *byte = given.get(index).copied().unwrap_or(0);
        }
    }
}

impl Module {
    pub fn is_constant(&self, id: Id) -> bool {
        self.constants.contains_key(&id)
    }

    pub fn constant(&self, id: Id) -> Result<&Constant> {
        self.constants
            .get(&id)
            .ok_or_else(|| malformed!("%{id} is not a constant"))
    }

    /// The first word of a constant.
    pub fn constant_word(&self, id: Id) -> Result<u32> {
        match self.constant(id)?.words().first() {
            Some(&word) => Ok(word),
            None => Err(malformed!("%{id} is not a number")),
        }
    }

    /// Returns whether the instruction declared a constant.
    pub(super) fn declare_constant(
        &mut self,
        instruction: Instruction,
        specialisation: Specialisation,
    ) -> Result<bool> {
        let mut words: Vec<u32> = match instruction.op {
            Op::ConstantTrue | Op::SpecConstantTrue => vec![1],
            Op::ConstantFalse | Op::SpecConstantFalse => vec![0],
            Op::Constant | Op::SpecConstant => instruction.from(2).to_vec(),
            Op::ConstantNull | Op::Undef => {
                let ty = self.ty(instruction.result_type()?)?;
                vec![0; ty.value_words()?]
            }
            Op::ConstantComposite | Op::SpecConstantComposite => self.join_parts(instruction)?,
            Op::ConstantCompositeReplicateEXT | Op::SpecConstantCompositeReplicateEXT => {
                let count = self.ty(instruction.result_type()?)?.value_words()?;
                let part = self.constant(instruction.word(2)?)?.words();
                part.iter().copied().cycle().take(count).collect()
            }
            Op::ConstantSizeOfEXT => {
                let mut words = vec![match self.ty(instruction.word(2)?)?.kind {
                    Kind::Sampler => HEAP_SAMPLER_BYTES,
                    _ => DESCRIPTOR_BYTES,
                }];
                words.resize(self.ty(instruction.result_type()?)?.value_words()?, 0);
                words
            }
            Op::SpecConstantOp => (specialisation.fold)(self, instruction)?,
            _ => return Ok(false),
        };
        let ty = instruction.result_type()?;
        let id = instruction.result()?;
        if let Some(constant_id) = self.decorations.of(id).get(Decoration::SpecId) {
            specialisation.apply(constant_id, &mut words);
        }
        let is_literal = matches!(instruction.op, Op::Constant | Op::SpecConstant);
        if is_literal && self.ty(ty)?.number == Some(Number::Float(16)) {
            for word in &mut words {
                *word = f16::from_bits(*word as u16).to_f32().to_bits();
            }
        }
        self.define_constant(id, ty, words)?;
        Ok(true)
    }

    fn join_parts(&self, instruction: Instruction) -> Result<Vec<u32>> {
        let ty = self.ty(instruction.result_type()?)?;
        // One word too many is enough to show a mismatch, and bounds the work.
        let limit = ty.value_words()? + 1;
        let mut words = Vec::new();
        for &id in instruction.from(2) {
            let part = self.constant(id)?.words();
            let room = limit - words.len();
            words.extend(part.iter().take(room));
        }
        Ok(words.repeat(ty.copies_of_parts()))
    }

    fn define_constant(&mut self, id: Id, type_id: Id, mut words: Vec<u32>) -> Result<()> {
        let ty = self.ty(type_id)?;
        if words.len() != ty.words as usize {
            return Err(malformed!("constant %{id} does not match its type"));
        }
        // A narrow literal may be sign-extended, but narrow values are kept zero-extended.
        if let Some(Number::Int {
            bits: bits @ ..32, ..
        }) = ty.number
        {
            for word in &mut words {
                *word &= (1 << bits) - 1;
            }
        }
        self.constant_words += words.len();
        if self.constant_words > MAX_GROWTH {
            return Err(Error::TooLarge("the words in all constants", MAX_GROWTH));
        }
        self.constants.insert(id, Constant::new(type_id, words));
        Ok(())
    }
}
