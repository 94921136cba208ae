//! Doubles. Between operations one is a pair of words, which costs nothing where one operation
//! feeds another.

use std::ops::{Add, Div, Mul, Neg, Sub};

use super::values::{Bool, F32, I32, Scalar, U32};
use super::wide::U64;
use super::{emit, with};
use crate::ir::{Compare, Double, Op, Operands, Type, Value};

/// A double in each lane. Its methods mean what those of [`F32`] do.
#[derive(Clone, Copy, Debug)]
pub struct F64(U64);

fn apply(op: Double, args: &[Value]) -> Value {
    emit(Op::Double(op), op.result_type(), args)
}

impl F64 {
    pub fn from_bits(bits: U64) -> F64 {
        F64(bits)
    }

    pub fn bits(self) -> U64 {
        self.0
    }

    fn joined(self) -> Value {
        let words = [self.0.low.value(), self.0.high.value()];
        emit(Op::Join, Type::Wide, &words)
    }

    fn split(wide: Value) -> F64 {
        let low = U32::from_value(emit(Op::LowWord, Type::Word, &[wide]));
        let high = U32::from_value(emit(Op::HighWord, Type::Word, &[wide]));
        F64(U64 { low, high })
    }

    fn compute(op: Double, operands: &[F64]) -> F64 {
        let args: Operands = operands.iter().map(|operand| operand.joined()).collect();
        F64::split(apply(op, &args))
    }

    fn compare(self, op: Compare, other: F64) -> Bool {
        let args = [self.joined(), other.joined()];
        Bool::from_value(apply(Double::Compare(op), &args))
    }

    pub fn from_single(value: F32) -> F64 {
        F64::split(apply(Double::FromSingle, &[value.value()]))
    }

    pub fn from_int(value: I32) -> F64 {
        F64::split(apply(Double::FromInt, &[value.value()]))
    }

    /// Rounds to nearest even.
    pub fn to_single(self) -> F32 {
        F32::from_value(apply(Double::ToSingle, &[self.joined()]))
    }

    pub fn to_int(self) -> I32 {
        I32::from_value(apply(Double::ToInt, &[self.joined()]))
    }

    pub fn select(condition: Bool, yes: F64, no: F64) -> F64 {
        F64(U64::select(condition, yes.0, no.0))
    }

    pub fn eq(self, other: impl Into<F64>) -> Bool {
        self.compare(Compare::FEq, other.into())
    }

    pub fn lt(self, other: impl Into<F64>) -> Bool {
        self.compare(Compare::FLt, other.into())
    }

    pub fn le(self, other: impl Into<F64>) -> Bool {
        self.compare(Compare::FLe, other.into())
    }

    pub fn unordered(self, other: impl Into<F64>) -> Bool {
        self.compare(Compare::FUnordered, other.into())
    }

    /// The factors, if this is a product.
    pub fn as_product(self) -> Option<(F64, F64)> {
        let joined = self.joined();
        let factors = with(|builder| {
            let def = builder.out.def(joined);
            (def.op == Op::Double(Double::Mul)).then(|| [def.args[0], def.args[1]])
        })?;
        Some((F64::split(factors[0]), F64::split(factors[1])))
    }
}

impl From<f64> for F64 {
    fn from(value: f64) -> F64 {
        F64(U64::from(value.to_bits()))
    }
}

macro_rules! methods {
    ($($method:ident($($arg:ident),*) = $op:ident;)*) => {
        impl F64 {$(
            pub fn $method(self $(, $arg: impl Into<F64>)*) -> F64 {
                F64::compute(Double::$op, &[self $(, $arg.into())*])
            }
        )*}
    };
}

methods! {
    min(other) = Min;
    max(other) = Max;
    mul_add(factor, addend) = MulAdd;
    mul_sub(factor, subtrahend) = MulSub;
    neg_mul_add(factor, addend) = NegMulAdd;
    abs() = Abs;
    sqrt() = Sqrt;
    round_even() = RoundEven;
    floor() = Floor;
    ceil() = Ceil;
    trunc() = Trunc;
}

macro_rules! operators {
    ($($trait:ident $method:ident),*) => {$(
        impl<T: Into<F64>> $trait<T> for F64 {
            type Output = F64;

            fn $method(self, other: T) -> F64 {
                F64::compute(Double::$trait, &[self, other.into()])
            }
        }
    )*};
}
operators!(Add add, Sub sub, Mul mul, Div div);

impl Neg for F64 {
    type Output = F64;

    fn neg(self) -> F64 {
        F64::compute(Double::Negate, &[self])
    }
}
