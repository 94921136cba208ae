//! Takes apart the sum of an aligned word and a small constant, such as an invocation's index.
//!
//! The two have no bit in common, so a mask or a shift applies to each by itself. What differs
//! between lanes then stays a constant, or vanishes.

use super::binary::Split;
use crate::emit::Emitter;
use crate::emit::bounds::low_bits;
use crate::ir::{Binary, Compare, Value};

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

    /// The small constant cannot carry the sum past a bound that is aligned too.
    pub(super) fn fold_aligned_below(&mut self, sum: Value, bound: Value) -> Option<Value> {
        let sum = self.split_aligned(sum)?;
        let room = low_bits(self.def(bound).zeros);
        let is_irrelevant = self.def(sum.constant).max <= room;
        is_irrelevant.then(|| self.compare(Compare::LtU, sum.rest, bound))
    }
}
