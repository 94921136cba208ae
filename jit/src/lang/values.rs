//! The typed values and their arithmetic. Integer arithmetic wraps, and a multiply and an add fuse
//! only in `mul_add`.

use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Neg, Not, Shl, Shr, Sub};

use super::{emit, with};
use crate::ir::{Binary, Compare, Lanes, Op, Type, Unary, Value};

/// What can be held in a variable or selected.
pub trait Scalar: Copy {
    #[doc(hidden)]
    const TYPE: Type;
    #[doc(hidden)]
    fn from_value(value: Value) -> Self;
    #[doc(hidden)]
    fn value(self) -> Value;
}

/// Declares a handle to a value of an IR type.
macro_rules! scalar {
    ($(#[$doc:meta])* $name:ident: $ty:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug)]
        pub struct $name(Value);

        impl Scalar for $name {
            const TYPE: Type = Type::$ty;

            fn from_value(value: Value) -> Self {
                $name(value)
            }

            fn value(self) -> Value {
                self.0
            }
        }
    };
}
pub(super) use scalar;

scalar!(/** A truth value in each lane. */ Bool: Bool);
scalar!(/** An unsigned integer in each lane. */ U32: Word);
scalar!(/** A signed integer in each lane. */ I32: Word);
scalar!(/** A float in each lane. */ F32: Word);

/// Makes constants from Rust values, given the function that takes their bits.
macro_rules! constants {
    ($($name:ident from $rust:ty: $bits:expr;)*) => {$(
        impl From<$rust> for $name {
            fn from(value: $rust) -> Self {
                $name(emit(Op::Const($bits(value)), Self::TYPE, &[]))
            }
        }
    )*};
}

constants! {
    Bool from bool: |value: bool| if value { u32::MAX } else { 0 };
    U32 from u32: std::convert::identity;
    I32 from i32: i32::cast_unsigned;
    F32 from f32: f32::to_bits;
}

/// Implements each trait's method by a binary operation. Either side may be a Rust constant.
macro_rules! operators {
    ($name:ident with $rust:ty: $($trait:ident $method:ident $op:ident),*) => {$(
        impl<T: Into<$name>> $trait<T> for $name {
            type Output = $name;

            fn $method(self, other: T) -> $name {
                $name(emit(Op::Binary(Binary::$op), Self::TYPE, &[self.0, other.into().0]))
            }
        }

        impl $trait<$name> for $rust {
            type Output = $name;

            fn $method(self, other: $name) -> $name {
                $name::from(self).$method(other)
            }
        }
    )*};
}

operators!(Bool with bool: BitAnd bitand And, BitOr bitor Or, BitXor bitxor Xor);
operators!(U32 with u32: Add add Add, Sub sub Sub, Mul mul Mul, Shl shl Shl, Shr shr ShrU);
operators!(U32 with u32: BitAnd bitand And, BitOr bitor Or, BitXor bitxor Xor);
operators!(I32 with i32: Add add Add, Sub sub Sub, Mul mul Mul, Shl shl Shl, Shr shr ShrS);
operators!(I32 with i32: BitAnd bitand And, BitOr bitor Or, BitXor bitxor Xor);
operators!(F32 with f32: Add add FAdd, Sub sub FSub, Mul mul FMul, Div div FDiv);

macro_rules! prefix_operators {
    ($($trait:ident $method:ident for $name:ident: $body:expr;)*) => {$(
        impl $trait for $name {
            type Output = $name;

            fn $method(self) -> $name {
                $body(self)
            }
        }
    )*};
}

prefix_operators! {
    Not not for Bool: |x: Bool| x ^ true;
    Not not for U32: |x: U32| x ^ u32::MAX;
    Not not for I32: |x: I32| x ^ -1;
    Neg neg for I32: |x: I32| 0 - x;
    Neg neg for F32: |x: F32| (x.bits() ^ SIGN).as_float();
}

const SIGN: u32 = 1 << 31;

/// Declares methods that record one operation each, with `self` as its first operand.
macro_rules! methods {
    ($name:ident: $($(#[$doc:meta])* $method:ident($($arg:ident),*) -> $result:ident = $op:expr;)*) => {
        impl $name {$(
            $(#[$doc])*
            pub fn $method(self $(, $arg: impl Into<$name>)*) -> $result {
                $result(emit($op, $result::TYPE, &[self.0 $(, $arg.into().0)*]))
            }
        )*}
    };
}

methods! { Bool:
    /// Whether it holds in any of the 16 lanes, active or not.
    any() -> Bool = Op::Any;
    /// One bit for each of the 16 lanes.
    bits() -> U32 = Op::Bits;
}

methods! { U32:
    eq(other) -> Bool = Op::Compare(Compare::Eq);
    lt(other) -> Bool = Op::Compare(Compare::LtU);
    min(other) -> U32 = Op::Binary(Binary::MinU);
    max(other) -> U32 = Op::Binary(Binary::MaxU);
    /// Gives zero for a count above 31.
    shift_out_left(count) -> U32 = Op::Binary(Binary::ShlOut);
    /// Gives zero for a count above 31.
    shift_out_right(count) -> U32 = Op::Binary(Binary::ShrOut);
    /// The upper half of the 64-bit product.
    mul_high(other) -> U32 = Op::Binary(Binary::MulHigh);
    /// Multiplies the two 16-bit halves separately and keeps the low half of each product.
    mul_16(other) -> U32 = Op::Binary(Binary::Mul16);
    /// Multiplies the two 16-bit halves separately and keeps the high half of each product.
    mul_high_16(other) -> U32 = Op::Binary(Binary::MulHigh16);
    /// Multiplies the two 16-bit halves separately, as signed numbers, and adds the products.
    dot_16(other) -> U32 = Op::Binary(Binary::Dot16);
    /// Subtracts the four bytes separately, and stops at zero.
    subtract_bytes(other) -> U32 = Op::Binary(Binary::SubBytes);
    /// Replaces each 16-bit half by its high byte, with that byte's sign.
    high_bytes_signed() -> U32 = Op::Unary(Unary::HighBytesSigned);
    /// The value of the lane that each lane names, modulo 16.
    shuffle(lanes) -> U32 = Op::Shuffle;
    /// The value of one lane, named by a uniform index modulo 16.
    extract(lane) -> U32 = Op::Extract;
    /// The lanes whose bit is set in this uniform word.
    to_mask() -> Bool = Op::FromBits;
    /// The index of the lowest set bit of this uniform word, modulo 16.
    lowest_lane() -> U32 = Op::LowestLane;
    /// Widens the half-precision float in the low 16 bits.
    half_to_float() -> F32 = Op::Unary(Unary::HalfToFloat);
}

methods! { I32:
    eq(other) -> Bool = Op::Compare(Compare::Eq);
    lt(other) -> Bool = Op::Compare(Compare::LtS);
    min(other) -> I32 = Op::Binary(Binary::MinS);
    max(other) -> I32 = Op::Binary(Binary::MaxS);
    to_float() -> F32 = Op::Unary(Unary::IntToFloat);
}

methods! { F32:
    eq(other) -> Bool = Op::Compare(Compare::FEq);
    lt(other) -> Bool = Op::Compare(Compare::FLt);
    le(other) -> Bool = Op::Compare(Compare::FLe);
    /// Whether either is NaN.
    unordered(other) -> Bool = Op::Compare(Compare::FUnordered);
    /// Gives `other` if either is NaN.
    min(other) -> F32 = Op::Binary(Binary::FMin);
    /// Gives `other` if either is NaN.
    max(other) -> F32 = Op::Binary(Binary::FMax);
    sqrt() -> F32 = Op::Unary(Unary::Sqrt);
    round_even() -> F32 = Op::Unary(Unary::RoundEven);
    floor() -> F32 = Op::Unary(Unary::Floor);
    ceil() -> F32 = Op::Unary(Unary::Ceil);
    trunc() -> F32 = Op::Unary(Unary::Trunc);
    /// Rounds toward zero. NaN and values out of range give `i32::MIN`.
    to_int() -> I32 = Op::Unary(Unary::FloatToInt);
    /// Rounds to nearest even. NaN and values out of range give `i32::MIN`.
    round_to_int() -> I32 = Op::Unary(Unary::FloatToIntNearest);
    /// The bits of the nearest half-precision float.
    to_half() -> U32 = Op::Unary(Unary::FloatToHalf);
    /// The nearest float that a half can hold.
    round_to_half() -> F32 = Op::Unary(Unary::RoundToHalf);
    /// Promises that a half can hold it, which makes rounding it free.
    known_half() -> F32 = Op::Unary(Unary::KnownHalf);
    /// `self × factor + addend`, rounded once.
    mul_add(factor, addend) -> F32 = Op::Fma { negate_product: false, negate_addend: false };
    /// `self × factor − subtrahend`, rounded once.
    mul_sub(factor, subtrahend) -> F32 = Op::Fma { negate_product: false, negate_addend: true };
    /// `addend − self × factor`, rounded once.
    neg_mul_add(factor, addend) -> F32 = Op::Fma { negate_product: true, negate_addend: false };
}

/// The methods that are alike for all three types of number.
macro_rules! number_methods {
    ($($name:ident),*) => {$(
        impl $name {
            /// True also if either is NaN.
            pub fn ne(self, other: impl Into<$name>) -> Bool {
                !self.eq(other)
            }

            pub fn gt(self, other: impl Into<$name>) -> Bool {
                other.into().lt(self)
            }

            pub fn ge(self, other: impl Into<$name>) -> Bool {
                other.into().le(self)
            }

            /// NaN gives `low`.
            pub fn clamp(self, low: impl Into<$name>, high: impl Into<$name>) -> $name {
                self.max(low).min(high)
            }

            /// In each quad, lane `i` reads lane `from[i]`.
            pub fn quad_swizzle(self, from: [u8; 4]) -> $name {
                let pattern = quad_pattern(from);
                $name(emit(Op::QuadSwizzle(pattern), Type::Word, &[self.0]))
            }
        }
    )*};
}
number_methods!(U32, I32, F32);

/// Packs the lanes that a quad reads into two bits each, lowest first.
fn quad_pattern(from: [u8; 4]) -> u8 {
    from[0] | (from[1] << 2) | (from[2] << 4) | (from[3] << 6)
}

fn constant_of(value: Value) -> Option<u32> {
    with(|builder| builder.out.function.word_of(value))
}

impl Bool {
    pub fn select<T: Scalar>(self, if_true: T, if_false: T) -> T {
        let args = [self.0, if_true.value(), if_false.value()];
        T::from_value(emit(Op::Select, T::TYPE, &args))
    }

    /// Whether it holds in all 16 lanes, active or not.
    pub fn all(self) -> Bool {
        let any_fails = (!self).any();
        !any_fails
    }

    /// `word` where true and zero elsewhere.
    pub fn then_word(self, word: impl Into<U32>) -> U32 {
        self.select(word.into(), U32::from(0))
    }

    pub fn as_constant(self) -> Option<bool> {
        constant_of(self.0).map(|word| word != 0)
    }
}

impl U32 {
    /// A constant computed from each lane's index.
    pub fn per_lane(word: impl Fn(u32) -> u32) -> U32 {
        let lanes: Lanes = std::array::from_fn(|lane| word(lane as u32));
        let value = with(|builder| builder.out.constant_lanes(Type::Word, lanes));
        U32(value)
    }

    pub fn lane_index() -> U32 {
        U32::per_lane(|lane| lane)
    }

    /// A word whose value does not matter.
    pub fn unspecified() -> U32 {
        U32(emit(Op::Undef, Type::Word, &[]))
    }

    pub fn le(self, other: impl Into<U32>) -> Bool {
        !self.gt(other)
    }

    pub fn signed(self) -> I32 {
        I32(self.0)
    }

    pub fn as_float(self) -> F32 {
        F32(self.0)
    }

    /// Builds a word from this one's bytes, lowest first. An index above 3 gives a zero byte.
    pub fn pick_bytes(self, picks: [u8; 4]) -> U32 {
        U32(emit(Op::Unary(Unary::Bytes(picks)), Type::Word, &[self.0]))
    }

    /// The `count` bits from `offset` on.
    pub fn field(self, offset: u32, count: u32) -> U32 {
        // A middle byte takes one operation in place of a shift and a mask.
        if count == 8 && matches!(offset, 8 | 16) {
            let zero = Unary::ZERO_BYTE;
            return self.pick_bytes([offset as u8 / 8, zero, zero, zero]);
        }
        let mask = u32::MAX >> (u32::BITS - count);
        (self >> offset) & mask
    }

    /// The `count` bits from `offset` on, with the highest as the sign.
    pub fn signed_field(self, offset: u32, count: u32) -> I32 {
        let at_top = self << (u32::BITS - offset - count);
        at_top.signed() >> (u32::BITS - count).cast_signed()
    }

    pub fn as_constant(self) -> Option<u32> {
        constant_of(self.0)
    }

    /// Whether it is already certain that all lanes agree.
    pub fn is_known_uniform(self) -> bool {
        with(|builder| builder.out.is_visible(self.0) && !builder.out.varies(self.0))
    }

    /// Whether it is already certain that no lane reaches `bound`.
    pub fn is_known_below(self, bound: u32) -> bool {
        with(|builder| builder.out.def(self.0).max < bound)
    }

    /// Whether both name the same computation.
    pub fn is_same_as(self, other: U32) -> bool {
        self.0 == other.0
    }
}

impl I32 {
    pub fn le(self, other: impl Into<I32>) -> Bool {
        !self.gt(other)
    }

    pub fn unsigned(self) -> U32 {
        U32(self.0)
    }

    pub fn abs(self) -> I32 {
        self.max(-self)
    }
}

impl F32 {
    pub fn bits(self) -> U32 {
        U32(self.0)
    }

    pub fn abs(self) -> F32 {
        (self.bits() & !SIGN).as_float()
    }

    /// Flips the sign where `other` is negative.
    pub fn xor_sign(self, other: F32) -> F32 {
        (self.bits() ^ (other.bits() & SIGN)).as_float()
    }

    pub fn is_nan(self) -> Bool {
        self.unordered(self)
    }

    /// Clamps to [0, 1]. NaN gives 0.
    pub fn saturate(self) -> F32 {
        self.clamp(0.0, 1.0)
    }

    /// Like `quad_swizzle`, but the last two lanes of each quad read `other`.
    pub fn quad_pairs(self, other: F32, from: [u8; 4]) -> F32 {
        let op = Op::QuadPairs(quad_pattern(from));
        F32(emit(op, Type::Word, &[self.0, other.0]))
    }

    /// The factors, if this is a product.
    pub fn as_product(self) -> Option<(F32, F32)> {
        with(|builder| {
            let def = builder.out.def(self.0);
            let is_product = def.op == Op::Binary(Binary::FMul) && builder.out.is_visible(self.0);
            is_product.then(|| (F32(def.args[0]), F32(def.args[1])))
        })
    }
}
