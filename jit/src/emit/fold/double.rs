//! Constant doubles, and words that are split only to be joined again.

use crate::emit::Emitter;
use crate::eval::double;
use crate::ir::{Double, Op, Type, Value};

impl Emitter {
    pub(super) fn fold_join(&self, low: Value, high: Value) -> Option<Value> {
        let low = self.def(low);
        let high = self.def(high);
        let is_split = low.op == Op::LowWord && high.op == Op::HighWord && low.args == high.args;
        is_split.then(|| low.args[0])
    }

    /// The low word has the index zero.
    pub(super) fn joined_word(&self, wide: Value, index: usize) -> Option<Value> {
        let def = self.def(wide);
        (def.op == Op::Join).then(|| def.args[index])
    }

    pub(super) fn fold_double(&mut self, op: Double, args: &[Value]) -> Option<Value> {
        let mut operands = [0; 3];
        for (operand, &arg) in operands.iter_mut().zip(args) {
            *operand = self.constant_operand(arg)?;
        }
        let result = double::apply(op, operands);
        if op.result_type() != Type::Wide {
            return Some(self.constant(op.result_type(), result as u32));
        }
        let low = self.word(result as u32);
        let high = self.word((result >> u32::BITS) as u32);
        Some(self.emit(Op::Join, Type::Wide, &[low, high]))
    }

    fn constant_operand(&self, value: Value) -> Option<u64> {
        if self.def(value).ty != Type::Wide {
            return self.function.word_of(value).map(u64::from);
        }
        let low = self.function.word_of(self.joined_word(value, 0)?)?;
        let high = self.function.word_of(self.joined_word(value, 1)?)?;
        Some(double::join(low, high))
    }
}
