//! Doubles, and the 64-bit integer operations that are too long to inline. Generated code calls Rust for these.

use half::f16;
use scoria_jit::math::U64;
use scoria_jit::{LANES, Lanes, Ptr, U32};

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
    fn apply(self, operands: [u64; 3]) -> u64 {
        let [a, b, _] = operands;
        let [x, y, z] = operands.map(f64::from_bits);
        match self {
            Wide::Add => (x + y).to_bits(),
            Wide::Sub => (x - y).to_bits(),
            Wide::Mul => (x * y).to_bits(),
            Wide::Div => (x / y).to_bits(),
            Wide::MulAdd => x.mul_add(y, z).to_bits(),
            Wide::Min => [b, a][usize::from(x < y)],
            Wide::Max => [b, a][usize::from(x > y)],
            Wide::Sqrt => x.sqrt().to_bits(),
            Wide::Floor => x.floor().to_bits(),
            Wide::Ceil => x.ceil().to_bits(),
            Wide::Trunc => x.trunc().to_bits(),
            Wide::RoundEven => x.round_ties_even().to_bits(),
            Wide::Ldexp => ldexp(x, b as i32).to_bits(),
            Wide::Equal => (x == y).into(),
            Wide::Less => (x < y).into(),
            Wide::AtMost => (x <= y).into(),
            Wide::Unordered => (x.is_nan() || y.is_nan()).into(),
            Wide::FromSingle => f64::from(f32::from_bits(a as u32)).to_bits(),
            Wide::ToSingle => (x as f32).to_bits().into(),
            Wide::ToHalf => f16::from_f32(round_to_odd(x)).to_bits().into(),
            Wide::FromSigned => (a as i64 as f64).to_bits(),
            Wide::FromUnsigned => (a as f64).to_bits(),
            Wide::SingleFromSigned => (a as i64 as f32).to_bits().into(),
            Wide::SingleFromUnsigned => (a as f32).to_bits().into(),
            Wide::ToSigned => x as i64 as u64,
            Wide::ToUnsigned => x as u64,
            Wide::DivideSigned if b == 0 => u64::MAX,
            Wide::DivideSigned => (a as i64).wrapping_div(b as i64) as u64,
            Wide::DivideUnsigned => a.checked_div(b).unwrap_or(u64::MAX),
            Wide::MulHigh => ((u128::from(a) * u128::from(b)) >> 64) as u64,
        }
    }
}

fn ldexp(x: f64, exponent: i32) -> f64 {
    let mut rest = exponent;
    (0..3).fold(x, |product, _| {
        let step = rest.clamp(-1022, 1023);
        rest -= step;
        product * f64::from_bits(((step + 1023) as u64) << 52)
    })
}

/// Narrows so that rounding again, to fewer bits, is the same as rounding once.
fn round_to_odd(x: f64) -> f32 {
    let nearest = x as f32;
    if f64::from(nearest) == x || x.is_nan() {
        return nearest;
    }
    f32::from_bits((nearest.to_bits() - u32::from(f64::from(nearest).abs() > x.abs())) | 1)
}

/// # Safety
/// `context` is the discriminant of a `Wide`, and `lanes` has six values.
unsafe extern "C" fn helper(context: *const u8, lanes: *mut Lanes, _active: u32) {
    // SAFETY: `call` passes both.
    let (op, lanes) = unsafe {
        (
            std::mem::transmute::<u8, Wide>(context.addr() as u8),
            &mut *lanes.cast::<[Lanes; 6]>(),
        )
    };
    #[expect(
        clippy::needless_range_loop,
        reason = "the lane is the inner index of several rows"
    )]
    for lane in 0..LANES {
        let result = op.apply(
            [0, 2, 4]
                .map(|low| u64::from(lanes[low][lane]) | u64::from(lanes[low + 1][lane]) << 32),
        );
        lanes[0][lane] = result as u32;
        lanes[1][lane] = (result >> 32) as u32;
    }
}

pub(crate) fn call(op: Wide, operands: &[U64]) -> U64 {
    let constant = |operand: &U64| {
        Some(u64::from(operand.low.as_constant()?) | u64::from(operand.high.as_constant()?) << 32)
    };
    if let Some(constants) = operands.iter().map(constant).collect::<Option<Vec<u64>>>() {
        return U64::from(
            op.apply([0, 1, 2].map(|index| constants.get(index).copied().unwrap_or(0))),
        );
    }
    let words: Vec<U32> = operands
        .iter()
        .flat_map(|operand| [operand.low, operand.high])
        .collect();
    let results = scoria_jit::call(
        helper,
        Ptr::constant(std::ptr::without_provenance::<u8>(op as usize)),
        &words,
        2,
    );
    U64 {
        low: results[0],
        high: results[1],
    }
}
