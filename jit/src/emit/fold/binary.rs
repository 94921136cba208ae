//! The identities of binary operations.

use super::{FLOAT_ONE, NEGATIVE_ZERO};
use crate::emit::Emitter;
use crate::emit::bounds::{low_bits, smear};
use crate::ir::{Binary, Op, Type, Value};

/// The operands of `rest op constant`.
#[derive(Clone, Copy)]
pub(super) struct Split {
    pub rest: Value,
    pub constant: Value,
}

impl Emitter {
    pub(super) fn fold_binary(
        &mut self,
        op: Binary,
        ty: Type,
        a: Value,
        b: Value,
    ) -> Option<Value> {
        use Binary as B;
        // Constants go last and older values first, so that both orders get the same number.
        let rank = |value: Value| (self.is_constant(value), value);
        if op.commutes() && rank(a) > rank(b) {
            return Some(self.binary(op, b, a));
        }
        if let Some(word) = self.function.word_of(b)
            && let Some(simpler) = self.fold_with_word(op, ty, a, b, word)
        {
            return Some(simpler);
        }
        let b_is_constant = self.is_constant(b);
        match op {
            B::And | B::Or | B::MinS | B::MaxS | B::MinU | B::MaxU if a == b => Some(a),
            B::Sub | B::Xor | B::AndNot if a == b => Some(self.constant(ty, 0)),
            B::Sub if b_is_constant => {
                let zero = self.word(0);
                let negated = self.binary(B::Sub, zero, b);
                Some(self.binary(B::Add, a, negated))
            }
            B::Add | B::And | B::Or | B::Xor | B::Mul
                if b_is_constant && self.split_constant(a, op).is_some() =>
            {
                let inner = self.split_constant(a, op)?;
                let combined = self.binary(op, inner.constant, b);
                Some(self.binary(op, inner.rest, combined))
            }
            B::Add if !b_is_constant => self
                .add_constant_last(a, b)
                .or_else(|| self.add_constant_last(b, a)),
            B::Mul | B::Shl if b_is_constant && !self.varies(b) => self.distribute(op, a, b),
            B::And if !b_is_constant => self.fold_and(a, b),
            B::AndNot => self.fold_and_not(a, b),
            _ => None,
        }
    }

    /// Identities in which `b` is the uniform constant `word`.
    fn fold_with_word(
        &mut self,
        op: Binary,
        ty: Type,
        a: Value,
        b: Value,
        word: u32,
    ) -> Option<Value> {
        use Binary as B;
        let max = self.def(a).max;
        let simpler = match (op, word) {
            (B::Add | B::Sub | B::Or | B::Xor | B::AndNot | B::MaxU, 0) => a,
            (B::Shl | B::ShrU | B::ShrS, 0 | u32::BITS) => a,
            (B::ShlOut | B::ShrOut, u32::BITS..) => self.word(0),
            (B::ShlOut, _) => self.binary(B::Shl, a, b),
            (B::ShrOut, _) => self.binary(B::ShrU, a, b),
            (B::Mul, 1) | (B::FMul | B::FDiv, FLOAT_ONE) | (B::FSub, 0) => a,
            (B::FAdd, _) if word != NEGATIVE_ZERO => self.fold_float_sum(a, b, word)?,
            (B::Mul | B::And | B::MulHigh, 0) | (B::Or, u32::MAX) => b,
            (B::And, _) if smear(max) & !low_bits(self.def(a).zeros) & !word == 0 => a,
            (B::And, _) if smear(max) & !low_bits(self.def(a).zeros) & word == 0 => {
                self.constant(ty, 0)
            }
            (B::MinU, _) if max <= word => a,
            (B::ShrU, 1..u32::BITS) if max >> word == 0 => self.word(0),
            (B::AndNot, _) => {
                let complement = self.constant(ty, !word);
                self.binary(B::And, a, complement)
            }
            (B::Mul, _) if word.is_power_of_two() => {
                let count = self.word(word.trailing_zeros());
                self.binary(B::Shl, a, count)
            }
            (B::MulHigh, 1) => self.word(0),
            (B::MulHigh, _) if word.is_power_of_two() => {
                let count = self.word(u32::BITS - word.trailing_zeros());
                self.binary(B::ShrU, a, count)
            }
            (B::FDiv, _) if has_exact_reciprocal(word) => {
                let reciprocal = 1.0 / f32::from_bits(word);
                let reciprocal = self.word(reciprocal.to_bits());
                self.binary(B::FMul, a, reciprocal)
            }
            (B::Shl, 1..u32::BITS) => self.fold_scaled_quotient(a, 1 << word)?,
            (B::Mul, _) => self.fold_scaled_quotient(a, word)?,
            (B::And, _) => self
                .fold_aligned(op, a, b)
                .or_else(|| self.fold_rounded_sum(a, word))
                .or_else(|| self.fold_masked_arithmetic(a, word))?,
            (B::ShrU, _) => self.fold_aligned(op, a, b)?,
            _ => return None,
        };
        Some(simpler)
    }

