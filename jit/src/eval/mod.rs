//! The meaning of each operation on words. Constant folding and the interpreter both use it.

pub(crate) mod double;

use std::array::from_fn;

use half::f16;

use crate::ir::{Binary, Compare, LANES, Lanes, Op, Unary};

/// The first float that is too large for an `i32`.
const TWO_TO_THE_31: f32 = 2_147_483_648.0;

/// Applies `op`, or gives `None` if it is not a function of words alone. Unused operands are
/// ignored.
#[inline]
pub(crate) fn apply(op: Op, a: &Lanes, b: &Lanes, c: &Lanes) -> Option<Lanes> {
    Some(match op {
        Op::Unary(op) => unary(op, a),
        Op::Binary(op) => binary(op, a, b),
        Op::Compare(op) => compare(op, a, b),
        Op::Fma {
            negate_product,
            negate_addend,
        } => fused(a, b, c, sign_if(negate_product), sign_if(negate_addend)),
        Op::Select => from_fn(|i| if a[i] != 0 { b[i] } else { c[i] }),
        Op::QuadSwizzle(pattern) => from_fn(|i| a[swizzled_lane(pattern, i)]),
        Op::QuadPairs(pattern) => from_fn(|i| {
            let source = if i % 4 < 2 { a } else { b };
            source[swizzled_lane(pattern, i)]
        }),
        Op::QuadBytes => from_fn(|i| pick_quad_bytes(&a[i - i % 4..], b[i])),
        Op::Shuffle | Op::Extract => from_fn(|i| a[b[i] as usize % LANES]),
        Op::Bits => [mask_bits(a); LANES],
        Op::FromBits => from_fn(|i| mask((a[0] >> i) & 1 != 0)),
        Op::Any => [mask(a.iter().any(|&lane| lane != 0)); LANES],
        Op::LowestLane => [a[0].trailing_zeros() % LANES as u32; LANES],
        _ => return None,
    })
}

#[inline]
fn sign_if(negate: bool) -> u32 {
    u32::from(negate) << 31
}

#[inline]
fn fused(a: &Lanes, b: &Lanes, c: &Lanes, product_sign: u32, addend_sign: u32) -> Lanes {
    from_fn(|i| {
        let factor = float(a[i] ^ product_sign);
        let addend = float(c[i] ^ addend_sign);
        factor.mul_add(float(b[i]), addend).to_bits()
    })
}

/// The lane that `lane` reads. The pattern has two bits for each lane of a quad.
#[inline]
fn swizzled_lane(pattern: u8, lane: usize) -> usize {
    let in_quad = lane % 4;
    let picked = (usize::from(pattern) >> (2 * in_quad)) % 4;
    lane - in_quad + picked
}

/// A bit for each lane.
#[inline]
pub(crate) fn mask_bits(mask: &Lanes) -> u32 {
    (0..LANES).fold(0, |bits, lane| bits | ((mask[lane] & 1) << lane))
}

fn float(bits: u32) -> f32 {
    f32::from_bits(bits)
}

fn mask(condition: bool) -> u32 {
    u32::from(condition).wrapping_neg()
}

fn to_int(value: f32) -> u32 {
    if value.abs() < TWO_TO_THE_31 {
        value as i32 as u32
    } else {
        i32::MIN as u32
    }
}

fn pick_bytes(word: u32, picks: [u8; 4]) -> u32 {
    let byte = |pick: u8| {
        if pick < 4 {
            (word >> (8 * pick)) as u8
        } else {
            0
        }
    };
    u32::from_le_bytes(picks.map(byte))
}

fn pick_quad_bytes(quad: &[u32], picks: u32) -> u32 {
    let byte = |pick: u8| {
        if pick.cast_signed() < 0 {
            return 0;
        }
        let index = usize::from(pick % 16);
        quad[index / 4].to_le_bytes()[index % 4]
    };
    u32::from_le_bytes(picks.to_le_bytes().map(byte))
}

fn unary(op: Unary, a: &Lanes) -> Lanes {
    match op {
        Unary::Sqrt => a.map(|x| float(x).sqrt().to_bits()),
        Unary::RoundEven => a.map(|x| float(x).round_ties_even().to_bits()),
        Unary::Floor => a.map(|x| float(x).floor().to_bits()),
        Unary::Ceil => a.map(|x| float(x).ceil().to_bits()),
        Unary::Trunc => a.map(|x| float(x).trunc().to_bits()),
        Unary::FloatToInt => a.map(|x| to_int(float(x))),
        Unary::FloatToIntNearest => a.map(|x| to_int(float(x).round_ties_even())),
        Unary::IntToFloat => a.map(|x| (x as i32 as f32).to_bits()),
        Unary::HalfToFloat => a.map(|x| f16::from_bits(x as u16).to_f32().to_bits()),
        Unary::FloatToHalf => a.map(|x| u32::from(f16::from_f32(float(x)).to_bits())),
        Unary::HighHalfToFloat => unary(Unary::HalfToFloat, &a.map(|x| x >> 16)),
        Unary::RoundToHalf => a.map(|x| f16::from_f32(float(x)).to_f32().to_bits()),
        Unary::KnownHalf => *a,
        Unary::HighBytesSigned => halves(a, a, |x, _| (x as i16 >> 8) as u32),
        Unary::Bytes(picks) => a.map(|x| pick_bytes(x, picks)),
    }
}

