//! Floats of any width.

use std::ops::{Add, Div, Mul, Neg, Sub};

use scoria_jit::math::U64;
use scoria_jit::{Bool, F32, U32};
use smallvec::smallvec;

use crate::alu::Words;
use crate::alu::wide::{self, Wide};

/// In a float's top word.
const SIGN_BIT: u32 = 1 << 31;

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
            (_, 64) => {
                let value = self.double();
                smallvec![value.low, value.high]
            }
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
    fn compute<const N: usize>(
        operands: [Float; N],
        double: Wide,
        single: impl FnOnce([F32; N]) -> F32,
    ) -> Float {
        let is_double = |operand: &Float| matches!(operand, Float::Double(_));
        if operands.iter().any(is_double) {
            Float::Double(wide::call(double, &operands.map(Float::double)))
        } else {
            Float::Single(single(operands.map(Float::single)))
        }
    }

    fn test(self, other: Float, double: Wide, single: fn(F32, F32) -> Bool) -> Bool {
        if let (Float::Single(a), Float::Single(b)) = (self, other) {
            return single(a, b);
        }
        let result = wide::call(double, &[self.double(), other.double()]);
        result.low.ne(0)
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
        self.map_sign_word(|word| word & !SIGN_BIT)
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

    pub fn round_even(self) -> Float {
        Float::compute([self], Wide::RoundEven, |[a]| a.round_even())
    }

    pub fn ceil(self) -> Float {
        Float::compute([self], Wide::Ceil, |[a]| a.ceil())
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
        self.map_sign_word(|word| word ^ SIGN_BIT)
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
