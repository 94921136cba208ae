//! Integers of any width.

use std::ops::{Add, BitAnd, BitOr, BitXor, Mul, Sub};

use scoria_jit::math::{self, U64};
use scoria_jit::{Bool, I32, U32};
use smallvec::smallvec;

use crate::alu::Words;

/// An integer, zero-extended to 64 bits. The upper word of a narrow one is a constant and costs nothing.
#[derive(Clone, Copy)]
pub(crate) struct Int {
    pub value: U64,
    pub bits: u32,
}

pub(crate) struct Division {
    pub quotient: Int,
    pub remainder: Int,
}

impl Int {
    pub fn from_words(bits: u32, words: &[U32]) -> Int {
        let low = words[0];
        let high = words.get(1).copied().unwrap_or(U32::from(0));
        Int {
            value: U64 { low, high },
            bits,
        }
    }

    pub fn to_words(self) -> Words {
        if self.is_wide() {
            smallvec![self.value.low, self.value.high]
        } else {
            smallvec![self.value.low]
        }
    }

    pub fn word(word: U32) -> Int {
        Int {
            value: U64::zero_extend(word),
            bits: 32,
        }
    }

    pub fn wide(value: U64) -> Int {
        Int { value, bits: 64 }
    }

    /// The low `bits` bits of a constant.
    pub fn constant(bits: u32, constant: u64) -> Int {
        Int::wide(U64::from(constant)).resize(bits, false)
    }

    pub fn largest_signed(bits: u32) -> Int {
        Int::constant(bits, (1 << (bits - 1)) - 1)
    }

    pub fn is_wide(self) -> bool {
        self.bits == 64
    }

    /// Cuts a word down to this integer's width.
    pub fn with_word(self, word: U32) -> Int {
        let mask = u32::MAX >> 32_u32.saturating_sub(self.bits);
        Int {
            value: U64::zero_extend(word & mask),
            ..self
        }
    }

    /// A constant of this integer's width.
    pub fn with_constant(self, constant: u64) -> Int {
        Int::constant(self.bits, constant)
    }

    /// The low word, sign-extended if the integer is narrower.
    pub fn signed(self) -> I32 {
        self.value.low.signed_field(0, self.bits.min(32))
    }

    pub fn resize(self, bits: u32, signed: bool) -> Int {
        if bits == self.bits {
            return self;
        }
        let resized = Int { bits, ..self };
        match (resized.is_wide(), signed) {
            (true, true) => Int::wide(U64::sign_extend(self.signed().unsigned())),
            (true, false) => resized,
            (false, true) => resized.with_word(self.signed().unsigned()),
            (false, false) => resized.with_word(self.value.low),
        }
    }

    /// An integer of this width, from whichever computation suits it.
    pub fn by_width(self, narrow: impl FnOnce() -> U32, wide: impl FnOnce() -> U64) -> Int {
        if self.is_wide() {
            Int::wide(wide())
        } else {
            self.with_word(narrow())
        }
    }

    pub fn bitwise(self, other: Int, combine: impl Fn(U32, U32) -> U32) -> Int {
        let low = combine(self.value.low, other.value.low);
        if self.is_wide() {
            let high = combine(self.value.high, other.value.high);
            Int::wide(U64 { low, high })
        } else {
            self.with_word(low)
        }
    }

    pub fn select(condition: Bool, yes: Int, no: Int) -> Int {
        Int {
            value: U64::select(condition, yes.value, no.value),
            ..yes
        }
    }

    pub fn equals(self, other: Int) -> Bool {
        self.value.eq(other.value)
    }

    pub fn less(self, other: Int, signed: bool) -> Bool {
        match (self.is_wide(), signed) {
            (true, true) => self.value.lt_signed(other.value),
            (true, false) => self.value.lt_unsigned(other.value),
            (false, true) => self.signed().lt(other.signed()),
            (false, false) => self.value.low.lt(other.value.low),
        }
    }

    pub fn is_negative(self) -> Bool {
        self.less(self.with_constant(0), true)
    }

    pub fn min(self, other: Int, signed: bool) -> Int {
        if self.is_wide() {
            Int::select(self.less(other, signed), self, other)
        } else if signed {
            self.with_word(self.signed().min(other.signed()).unsigned())
        } else {
            self.with_word(self.value.low.min(other.value.low))
        }
    }

    pub fn max(self, other: Int, signed: bool) -> Int {
        if self.is_wide() {
            Int::wide(U64::select(
                self.less(other, signed),
                other.value,
                self.value,
            ))
        } else if signed {
            self.with_word(self.signed().max(other.signed()).unsigned())
        } else {
            self.with_word(self.value.low.max(other.value.low))
        }
    }

    pub fn divide(self, divisor: Int, signed: bool) -> Division {
        if self.is_wide() {
            let (quotient, remainder) = if signed {
                math::divide_wide_signed(self.value, divisor.value)
            } else {
                math::divide_wide_unsigned(self.value, divisor.value)
            };
            return Division {
                quotient: Int::wide(quotient),
                remainder: Int::wide(remainder),
            };
        }
        let (quotient, remainder) = if self.bits < 32 {
            let widened = |int: Int| int.resize(32, signed).signed();
            let quotient = math::narrow_quotient(widened(self), widened(divisor)).unsigned();
            (quotient, self.value.low - quotient * divisor.value.low)
        } else if signed {
            let (quotient, remainder) = math::divide_signed(self.signed(), divisor.signed());
            (quotient.unsigned(), remainder.unsigned())
        } else {
            math::divide_unsigned(self.value.low, divisor.value.low)
        };
        Division {
            quotient: self.with_word(quotient),
            remainder: self.with_word(remainder),
        }
    }

    /// The upper half of the product.
    pub fn mul_high(self, other: Int, signed: bool) -> Int {
        let unsigned = match self.bits {
            64 => Int::wide(math::mul_high_wide(self.value, other.value)),
            32 => self.with_word(self.value.low.mul_high(other.value.low)),
            bits => self.with_word((self.value.low * other.value.low) >> bits),
        };
        // Read as unsigned, a negative factor is 2^bits too large, which adds the other factor to the upper half.
        let excess = |sign: Int, factor: Int| {
            Int::select(sign.is_negative() & signed, factor, self.with_constant(0))
        };
        unsigned - excess(self, other) - excess(other, self)
    }
}

macro_rules! integer_operators {
    ($($trait:ident $method:ident),*) => {$(
        impl $trait for Int {
            type Output = Int;

            fn $method(self, other: Int) -> Int {
                self.by_width(|| self.value.low.$method(other.value.low), || self.value.$method(other.value))
            }
        }
    )*};
}
integer_operators!(Add add, Sub sub, Mul mul);

macro_rules! bitwise_operators {
    ($($trait:ident $method:ident),*) => {$(
        impl $trait for Int {
            type Output = Int;

            fn $method(self, other: Int) -> Int {
                self.bitwise(other, |a, b| a.$method(b))
            }
        }
    )*};
}
bitwise_operators!(BitAnd bitand, BitOr bitor, BitXor bitxor);
