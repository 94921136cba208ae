//! Takes apart the sum of an aligned word and a small constant, such as an invocation's index.
//!
//! The two have no bit in common, so a mask or a shift applies to each by itself. What differs
//! between lanes then stays a constant, or vanishes.

use super::binary::Split;
use crate::emit::Emitter;
use crate::emit::bounds::low_bits;
use crate::ir::{Binary, Compare, Value};

/// Larger shifts pick fields out of words, and are left as they are.
const MAX_ELEMENT_SHIFT: u32 = 4;

impl Emitter {
    fn split_aligned(&self, sum: Value) -> Option<Split> {
        let sum = self.split_constant(sum, Binary::Add)?;
        let room = low_bits(self.def(sum.rest).zeros);
        (self.def(sum.constant).max <= room).then_some(sum)
    }

    /// `op` is `And` or `ShrU`, and `operand` is a uniform constant.
    pub(super) fn fold_aligned(&mut self, op: Binary, sum: Value, operand: Value) -> Option<Value> {
        let sum = self.split_aligned(sum)?;
        let high = self.binary(op, sum.rest, operand);
        let low = self.binary(op, sum.constant, operand);
        Some(self.binary(Binary::Add, high, low))
    }

    /// An index that is a byte offset shifted down, times its stride, is that offset rounded down.
    pub(super) fn fold_scaled_quotient(&mut self, quotient: Value, factor: u32) -> Option<Value> {
        let shift = self.split_constant(quotient, Binary::ShrU);
        let shift = shift.or_else(|| self.split_constant(quotient, Binary::ShrS))?;
        let count = self.function.word_of(shift.constant)?;
        if count > factor.trailing_zeros().min(MAX_ELEMENT_SHIFT) {
            return None;
        }
        let high_bits = self.word(u32::MAX << count);
        let rounded = self.binary(Binary::And, shift.rest, high_bits);
        let factor = self.word(factor >> count);
        Some(self.binary(Binary::Mul, rounded, factor))
    }

    /// Rounding down leaves a constant that is round already, so neighbours still look it.
    pub(super) fn fold_rounded_sum(&mut self, sum: Value, high_bits: u32) -> Option<Value> {
        let count = high_bits.trailing_zeros();
        let sum = self.split_constant(sum, Binary::Add)?;
        if count > MAX_ELEMENT_SHIFT
            || high_bits != u32::MAX << count
            || u32::from(self.def(sum.constant).zeros) < count
        {
            return None;
        }
        let high_bits = self.word(high_bits);
        let rounded = self.binary(Binary::And, sum.rest, high_bits);
        Some(self.binary(Binary::Add, rounded, sum.constant))
    }

    /// The small constant cannot carry the sum past a bound that is aligned too.
    pub(super) fn fold_aligned_below(&mut self, sum: Value, bound: Value) -> Option<Value> {
        let sum = self.split_aligned(sum)?;
        let room = low_bits(self.def(bound).zeros);
        let is_irrelevant = self.def(sum.constant).max <= room;
        is_irrelevant.then(|| self.compare(Compare::LtU, sum.rest, bound))
    }
}