    /// Adding zero only turns −0 into +0, and adding `constant`, which is not −0, never gives −0 either.
    fn fold_float_sum(&mut self, sum: Value, constant: Value, word: u32) -> Option<Value> {
        let inner = self.split_constant(sum, Binary::FAdd)?;
        match (self.function.word_of(inner.constant)?, word) {
            (0, _) => Some(self.binary(Binary::FAdd, inner.rest, constant)),
            (NEGATIVE_ZERO, _) => None,
            (_, 0) => Some(sum),
            _ => None,
        }
    }

    /// `x` for `x + 0`, which differs from it at most in the sign of a zero.
    pub(super) fn without_added_zero(&self, value: Value) -> Option<Value> {
        let sum = self.split_constant(value, Binary::FAdd)?;
        (self.function.word_of(sum.constant) == Some(0)).then_some(sum.rest)
    }

    fn fold_and(&mut self, a: Value, b: Value) -> Option<Value> {
        if let Some(not_b) = self.function.complement_of(b) {
            return Some(self.binary(Binary::AndNot, a, not_b));
        }
        let not_a = self.function.complement_of(a)?;
        Some(self.binary(Binary::AndNot, b, not_a))
    }

    fn fold_and_not(&mut self, a: Value, b: Value) -> Option<Value> {
        if let Some(not_b) = self.function.complement_of(b) {
            return Some(self.binary(Binary::And, a, not_b));
        }
        match self.function.word_of(a)? {
            0 => Some(a),
            u32::MAX => Some(self.not(b)),
            _ => None,
        }
    }

    /// Rewrites `(x + constant) + y` as `(x + y) + constant` for uniform x and y. Addresses then
    /// show as a uniform part plus constant lanes, from which contiguous access is plain to see.
    fn add_constant_last(&mut self, sum: Value, other: Value) -> Option<Value> {
        let sum = self.split_uniform_sum(sum)?;
        let plus_zero = Split {
            rest: other,
            constant: self.word(0),
        };
        let other = self.split_constant(other, Binary::Add).unwrap_or(plus_zero);
        if self.varies(other.rest) {
            return None;
        }
        let uniform = self.binary(Binary::Add, sum.rest, other.rest);
        let constant = self.binary(Binary::Add, sum.constant, other.constant);
        Some(self.binary(Binary::Add, uniform, constant))
    }

    /// Rewrites `(x + constant) op scale` as `(x op scale) + (constant op scale)` for uniform x,
    /// which keeps an address in the form that `add_constant_last` gives it.
    fn distribute(&mut self, op: Binary, sum: Value, scale: Value) -> Option<Value> {
        let sum = self.split_uniform_sum(sum)?;
        let uniform = self.binary(op, sum.rest, scale);
        let constant = self.binary(op, sum.constant, scale);
        Some(self.binary(Binary::Add, uniform, constant))
    }

    pub(super) fn split_constant(&self, value: Value, op: Binary) -> Option<Split> {
        let def = self.def(value);
        if def.op != Op::Binary(op) || !self.is_constant(def.args[1]) {
            return None;
        }
        Some(Split {
            rest: def.args[0],
            constant: def.args[1],
        })
    }

    /// Splits the sum of a uniform value and a constant, whose lanes may differ.
    fn split_uniform_sum(&self, value: Value) -> Option<Split> {
        let sum = self.split_constant(value, Binary::Add)?;
        (!self.varies(sum.rest)).then_some(sum)
    }
}

/// Whether a float is ± a power of two that is well inside the normal range, as its reciprocal is.
fn has_exact_reciprocal(bits: u32) -> bool {
    const FRACTION_BITS: u32 = f32::MANTISSA_DIGITS - 1;
    let fraction = bits & ((1 << FRACTION_BITS) - 1);
    let biased_exponent = (bits >> FRACTION_BITS) as u8;
    fraction == 0 && (2..253).contains(&biased_exponent)
}
