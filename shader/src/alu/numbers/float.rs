//! Floats of any width.

use std::ops::{Add, Div, Mul, Neg, Sub};

use scoria_jit::math::{self, U64};
use scoria_jit::{Bool, F32, F64, U32};
use smallvec::smallvec;

use crate::alu::Words;

/// Halves are kept and computed as singles. Sums, products and quotients hand each other their
/// results unrounded, as the specification allows, and everything else sees them rounded.
#[derive(Clone, Copy)]
pub(crate) enum Float {
    Single(F32),
    Double(F64),
}

impl From<f32> for Float {
    fn from(value: f32) -> Float {
        Float::Single(F32::from(value))
    }
}

impl Float {
    pub fn from_words(bits: u32, words: &[U32]) -> Float {
        Float::unrounded(words).rounded(bits)
    }

    /// A half may have a single's precision and range.
    pub fn unrounded(words: &[U32]) -> Float {
        match *words {
            [low, high] => Float::Double(F64::from_bits(U64 { low, high })),
            _ => Float::Single(words[0].as_float()),
        }
    }

    /// The nearest float of this many bits, where that is fewer than it is computed in.
    pub fn rounded(self, bits: u32) -> Float {
        match (self, bits) {
            (Float::Double(value), 16) => Float::Single(math::round_to_odd(value).round_to_half()),
            (Float::Single(value), 16) => Float::Single(value.round_to_half()),
            _ => self,
        }
    }

    /// It does not round a half.
    pub fn to_words(self, bits: u32) -> Words {
        if bits == 64 {
            let value = self.double().bits();
            smallvec![value.low, value.high]
        } else {
            smallvec![self.single().bits()]
        }
    }

    pub fn single(self) -> F32 {
        match self {
            Float::Single(value) => value,
            Float::Double(value) => value.to_single(),
        }
    }

    pub fn double(self) -> F64 {
        match self {
            Float::Single(value) => F64::from_single(value),
            Float::Double(value) => value,
        }
    }

    /// Computes in double precision if any operand has it.
    fn compute<const N: usize>(
        operands: [Float; N],
        single: impl FnOnce([F32; N]) -> F32,
        double: impl FnOnce([F64; N]) -> F64,
    ) -> Float {
        let is_double = |operand: &Float| matches!(operand, Float::Double(_));
        if operands.iter().any(is_double) {
            Float::Double(double(operands.map(Float::double)))
        } else {
            Float::Single(single(operands.map(Float::single)))
        }
    }

    fn test(
        self,
        other: Float,
        single: fn(F32, F32) -> Bool,
        double: fn(F64, F64) -> Bool,
    ) -> Bool {
        match (self, other) {
            (Float::Single(a), Float::Single(b)) => single(a, b),
            _ => double(self.double(), other.double()),
        }
    }

    pub fn equals(self, other: Float) -> Bool {
        self.test(other, F32::eq, F64::eq)
    }

    pub fn less(self, other: Float) -> Bool {
        self.test(other, F32::lt, F64::lt)
    }

    pub fn at_most(self, other: Float) -> Bool {
        self.test(other, F32::le, F64::le)
    }

    pub fn unordered(self, other: Float) -> Bool {
        self.test(other, F32::unordered, F64::unordered)
    }

    pub fn select(condition: Bool, yes: Float, no: Float) -> Float {
        Float::compute(
            [yes, no],
            |[yes, no]| condition.select(yes, no),
            |[yes, no]| F64::select(condition, yes, no),
        )
    }

    /// The factors, if this is a product.
    pub fn as_product(self) -> Option<[Float; 2]> {
        match self {
            Float::Single(value) => value.as_product().map(|(a, b)| [a, b].map(Float::Single)),
            Float::Double(value) => value.as_product().map(|(a, b)| [a, b].map(Float::Double)),
        }
    }

    /// Gives NaN only if both are.
    pub fn min_number(self, other: Float) -> Float {
        Float::select(other.unordered(other), self, self.min(other))
    }

    pub fn max_number(self, other: Float) -> Float {
        Float::select(other.unordered(other), self, self.max(other))
    }
}

/// Declares methods that singles and doubles both have.
macro_rules! shared_methods {
    ($($visibility:vis $method:ident($($arg:ident),*);)*) => {$(
        $visibility fn $method(self $(, $arg: Float)*) -> Float {
            Float::compute(
                [self $(, $arg)*],
                |[own $(, $arg)*]| own.$method($($arg),*),
                |[own $(, $arg)*]| own.$method($($arg),*),
            )
        }
    )*};
}

impl Float {
    shared_methods! {
        pub abs();
        pub min(other);
        pub max(other);
        pub sqrt();
        pub round_even();
        pub ceil();
        pub floor();
        pub trunc();
        pub mul_add(factor, addend);
        pub mul_sub(factor, subtrahend);
        pub neg_mul_add(factor, addend);
    }
}

macro_rules! operators {
    ($($trait:ident $method:ident($($arg:ident)?)),*) => {$(
        impl $trait for Float {
            type Output = Float;

            shared_methods! { $method($($arg)?); }
        }
    )*};
}
operators!(Add add(other), Sub sub(other), Mul mul(other), Div div(other), Neg neg());
