//! Every operation of the IR on random and edge operands.

use half::f16;
use scoria_jit::{Bool, F32, U32};

use crate::harness::{check, check_words};

fn check_floats(name: &str, code: impl Fn([F32; 3]) -> F32, expected: impl Fn([f32; 3]) -> f32) {
    check(
        name,
        |words| code(words.map(U32::as_float)).bits(),
        |inputs, lane, got| {
            let expected = expected(inputs.map(|lanes| f32::from_bits(lanes[lane])));
            got == expected.to_bits() || expected.is_nan() && f32::from_bits(got).is_nan()
        },
    );
}

fn check_truth(name: &str, code: impl Fn([U32; 3]) -> Bool, expected: impl Fn([u32; 3]) -> bool) {
    check_words(
        name,
        |words| code(words).then_word(1),
        |words| expected(words).into(),
    );
}

fn odd(word: U32) -> Bool {
    (word & 1).eq(1)
}

#[test]
fn integer_arithmetic() {
    check_words(
        "add",
        |[a, b, c]| a + b + c,
        |[a, b, c]| a.wrapping_add(b).wrapping_add(c),
    );
    check_words("sub", |[a, b, _]| a - b, |[a, b, _]| a.wrapping_sub(b));
    check_words(
        "mul",
        |[a, b, _]| (a + 3) * b,
        |[a, b, _]| a.wrapping_add(3).wrapping_mul(b),
    );
    check_words(
        "mul_high",
        |[a, b, _]| a.mul_high(b),
        |[a, b, _]| ((a as u64 * b as u64) >> 32) as u32,
    );
    let low_product = |a: u32, b: u32| (a & 0xffff) * (b & 0xffff);
    let high_product = |a: u32, b: u32| (a >> 16) * (b >> 16);
    check_words(
        "subtract_bytes",
        |[a, b, _]| a.subtract_bytes(b),
        |[a, b, _]| {
            let byte = |at: u32| ((a >> at) & 0xff).saturating_sub((b >> at) & 0xff) << at;
            byte(0) | byte(8) | byte(16) | byte(24)
        },
    );
    check_words(
        "mul_16",
        |[a, b, _]| a.mul_16(b),
        |[a, b, _]| (low_product(a, b) & 0xffff) | (high_product(a, b) << 16),
    );
    check_words(
        "mul_high_16",
        |[a, b, _]| a.mul_high_16(b),
        |[a, b, _]| (low_product(a, b) >> 16) | (high_product(a, b) & !0xffff),
    );
    check_words("min", |[a, b, _]| a.min(b), |[a, b, _]| a.min(b));
    check_words("max", |[a, b, _]| a.max(b), |[a, b, _]| a.max(b));
    check_words(
        "imin",
        |[a, b, _]| a.signed().min(b.signed()).unsigned(),
        |[a, b, _]| (a as i32).min(b as i32) as u32,
    );
    check_words(
        "imax",
        |[a, b, _]| a.signed().max(b.signed()).unsigned(),
        |[a, b, _]| (a as i32).max(b as i32) as u32,
    );
}

#[test]
fn bitwise() {
    check_words("and", |[a, b, _]| a & b, |[a, b, _]| a & b);
    check_words("and_not", |[a, b, _]| !a & b, |[a, b, _]| !a & b);
    check_words("or", |[a, b, _]| a | b, |[a, b, _]| a | b);
    check_words("xor", |[a, b, _]| a ^ b, |[a, b, _]| a ^ b);
    check_words("shl", |[a, b, _]| a << b, |[a, b, _]| a.wrapping_shl(b));
    check_words("shr", |[a, b, _]| a >> b, |[a, b, _]| a.wrapping_shr(b));
    check_words(
        "sar",
        |[a, b, _]| (a.signed() >> b.signed()).unsigned(),
        |[a, b, _]| (a as i32).wrapping_shr(b) as u32,
    );
    check_words(
        "bytes",
        |[a, ..]| a.pick_bytes([2, 4, 0, 0]),
        |[a, ..]| ((a >> 16) & 0xff) | ((a & 0xff) * 0x0101_0000),
    );
    check_words(
        "bounded",
        |[a, b, c]| ((a & 0xff) + (b >> 24)).min(c) & 0x1ff,
        |[a, b, c]| ((a & 0xff) + (b >> 24)).min(c),
    );
}

#[test]
fn float_arithmetic() {
    check_floats("fadd", |[a, b, _]| a + b, |[a, b, _]| a + b);
    check_floats("fsub", |[a, b, _]| a - b, |[a, b, _]| a - b);
    check_floats("fmul", |[a, b, _]| a * b, |[a, b, _]| a * b);
    check_floats("fdiv", |[a, b, _]| a / b, |[a, b, _]| a / b);
    check_floats(
        "fmin",
        |[a, b, _]| a.min(b),
        |[a, b, _]| if a < b { a } else { b },
    );
    check_floats(
        "fmax",
        |[a, b, _]| a.max(b),
        |[a, b, _]| if a > b { a } else { b },
    );
    check_floats(
        "mul_add",
        |[a, b, c]| a.mul_add(b, c),
        |[a, b, c]| a.mul_add(b, c),
    );
    check_floats(
        "mul_sub",
        |[a, b, c]| a.mul_sub(b, c) + c,
        |[a, b, c]| a.mul_add(b, -c) + c,
    );
    check_floats(
        "neg_mul_add",
        |[a, b, c]| a.neg_mul_add(b, c) + a + c,
        |[a, b, c]| (-a).mul_add(b, c) + a + c,
    );
    check_floats("sqrt", |[a, ..]| a.sqrt(), |[a, ..]| a.sqrt());
}

