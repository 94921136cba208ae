//! Functions built from the IR's operations, so that they give the same bits on every back end.

mod integer;
mod transcendental;
mod wide;

pub use crate::lang::wide::U64;
pub use integer::{
    count_ones, divide_signed, divide_unsigned, dot_bytes, float_to_unsigned, highest_bit,
    lowest_bit, mul_high_signed, narrow_quotient, reverse_bits, unsigned_to_float,
};
pub use transcendental::{
    acos, acosh, asin, asinh, atan, atan2, atanh, cos, cosh, exp, exp2, ldexp, log, log2,
    polynomial, pow, sin, sinh, tan, tanh,
};

pub use wide::{
    divide_wide_signed, divide_wide_unsigned, double_to_unsigned, double_to_wide, ldexp_double,
    mul_high_wide, round_to_odd, unsigned_to_double, wide_to_double, wide_to_single,
};

/// A float's exponent lies above this many bits of fraction.
const FRACTION_BITS: i32 = 23;
const EXPONENT_BIAS: i32 = 127;
