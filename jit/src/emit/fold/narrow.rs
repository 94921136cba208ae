//! Drops the masks between operations on narrow integers. The low bits of a sum or a product depend
//! only on the low bits of its operands.

use crate::emit::Emitter;
use crate::ir::{Binary, Op, Value};

impl Emitter {
    /// The operand of a mask that keeps all the `wanted` bits.
    fn unmasked(&self, value: Value, wanted: u32) -> Option<Value> {
        let masked = self.split_constant(value, Binary::And)?;
        let mask = self.function.word_of(masked.constant)?;
        (mask & wanted == wanted).then_some(masked.rest)
    }

    pub(super) fn fold_masked_arithmetic(&mut self, value: Value, mask: u32) -> Option<Value> {
        let def = self.def(value);
        let Op::Binary(op @ (Binary::Add | Binary::Sub | Binary::Mul)) = def.op else {
            return None;
        };
        let [a, b] = [def.args[0], def.args[1]];
        let plain = [a, b].map(|operand| self.unmasked(operand, mask));
        if !matches!(mask, 0xff | 0xffff) || plain == [None; 2] {
            return None;
        }
        let result = self.binary(op, plain[0].unwrap_or(a), plain[1].unwrap_or(b));
        let mask = self.word(mask);
        Some(self.binary(Binary::And, result, mask))
    }
}
