//! Doubles, and the 64-bit integer operations that are too long to inline. Generated code calls Rust for these.

use std::hint::select_unpredictable;

use half::f16;
use scoria_jit::math::U64;
use scoria_jit::{LANES, Lanes, Ptr, U32};

const MAX_OPERANDS: usize = 3;

#[derive(Clone, Copy)]
#[repr(u8)]
pub(crate) enum Wide {
    Add,
    Sub,
    Mul,
    Div,
    MulAdd,
    Min,
    Max,
    Sqrt,
    Floor,
    Ceil,
    Trunc,
    RoundEven,
    /// The second operand is a 32-bit exponent.
    Ldexp,
    Equal,
    Less,
    AtMost,
    Unordered,
    FromSingle,
    ToSingle,
    ToHalf,
    FromSigned,
    FromUnsigned,
    SingleFromSigned,
    SingleFromUnsigned,
    ToSigned,
    ToUnsigned,
    DivideSigned,
    DivideUnsigned,
    MulHigh,
}

impl Wide {
    #[inline(always)]
    fn apply(self, operands: [u64; MAX_OPERANDS]) -> u64 {
        let [first, second, _] = operands;
        let [x, y, z] = operands.map(f64::from_bits);
        match self {
            Wide::Add => (x + y).to_bits(),
            Wide::Sub => (x - y).to_bits(),
            Wide::Mul => (x * y).to_bits(),
            Wide::Div => (x / y).to_bits(),
            Wide::MulAdd => x.mul_add(y, z).to_bits(),
            Wide::Min => select_unpredictable(x < y, first, second),
            Wide::Max => select_unpredictable(x > y, first, second),
            Wide::Sqrt => x.sqrt().to_bits(),
            Wide::Floor => x.floor().to_bits(),
            Wide::Ceil => x.ceil().to_bits(),
            Wide::Trunc => x.trunc().to_bits(),
            Wide::RoundEven => x.round_ties_even().to_bits(),
            Wide::Ldexp => ldexp(x, second as i32).to_bits(),
            Wide::Equal => (x == y).into(),
            Wide::Less => (x < y).into(),
            Wide::AtMost => (x <= y).into(),
            Wide::Unordered => (x.is_nan() || y.is_nan()).into(),
            Wide::FromSingle => f64::from(f32::from_bits(first as u32)).to_bits(),
            Wide::ToSingle => (x as f32).to_bits().into(),
            Wide::ToHalf => f16::from_f32(round_to_odd(x)).to_bits().into(),
            Wide::FromSigned => (first as i64 as f64).to_bits(),
            Wide::FromUnsigned => (first as f64).to_bits(),
            Wide::SingleFromSigned => (first as i64 as f32).to_bits().into(),
            Wide::SingleFromUnsigned => (first as f32).to_bits().into(),
            Wide::ToSigned => x as i64 as u64,
            Wide::ToUnsigned => x as u64,
            Wide::DivideSigned if second == 0 => u64::MAX,
            Wide::DivideSigned => (first as i64).wrapping_div(second as i64) as u64,
            Wide::DivideUnsigned => first.checked_div(second).unwrap_or(u64::MAX),
            Wide::MulHigh => ((u128::from(first) * u128::from(second)) >> 64) as u64,
        }
    }
}

fn ldexp(x: f64, exponent: i32) -> f64 {
    const BIAS: i32 = 1023;
    const FRACTION_BITS: u32 = 52;
    let mut product = x;
    let mut rest = exponent;
    // Three normal powers of two reach from any double to any other.
    for _ in 0..3 {
        let step = rest.clamp(1 - BIAS, BIAS);
        rest -= step;
        product *= f64::from_bits(((step + BIAS) as u64) << FRACTION_BITS);
    }
    product
}

/// Narrows so that rounding again, to fewer bits, is the same as rounding once.
fn round_to_odd(x: f64) -> f32 {
    let nearest = x as f32;
    if f64::from(nearest) == x || x.is_nan() {
        return nearest;
    }
    let rounded_away = f64::from(nearest).abs() > x.abs();
    let truncated = nearest.to_bits() - u32::from(rounded_away);
    f32::from_bits(truncated | 1)
}

/// A 64-bit value in each lane, as a helper gets it.
#[repr(C)]
pub(crate) struct WideLanes {
    low: Lanes,
    high: Lanes,
}

impl WideLanes {
    #[inline(always)]
    pub fn get(&self, lane: usize) -> u64 {
        join(self.low[lane], self.high[lane])
    }

    #[inline(always)]
    pub fn set(&mut self, lane: usize, value: u64) {
        self.low[lane] = value as u32;
        self.high[lane] = (value >> 32) as u32;
    }
}

#[inline(always)]
fn join(low: u32, high: u32) -> u64 {
    u64::from(low) | (u64::from(high) << 32)
}

/// Leaves the result in the first operand.
///
/// # Safety
/// `context` is the discriminant of a `Wide`, and `lanes` has six values.
unsafe extern "C" fn helper(context: *const u8, lanes: *mut Lanes, _active: u32) {
    // SAFETY: the caller passes a discriminant, and `Wide` is represented as a byte.
    let op = unsafe { std::mem::transmute::<u8, Wide>(context.addr() as u8) };
    // SAFETY: the caller passes six values, which are laid out as three `WideLanes`.
    let [first, second, third] = unsafe { &mut *lanes.cast::<[WideLanes; MAX_OPERANDS]>() };
    for lane in 0..LANES {
        let result = op.apply([first.get(lane), second.get(lane), third.get(lane)]);
        first.set(lane, result);
    }
}

/// The operands' values if all are constants, with zero for those that the operation lacks.
fn as_constants(operands: &[U64]) -> Option<[u64; MAX_OPERANDS]> {
    let mut constants = [0; MAX_OPERANDS];
    for (constant, operand) in constants.iter_mut().zip(operands) {
        *constant = join(operand.low.as_constant()?, operand.high.as_constant()?);
    }
    Some(constants)
}

pub(crate) fn call(op: Wide, operands: &[U64]) -> U64 {
    if let Some(constants) = as_constants(operands) {
        return U64::from(op.apply(constants));
    }
    let words: Vec<U32> = operands
        .iter()
        .flat_map(|operand| [operand.low, operand.high])
        .collect();
    let context = Ptr::constant(std::ptr::without_provenance::<u8>(op as usize));
    let results = scoria_jit::call(helper, context, &words, 2);
    U64 {
        low: results[0],
        high: results[1],
    }
}
