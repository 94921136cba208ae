//! Exponentials, logarithms and trigonometry. The coefficients are minimax fits over each reduced
//! range.

use std::f32::consts::{FRAC_1_PI, FRAC_1_SQRT_2, FRAC_PI_2, LN_2, LOG2_E, PI};

use super::{EXPONENT_BIAS, FRACTION_BITS};
use crate::{F32, I32, U32, choose};

/// The range of a normal float's exponent.
const MIN_EXPONENT: i32 = -126;
const MAX_EXPONENT: i32 = 127;

/// Adding this leaves a small float's nearest integer in the low bits of the sum.
const ROUNDER: f32 = 12_582_912.0;
/// What `PI` lacks of π.
const PI_REST: f32 = -8.742_278e-8;

/// Evaluates by Horner's rule. The constant term comes first.
pub fn polynomial(x: F32, coefficients: &[f32]) -> F32 {
    let (&highest, rest) = coefficients
        .split_last()
        .expect("a polynomial has a coefficient");
    let mut sum = F32::from(highest);
    for &coefficient in rest.iter().rev() {
        sum = sum.mul_add(x, coefficient);
    }
    sum
}

/// Moves an integer to where a float has its exponent.
fn in_exponent_field(x: I32) -> U32 {
    (x << FRACTION_BITS).unsigned()
}

/// Exact for whole powers. Results below the normal range are approximate or zero.
#[expect(
    clippy::approx_constant,
    reason = "the fitted coefficient is near ln 2, not equal to it"
)]
pub fn exp2(x: F32) -> F32 {
    const SERIES: [f32; 6] = [
        1.0,
        0.693_147,
        0.240_222_42,
        0.055_507_336,
        0.009_671_513,
        0.001_326_472_7,
    ];
    let x = x.clamp(-127.0, 128.0);
    let shifted = x + ROUNDER;
    let fraction = x - (shifted - ROUNDER);
    let power = polynomial(fraction, &SERIES);
    let whole = in_exponent_field(shifted.bits().signed());
    (power.bits() + whole).as_float()
}

/// Exact for powers of two. Zero and negative numbers give −∞.
pub fn log2(x: F32) -> F32 {
    const SERIES: [f32; 4] = [2.885_39, 0.961_798_85, 0.576_713_74, 0.431_750_24];
    // The mantissa is taken from [√½, √2), so that the result is accurate on both sides of 1.
    let exponent = (x.bits() - FRAC_1_SQRT_2.to_bits()).signed() >> FRACTION_BITS;
    let mantissa = (x.bits() - in_exponent_field(exponent)).as_float();
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    let series = polynomial(ratio * ratio, &SERIES);
    let finite = ratio.mul_add(series, exponent.to_float());
    let has_no_logarithm = x.le(0.0);
    let minus_infinity = F32::from(f32::NEG_INFINITY);
    let logarithm = x.lt(f32::INFINITY).select(finite, x);
    has_no_logarithm.select(minus_infinity, logarithm)
}

pub fn exp(x: F32) -> F32 {
    exp2(x * LOG2_E)
}

pub fn log(x: F32) -> F32 {
    log2(x) * LN_2
}

pub fn pow(base: F32, exponent: F32) -> F32 {
    match exponent.bits().as_constant().map(f32::from_bits) {
        Some(0.5) => base.sqrt(),
        Some(1.0) => base,
        // Squaring is both cheaper and more accurate.
        Some(power @ 2.0..=256.0) if power.fract() == 0.0 => pow_by_squaring(base, power as u32),
        _ => exp2(log2(base) * exponent),
    }
}

fn pow_by_squaring(base: F32, power: u32) -> F32 {
    let mut result = base;
    for bit in (0..power.ilog2()).rev() {
        result = result * result;
        if power & (1 << bit) != 0 {
            result = result * base;
        }
    }
    result
}

