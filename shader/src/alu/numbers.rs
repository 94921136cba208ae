//! Integers and floats of any width, with the arithmetic that instructions are written in.

use std::ops::{Add, Div, Mul, Neg, Sub};

use scoria_jit::math::{self, U64};
use scoria_jit::{Bool, F32, I32, U32};
use smallvec::smallvec;

use super::Words;
use super::wide::{self, Wide};

/// An integer, zero-extended to 64 bits. The upper word of a narrow one is a constant and costs nothing.
#[derive(Clone, Copy)]
pub(crate) struct Int {
    pub value: U64,
    pub bits: u32,
}

impl Int {
    pub fn from_words(bits: u32, words: &[U32]) -> Int {
        Int {
            value: U64 {
                low: words[0],
                high: words.get(1).copied().unwrap_or(U32::from(0)),
            },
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

    pub fn is_wide(self) -> bool {
        self.bits == 64
    }

    /// Cuts a word down to this integer's width.
    pub fn with_word(self, word: U32) -> Int {
        Int {
            value: U64::zero_extend(word & (u32::MAX >> 32_u32.saturating_sub(self.bits))),
            ..self
        }
    }

    pub fn with_constant(self, constant: u64) -> Int {
        Int {
            value: U64::from(constant),
            bits: 64,
        }
        .resize(self.bits, false)
    }

    /// The low word, sign-extended if the integer is narrower.
    pub fn signed(self) -> I32 {
        self.value.low.signed_field(0, self.bits.min(32))
    }

    pub fn resize(self, bits: u32, signed: bool) -> Int {
        let resized = Int { bits, ..self };
        match (bits, signed) {
            _ if bits == self.bits => self,
            (64, true) => Int {
                value: U64::sign_extend(self.signed().unsigned()),
                bits,
            },
            (64, false) => resized,
            (_, true) => resized.with_word(self.signed().unsigned()),
            (_, false) => resized.with_word(self.value.low),
        }
    }

    pub fn by_width(self, narrow: impl FnOnce() -> U32, wide: impl FnOnce() -> U64) -> Int {
        if self.is_wide() {
            Int {
                value: wide(),
                ..self
            }
        } else {
            self.with_word(narrow())
        }
    }

    pub fn bitwise(self, other: Int, combine: impl Fn(U32, U32) -> U32) -> Int {
        let low = combine(self.value.low, other.value.low);
        self.by_width(
            || low,
            || U64 {
                low,
                high: combine(self.value.high, other.value.high),
            },
        )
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
        self.by_width(
            || {
                if signed {
                    self.signed().min(other.signed()).unsigned()
                } else {
                    self.value.low.min(other.value.low)
                }
            },
            || Int::select(self.less(other, signed), self, other).value,
        )
    }

    pub fn max(self, other: Int, signed: bool) -> Int {
        self.by_width(
            || {
                if signed {
                    self.signed().max(other.signed()).unsigned()
                } else {
                    self.value.low.max(other.value.low)
                }
            },
            || Int::select(self.less(other, signed), other, self).value,
        )
    }

    /// The quotient and the remainder.
    pub fn divide(self, divisor: Int, signed: bool) -> (Int, Int) {
        if self.is_wide() {
            let op = if signed {
                Wide::DivideSigned
            } else {
                Wide::DivideUnsigned
            };
            let quotient = Int {
                value: wide::call(op, &[self.value, divisor.value]),
                ..self
            };
            return (quotient, self - quotient * divisor);
        }
        let (quotient, remainder) = if signed {
            let (quotient, remainder) = math::divide_signed(self.signed(), divisor.signed());
            (quotient.unsigned(), remainder.unsigned())
        } else {
            math::divide_unsigned(self.value.low, divisor.value.low)
        };
        (self.with_word(quotient), self.with_word(remainder))
    }

    /// The upper half of the product.
    pub fn mul_high(self, other: Int, signed: bool) -> Int {
        let unsigned = match self.bits {
            64 => Int {
                value: wide::call(Wide::MulHigh, &[self.value, other.value]),
                ..self
            },
            32 => self.with_word(self.value.low.mul_high(other.value.low)),
            bits => self.with_word((self.value.low * other.value.low) >> bits),
        };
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

/// Halves are computed as singles and rounded once for each instruction.
#[derive(Clone, Copy)]
pub(crate) enum Float {
    Single(F32),
    Double(U64),
}

impl From<f32> for Float {
    fn from(value: f32) -> Float {
        Float::Single(F32::from(value))
    }
}

impl Float {
    pub fn from_words(bits: u32, words: &[U32]) -> Float {
        match *words {
            [low, high] => Float::Double(U64 { low, high }),
            _ if bits == 16 => Float::Single(words[0].half_to_float()),
            _ => Float::Single(words[0].as_float()),
        }
    }

    pub fn to_words(self, bits: u32) -> Words {
        match (self, bits) {
            (_, 64) => Int {
                value: self.double(),
                bits,
            }
            .to_words(),
            (Float::Double(value), 16) => smallvec![wide::call(Wide::ToHalf, &[value]).low],
            (_, 16) => smallvec![self.single().to_half()],
            _ => smallvec![self.single().bits()],
        }
    }

    pub fn single(self) -> F32 {
        match self {
            Float::Single(value) => value,
            Float::Double(value) => wide::call(Wide::ToSingle, &[value]).low.as_float(),
        }
    }

    pub fn double(self) -> U64 {
        match self {
            Float::Single(value) => wide::call(Wide::FromSingle, &[U64::zero_extend(value.bits())]),
            Float::Double(value) => value,
        }
    }

    /// Computes in double precision if any operand has it.
    pub fn compute<const N: usize>(
        operands: [Float; N],
        double: Wide,
        single: impl FnOnce([F32; N]) -> F32,
    ) -> Float {
        if operands
            .iter()
            .any(|operand| matches!(operand, Float::Double(_)))
        {
            Float::Double(wide::call(double, &operands.map(Float::double)))
        } else {
            Float::Single(single(operands.map(Float::single)))
        }
    }

    fn test(self, other: Float, double: Wide, single: fn(F32, F32) -> Bool) -> Bool {
        match (self, other) {
            (Float::Single(a), Float::Single(b)) => single(a, b),
            _ => wide::call(double, &[self.double(), other.double()])
                .low
                .ne(0),
        }
    }

    pub fn equals(self, other: Float) -> Bool {
        self.test(other, Wide::Equal, F32::eq)
    }

    pub fn less(self, other: Float) -> Bool {
        self.test(other, Wide::Less, F32::lt)
    }

    pub fn at_most(self, other: Float) -> Bool {
        self.test(other, Wide::AtMost, F32::le)
    }

    pub fn unordered(self, other: Float) -> Bool {
        self.test(other, Wide::Unordered, F32::unordered)
    }

    pub fn select(condition: Bool, yes: Float, no: Float) -> Float {
        match (yes, no) {
            (Float::Single(yes), Float::Single(no)) => Float::Single(condition.select(yes, no)),
            _ => Float::Double(U64::select(condition, yes.double(), no.double())),
        }
    }

    fn map_sign_word(self, change: impl FnOnce(U32) -> U32) -> Float {
        match self {
            Float::Single(value) => Float::Single(change(value.bits()).as_float()),
            Float::Double(value) => Float::Double(U64 {
                high: change(value.high),
                ..value
            }),
        }
    }

    pub fn abs(self) -> Float {
        self.map_sign_word(|word| word & 0x7fff_ffff)
    }

    /// Gives `other` if either is NaN.
    pub fn min(self, other: Float) -> Float {
        Float::compute([self, other], Wide::Min, |[a, b]| a.min(b))
    }

    pub fn max(self, other: Float) -> Float {
        Float::compute([self, other], Wide::Max, |[a, b]| a.max(b))
    }

    /// Gives NaN only if both are.
    pub fn min_number(self, other: Float) -> Float {
        Float::select(other.unordered(other), self, self.min(other))
    }

    pub fn max_number(self, other: Float) -> Float {
        Float::select(other.unordered(other), self, self.max(other))
    }

    pub fn sqrt(self) -> Float {
        Float::compute([self], Wide::Sqrt, |[a]| a.sqrt())
    }

    pub fn floor(self) -> Float {
        Float::compute([self], Wide::Floor, |[a]| a.floor())
    }

    pub fn trunc(self) -> Float {
        Float::compute([self], Wide::Trunc, |[a]| a.trunc())
    }

    pub fn mul_add(self, factor: Float, addend: Float) -> Float {
        Float::compute([self, factor, addend], Wide::MulAdd, |[a, b, c]| {
            a.mul_add(b, c)
        })
    }

    pub fn neg_mul_add(self, factor: Float, addend: Float) -> Float {
        match (self, factor, addend) {
            (Float::Single(a), Float::Single(b), Float::Single(c)) => {
                Float::Single(a.neg_mul_add(b, c))
            }
            _ => (-self).mul_add(factor, addend),
        }
    }
}

impl Neg for Float {
    type Output = Float;

    fn neg(self) -> Float {
        self.map_sign_word(|word| word ^ (1 << 31))
    }
}

macro_rules! float_operators {
    ($($trait:ident $method:ident),*) => {$(
        impl $trait for Float {
            type Output = Float;

            fn $method(self, other: Float) -> Float {
                Float::compute([self, other], Wide::$trait, |[a, b]| a.$method(b))
            }
        }
    )*};
}
float_operators!(Add add, Sub sub, Mul mul, Div div);
