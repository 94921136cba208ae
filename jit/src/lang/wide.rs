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

/// The counts that move bits within a word, into the next word, and past it. Of the last two, one is
/// too large to leave any bit, unless both are zero and so move the same bits.
fn shift_counts(count: U32) -> [U32; 3] {
    let count = count & (u64::BITS - 1);
    [count, U32::from(u32::BITS) - count, count - u32::BITS]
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
        let [within, across, past] = shift_counts(count);
        let moved = self.low.shift_out_right(across) | self.low.shift_out_left(past);
        U64 {
            low: self.low.shift_out_left(within),
            high: self.high.shift_out_left(within) | moved,
        }
    }
}

impl Shr<U32> for U64 {
    type Output = U64;

    fn shr(self, count: U32) -> U64 {
        let [within, across, past] = shift_counts(count);
        let moved = self.high.shift_out_left(across) | self.high.shift_out_right(past);
        U64 {
            low: self.low.shift_out_right(within) | moved,
            high: self.high.shift_out_right(within),
        }
    }
}
