//! Atomic operations on one uniform address, which must be aligned to the operands' size.

use super::memory::Ptr;
use super::values::{Scalar, U32};
use super::wide::U64;
use super::{effect, emit};
use crate::ir::{Atomic, Op, Type};

/// Keeps memory accesses from crossing this point, in the compiler and in the CPU. A store may
/// still be seen after a later load.
pub fn fence() {
    effect(Op::Fence, &[]);
}

/// A 64-bit operand travels as a pointer does.
fn packed(value: U64) -> Ptr {
    Ptr::from_words([value.low, value.high])
}

fn unpacked(value: Ptr) -> U64 {
    let [low, high] = value.to_words();
    U64 { low, high }
}

/// Each takes uniform operands, happens once however many lanes are active, and gives the old value.
impl Ptr {
    pub fn fetch_add(self, value: U32) -> U32 {
        let args = [self.value(), value.value()];
        U32::from_value(emit(Op::Atomic(Atomic::Add), Type::Word, &args))
    }

    pub fn compare_exchange(self, expected: U32, new: U32) -> U32 {
        let args = [self.value(), expected.value(), new.value()];
        U32::from_value(emit(Op::Atomic(Atomic::CompareExchange), Type::Word, &args))
    }

    pub fn fetch_add_wide(self, value: U64) -> U64 {
        let args = [self.value(), packed(value).value()];
        let old = emit(Op::Atomic(Atomic::Add), Type::Ptr, &args);
        unpacked(Ptr::from_value(old))
    }

    pub fn compare_exchange_wide(self, expected: U64, new: U64) -> U64 {
        let args = [self.value(), packed(expected).value(), packed(new).value()];
        let old = emit(Op::Atomic(Atomic::CompareExchange), Type::Ptr, &args);
        unpacked(Ptr::from_value(old))
    }
}
