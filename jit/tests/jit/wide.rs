//! Doubles and 64-bit integers, against Rust's.

use fastrand::Rng;
use scoria_jit::math::{self, U64};
use scoria_jit::{Access, Bool, F64, LANES, Lanes, U32, argument, build};

use crate::harness::{LINE, interesting_word, routines, run};

fn interesting_bits(rng: &mut Rng) -> u64 {
    let pair =
        |rng: &mut Rng| (u64::from(interesting_word(rng)) << 32) | u64::from(interesting_word(rng));
    match rng.u8(..8) {
        0 => pair(rng),
        1 => (rng.f64() * 200.0 - 100.0).to_bits(),
        2 => (rng.i64(..) as f64 / f64::from(1 << rng.u32(..31))).to_bits(),
        3 => [0.0, -0.0, 0.5, 2.5, f64::INFINITY, f64::NAN, 5e-324, 2e19][rng.usize(..8)].to_bits(),
        4 => (1_u64 << rng.u32(..64)).wrapping_add_signed(rng.i64(-1..=1)),
        5 => (rng.i64(..) >> rng.u32(..64)).cast_unsigned(),
        6 => rng.u64(..) >> rng.u32(..64),
        _ => rng.u64(..),
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Shape {
    Varying,
    Uniform,
    Constant,
}

/// `agrees` is given the operands and the result of one lane.
fn check(name: &str, code: impl Fn([U64; 3]) -> U64, agrees: impl Fn([u64; 3], u64) -> bool) {
    use Shape::{Constant, Uniform, Varying};
    let mut rng = Rng::with_seed(name.len() as u64);
    let mut cases = vec![[Varying; 3], [Uniform; 3], [Varying, Uniform, Varying]];
    cases.extend([[Constant; 3], [Varying, Constant, Uniform]].repeat(10));
    for shapes in cases {
        let constants = [(); 3].map(|()| interesting_bits(&mut rng));
        let (function, ()) = build(|| {
            let operand = |index: usize| {
                let [low, high] = [0, 1].map(|word| match shapes[index] {
                    Varying => argument().load_vector((2 * index + word) * LINE, Access::Ordered),
                    Uniform => argument().load((2 * index + word) * LINE, Access::Ordered),
                    Constant => U32::from((constants[index] >> (32 * word)) as u32),
                });
                U64 { low, high }
            };
            let result = code(std::array::from_fn(operand));
            argument().store_vector(6 * LINE, result.low);
            argument().store_vector(7 * LINE, result.high);
        });
        let routines = routines(&function);
        for _ in 0..if shapes.contains(&Constant) { 10 } else { 400 } {
            let inputs: [[u64; LANES]; 3] = std::array::from_fn(|index| match shapes[index] {
                Varying => std::array::from_fn(|_| interesting_bits(&mut rng)),
                Uniform => [interesting_bits(&mut rng); LANES],
                Constant => [constants[index]; LANES],
            });
            for (backend, routine) in &routines {
                let mut memory: [Lanes; 8] = std::array::from_fn(|line| {
                    inputs[line / 2 % 3].map(|bits| (bits >> (32 * (line % 2))) as u32)
                });
                // SAFETY: there are two lines for each operand and two for the result.
                unsafe { run(routine, &mut memory) };
                for lane in 0..LANES {
                    let got = (u64::from(memory[7][lane]) << 32) | u64::from(memory[6][lane]);
                    let operands = inputs.map(|lanes| lanes[lane]);
                    let context = format_args!("{name} on {backend}, {shapes:?}");
                    assert!(
                        agrees(operands, got),
                        "{context}: {operands:x?} gave {got:x}"
                    );
                }
            }
        }
    }
}

fn check_bits(name: &str, code: impl Fn([U64; 3]) -> U64, expected: impl Fn([u64; 3]) -> u64) {
    check(name, code, |operands, got| got == expected(operands));
}

fn check_doubles(name: &str, code: impl Fn([F64; 3]) -> F64, expected: impl Fn([f64; 3]) -> f64) {
    let code = |operands: [U64; 3]| code(operands.map(F64::from_bits)).bits();
    check(name, code, |operands, got| {
        let expected = expected(operands.map(f64::from_bits));
        got == expected.to_bits() || (expected.is_nan() && f64::from_bits(got).is_nan())
    });
}

#[test]
fn arithmetic_on_doubles() {
    check_doubles("add", |[a, b, _]| a + b, |[a, b, _]| a + b);
    check_doubles("subtract", |[a, b, _]| a - b, |[a, b, _]| a - b);
    check_doubles("multiply", |[a, b, _]| a * b, |[a, b, _]| a * b);
    check_doubles("divide", |[a, b, _]| a / b, |[a, b, _]| a / b);
    check_doubles(
        "min",
        |[a, b, _]| a.min(b),
        |[a, b, _]| if a < b { a } else { b },
    );
    check_doubles(
        "max",
        |[a, b, _]| a.max(b),
        |[a, b, _]| if a > b { a } else { b },
    );
    check_doubles(
        "mul_add",
        |[a, b, c]| a.mul_add(b, c),
        |[a, b, c]| a.mul_add(b, c),
    );
    check_doubles(
        "mul_sub",
        |[a, b, c]| a.mul_sub(b, c),
        |[a, b, c]| a.mul_add(b, -c),
    );
    check_doubles(
        "neg_mul_add",
        |[a, b, c]| a.neg_mul_add(b, c),
        |[a, b, c]| a.mul_add(-b, c),
    );
    check_doubles("signs", |[a, b, _]| -a + b.abs(), |[a, b, _]| -a + b.abs());
    check_doubles("sqrt", |[a, ..]| a.sqrt(), |[a, ..]| a.sqrt());
    check_doubles(
        "round",
        |[a, ..]| a.round_even(),
        |[a, ..]| a.round_ties_even(),
    );
    check_doubles("floor", |[a, ..]| a.floor(), |[a, ..]| a.floor());
    check_doubles("ceil", |[a, ..]| a.ceil(), |[a, ..]| a.ceil());
    check_doubles("trunc", |[a, ..]| a.trunc(), |[a, ..]| a.trunc());
}

#[test]
fn comparisons_of_doubles() {
    let compare = |name, code: fn(F64, F64) -> Bool, expected: fn(f64, f64) -> bool| {
        let choose = |[a, b, c]: [F64; 3]| F64::select(code(a, b), c, F64::from(7.0));
        check_doubles(
            name,
            choose,
            |[a, b, c]| if expected(a, b) { c } else { 7.0 },
        );
    };
    compare("equal", F64::eq, |a, b| a == b);
    compare("less", F64::lt, |a, b| a < b);
    compare("at most", F64::le, |a, b| a <= b);
    compare("unordered", F64::unordered, |a, b| a.is_nan() || b.is_nan());
}

#[test]
fn conversions_round_once() {
    let through_single = |[a, ..]: [F64; 3]| F64::from_single(a.to_single());
    check_doubles("single", through_single, |[a, ..]| f64::from(a as f32));
    let through_int = |[a, ..]: [F64; 3]| F64::from_int(a.to_int());
    check_doubles("int", through_int, |[a, ..]| {
        f64::from(if a.abs() < 2_f64.powi(31) {
            a as i32
        } else {
            i32::MIN
        })
    });
    for is_signed in [false, true] {
        let exact = move |bits: u64| {
            if is_signed {
                i128::from(bits.cast_signed())
            } else {
                i128::from(bits)
            }
        };
        check_bits(
            "to double",
            |[a, ..]| math::wide_to_double(a, is_signed).bits(),
            |[a, ..]| (exact(a) as f64).to_bits(),
        );
        check_bits(
            "to single",
            |[a, ..]| U64::zero_extend(math::wide_to_single(a, is_signed).bits()),
            |[a, ..]| (exact(a) as f32).to_bits().into(),
        );
    }
    let from_double = |a: U64, is_signed| math::double_to_wide(F64::from_bits(a), is_signed);
    check_bits(
        "to u64",
        |[a, ..]| from_double(a, false),
        |[a, ..]| f64::from_bits(a) as u64,
    );
    check_bits(
        "to i64",
        |[a, ..]| from_double(a, true),
        |[a, ..]| f64::from_bits(a) as i64 as u64,
    );
}

#[test]
fn ldexp_rounds_once_into_the_subnormals() {
    let [bits, expected] = [(1.5 + f64::EPSILON).to_bits(), 1];
    let words = scoria_jit::evaluate(|| {
        let scaled = math::ldexp_double(F64::from_bits(U64::from(bits)), (-1075).into());
        vec![scaled.bits().low, scaled.bits().high]
    });
    assert_eq!(words, [expected as u32, 0]);
}

#[test]
fn division_of_wide_integers() {
    check_bits(
        "quotient",
        |[a, b, _]| math::divide_wide_unsigned(a, b).0,
        |[a, b, _]| a.checked_div(b).unwrap_or(u64::MAX),
    );
    check_bits(
        "remainder",
        |[a, b, _]| math::divide_wide_unsigned(a, b).1,
        |[a, b, _]| a.checked_rem(b).unwrap_or(a),
    );
    check(
        "signed quotient",
        |[a, b, _]| math::divide_wide_signed(a, b).0,
        |[a, b, _], got| b == 0 || got as i64 == (a as i64).wrapping_div(b as i64),
    );
    check(
        "signed remainder",
        |[a, b, _]| math::divide_wide_signed(a, b).1,
        |[a, b, _], got| b == 0 || got as i64 == (a as i64).wrapping_rem(b as i64),
    );
    check_bits(
        "high product",
        |[a, b, _]| math::mul_high_wide(a, b),
        |[a, b, _]| ((u128::from(a) * u128::from(b)) >> 64) as u64,
    );
}
