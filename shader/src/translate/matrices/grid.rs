//! Moves a cooperative matrix to and from memory, where it lies as 16 lines: rows or columns.

use scoria_jit::U32;

use crate::alu::numbers::Int;
use crate::alu::{Words, bitcast, from_bits, to_bits};
use crate::error::Result;
use crate::module::types::{MATRIX_SIDE, Number, Type};
use crate::translate::Translator;
use crate::translate::layout::Piece;
use crate::translate::memory::Memory;

const WORD: Number = Number::Int {
    bits: 32,
    signed: false,
};

pub(super) struct Grid {
    start: Memory,
    /// Between lines, in the elements of the array that holds them.
    stride: U32,
    element_bytes: u32,
    component: Number,
    /// What the memory is accessed as. In a workgroup's, each number of the array has a word to
    /// itself, so components of another type are packed into those.
    stored: Number,
    stored_bytes: u32,
    is_row_major: bool,
}

/// What the array that holds a matrix is made of.
pub(super) struct Element {
    number: Number,
    words: u32,
}

impl Element {
    pub fn of(ty: &Type) -> Result<Element> {
        Ok(Element {
            number: ty.number()?,
            words: ty.words,
        })
    }

    pub fn scalar(number: Number) -> Element {
        let words = number.words() as u32;
        Element { number, words }
    }
}

impl Grid {
    pub fn new(
        start: Memory,
        element: Element,
        stride: U32,
        component: Number,
        is_row_major: bool,
    ) -> Result<Grid> {
        let number = element.number;
        let number = if number.words() == 1 { number } else { WORD };
        let is_packed = start.space.has_declared_layout();
        let bytes_of = |number: Number| if is_packed { number.bits() / 8 } else { 4 };
        let stored = if is_packed { component } else { number };
        Ok(Grid {
            // All lanes must agree, and saying so makes the addresses constant steps.
            start: Memory::at(start.space, start.offset.extract(0)),
            stride: stride.extract(0),
            element_bytes: element.words * bytes_of(number),
            component,
            stored,
            stored_bytes: bytes_of(stored),
            is_row_major,
        })
    }

    /// Gives `take` each column as soon as it is loaded.
    pub fn load(&self, translator: &mut Translator, mut take: impl FnMut(U32)) {
        if self.is_row_major {
            for piece in self.row_pieces(translator) {
                let numbers = translator.load_pieces(&[piece]);
                for column in bitcast(&numbers, self.stored, self.component) {
                    take(column);
                }
            }
            return;
        }
        for column in 0..MATRIX_SIDE {
            let pieces = self.column_pieces(translator, column);
            let numbers = translator.load_pieces(&pieces);
            take(self.own_component(&numbers));
        }
    }

    pub fn store(&self, translator: &mut Translator, columns: &[U32]) -> Result<()> {
        let space = self.start.space;
        if self.is_row_major {
            let pieces = self.row_pieces(translator);
            let numbers = bitcast(columns, self.component, self.stored);
            return translator.store_in(space, &pieces, &numbers);
        }
        for (index, &column) in (0..).zip(columns) {
            let pieces = self.column_pieces(translator, index);
            translator.store_in(space, &pieces, &self.own_numbers(column))?;
        }
        Ok(())
    }

    fn line(&self, index: U32) -> Memory {
        let elements = Int::word(index * self.stride);
        self.start.advanced(elements, self.element_bytes)
    }

    /// Each lane has a line.
    fn row_pieces(&self, translator: &Translator) -> Vec<Piece> {
        let count = MATRIX_SIDE * self.component.bits() / self.stored.bits();
        translator.pieces_in_row(Some(self.stored), count, self.line(U32::lane_index()))
    }

    /// Each lane has the numbers of one line that its component lies in.
    fn column_pieces(&self, translator: &Translator, column: u32) -> Vec<Piece> {
        let component_bits = self.component.bits();
        let first = U32::per_lane(|lane| lane * component_bits / self.stored.bits());
        let line = self.line(U32::from(column));
        let memory = line.advanced(Int::word(first), self.stored_bytes);
        let count = component_bits.div_ceil(self.stored.bits());
        translator.pieces_in_row(Some(self.stored), count, memory)
    }

    /// How many lanes have their components in the same stored number.
    fn sharing_lanes(&self) -> u32 {
        self.stored.bits().div_ceil(self.component.bits())
    }

    fn own_component(&self, numbers: &[U32]) -> U32 {
        let sharing = self.sharing_lanes();
        if sharing == 1 {
            return bitcast(numbers, self.stored, self.component)[0];
        }
        let bits = self.component.bits();
        let shift = U32::per_lane(|lane| lane % sharing * bits);
        let own = to_bits(numbers[0], self.stored) >> shift;
        from_bits(own.field(0, bits), self.component)
    }

    /// Lanes that share a number all give the whole of it.
    fn own_numbers(&self, column: U32) -> Words {
        let sharing = self.sharing_lanes() as u8;
        let neighbour = |index: u8| {
            let sources = [0, 1, 2, 3].map(|lane| lane - lane % sharing + index);
            column.quad_swizzle(sources)
        };
        let components: Words = (0..sharing).map(neighbour).collect();
        bitcast(&components, self.component, self.stored)
    }
}
