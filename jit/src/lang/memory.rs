//! Pointers, memory access and calls to Rust.
//!
//! Only the accesses in `transfer` check bounds and respect inactive lanes. These touch all 16
//! lanes whenever any is active, so their addresses must be valid in every lane.

use super::control::active_lanes;
use super::values::{Bool, Scalar, U32, scalar};
use super::{effect, emit, with};
use crate::ir::{Helper, Lanes, Op, Operands, Place, Type, Value, WORD_BYTES};

scalar!(/** An address that all active lanes share. */ Ptr: Ptr);

/// What a load may assume of its memory.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Access {
    /// It may change, or be readable only where the load stands.
    Ordered,
    /// It is constant and readable while the routine runs, so loads are shared and hoisted.
    Invariant,
}

impl Access {
    fn at(self, displacement: usize) -> Place {
        Place {
            displacement: displacement as i32,
            invariant: self == Access::Invariant,
        }
    }
}

/// The most operands or results that a helper may have.
const MAX_HELPER_VALUES: usize = 32;

/// The pointer that the routine was started with.
pub fn argument() -> Ptr {
    Ptr(emit(Op::Argument, Type::Ptr, &[]))
}

/// Reserves memory in the routine's frame, aligned to 64 bytes and holding whatever was there
/// before.
pub fn scratch(bytes: u32) -> Ptr {
    Ptr(with(|builder| builder.out.new_scratch(bytes)))
}

/// Calls `helper` and returns the first `results` values that it leaves.
pub fn call(helper: Helper, context: Ptr, operands: &[U32], results: usize) -> Vec<U32> {
    assert!(operands.len().max(results) <= MAX_HELPER_VALUES);
    let area_bytes = (MAX_HELPER_VALUES * size_of::<Lanes>()) as u32;
    let offset = with(|builder| builder.call_area(area_bytes));
    let area = Ptr(emit(Op::Scratch(offset), Type::Ptr, &[]));
    for (index, &operand) in operands.iter().enumerate() {
        area.store_vector(index * size_of::<Lanes>(), operand);
    }
    let active = active_lanes().bits();
    let args = [context.0, area.0, active.value()];
    effect(Op::Call(helper as usize), &args);
    (0..results)
        .map(|index| area.load_vector(index * size_of::<Lanes>(), Access::Ordered))
        .collect()
}

pub(super) fn word(op: Op, args: &[Value]) -> U32 {
    U32::from_value(emit(op, Type::Word, args))
}

/// The words of a gather or a read.
pub(super) fn parts(whole: U32, count: usize) -> Vec<U32> {
    (0..count as u8)
        .map(|index| word(Op::Part(index), &[whole.value()]))
        .collect()
}

impl Ptr {
    /// The address must stay valid for as long as the routine is used.
    pub fn constant<T>(address: *const T) -> Ptr {
        let address = address.expose_provenance();
        Ptr(emit(Op::ConstPtr(address), Type::Ptr, &[]))
    }

    pub fn null() -> Ptr {
        Ptr::constant(std::ptr::null::<u8>())
    }

    /// Joins the low and the high word of a uniform address.
    pub fn from_words(words: [U32; 2]) -> Ptr {
        Ptr(emit(Op::MakePtr, Type::Ptr, &words.map(U32::value)))
    }

    pub fn to_words(self) -> [U32; 2] {
        let low = word(Op::PtrLow, &[self.0]);
        let high = word(Op::PtrHigh, &[self.0]);
        [low, high]
    }

    /// Advances by a uniform, unsigned number of bytes.
    pub fn offset(self, bytes: impl Into<U32>) -> Ptr {
        Ptr(emit(Op::PtrAdd, Type::Ptr, &[self.0, bytes.into().value()]))
    }

    pub fn load(self, at: usize, access: Access) -> U32 {
        word(Op::Load(access.at(at)), &[self.0])
    }

    pub fn load_ptr(self, at: usize, access: Access) -> Ptr {
        Ptr(emit(Op::Load(access.at(at)), Type::Ptr, &[self.0]))
    }

    /// Stores a uniform word.
    pub fn store(self, at: usize, value: U32) {
        let place = Access::Ordered.at(at);
        effect(Op::Store(place, WORD_BYTES as u8), &[self.0, value.value()]);
    }

    /// Loads 16 consecutive words.
    pub fn load_vector(self, at: usize, access: Access) -> U32 {
        word(Op::LoadVector(access.at(at)), &[self.0])
    }

    pub fn store_vector(self, at: usize, value: U32) {
        let place = Access::Ordered.at(at);
        effect(Op::StoreVector(place), &[self.0, value.value()]);
    }

    /// Loads four consecutive words into each quad, from the quad's own pointer.
    pub fn load_quads(quads: [Ptr; 4], at: usize, access: Access) -> U32 {
        word(Op::LoadQuads(access.at(at)), &quads.map(Ptr::value))
    }

    /// Merges the lanes of `mask` into memory, one quad after another. The other words may be read
    /// and rewritten.
    pub fn store_quads(quads: [Ptr; 4], at: usize, value: U32, mask: Bool) {
        let [first, second, third, fourth] = quads.map(Ptr::value);
        let args = [first, second, third, fourth, value.value(), mask.value()];
        effect(Op::StoreQuads(Access::Ordered.at(at)), &args);
    }

    /// Loads up to four consecutive words in each lane. Asking for three reads four.
    pub fn gather(self, offsets: U32, at: usize, words: usize, access: Access) -> Vec<U32> {
        let op = Op::Gather(access.at(at), words as u8);
        let whole = word(op, &[self.0, offsets.value()]);
        parts(whole, words)
    }

    /// Stores 1, 2, 4, 8, 12 or 16 bytes of `words` in each lane, in lane order.
    pub fn scatter(self, offsets: U32, at: usize, bytes: u32, words: &[U32]) {
        let mut args = Operands::from_iter([self.0, offsets.value()]);
        args.extend(words.iter().map(|word| word.value()));
        effect(Op::Scatter(Access::Ordered.at(at), bytes as u8), &args);
    }
}
