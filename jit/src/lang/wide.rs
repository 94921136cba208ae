//! 64-bit integers as pairs of words.

use std::ops::{Add, Mul, Neg, Shl, Shr, Sub};

use super::values::{Bool, U32};
use crate::eval::double::join;

/// A 64-bit integer in each lane. Arithmetic wraps, and shifts use the low six bits of the count.
#[derive(Clone, Copy, Debug)]
pub struct U64 {
    pub low: U32,
    pub high: U32,
}

impl U64 {
    pub fn zero_extend(low: U32) -> U64 {
        U64 {
            low,
            high: U32::from(0),
        }
    }

    pub fn sign_extend(low: U32) -> U64 {
        U64 {
            low,
            high: sign_mask(low),
        }
    }

    pub fn as_constant(self) -> Option<u64> {
        Some(join(self.low.as_constant()?, self.high.as_constant()?))
    }

    pub fn select(condition: Bool, yes: U64, no: U64) -> U64 {
        U64 {
            low: condition.select(yes.low, no.low),
            high: condition.select(yes.high, no.high),
        }
    }

    pub fn eq(self, other: U64) -> Bool {
        self.low.eq(other.low) & self.high.eq(other.high)
    }

    pub fn lt_unsigned(self, other: U64) -> Bool {
        self.high.lt(other.high) | self.lt_by_low_word(other)
    }

    pub fn lt_signed(self, other: U64) -> Bool {
        self.high.signed().lt(other.high.signed()) | self.lt_by_low_word(other)
    }

    fn lt_by_low_word(self, other: U64) -> Bool {
        self.high.eq(other.high) & self.low.lt(other.low)
    }

    pub fn shift_right_signed(self, count: U32) -> U64 {
        // Complementing a negative number before and after the shift brings in ones.
        let sign = sign_mask(self.high);
        let shifted = self.xor_each_word(sign) >> count;
        shifted.xor_each_word(sign)
    }

    fn xor_each_word(self, mask: U32) -> U64 {
        U64 {
            low: self.low ^ mask,
            high: self.high ^ mask,
        }
    }
}

/// All ones where the sign bit is set, and zero elsewhere.
fn sign_mask(word: U32) -> U32 {
    (word.signed() >> 31).unsigned()
}

/// Whether a 64-bit shift is by less than a whole word.
fn is_short_shift(count: U32) -> Bool {
    (count & u32::BITS).eq(0)
}

impl From<u64> for U64 {
    fn from(value: u64) -> U64 {
        U64 {
            low: U32::from(value as u32),
            high: U32::from((value >> 32) as u32),
        }
    }
}

impl Add for U64 {
    type Output = U64;

    fn add(self, other: U64) -> U64 {
        let low = self.low + other.low;
        let high = self.high + other.high;
        let carry = low.lt(other.low).then_word(1);
        U64 {
            low,
            high: high + carry,
        }
    }
}

impl Sub for U64 {
    type Output = U64;

    fn sub(self, other: U64) -> U64 {
        let low = self.low - other.low;
        let high = self.high - other.high;
        let borrow = self.low.lt(other.low).then_word(1);
        U64 {
            low,
            high: high - borrow,
        }
    }
}

impl Neg for U64 {
    type Output = U64;

    fn neg(self) -> U64 {
        U64::from(0) - self
    }
}

impl Mul for U64 {
    type Output = U64;

    fn mul(self, other: U64) -> U64 {
        let high = self.low.mul_high(other.low) + self.low * other.high + self.high * other.low;
        U64 {
            low: self.low * other.low,
            high,
        }
    }
}

impl Shl<U32> for U64 {
    type Output = U64;

    fn shl(self, count: U32) -> U64 {
        if let Some(count @ 1..32) = count.as_constant() {
            let low = self.low << count;
            let high = (self.high << count) | (self.low >> (u32::BITS - count));
            return U64 { low, high };
        }
        let low = self.low << count;
        // Two shifts make one by `32 - count`, which a single one cannot for a count of zero.
        let high = (self.high << count) | ((self.low >> 1) >> !count);
        let is_short = is_short_shift(count);
        let long = U64 {
            low: U32::from(0),
            high: low,
        };
        U64::select(is_short, U64 { low, high }, long)
    }
}

impl Shr<U32> for U64 {
    type Output = U64;

    fn shr(self, count: U32) -> U64 {
        if let Some(count @ 1..32) = count.as_constant() {
            let low = (self.low >> count) | (self.high << (u32::BITS - count));
            let high = self.high >> count;
            return U64 { low, high };
        }
        let high = self.high >> count;
        // Two shifts make one by `32 - count`, as in `shl`.
        let low = (self.low >> count) | ((self.high << 1) << !count);
        let is_short = is_short_shift(count);
        let long = U64::zero_extend(high);
        U64::select(is_short, U64 { low, high }, long)
    }
}
