//! Upper bounds and alignments of words, with which folding drops needless masks and comparisons.

use crate::ir::{Binary, Function, LANES, Op, Unary, Value};

/// No lane of the operation's result exceeds this, as an unsigned word.
pub(super) fn upper_bound(function: &Function, op: Op, args: &[Value]) -> u32 {
    use Binary as B;
    let max = |index: usize| function.def(args[index]).max;
    let shift_count = || shift_count(function, args);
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
        Op::LoadNarrow(_, bytes) | Op::GatherNarrow(_, bytes) => low_bits(8 * bytes),
        Op::Part(_) => match function.def(args[0]).op {
            Op::Read(transfer) if transfer.is_narrow() => low_bits(8 * transfer.bytes),
            _ => u32::MAX,
        },
        Op::LowestLane => LANES as u32 - 1,
        _ => u32::MAX,
    }
}

/// Sets every bit below the highest set one.
pub(super) fn smear(word: u32) -> u32 {
    u32::MAX.checked_shr(word.leading_zeros()).unwrap_or(0)
}

/// How many of the lowest bits of the operation's result are zero in every lane.
pub(super) fn trailing_zeros(function: &Function, op: Op, args: &[Value]) -> u8 {
    use Binary as B;
    let zeros = |index: usize| function.def(args[index]).zeros;
    let count = match op {
        Op::Const(word) => word.trailing_zeros() as u8,
        Op::ConstLanes(index) => {
            let lanes = function.lane_constants[index as usize];
            let union = lanes.into_iter().fold(0, |union, lane| union | lane);
            union.trailing_zeros() as u8
        }
        Op::Binary(B::Add | B::Sub | B::Or | B::Xor | B::MinU | B::MaxU) => zeros(0).min(zeros(1)),
        Op::Binary(B::Mul) => zeros(0) + zeros(1),
        Op::Binary(B::And) => zeros(0).max(zeros(1)),
        Op::Binary(B::Shl) => zeros(0) + shift_count(function, args).unwrap_or(0) as u8,
        Op::Binary(B::ShrU) => match shift_count(function, args) {
            Some(count) => zeros(0).saturating_sub(count as u8),
            None => 0,
        },
        Op::Extract => zeros(0),
        Op::Select => zeros(1).min(zeros(2)),
        _ => 0,
    };
    count.min(u32::BITS as u8)
}

fn shift_count(function: &Function, args: &[Value]) -> Option<u32> {
    function.word_of(args[1]).map(|count| count % u32::BITS)
}

/// A word with the lowest `count` bits set.
pub(super) fn low_bits(count: u8) -> u32 {
    ((1_u64 << count) - 1) as u32
}