/// `x × 2^exponent`
pub fn ldexp(x: F32, exponent: I32) -> F32 {
    let factor = |power: I32| in_exponent_field(power + EXPONENT_BIAS).as_float();
    let first = exponent.clamp(MIN_EXPONENT, MAX_EXPONENT);
    let product = x * factor(first);
    // No single float holds every factor that can matter, so it may take three.
    let in_full = || {
        let rest = exponent.clamp(3 * MIN_EXPONENT, 3 * MAX_EXPONENT) - first;
        let second = rest.clamp(MIN_EXPONENT, MAX_EXPONENT);
        [product * factor(second) * factor(rest - second)]
    };
    let [product] = choose(first.eq(exponent).all(), || [product], in_full);
    product
}

/// `sin(x − turns × π)`, negated where the lowest bit of `parity` is set.
fn reduced_sine(x: F32, turns: F32, parity: F32) -> F32 {
    const SERIES: [f32; 4] = [-0.166_666_6, 0.008_333_087, -0.000_198_110_5, 2.608_782e-6];
    let rough = turns.neg_mul_add(PI, x);
    let precise = turns.neg_mul_add(PI_REST, rough);
    let rest = precise.clamp(-FRAC_PI_2, FRAC_PI_2);
    let square = rest * rest;
    let series = polynomial(square, &SERIES);
    // Rounding can pass ±1 near the peaks.
    let sine = (rest * square).mul_add(series, rest).clamp(-1.0, 1.0);
    let sign = parity.bits() << 31;
    (sine.bits() ^ sign).as_float()
}

pub fn sin(x: F32) -> F32 {
    let shifted = x.mul_add(FRAC_1_PI, ROUNDER);
    reduced_sine(x, shifted - ROUNDER, shifted)
}

pub fn cos(x: F32) -> F32 {
    let shifted = x.mul_add(FRAC_1_PI, 0.5) + ROUNDER;
    reduced_sine(x, shifted - ROUNDER - 0.5, shifted)
}

pub fn tan(x: F32) -> F32 {
    sin(x) / cos(x)
}

pub fn atan2(y: F32, x: F32) -> F32 {
    const SERIES: [f32; 7] = [
        -0.333_324_64,
        0.199_756_09,
        -0.140_503_75,
        0.099_954_545,
        -0.060_609_76,
        0.025_035_435,
        -0.004_909_848,
    ];
    // Keeps the origin from giving 0 / 0.
    const LEAST_DIVISOR: f32 = f32::from_bits(1);
    let across = x.abs();
    let up = y.abs();
    let ratio = across.min(up) / across.max(up).max(LEAST_DIVISOR);
    let square = ratio * ratio;
    let in_octant = (ratio * square).mul_add(polynomial(square, &SERIES), ratio);
    let in_quadrant = up.gt(across).select(FRAC_PI_2 - in_octant, in_octant);
    let in_upper_half = x.lt(0.0).select(PI - in_quadrant, in_quadrant);
    in_upper_half.xor_sign(y)
}

pub fn atan(x: F32) -> F32 {
    atan2(x, F32::from(1.0))
}

pub fn asin(x: F32) -> F32 {
    atan2(x, x.neg_mul_add(x, 1.0).sqrt())
}

pub fn acos(x: F32) -> F32 {
    atan2(x.neg_mul_add(x, 1.0).sqrt(), x)
}

pub fn sinh(x: F32) -> F32 {
    (exp(x) - exp(-x)) * 0.5
}

pub fn cosh(x: F32) -> F32 {
    (exp(x) + exp(-x)) * 0.5
}

pub fn tanh(x: F32) -> F32 {
    // Beyond this the result rounds to ±1, and the quotient would overflow.
    let x = x.clamp(-10.0, 10.0);
    sinh(x) / cosh(x)
}

pub fn asinh(x: F32) -> F32 {
    log(x.abs() + x.mul_add(x, 1.0).sqrt()).xor_sign(x)
}

pub fn acosh(x: F32) -> F32 {
    log(x + x.mul_sub(x, 1.0).sqrt())
}

pub fn atanh(x: F32) -> F32 {
    log((1.0 + x) / (1.0 - x)) * 0.5
}
