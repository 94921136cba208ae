//! The two kinds of arithmetic that a rule of rasterization runs in, so that it is written once for both.
//!
//! The host's `i64`, `f32` and `bool` compute at once, for one primitive. [`I32`], [`F32`] and [`Bool`] record
//! instructions, for 16. A rule cannot branch on a value, and it must not overflow the narrower integer.

use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Shl, Shr, Sub};

use scoria_jit::{Bool, F32, I32};

pub(crate) trait Truth:
    Copy + From<bool> + BitAnd<Output = Self> + BitOr<Output = Self> + Not<Output = Self>
{
}

pub(crate) trait Number:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Neg<Output = Self>
{
    type Truth: Truth;

    fn eq(self, other: Self) -> Self::Truth;
    fn lt(self, other: Self) -> Self::Truth;
    fn gt(self, other: Self) -> Self::Truth;
    /// If one is NaN, the host gives the one that is not, and generated code gives `other`.
    fn min(self, other: Self) -> Self;
    /// Treats NaN as `min` does.
    fn max(self, other: Self) -> Self;
    fn abs(self) -> Self;
    fn select(condition: Self::Truth, if_true: Self, if_false: Self) -> Self;
}

pub(crate) trait Integer:
    Number + From<i32> + Shl<i32, Output = Self> + Shr<i32, Output = Self> + BitAnd<Output = Self>
{
}

pub(crate) trait Float: Number + From<f32> + Div<Output = Self> {
    /// Two to the power of its exponent. A denormal gives zero.
    fn power_of_two(self) -> Self;
}

macro_rules! host_number {
    ($number:ty, ordered by $order:ident) => {
        impl Number for $number {
            type Truth = bool;

            #[inline]
            fn eq(self, other: Self) -> bool {
                self == other
            }

            #[inline]
            fn lt(self, other: Self) -> bool {
                self < other
            }

            #[inline]
            fn gt(self, other: Self) -> bool {
                self > other
            }

            #[inline]
            fn min(self, other: Self) -> Self {
                $order::min(self, other)
            }

            #[inline]
            fn max(self, other: Self) -> Self {
                $order::max(self, other)
            }

            #[inline]
            fn abs(self) -> Self {
                <$number>::abs(self)
            }

            #[inline]
            fn select(condition: bool, if_true: Self, if_false: Self) -> Self {
                if condition { if_true } else { if_false }
            }
        }
    };
}

macro_rules! generated_number {
    ($number:ident) => {
        impl Number for $number {
            type Truth = Bool;

            fn eq(self, other: Self) -> Bool {
                $number::eq(self, other)
            }

            fn lt(self, other: Self) -> Bool {
                $number::lt(self, other)
            }

            fn gt(self, other: Self) -> Bool {
                $number::gt(self, other)
            }

            fn min(self, other: Self) -> Self {
                $number::min(self, other)
            }

            fn max(self, other: Self) -> Self {
                $number::max(self, other)
            }

            fn abs(self) -> Self {
                $number::abs(self)
            }

            fn select(condition: Bool, if_true: Self, if_false: Self) -> Self {
                condition.select(if_true, if_false)
            }
        }
    };
}

host_number!(i64, ordered by Ord);
host_number!(f32, ordered by f32);
generated_number!(I32);
generated_number!(F32);

impl Truth for bool {}
impl Truth for Bool {}
impl Integer for i64 {}
impl Integer for I32 {}

const EXPONENT_BITS: u32 = 0x7f80_0000;

impl Float for f32 {
    #[inline]
    fn power_of_two(self) -> f32 {
        f32::from_bits(self.to_bits() & EXPONENT_BITS)
    }
}

impl Float for F32 {
    fn power_of_two(self) -> F32 {
        (self.bits() & EXPONENT_BITS).as_float()
    }
}
