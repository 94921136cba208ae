//! The library functions, against Rust's integers and double precision.

use std::ops::Range;

use scoria_jit::math::{self, U64};
use scoria_jit::{Access, F32, LANES, U32, argument, build, evaluate};

use crate::harness::{check, check_words, routines, run};

/// Division by zero may give anything.
fn check_division(name: &str, code: fn(U32, U32) -> U32, expected: fn(u32, u32) -> u32) {
    check(
        name,
        |[a, b, _]| code(a, b),
        |[a, b, _], lane, got| b[lane] == 0 || got == expected(a[lane], b[lane]),
    );
}

#[test]
fn division() {
    let unsigned_quotient = |a, b| {
        let (quotient, _) = math::divide_unsigned(a, b);
        quotient
    };
    let signed_quotient = |a: U32, b: U32| {
        let (quotient, _) = math::divide_signed(a.signed(), b.signed());
        quotient.unsigned()
    };
    let signed_remainder = |a: U32, b: U32| {
        let (_, remainder) = math::divide_signed(a.signed(), b.signed());
        remainder.unsigned()
    };
    check_division("udiv", unsigned_quotient, |a, b| a / b);
    check_division("sdiv", signed_quotient, |a, b| {
        (a as i32).wrapping_div(b as i32) as u32
    });
    check_division("srem", signed_remainder, |a, b| {
        (a as i32).wrapping_rem(b as i32) as u32
    });
}

#[test]
fn division_of_numbers_that_are_known_to_be_small() {
    check_division(
        "31 bits",
        |a, b| math::divide_unsigned(a >> 1, b).0,
        |a, b| (a >> 1) / b,
    );
    check_division(
        "16 bits",
        |a, b| math::divide_unsigned(a >> 16, (b >> 16).max(1)).0,
        |a, b| (a >> 16) / (b >> 16).max(1),
    );
}

/// A quotient can only go wrong next to a multiple of the divisor, and the largest go first.
#[test]
fn narrow_quotients_by_every_constant_are_exact() {
    for divisor in (-0x8000..=0xffff).filter(|&divisor| divisor != 0) {
        let multiple = 0xffff / divisor * divisor;
        let dividends = [multiple, multiple - 1, -multiple, 1 - multiple];
        let quotient = |dividend: i32| math::narrow_quotient(dividend.into(), divisor.into());
        let got = evaluate(|| dividends.map(|word| quotient(word).unsigned()).to_vec());
        assert_eq!(got, dividends.map(|dividend| (dividend / divisor) as u32));
    }
}

#[test]
fn bits_and_conversions() {
    check_words(
        "count",
        |[a, ..]| math::count_ones(a),
        |[a, ..]| a.count_ones(),
    );
    check_words(
        "reverse",
        |[a, ..]| math::reverse_bits(a),
        |[a, ..]| a.reverse_bits(),
    );
    check_words(
        "highest",
        |[a, ..]| math::highest_bit(a).unsigned(),
        |[a, ..]| a.checked_ilog2().unwrap_or(!0),
    );
    check_words(
        "lowest",
        |[a, ..]| math::lowest_bit(a).unsigned(),
        |[a, ..]| if a == 0 { !0 } else { a.trailing_zeros() },
    );
    check_words(
        "utof",
        |[a, ..]| math::unsigned_to_float(a).bits(),
        |[a, ..]| (a as f32).to_bits(),
    );
    check_words(
        "ftou",
        |[a, ..]| math::float_to_unsigned(a.as_float()),
        |[a, ..]| f32::from_bits(a) as u32,
    );
    check_words(
        "smulh",
        |[a, b, _]| math::mul_high_signed(a.signed(), b.signed()).unsigned(),
        |[a, b, _]| ((a as i32 as i64 * b as i32 as i64) >> 32) as u32,
    );
}

/// Checks both halves of the result, for two operands that are made of three words.
fn check_wide(name: &str, code: fn(U64, U64) -> U64, expected: fn(u64, u64) -> u64) {
    let join = |low: u32, high: u32| u64::from(low) | (u64::from(high) << 32);
    let generated = |[a, b, c]: [U32; 3]| code(U64 { low: a, high: b }, U64 { low: c, high: a });
    let expected = |[a, b, c]: [u32; 3]| expected(join(a, b), join(c, a));
    check_words(
        name,
        |words| generated(words).low,
        |words| expected(words) as u32,
    );
    check_words(
        name,
        |words| generated(words).high,
        |words| (expected(words) >> 32) as u32,
    );
}

