//! Integer operations that the IR lacks.

use super::wide::{TWO_TO_52, unsigned_to_double, with_low_word};
use super::{EXPONENT_BIAS, FRACTION_BITS};
use crate::{F32, F64, I32, U32};

const TWO_TO_31: f32 = 2_147_483_648.0;
const TWO_TO_32: f32 = 2.0 * TWO_TO_31;

/// Floats divide numbers below this exactly.
const NARROW: u32 = 1 << 17;

/// The lower half of every two bits, of every four and of every eight.
const LOW_BITS: u32 = 0x5555_5555;
const LOW_PAIRS: u32 = 0x3333_3333;
const LOW_NIBBLES: u32 = 0x0f0f_0f0f;
const EVEN_BYTES: u32 = 0x00ff_00ff;

/// Rounds to nearest even.
pub fn unsigned_to_float(x: U32) -> F32 {
    if x.is_known_below(1 << 31) {
        return x.signed().to_float();
    }
    // Each half converts exactly, so only their sum is rounded.
    let high = (x >> 16).signed().to_float();
    let low = (x & 0xffff).signed().to_float();
    high.mul_add(65536.0, low)
}

/// Rounds toward zero and saturates. NaN gives zero.
pub fn float_to_unsigned(x: F32) -> U32 {
    let x = x.max(0.0);
    let large = (x - TWO_TO_31).to_int().unsigned() ^ (1 << 31);
    let overflows = x.ge(TWO_TO_32);
    let saturated = U32::from(u32::MAX);
    let is_large = x.ge(TWO_TO_31);
    let small = x.to_int().unsigned();
    overflows.select(saturated, is_large.select(large, small))
}

/// The quotient and the remainder. Division by zero gives unspecified but repeatable values.
pub fn divide_unsigned(dividend: U32, divisor: U32) -> (U32, U32) {
    let is_narrow = |word: U32| word.is_known_below(NARROW);
    let quotient = match divisor.as_constant() {
        Some(constant) if constant.is_power_of_two() => {
            let quotient = dividend >> constant.trailing_zeros();
            let remainder = dividend & (constant - 1);
            return (quotient, remainder);
        }
        Some(constant @ 3..) if dividend.is_known_below(1 << 31) => {
            quotient_of_magnitude(dividend, constant)
        }
        Some(constant @ 3..) => quotient_by_constant(dividend, constant),
        _ if is_narrow(dividend) && is_narrow(divisor) => {
            narrow_quotient(dividend.signed(), divisor.signed()).unsigned()
        }
        _ => quotient_by_reciprocal(dividend, divisor),
    };
    let remainder = dividend - quotient * divisor;
    (quotient, remainder)
}

/// The quotient of numbers whose magnitudes are below `NARROW`, rounded toward zero.
pub fn narrow_quotient(dividend: I32, divisor: I32) -> I32 {
    /// Keeps a whole quotient from falling short, and is too little to reach the next.
    const A_LITTLE_MORE: f64 = 1.0 + 1.0 / (1 << 20) as f64;
    let quotient = match divisor.unsigned().as_constant() {
        Some(constant @ 1..) => {
            let reciprocal = A_LITTLE_MORE / f64::from(constant.cast_signed());
            dividend.to_float() * reciprocal as f32
        }
        _ => dividend.to_float() / divisor.to_float(),
    };
    quotient.to_int()
}

/// For a dividend of at most 2³¹, the factor of the method below fits in a word.
fn quotient_of_magnitude(dividend: U32, divisor: u32) -> U32 {
    let bits = u32::BITS - (divisor - 1).leading_zeros();
    let factor = (1 << (31 + bits)) / u64::from(divisor) + 1;
    dividend.mul_high(factor as u32) >> (bits - 1)
}

/// Granlund and Montgomery, "Division by Invariant Integers using Multiplication", figure 4.1.
fn quotient_by_constant(dividend: U32, divisor: u32) -> U32 {
    let bits = u32::BITS - (divisor - 1).leading_zeros();
    let divisor = u64::from(divisor);
    let to_next_power = (1 << bits) - divisor;
    let factor = (to_next_power << 32) / divisor + 1;
    let estimate = dividend.mul_high(factor as u32);
    let midpoint = ((dividend - estimate) >> 1) + estimate;
    midpoint >> (bits - 1)
}

