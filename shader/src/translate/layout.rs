//! Where the parts of a value lie in memory. Decorations decide that in external memory; elsewhere words are packed.

use scoria_jit::U32;
use spirv::Decoration;

use super::Translator;
use super::memory::{Memory, Space};
use crate::alu::numbers::Int;
use crate::error::{Result, malformed};
use crate::module::Id;
use crate::module::types::{Kind, Type};

const MAX_PIECE_WORDS: u32 = 4;

/// Neighbouring words that one access moves.
pub(super) struct Piece {
    pub memory: Memory,
    pub bytes: u32,
}

impl Piece {
    pub fn words(&self) -> usize {
        self.bytes.div_ceil(4) as usize
    }
}

/// The bytes in memory for each word of a value. Only external memory holds narrow numbers at their own size.
fn stored_bytes(ty: &Type, space: Space) -> u32 {
    match ty.number {
        Some(number) if space.is_external() => number.bits().min(32) / 8,
        _ => 4,
    }
}

/// How many members a value is moved as, or `None` if its words are all neighbours.
fn separate_members(ty: &Type, memory: Memory) -> Option<u32> {
    match &ty.kind {
        Kind::Struct(members) => Some(members.len() as u32),
        Kind::Matrix { count, .. } => Some(*count),
        Kind::Array { count, .. } => Some(count.unwrap_or(0)),
        Kind::Vector { count, .. } => {
            let is_narrow = stored_bytes(ty, memory.space) < 4;
            (is_narrow || memory.matrix.in_row_major_column).then_some(*count)
        }
        _ => None,
    }
}

fn add_neighbouring_words(ty: &Type, memory: Memory, pieces: &mut Vec<Piece>) {
    let word_stride = memory.space.word_bytes().unwrap_or(4);
    let piece_words = match memory.space {
        // Other lanes' words lie between.
        Space::Private { .. } => 1,
        _ => MAX_PIECE_WORDS,
    };
    for first in (0..ty.words).step_by(piece_words as usize) {
        let words = (ty.words - first).min(piece_words);
        pieces.push(Piece {
            memory: memory.plus(first * word_stride),
            bytes: words * stored_bytes(ty, memory.space),
        });
    }
}

impl Translator<'_> {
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
        let offset = match memory.space.word_bytes() {
            Some(bytes) => first_word.wrapping_mul(bytes),
            None => decorated.get(Decoration::Offset).unwrap_or(0),
        };
        let mut member = memory.plus(offset);
        member.matrix.stride = decorated.get(Decoration::MatrixStride).unwrap_or(0);
        member.matrix.row_major = decorated.has(Decoration::RowMajor) && memory.space.is_external();
        Ok(member)
    }

    /// The bytes between the elements of a vector, a matrix or an array.
    fn stride_in(&self, composite: Id, element: Id, memory: Memory) -> Result<u32> {
        let element_words = self.module.ty(element)?.words;
        if let Some(bytes) = memory.space.word_bytes() {
            return Ok(element_words.wrapping_mul(bytes));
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
            add_neighbouring_words(ty, memory, pieces);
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
