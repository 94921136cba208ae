//! Conversions and division for 64-bit integers, which go through doubles.

use crate::lang::wide::U64;
use crate::{F32, F64, I32, U32};

const TWO_TO_32: f64 = 4_294_967_296.0;
const TWO_TO_63: f64 = 9_223_372_036_854_775_808.0;
/// From here up to twice as much, a double's low word counts units.
pub(super) const TWO_TO_52: f64 = 4_503_599_627_370_496.0;
/// And from here, multiples of 2³².
const TWO_TO_84: f64 = TWO_TO_52 * TWO_TO_32;
const SIGN: u32 = 1 << 31;

/// `power` with `word` in the low half of its fraction.
pub(super) fn with_low_word(power: f64, word: U32) -> F64 {
    let high = U32::from((power.to_bits() >> u32::BITS) as u32);
    F64::from_bits(U64 { low: word, high })
}

/// The low word of the nearest whole number, which must be far from 2⁵¹.
fn word_of(x: F64) -> U32 {
    (x + 1.5 * TWO_TO_52).bits().low
}

pub fn unsigned_to_double(x: U32) -> F64 {
    with_low_word(TWO_TO_52, x) - TWO_TO_52
}

/// Rounds toward zero, for a result that fits in a word.
pub fn double_to_unsigned(x: F64) -> U32 {
    word_of(x.max(0.0).floor())
}

/// Rounds to nearest even.
pub fn wide_to_double(x: U64, is_signed: bool) -> F64 {
    let mut high = x.high;
    let mut bias = TWO_TO_84 + TWO_TO_52;
    if is_signed {
        high = high ^ SIGN;
        bias += TWO_TO_63;
    }
    // The difference is exact, so only the sum is rounded.
    (with_low_word(TWO_TO_84, high) - bias) + with_low_word(TWO_TO_52, x.low)
}

/// Rounds to nearest even.
pub fn wide_to_single(x: U64, is_signed: bool) -> F32 {
    /// The bits that a double may lose, and the high words for which it loses none.
    const LOST: u32 = (1 << 11) - 1;
    const EXACT_HIGH_WORDS: u32 = 1 << 21;
    let is_exact = if is_signed {
        (x.high + EXACT_HIGH_WORDS).lt(2 * EXACT_HIGH_WORDS)
    } else {
        x.high.lt(EXACT_HIGH_WORDS)
    };
    // One bit stands for all the lost ones, so that the number is rounded only once.
    let sticky = (x.low | ((x.low & LOST) + LOST)) & !LOST;
    let low = is_exact.select(x.low, sticky);
    wide_to_double(U64 { low, ..x }, is_signed).to_single()
}

/// `whole` is a whole number that fits.
fn split_whole(whole: F64, is_signed: bool) -> U64 {
    let high = (whole * (1.0 / TWO_TO_32)).floor();
    let low = word_of(high.neg_mul_add(TWO_TO_32, whole));
    let high = if is_signed {
        high.to_int().unsigned()
    } else {
        word_of(high)
    };
    U64 { low, high }
}

/// Rounds toward zero and saturates. NaN gives zero.
pub fn double_to_wide(x: F64, is_signed: bool) -> U64 {
    if !is_signed {
        let overflows = F64::from(2.0 * TWO_TO_63).le(x);
        let converted = split_whole(x.max(0.0).floor(), false);
        return U64::select(overflows, U64::from(u64::MAX), converted);
    }
    let overflows = F64::from(TWO_TO_63).le(x);
    let converted = split_whole(x.max(-TWO_TO_63).trunc(), true);
    let saturated = U64::select(overflows, U64::from(i64::MAX as u64), converted);
    U64::select(x.unordered(x), U64::from(0), saturated)
}