/// `(dividend + ½) / divisor − ½` is nearest to the quotient, by far more than a double's error.
fn quotient_by_reciprocal(dividend: U32, divisor: U32) -> U32 {
    /// Adding it rounds to a whole number, and leaves that in the low word.
    const ROUNDER: f64 = 1.5 * TWO_TO_52;
    let divisor = unsigned_to_double(divisor);
    let reciprocal = F64::from(1.0) / divisor;
    let centred = with_low_word(TWO_TO_52, dividend) - TWO_TO_52 - divisor.mul_sub(0.5, 0.5);
    centred.mul_add(reciprocal, ROUNDER).bits().low
}

/// The quotient, rounded toward zero, and the remainder, which has the dividend's sign.
pub fn divide_signed(dividend: I32, divisor: I32) -> (I32, I32) {
    let magnitude = dividend.abs().unsigned();
    let divisor_magnitude = divisor.abs().unsigned();
    let quotient = match divisor_magnitude.as_constant() {
        Some(constant @ 3..) if !constant.is_power_of_two() => {
            quotient_of_magnitude(magnitude, constant)
        }
        _ => divide_unsigned(magnitude, divisor_magnitude).0,
    };
    let is_known_positive = divisor.unsigned().is_known_below(1 << 31);
    let signs = if is_known_positive {
        dividend
    } else {
        dividend ^ divisor
    };
    let quotient = with_sign_of(quotient, signs);
    (quotient, dividend - quotient * divisor)
}

fn with_sign_of(magnitude: U32, other: I32) -> I32 {
    let sign = sign_mask(other);
    (magnitude.signed() ^ sign) - sign
}

/// All ones where `x` is negative, and zero elsewhere.
fn sign_mask(x: I32) -> I32 {
    x >> 31
}

/// The upper half of the signed 64-bit product.
pub fn mul_high_signed(a: I32, b: I32) -> I32 {
    // Read as unsigned, a negative factor is 2³² too large, which adds the other to the upper half.
    let unsigned = a.unsigned().mul_high(b.unsigned());
    unsigned.signed() - (sign_mask(a) & b) - (sign_mask(b) & a)
}

/// The sum of the products of the words' four bytes, each word's signed or not.
pub fn dot_bytes(words: [U32; 2], are_signed: [bool; 2]) -> U32 {
    let widened = |index: usize| {
        let word = words[index];
        if are_signed[index] {
            [(word << 8).high_bytes_signed(), word.high_bytes_signed()]
        } else {
            [word & EVEN_BYTES, (word >> 8) & EVEN_BYTES]
        }
    };
    let [a_even, a_odd] = widened(0);
    let [b_even, b_odd] = widened(1);
    a_even.dot_16(b_even) + a_odd.dot_16(b_odd)
}

pub fn count_ones(x: U32) -> U32 {
    let pairs = x - ((x >> 1) & LOW_BITS);
    let nibbles = (pairs & LOW_PAIRS) + ((pairs >> 2) & LOW_PAIRS);
    let bytes = (nibbles + (nibbles >> 4)) & LOW_NIBBLES;
    // The product has the sum of all four bytes in its highest.
    (bytes * 0x0101_0101) >> 24
}

pub fn reverse_bits(x: U32) -> U32 {
    let swap = |x: U32, width: u32, low: u32| ((x >> width) & low) | ((x & low) << width);
    let in_pairs = swap(x, 1, LOW_BITS);
    let in_nibbles = swap(in_pairs, 2, LOW_PAIRS);
    let in_bytes = swap(in_nibbles, 4, LOW_NIBBLES);
    in_bytes.pick_bytes([3, 2, 1, 0])
}

/// The index of the highest set bit, or −1.
pub fn highest_bit(x: U32) -> I32 {
    // Clearing the bit below the highest keeps the conversion from rounding up to the next power of
    // two.
    let float = unsigned_to_float(x & !(x >> 1));
    let biased_exponent = float.bits() >> FRACTION_BITS.cast_unsigned();
    (biased_exponent.signed() - EXPONENT_BIAS).max(-1)
}

/// The index of the lowest set bit, or −1.
pub fn lowest_bit(x: U32) -> I32 {
    highest_bit(x & (0 - x))
}
