//! Where the parts of a value lie in memory. Decorations decide that in buffers and blocks; elsewhere words are packed.

use scoria_jit::U32;
use spirv::Decoration;

use super::Translator;
use super::memory::Memory;
use crate::alu::numbers::Int;
use crate::alu::{Words, from_bits, repack, to_bits};
use crate::error::{Result, malformed};
use crate::module::Id;
use crate::module::types::{Kind, Number, Type};

/// The sizes that one access can move, largest first.
const PIECE_BYTES: [u32; 6] = [16, 12, 8, 4, 2, 1];

/// Neighbouring words of a value, which one access moves.
pub(super) struct Piece {
    pub memory: Memory,
    pub bytes: u32,
    /// A variable pointer has none.
    number: Option<Number>,
}

impl Piece {
    /// Only a declared layout holds narrow numbers at their own size.
    fn bits_of_each_word(&self) -> u32 {
        match self.number {
            Some(number) if self.memory.space.has_declared_layout() => number.bits().min(u32::BITS),
            _ => u32::BITS,
        }
    }

    /// How many of the value's words it has.
    pub fn words(&self) -> usize {
        (u8::BITS * self.bytes / self.bits_of_each_word()) as usize
    }

    /// The value's words, from those that were loaded.
    pub fn decode(&self, loaded: &[U32]) -> Words {
        let mut words = repack(loaded, u32::BITS, self.bits_of_each_word());
        words.truncate(self.words());
        for word in &mut words {
            *word = match self.number {
                Some(number) if self.memory.space.has_declared_layout() => from_bits(*word, number),
                Some(Number::Float(16)) => word.as_float().known_half().bits(),
                _ => *word,
            };
        }
        words
    }

    /// The inverse of `decode`.
    pub fn encode(&self, words: &[U32]) -> Words {
        let encode = |&word: &U32| match self.number {
            Some(number) if self.memory.space.has_declared_layout() => to_bits(word, number),
            Some(Number::Float(16)) => word.as_float().round_to_half().bits(),
            _ => word,
        };
        let encoded: Words = words.iter().map(encode).collect();
        repack(&encoded, self.bits_of_each_word(), u32::BITS)
    }
}

/// How many members a value is moved as, or `None` if its words are all neighbours.
fn separate_members(ty: &Type, memory: Memory) -> Option<u32> {
    match &ty.kind {
        Kind::Struct(members) => Some(members.len() as u32),
        Kind::Matrix { count, .. } => Some(*count),
        Kind::Array { count, .. } => Some(count.unwrap_or(0)),
        Kind::Vector { count, .. } => memory.matrix.in_row_major_column.then_some(*count),
        _ => None,
    }
}

impl Translator<'_> {
    /// The pieces of `count` words of numbers that lie in a row.
    pub(super) fn pieces_in_row(
        &self,
        number: Option<Number>,
        count: u32,
        memory: Memory,
    ) -> Vec<Piece> {
        let whole = Piece {
            memory,
            bytes: 0,
            number,
        };
        let total = count * whole.bits_of_each_word() / u8::BITS;
        // A read of three words takes four.
        let has_slack = self.has_slack(memory.space);
        let mut pieces = Vec::new();
        let mut start = 0;
        for bytes in PIECE_BYTES {
            while total - start >= bytes && (has_slack || bytes != 12) {
                pieces.push(Piece {
                    memory: memory.plus(start),
                    bytes,
                    number,
                });
                start += bytes;
            }
        }
        pieces
    }

    pub(super) fn memory_member(
        &self,
        composite: Id,
        memory: Memory,
        index: Int,
    ) -> Result<Memory> {
        let ty = self.module.ty(composite)?;
        let Some(elements) = ty.elements() else {
            return self.struct_member(composite, memory, index);
        };
        let stride = self.stride_in(composite, elements.ty, memory)?;
        let mut element = memory.advanced(index, stride);
        element.matrix.in_row_major_column =
            memory.matrix.row_major && matches!(ty.kind, Kind::Matrix { .. });
        Ok(element)
    }

    fn struct_member(&self, structure: Id, memory: Memory, index: Int) -> Result<Memory> {
        let Some(index) = index.value.low.as_constant() else {
            return Err(malformed!("a struct is indexed with a variable"));
        };
        let decorated = self.module.decorations.of_member(structure, index as usize);
        let first_word = self.module.member(structure, index)?.first_word;
        let offset = if memory.space.has_declared_layout() {
            self.module.member_offset(decorated)
        } else {
            first_word.wrapping_mul(4)
        };
        let mut member = memory.plus(offset);
        member.matrix.stride = decorated.get(Decoration::MatrixStride).unwrap_or(0);
        member.matrix.row_major =
            decorated.has(Decoration::RowMajor) && memory.space.has_declared_layout();
        Ok(member)
    }

    /// The bytes between the elements of a vector, a matrix or an array.
    fn stride_in(&self, composite: Id, element: Id, memory: Memory) -> Result<u32> {
        let element_words = self.module.ty(element)?.words;
        if !memory.space.has_declared_layout() {
            return Ok(element_words.wrapping_mul(4));
        }
        let ty = self.module.ty(composite)?;
        Ok(match ty.kind {
            Kind::Vector { .. } if memory.matrix.in_row_major_column => memory.matrix.stride,
            Kind::Matrix { .. } if !memory.matrix.row_major => memory.matrix.stride,
            Kind::Vector { .. } | Kind::Matrix { .. } => ty.number()?.bits() / 8,
            _ => {
                let packed = element_words.wrapping_mul(4);
                self.module.array_stride(composite).unwrap_or(packed)
            }
        })
    }

    /// The pieces of a value, in the order of its words.
    pub(super) fn pieces(&mut self, ty: Id, memory: Memory) -> Result<Vec<Piece>> {
        let mut pieces = Vec::new();
        self.add_pieces(ty, memory, &mut pieces)?;
        Ok(pieces)
    }

    fn add_pieces(&mut self, id: Id, memory: Memory, pieces: &mut Vec<Piece>) -> Result<()> {
        let ty = self.module.ty(id)?;
        self.check_growth(1)?;
        if ty.words == 0 {
            return Ok(());
        }
        let Some(count) = separate_members(ty, memory) else {
            pieces.extend(self.pieces_in_row(ty.number, ty.words, memory));
            return Ok(());
        };
        for index in 0..count {
            let member = self.memory_member(id, memory, Int::word(U32::from(index)))?;
            let member_type = self.module.member(id, index)?.ty;
            self.add_pieces(member_type, member, pieces)?;
        }
        Ok(())
    }
}