#[test]
fn wide_integers() {
    check_wide("add", |a, b| a + b, u64::wrapping_add);
    check_wide("sub", |a, b| a - b, u64::wrapping_sub);
    check_wide("mul", |a, b| a * b, u64::wrapping_mul);
    check_wide("shl", |a, b| a << b.low, |a, b| a << (b % 64));
    check_wide(
        "sar",
        |a, b| a.shift_right_signed(b.low),
        |a, b| (a as i64 >> (b % 64)) as u64,
    );
    check_wide(
        "min",
        |a, b| U64::select(a.lt_signed(b), a, b),
        |a, b| (a as i64).min(b as i64) as u64,
    );
}

/// The error may be `absolute`, or `relative` to the result.
fn check_accuracy(
    code: fn(F32) -> F32,
    exact: fn(f64) -> f64,
    domain: Range<f32>,
    absolute: f64,
    relative: f64,
) {
    let (function, ()) = build(|| {
        let input = argument().load_vector(0, Access::Ordered).as_float();
        argument().store_vector(0, code(input).bits());
    });
    let routines = routines(&function);
    let mut rng = fastrand::Rng::with_seed(1);
    let width = domain.end - domain.start;
    for _ in 0..2000 {
        let inputs: [f32; LANES] = std::array::from_fn(|_| domain.start + rng.f32() * width);
        let mut results = vec![inputs; routines.len()];
        for ((_, routine), memory) in routines.iter().zip(&mut results) {
            // SAFETY: the function touches one line.
            unsafe { run(routine, memory) };
        }
        let (first, others) = results.split_first().unwrap();
        assert!(others.iter().all(|other| other == first));
        for (input, &got) in inputs.into_iter().zip(first) {
            let expected = exact(input.into());
            let error = (f64::from(got) - expected).abs();
            let allowed = absolute.max(relative * expected.abs());
            assert!(error <= allowed, "{input} gave {got}, not {expected}");
        }
    }
}

#[test]
fn transcendentals_are_accurate() {
    let ulp = f64::from(f32::EPSILON);
    check_accuracy(math::exp2, f64::exp2, -120.0..127.9, 0.0, 2.0 * ulp);
    check_accuracy(math::log2, f64::log2, 1e-6..4.0, ulp, 1.5 * ulp);
    check_accuracy(math::log2, f64::log2, 4.0..1e30, 0.0, ulp);
    check_accuracy(math::sin, f64::sin, -100.0..100.0, 2.0 * ulp, 0.0);
    check_accuracy(math::cos, f64::cos, -100.0..100.0, 2.0 * ulp, 0.0);
    check_accuracy(math::atan, f64::atan, -20.0..20.0, 0.0, 4.0 * ulp);
    check_accuracy(math::asin, f64::asin, -1.0..1.0, 0.0, 4.0 * ulp);
    check_accuracy(math::acos, f64::acos, -1.0..1.0, 0.0, 4.0 * ulp);
    check_accuracy(math::tanh, f64::tanh, -200.0..200.0, 4.0 * ulp, 0.0);
    let to_the_13th = |x| math::pow(x, F32::from(13.0));
    check_accuracy(to_the_13th, |x| x.powi(13), 0.1..9.0, 0.0, 8.0 * ulp);
}

#[test]
fn bounded_functions_do_not_pass_one() {
    use std::f32::consts::{FRAC_PI_2, PI};
    let [cos, sin, tanh] = [math::cos, math::sin, math::tanh];
    let peaks = [
        (cos, 0.0),
        (cos, PI),
        (sin, FRAC_PI_2),
        (sin, -FRAC_PI_2),
        (tanh, 9.0),
    ];
    for (function, peak) in peaks {
        let inputs = (-2000..2000).map(|step| peak + step as f32 * 1e-6);
        let results = evaluate(|| inputs.map(|x| function(F32::from(x)).bits()).collect());
        for bits in results {
            let magnitude = f32::from_bits(bits).abs();
            assert!((0.999..=1.0).contains(&magnitude), "near {peak}");
        }
    }
}

#[test]
fn familiar_values_are_exact() {
    let results = evaluate(|| {
        let of = |function: fn(F32) -> F32, x: f32| function(F32::from(x)).bits();
        let pow_of_zero = math::pow(F32::from(0.0), F32::from(0.3)).bits();
        vec![
            of(math::cos, 0.0),
            of(math::sin, 0.0),
            of(math::exp2, 10.0),
            of(math::log2, 0.25),
            of(math::exp2, 200.0),
            of(math::log2, f32::INFINITY),
            pow_of_zero,
        ]
    });
    assert_eq!(
        results,
        [1.0, 0.0, 1024.0, -2.0, f32::INFINITY, f32::INFINITY, 0.0].map(f32::to_bits)
    );
}
