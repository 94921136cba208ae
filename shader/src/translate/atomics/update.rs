//! What each atomic instruction makes of the value in memory.

use scoria_jit::U32;
use spirv::Op;

use crate::alu::Words;
use crate::alu::numbers::{Float, Int};

/// One lane's part in an atomic instruction, or that of all lanes.
#[derive(Clone)]
pub(super) struct Update {
    pub op: Op,
    /// One word or two, like the value in memory.
    pub value: Words,
    /// Only an exchange that compares has one.
    pub comparator: Words,
}

impl Update {
    fn bits(&self) -> u32 {
        u32::BITS * self.value.len() as u32
    }

    pub fn words(&self) -> Words {
        self.value.iter().chain(&self.comparator).copied().collect()
    }

    /// The same instruction, with operands in the order of `words`.
    pub fn with_words(&self, words: &[U32]) -> Update {
        let (value, comparator) = words.split_at(self.value.len());
        Update {
            op: self.op,
            value: value.into(),
            comparator: comparator.into(),
        }
    }

    /// What it adds, if it is an integer addition of any kind.
    pub fn addend(&self) -> Option<Int> {
        let value = Int::from_words(self.bits(), &self.value);
        match self.op {
            Op::AtomicIAdd => Some(value),
            Op::AtomicISub => Some(value.with_constant(0) - value),
            Op::AtomicIIncrement => Some(value.with_constant(1)),
            Op::AtomicIDecrement => Some(value.with_constant(u64::MAX)),
            Op::AtomicLoad => Some(value.with_constant(0)),
            _ => None,
        }
    }

    pub fn apply(&self, old_words: &[U32]) -> Words {
        let bits = self.bits();
        let old = Int::from_words(bits, old_words);
        if let Some(addend) = self.addend() {
            return (old + addend).to_words();
        }
        let value = Int::from_words(bits, &self.value);
        let floats = |combine: fn(Float, Float) -> Float| {
            let old = Float::from_words(bits, old_words);
            combine(old, Float::from_words(bits, &self.value)).to_words(bits)
        };
        let new = match self.op {
            Op::AtomicFAddEXT => return floats(|a, b| a + b),
            Op::AtomicFMinEXT => return floats(Float::min_number),
            Op::AtomicFMaxEXT => return floats(Float::max_number),
            Op::AtomicCompareExchange => {
                let matches = old.equals(Int::from_words(bits, &self.comparator));
                Int::select(matches, value, old)
            }
            Op::AtomicSMin => old.min(value, true),
            Op::AtomicSMax => old.max(value, true),
            Op::AtomicUMin => old.min(value, false),
            Op::AtomicUMax => old.max(value, false),
            Op::AtomicAnd => old & value,
            Op::AtomicOr => old | value,
            Op::AtomicXor => old ^ value,
            _ => value,
        };
        new.to_words()
    }
}