#[test]
fn rounding_and_conversion() {
    check_floats(
        "round",
        |[a, ..]| a.round_even(),
        |[a, ..]| a.round_ties_even(),
    );
    check_floats("floor", |[a, ..]| a.floor(), |[a, ..]| a.floor());
    check_floats("ceil", |[a, ..]| a.ceil(), |[a, ..]| a.ceil());
    check_floats("trunc", |[a, ..]| a.trunc(), |[a, ..]| a.trunc());
    check_floats(
        "to_float",
        |[a, ..]| a.bits().signed().to_float(),
        |[a, ..]| a.to_bits() as i32 as f32,
    );
    check_floats(
        "from_half",
        |[a, ..]| a.bits().half_to_float(),
        |[a, ..]| f16::from_bits(a.to_bits() as u16).to_f32_const(),
    );
    check_floats(
        "to_half",
        |[a, ..]| a.to_half().half_to_float(),
        |[a, ..]| f16::from_f32_const(a).to_f32_const(),
    );
    let in_range = |x: f32| match i32::try_from(x as i64) {
        Ok(integer) if !x.is_nan() => integer as u32,
        _ => i32::MIN as u32,
    };
    check_words(
        "to_int",
        |[a, ..]| a.as_float().to_int().unsigned(),
        |[a, ..]| in_range(f32::from_bits(a)),
    );
    check_words(
        "nearest",
        |[a, ..]| a.as_float().round_to_int().unsigned(),
        |[a, ..]| in_range(f32::from_bits(a).round_ties_even()),
    );
}

#[test]
fn comparison_and_logic() {
    let float = f32::from_bits;
    check_truth("eq", |[a, b, _]| a.eq(b), |[a, b, _]| a == b);
    check_truth("lt", |[a, b, _]| a.lt(b), |[a, b, _]| a < b);
    check_truth("ge", |[a, b, _]| a.ge(b), |[a, b, _]| a >= b);
    check_truth(
        "ilt",
        |[a, b, _]| a.signed().lt(b.signed()),
        |[a, b, _]| (a as i32) < b as i32,
    );
    check_truth(
        "feq",
        |[a, b, _]| a.as_float().eq(b.as_float()),
        |[a, b, _]| float(a) == float(b),
    );
    check_truth(
        "flt",
        |[a, b, _]| a.as_float().lt(b.as_float()),
        |[a, b, _]| float(a) < float(b),
    );
    check_truth(
        "fle",
        |[a, b, _]| a.as_float().le(b.as_float()),
        |[a, b, _]| float(a) <= float(b),
    );
    check_truth(
        "nan",
        |[a, b, _]| a.as_float().unordered(b.as_float()),
        |[a, b, _]| float(a).is_nan() || float(b).is_nan(),
    );
    check_truth(
        "logic",
        |[a, b, c]| (odd(a) & !odd(b)) | (odd(c) ^ odd(a)),
        |[a, b, c]| ((a & !b) | (c ^ a)) & 1 == 1,
    );
    check_truth(
        "choice",
        |[a, b, c]| odd(a).select(odd(b), odd(c)),
        |[a, b, c]| if a & 1 == 1 { b & 1 == 1 } else { c & 1 == 1 },
    );
    check_words(
        "select",
        |[a, b, c]| odd(a).select(b, c),
        |[a, b, c]| if a & 1 == 1 { b } else { c },
    );
}

#[test]
fn across_lanes() {
    check(
        "swizzle",
        |[a, ..]| a.quad_swizzle([1, 0, 3, 3]),
        |[a, ..], lane, got| got == a[lane / 4 * 4 + [1, 0, 3, 3][lane % 4]],
    );
    check(
        "shuffle",
        |[a, b, _]| a.shuffle(b),
        |[a, b, _], lane, got| got == a[b[lane] as usize % 16],
    );
    check(
        "extract",
        |[a, b, _]| a.extract(b.extract(0)),
        |[a, b, _], _, got| got == a[b[0] as usize % 16],
    );
    check(
        "bits",
        |[a, ..]| odd(a).bits(),
        |[a, ..], lane, got| (got >> lane) & 1 == a[lane] & 1 && got >> 16 == 0,
    );
    check(
        "mask",
        |[a, ..]| a.extract(3).to_mask().then_word(1),
        |[a, ..], lane, got| got == (a[3] >> lane) & 1,
    );
    check(
        "any",
        |[a, ..]| a.lt(2).any().then_word(1),
        |[a, ..], _, got| (got == 1) == a.iter().any(|&x| x < 2),
    );
    check(
        "all",
        |[a, ..]| a.gt(2).all().then_word(1),
        |[a, ..], _, got| (got == 1) == a.iter().all(|&x| x > 2),
    );
    check(
        "lowest",
        |[a, ..]| a.extract(9).lowest_lane(),
        |[a, ..], _, got| got == a[9].trailing_zeros() % 16,
    );
}
