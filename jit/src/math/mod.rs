//! Functions built from the IR's operations, so that they give the same bits on every back end.

mod integer;
mod transcendental;

pub use crate::lang::wide::U64;
pub use integer::{
    count_ones, divide_signed, divide_unsigned, float_to_unsigned, highest_bit, lowest_bit,
    mul_high_signed, reverse_bits, unsigned_to_float,
};
pub use transcendental::{
    acos, acosh, asin, asinh, atan, atan2, atanh, cos, cosh, exp, exp2, ldexp, log, log2,
    polynomial, pow, sin, sinh, tan, tanh,
};

/// A float's exponent lies above this many bits of fraction.
const FRACTION_BITS: i32 = 23;
const EXPONENT_BIAS: i32 = 127;