#[inline(always)]
fn words(a: &Lanes, b: &Lanes, f: impl Fn(u32, u32) -> u32) -> Lanes {
    from_fn(|i| f(a[i], b[i]))
}

#[inline(always)]
fn floats(a: &Lanes, b: &Lanes, f: impl Fn(f32, f32) -> f32) -> Lanes {
    from_fn(|i| f(float(a[i]), float(b[i])).to_bits())
}

#[inline(always)]
fn halves(a: &Lanes, b: &Lanes, f: impl Fn(u32, u32) -> u32) -> Lanes {
    words(a, b, |x, y| {
        let low = f(x & 0xffff, y & 0xffff);
        let high = f(x >> 16, y >> 16);
        (low & 0xffff) | (high << 16)
    })
}

fn subtract_bytes(a: u32, b: u32) -> u32 {
    let [a, b] = [a, b].map(u32::to_le_bytes);
    u32::from_le_bytes(from_fn(|byte| a[byte].saturating_sub(b[byte])))
}

fn dot_16(x: u32, y: u32) -> u32 {
    let product = |shift: u32| i32::from((x >> shift) as i16) * i32::from((y >> shift) as i16);
    product(0).wrapping_add(product(16)).cast_unsigned()
}

fn binary(op: Binary, a: &Lanes, b: &Lanes) -> Lanes {
    match op {
        Binary::Add => words(a, b, u32::wrapping_add),
        Binary::Sub => words(a, b, u32::wrapping_sub),
        Binary::Mul => words(a, b, u32::wrapping_mul),
        Binary::MulHigh => words(a, b, |x, y| ((u64::from(x) * u64::from(y)) >> 32) as u32),
        Binary::Mul16 => halves(a, b, |x, y| x * y),
        Binary::MulHigh16 => halves(a, b, |x, y| (x * y) >> 16),
        Binary::Dot16 => words(a, b, dot_16),
        Binary::SubBytes => words(a, b, subtract_bytes),
        Binary::And => words(a, b, |x, y| x & y),
        Binary::AndNot => words(a, b, |x, y| x & !y),
        Binary::Or => words(a, b, |x, y| x | y),
        Binary::Xor => words(a, b, |x, y| x ^ y),
        Binary::Shl => words(a, b, u32::wrapping_shl),
        Binary::ShrU => words(a, b, u32::wrapping_shr),
        Binary::ShlOut => words(a, b, u32::unbounded_shl),
        Binary::ShrOut => words(a, b, u32::unbounded_shr),
        Binary::ShrS => words(a, b, |x, y| (x as i32).wrapping_shr(y) as u32),
        Binary::MinS => words(a, b, |x, y| (x as i32).min(y as i32) as u32),
        Binary::MaxS => words(a, b, |x, y| (x as i32).max(y as i32) as u32),
        Binary::MinU => words(a, b, u32::min),
        Binary::MaxU => words(a, b, u32::max),
        Binary::FAdd => floats(a, b, |x, y| x + y),
        Binary::FSub => floats(a, b, |x, y| x - y),
        Binary::FMul => floats(a, b, |x, y| x * y),
        Binary::FDiv => floats(a, b, |x, y| x / y),
        Binary::FMin => words(a, b, |x, y| if float(x) < float(y) { x } else { y }),
        Binary::FMax => words(a, b, |x, y| if float(x) > float(y) { x } else { y }),
    }
}

fn compare(op: Compare, a: &Lanes, b: &Lanes) -> Lanes {
    match op {
        Compare::Eq => words(a, b, |x, y| mask(x == y)),
        Compare::LtS => words(a, b, |x, y| mask((x as i32) < y as i32)),
        Compare::LtU => words(a, b, |x, y| mask(x < y)),
        Compare::FEq => words(a, b, |x, y| mask(float(x) == float(y))),
        Compare::FLt => words(a, b, |x, y| mask(float(x) < float(y))),
        Compare::FLe => words(a, b, |x, y| mask(float(x) <= float(y))),
        Compare::FUnordered => words(a, b, |x, y| mask(float(x).is_nan() || float(y).is_nan())),
    }
}
