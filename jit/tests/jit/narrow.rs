//! Bytes and halves inside words, and the identities that shorten their code.

use half::f16;
use scoria_jit::{U32, math};

use crate::harness::{check, check_words};

fn check_float(name: &str, code: impl Fn(U32) -> U32, expected: impl Fn(u32) -> f32) {
    let agrees = |inputs: [[u32; 16]; 3], lane: usize, got: u32| {
        let expected = expected(inputs[0][lane]);
        got == expected.to_bits() || (expected.is_nan() && f32::from_bits(got).is_nan())
    };
    check(name, |[a, ..]| code(a), agrees);
}

#[test]
fn halves_are_widened_and_rounded() {
    let half = |bits: u32| f16::from_bits(bits as u16).to_f32();
    check_float(
        "high half",
        |a| (a >> 16).half_to_float().bits(),
        |a| half(a >> 16),
    );
    let both = |a: U32| (a.field(0, 16).half_to_float() - (a >> 16).half_to_float()).bits();
    check_float("both halves", both, |a| half(a) - half(a >> 16));
    let rounded = |a: u32| f16::from_f32(f32::from_bits(a)).to_f32();
    check_float("round", |a| a.as_float().round_to_half().bits(), rounded);
    check_float(
        "there and back",
        |a| a.as_float().to_half().half_to_float().bits(),
        rounded,
    );
}

#[test]
fn moves_of_whole_bytes_are_joined() {
    check_words(
        "field",
        |[a, ..]| a.field(8, 8) << 24,
        |[a, ..]| (a >> 8) << 24,
    );
    check_words(
        "swap",
        |[a, ..]| ((a >> 16) & 0xff) | ((a & 0xff) << 16) | (a & 0xff00_ff00),
        |[a, ..]| ((a >> 16) & 0xff) | ((a & 0xff) << 16) | (a & 0xff00_ff00),
    );
    check_words(
        "overlap",
        |[a, ..]| (a >> 8) | (a << 8),
        |[a, ..]| (a >> 8) | (a << 8),
    );
}

#[test]
fn dot_products_of_bytes() {
    for are_signed in [[false, false], [true, false], [true, true]] {
        let byte = |word: u32, index: usize, is_signed: bool| {
            let byte = word.to_le_bytes()[index];
            if is_signed {
                i32::from(byte.cast_signed())
            } else {
                byte.into()
            }
        };
        check_words(
            "dot",
            |[a, b, _]| math::dot_bytes([a, b], are_signed),
            |[a, b, _]| {
                let product = |index| byte(a, index, are_signed[0]) * byte(b, index, are_signed[1]);
                (0..4).map(product).sum::<i32>().cast_unsigned()
            },
        );
    }
}

#[test]
fn an_aligned_sum_is_masked_shifted_and_compared_in_parts() {
    type Code = fn(U32, U32) -> U32;
    type Model = fn(u32, u32) -> u32;
    let cases: [(Code, Model); 5] = [
        (|sum, _| sum & 0x1c, |sum, _| sum & 0x1c),
        (|sum, _| sum >> 2, |sum, _| sum >> 2),
        (|sum, _| sum >> 5, |sum, _| sum >> 5),
        (
            |sum, b| sum.lt(b << 4).then_word(1),
            |sum, b| (sum < b << 4).into(),
        ),
        (
            |sum, b| sum.lt(b << 3).then_word(1),
            |sum, b| (sum < b << 3).into(),
        ),
    ];
    for (code, model) in cases {
        for shift in [3, 4] {
            check(
                "aligned",
                |[a, b, _]| code((a << shift) + U32::lane_index(), b),
                |[a, b, _], lane, got| {
                    got == model((a[lane] << shift).wrapping_add(lane as u32), b[lane])
                },
            );
        }
    }
}