/// Narrows so that rounding again, to fewer bits, is the same as rounding once.
pub fn round_to_odd(x: F64) -> F32 {
    let nearest = x.to_single();
    let magnitude = F64::from_single(nearest).abs();
    let rounded_away = x.abs().lt(magnitude);
    let is_inexact = rounded_away | magnitude.lt(x.abs());
    let truncated = nearest.bits() - rounded_away.then_word(1);
    (truncated | is_inexact.then_word(1)).as_float()
}

pub fn ldexp_double(x: F64, exponent: I32) -> F64 {
    const BIAS: i32 = 1023;
    const HIGH_FRACTION_BITS: u32 = 20;
    // Three normal powers of two reach from any double to any other.
    let mut rest = exponent;
    let mut steps = Vec::new();
    for _ in 0..3 {
        let step = rest.clamp(1 - BIAS, BIAS);
        rest = rest - step;
        steps.push(step);
    }
    // With the longest step last, only that one can round.
    let mut product = x;
    for step in steps.into_iter().rev() {
        let low = U32::from(0);
        let high = (step + BIAS).unsigned() << HIGH_FRACTION_BITS;
        product = product * F64::from_bits(U64 { low, high });
    }
    product
}

/// The upper half of the unsigned 128-bit product.
pub fn mul_high_wide(a: U64, b: U64) -> U64 {
    let product = |x: U32, y: U32| U64::zero_extend(x) * U64::zero_extend(y);
    let first = product(a.high, b.low) + U64::zero_extend(a.low.mul_high(b.low));
    let second = product(a.low, b.high) + U64::zero_extend(first.low);
    product(a.high, b.high) + U64::zero_extend(first.high) + U64::zero_extend(second.high)
}

/// The quotient and the remainder. Division by zero gives all ones and the dividend.
pub fn divide_wide_unsigned(dividend: U64, divisor: U64) -> (U64, U64) {
    /// Makes up for every rounding, so that no estimate is too high.
    const ALMOST_ONE: f64 = 1.0 - 4.0 * f64::EPSILON;
    if let Some(constant) = divisor.as_constant()
        && constant.is_power_of_two()
    {
        let quotient = dividend >> U32::from(constant.trailing_zeros());
        let mask = U64::from(constant - 1);
        let low = dividend.low & mask.low;
        let high = dividend.high & mask.high;
        return (quotient, U64 { low, high });
    }
    let reciprocal = F64::from(ALMOST_ONE) / wide_to_double(divisor, false).max(1.0);
    // A product that is a whole number may come out as one less.
    let quotient_of = |x: F64| word_of(x.mul_add(reciprocal, F64::from(-0.5)));
    // Half a unit keeps it clear of whole numbers, so the high word is exact.
    let high = quotient_of(with_low_word(TWO_TO_52, dividend.high) - (TWO_TO_52 - 0.5));
    let rest = U64 {
        low: dividend.low,
        high: dividend.high - high * divisor.low,
    };
    // The low word may be short by one.
    let low = quotient_of(wide_to_double(rest, false));
    let rest = rest - U64::zero_extend(low) * divisor;
    let is_short = !rest.lt_unsigned(divisor);
    let low = low + is_short.then_word(1);
    let quotient = U64 { low, high };
    let remainder = U64::select(is_short, rest - divisor, rest);
    let is_by_zero = divisor.eq(U64::from(0));
    (
        U64::select(is_by_zero, U64::from(u64::MAX), quotient),
        remainder,
    )
}

/// The quotient, rounded toward zero, and the remainder, which has the dividend's sign.
pub fn divide_wide_signed(dividend: U64, divisor: U64) -> (U64, U64) {
    let is_negative = |x: U64| x.high.signed().lt(0);
    let negated_if = |condition, x: U64| U64::select(condition, -x, x);
    let magnitude = |x: U64| negated_if(is_negative(x), x);
    let (quotient, remainder) = divide_wide_unsigned(magnitude(dividend), magnitude(divisor));
    let quotient = negated_if(is_negative(dividend) ^ is_negative(divisor), quotient);
    (quotient, negated_if(is_negative(dividend), remainder))
}
