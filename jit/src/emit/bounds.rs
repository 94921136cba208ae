//! Upper bounds of words, with which folding drops needless masks and comparisons.

use crate::ir::{Binary, Function, LANES, Op, Unary, Value};

/// No lane of the operation's result exceeds this, as an unsigned word.
pub(super) fn upper_bound(function: &Function, op: Op, args: &[Value]) -> u32 {
    use Binary as B;
    let max = |index: usize| function.def(args[index]).max;
    let shift_count = || function.word_of(args[1]).map(|count| count % u32::BITS);
    match op {
        Op::Const(word) => word,
        Op::ConstLanes(index) => {
            let lanes = function.lane_constants[index as usize];
            lanes.into_iter().max().unwrap_or(0)
        }
        Op::Binary(B::Add) => max(0).saturating_add(max(1)),
        Op::Binary(B::Mul) => max(0).saturating_mul(max(1)),
        Op::Binary(B::And | B::MinU) => max(0).min(max(1)),
        Op::Binary(B::Or | B::Xor) => smear(max(0) | max(1)),
        Op::Binary(B::Shl) => match shift_count() {
            Some(count) => max(0).saturating_mul(1 << count),
            None => u32::MAX,
        },
        Op::Binary(B::ShrU) => max(0) >> shift_count().unwrap_or(0),
        Op::Binary(B::AndNot) | Op::QuadSwizzle(_) | Op::Shuffle | Op::Extract => max(0),
        Op::Unary(Unary::Bytes(picks)) => {
            let bytes = picks.map(|pick| if pick < Unary::ZERO_BYTE { u8::MAX } else { 0 });
            u32::from_le_bytes(bytes)
        }
        Op::Select => max(1).max(max(2)),
        Op::Bits | Op::Unary(Unary::FloatToHalf) => u16::MAX.into(),
        Op::LowestLane => LANES as u32 - 1,
        _ => u32::MAX,
    }
}

/// Sets every bit below the highest set one.
pub(super) fn smear(word: u32) -> u32 {
    u32::MAX.checked_shr(word.leading_zeros()).unwrap_or(0)
}
