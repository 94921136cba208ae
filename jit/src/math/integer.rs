//! Integer operations that the IR lacks.

use crate::{F32, I32, U32};

const TWO_TO_31: f32 = 2_147_483_648.0;

/// Rounds to nearest even.
pub fn unsigned_to_float(x: U32) -> F32 {
    (x >> 16)
        .signed()
        .to_float()
        .mul_add(65536.0, (x & 0xffff).signed().to_float())
}

/// Rounds toward zero and saturates. NaN gives zero.
pub fn float_to_unsigned(x: F32) -> U32 {
    let x = x.max(0.0);
    let large = (x - TWO_TO_31).to_int().unsigned() ^ (1 << 31);
    x.ge(2.0 * TWO_TO_31).select(
        U32::from(u32::MAX),
        x.ge(TWO_TO_31).select(large, x.to_int().unsigned()),
    )
}

/// The quotient and the remainder. Division by zero gives unspecified but repeatable values.
pub fn divide_unsigned(dividend: U32, divisor: U32) -> (U32, U32) {
    let quotient = match divisor.as_constant() {
        Some(constant) if constant.is_power_of_two() => {
            return (
                dividend >> constant.trailing_zeros(),
                dividend & (constant - 1),
            );
        }
        // Granlund and Montgomery, "Division by Invariant Integers using Multiplication", figure 4.1.
        Some(constant @ 3..) => {
            let bits = 32 - (constant - 1).leading_zeros();
            let factor = (((1_u64 << bits) - u64::from(constant)) << 32) / u64::from(constant) + 1;
            let estimate = dividend.mul_high(factor as u32);
            (((dividend - estimate) >> 1) + estimate) >> (bits - 1)
        }
        _ => {
            // A reciprocal that is slightly too small, improved by one Newton step, leaves the quotient short by at
            // most two.
            let rough = float_to_unsigned((2.0 * TWO_TO_31 - 1024.0) / unsigned_to_float(divisor));
            let reciprocal = rough + rough.mul_high((0 - divisor) * rough);
            (0..2).fold(dividend.mul_high(reciprocal), |quotient, _| {
                quotient + (dividend - quotient * divisor).ge(divisor).then_word(1)
            })
        }
    };
    (quotient, dividend - quotient * divisor)
}

/// The quotient, rounded toward zero, and the remainder, which has the dividend's sign.
pub fn divide_signed(dividend: I32, divisor: I32) -> (I32, I32) {
    let (quotient, remainder) =
        divide_unsigned(dividend.abs().unsigned(), divisor.abs().unsigned());
    let with_sign = |magnitude: U32, sign: I32| (magnitude.signed() ^ (sign >> 31)) - (sign >> 31);
    (
        with_sign(quotient, dividend ^ divisor),
        with_sign(remainder, dividend),
    )
}

/// The upper half of the signed 64-bit product.
pub fn mul_high_signed(a: I32, b: I32) -> I32 {
    a.unsigned().mul_high(b.unsigned()).signed() - ((a >> 31) & b) - ((b >> 31) & a)
}

pub fn count_ones(x: U32) -> U32 {
    let pairs = x - ((x >> 1) & 0x5555_5555);
    let nibbles = (pairs & 0x3333_3333) + ((pairs >> 2) & 0x3333_3333);
    (((nibbles + (nibbles >> 4)) & 0x0f0f_0f0f) * 0x0101_0101) >> 24
}

pub fn reverse_bits(x: U32) -> U32 {
    let swap = |x: U32, (shift, mask): (u32, u32)| ((x >> shift) & mask) | ((x & mask) << shift);
    [(1, 0x5555_5555), (2, 0x3333_3333), (4, 0x0f0f_0f0f)]
        .into_iter()
        .fold(x, swap)
        .pick_bytes([3, 2, 1, 0])
}

/// The index of the highest set bit, or −1.
pub fn highest_bit(x: U32) -> I32 {
    // Clearing the bit below the highest keeps the conversion from rounding up to the next power of two.
    let exponent = (unsigned_to_float(x & !(x >> 1)).bits() >> 23).signed();
    (exponent - 127).max(-1)
}

/// The index of the lowest set bit, or −1.
pub fn lowest_bit(x: U32) -> I32 {
    highest_bit(x & (0 - x))
}
