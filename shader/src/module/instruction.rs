//! Splits words into instructions, with checked access to their operands.

use spirv::Op;

use super::Id;
use crate::error::{Result, malformed, unsupported};

#[derive(Clone, Copy)]
pub(crate) struct Instruction<'a> {
    pub op: Op,
    /// Every word after the opcode, so the result's type and ID come first if it has them.
    pub operands: &'a [u32],
}

pub(crate) struct LiteralString<'a> {
    pub text: String,
    /// The operands after it.
    pub rest: &'a [u32],
}

impl<'a> Instruction<'a> {
    pub fn word(&self, index: usize) -> Result<u32> {
        self.optional(index)
            .ok_or_else(|| malformed!("Op{:?} has too few operands", self.op))
    }

    pub fn optional(&self, index: usize) -> Option<u32> {
        self.operands.get(index).copied()
    }

    /// For an instruction whose result has a type.
    pub fn result_type(&self) -> Result<Id> {
        self.word(0)
    }

    /// For an instruction whose result has a type.
    pub fn result(&self) -> Result<Id> {
        self.word(1)
    }

    /// The operands from `index` on.
    pub fn from(&self, index: usize) -> &'a [u32] {
        self.operands.get(index..).unwrap_or_default()
    }

    pub fn enumerant<T>(&self, index: usize, decode: fn(u32) -> Option<T>) -> Result<T> {
        let word = self.word(index)?;
        decode(word).ok_or_else(|| unsupported!("the value {word} in Op{:?}", self.op))
    }

    pub fn string(&self, index: usize) -> Result<LiteralString<'a>> {
        let words = self.from(index);
        let bytes: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
        let length = bytes
            .iter()
            .position(|&byte| byte == 0)
            .ok_or_else(|| malformed!("a string has no end"))?;
        Ok(LiteralString {
            text: String::from_utf8_lossy(&bytes[..length]).into_owned(),
            rest: self.from(index + length / 4 + 1),
        })
    }
}

pub(crate) struct Instructions<'a> {
    code: &'a [u32],
    pub position: usize,
}

impl<'a> Instructions<'a> {
    pub fn new(code: &'a [u32], position: usize) -> Self {
        Instructions { code, position }
    }

    /// The next instruction, which must exist.
    pub fn expect(&mut self) -> Result<Instruction<'a>> {
        self.next()
            .unwrap_or_else(|| Err(malformed!("it ends inside a function")))
    }
}

impl<'a> Iterator for Instructions<'a> {
    type Item = Result<Instruction<'a>>;

    fn next(&mut self) -> Option<Self::Item> {
        let start = self.position;
        let first = *self.code.get(start)?;
        let word_count = first >> 16;
        let opcode = first & 0xffff;
        self.position += word_count as usize;
        let Some(operands) = self.code.get(start + 1..self.position) else {
            return Some(Err(malformed!(
                "the instruction at word {start} is empty or cut short"
            )));
        };
        let Some(op) = Op::from_u32(opcode) else {
            return Some(Err(unsupported!("the unknown opcode {opcode}")));
        };
        Some(Ok(Instruction { op, operands }))
    }
}
