//! Arrays of words, of which each lane has its own.

use super::memory::Ptr;
use super::values::{Bool, Scalar, U32};
use super::{effect, emit, with};
use crate::ir::{ArrayId, Op, Type};

/// The compiler keeps it in registers or in the frame, according to how it is indexed. One made
/// inside a loop starts afresh in each iteration. An index beyond its end names its last word.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Array(ArrayId);

impl Array {
    /// Reading a word before it is set gives an unspecified value.
    pub fn new(length: u32) -> Array {
        let id = with(|builder| {
            let lengths = &mut builder.out.function.array_lengths;
            lengths.push(length.max(1));
            ArrayId(lengths.len() as u32 - 1)
        });
        effect(Op::NewArray(id), &[]);
        Array(id)
    }

    fn clamped(self, index: U32) -> U32 {
        let length = with(|builder| builder.out.function.array_lengths[self.0.index()]);
        index.min(length - 1)
    }

    pub fn get(self, index: U32) -> U32 {
        let args = [self.clamped(index).value()];
        U32::from_value(emit(Op::GetElement(self.0), Type::Word, &args))
    }

    /// Sets a word in the active lanes where `condition` holds.
    pub fn set(self, index: U32, value: U32, condition: Bool) {
        let args = [
            self.clamped(index).value(),
            value.value(),
            condition.value(),
        ];
        effect(Op::SetElement(self.0), &args);
    }

    /// Where all lanes' words at a uniform index lie, as one vector. Those of the next index follow.
    pub fn address(self, index: U32) -> Ptr {
        let args = [self.clamped(index).value()];
        Ptr::from_value(emit(Op::ElementAddress(self.0), Type::Ptr, &args))
    }
}
