//! 64-bit integers as pairs of words.

use std::ops::{Add, Mul, Neg, Shl, Shr, Sub};

use crate::{Bool, U32};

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
            high: (low.signed() >> 31).unsigned(),
        }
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
        self.high.lt(other.high) | (self.high.eq(other.high) & self.low.lt(other.low))
    }

    pub fn lt_signed(self, other: U64) -> Bool {
        self.high.signed().lt(other.high.signed())
            | (self.high.eq(other.high) & self.low.lt(other.low))
    }

    pub fn shift_right_signed(self, count: U32) -> U64 {
        let sign = (self.high.signed() >> 31).unsigned();
        let shifted = U64 {
            low: self.low ^ sign,
            high: self.high ^ sign,
        } >> count;
        U64 {
            low: shifted.low ^ sign,
            high: shifted.high ^ sign,
        }
    }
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
        U64 {
            low,
            high: self.high + other.high + low.lt(other.low).then_word(1),
        }
    }
}

impl Sub for U64 {
    type Output = U64;

    fn sub(self, other: U64) -> U64 {
        U64 {
            low: self.low - other.low,
            high: self.high - other.high - self.low.lt(other.low).then_word(1),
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
        let low = self.low << count;
        let high = (self.high << count) | ((self.low >> 1) >> !count);
        U64::select(
            (count & 32).eq(0),
            U64 { low, high },
            U64 {
                low: U32::from(0),
                high: low,
            },
        )
    }
}

impl Shr<U32> for U64 {
    type Output = U64;

    fn shr(self, count: U32) -> U64 {
        let high = self.high >> count;
        let low = (self.low >> count) | ((self.high << 1) << !count);
        U64::select(
            (count & 32).eq(0),
            U64 { low, high },
            U64::zero_extend(high),
        )
    }
}
