//! The meaning of each operation on doubles.

use super::mask;
use crate::ir::{Compare, Double};

/// The first double that is too large for an `i32`.
const TWO_TO_THE_31: f64 = 2_147_483_648.0;
const SIGN: u64 = 1 << 63;

/// Applies `op` in one lane. A word, as an operand or a result, is the low half.
#[inline]
pub(crate) fn apply(op: Double, operands: [u64; 3]) -> u64 {
    let [first, second, _] = operands;
    let [x, y, z] = operands.map(f64::from_bits);
    match op {
        Double::Add => (x + y).to_bits(),
        Double::Sub => (x - y).to_bits(),
        Double::Mul => (x * y).to_bits(),
        Double::Div => (x / y).to_bits(),
        Double::Min if x < y => first,
        Double::Max if x > y => first,
        Double::Min | Double::Max => second,
        Double::MulAdd => x.mul_add(y, z).to_bits(),
        Double::MulSub => x.mul_add(y, -z).to_bits(),
        Double::NegMulAdd => (-x).mul_add(y, z).to_bits(),
        Double::Negate => first ^ SIGN,
        Double::Abs => first & !SIGN,
        Double::Sqrt => x.sqrt().to_bits(),
        Double::RoundEven => x.round_ties_even().to_bits(),
        Double::Floor => x.floor().to_bits(),
        Double::Ceil => x.ceil().to_bits(),
        Double::Trunc => x.trunc().to_bits(),
        Double::FromSingle => f64::from(f32::from_bits(first as u32)).to_bits(),
        Double::FromInt => f64::from(first as i32).to_bits(),
        Double::ToSingle => (x as f32).to_bits().into(),
        Double::ToInt if x.abs() < TWO_TO_THE_31 => (x as i32).cast_unsigned().into(),
        Double::ToInt => i32::MIN.cast_unsigned().into(),
        Double::Compare(op) => mask(compare(op, x, y)).into(),
    }
}

fn compare(op: Compare, x: f64, y: f64) -> bool {
    match op {
        Compare::FEq => x == y,
        Compare::FLt => x < y,
        Compare::FLe => x <= y,
        Compare::FUnordered => x.is_nan() || y.is_nan(),
        Compare::Eq | Compare::LtS | Compare::LtU => unreachable!("{op:?} compares integers"),
    }
}

#[inline]
pub(crate) fn join(low: u32, high: u32) -> u64 {
    u64::from(low) | (u64::from(high) << u32::BITS)
}
