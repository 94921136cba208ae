//! Integer arithmetic, comparison and bit fields.

use scoria_jit::math::{self, U64};
use scoria_jit::{Bool, U32};
use spirv::Op;

use super::numbers::Int;
use super::{Context, List, Words, truths};
use crate::error::{Result, malformed};

pub(super) fn apply(context: &Context) -> Result<Option<Words>> {
    let op = context.instruction.op;
    let compare = |test: &dyn Fn(Int, Int) -> Bool| {
        Ok(truths(
            context
                .zip(Context::ints)?
                .into_iter()
                .map(|[a, b]| test(a, b)),
        ))
    };
    let with_second = |compute: &dyn Fn(Int, Int) -> (Int, Int)| {
        let (first, second): (List<Int>, List<Int>) = context
            .zip(Context::ints)?
            .into_iter()
            .map(|[a, b]| compute(a, b))
            .unzip();
        Ok(first
            .into_iter()
            .chain(second)
            .flat_map(Int::to_words)
            .collect())
    };
    let signed = matches!(
        op,
        Op::SLessThan
            | Op::SGreaterThan
            | Op::SLessThanEqual
            | Op::SGreaterThanEqual
            | Op::SMulExtended
    );
    let words = match op {
        Op::IAdd => context.map_ints(|[a, b]| a + b),
        Op::ISub => context.map_ints(|[a, b]| a - b),
        Op::IMul => context.map_ints(|[a, b]| a * b),
        Op::SNegate => context.map_ints(|[a]| a.with_constant(0) - a),
        Op::UDiv | Op::SDiv => context.map_ints(|[a, b]| a.divide(b, op == Op::SDiv).0),
        Op::UMod | Op::SRem => context.map_ints(|[a, b]| a.divide(b, op == Op::SRem).1),
        Op::SMod => context.map_ints(|[a, b]| {
            let remainder = a.divide(b, true).1;
            let has_wrong_sign =
                (remainder.is_negative() ^ b.is_negative()) & !remainder.equals(a.with_constant(0));
            Int::select(has_wrong_sign, remainder + b, remainder)
        }),
        Op::IAddCarry => {
            with_second(&|a, b| (a + b, a.with_word((a + b).less(a, false).then_word(1))))
        }
        Op::ISubBorrow => with_second(&|a, b| (a - b, a.with_word(a.less(b, false).then_word(1)))),
        Op::UMulExtended | Op::SMulExtended => with_second(&|a, b| (a * b, a.mul_high(b, signed))),
        Op::BitwiseAnd => context.map_ints(|[a, b]| a.bitwise(b, |a, b| a & b)),
        Op::BitwiseOr => context.map_ints(|[a, b]| a.bitwise(b, |a, b| a | b)),
        Op::BitwiseXor => context.map_ints(|[a, b]| a.bitwise(b, |a, b| a ^ b)),
        Op::Not => context.map_ints(|[a]| a.bitwise(a, |a, _| !a)),
        Op::ShiftLeftLogical => context.map_ints(|[a, b]| shift_left(a, b.value.low)),
        Op::ShiftRightLogical => context.map_ints(|[a, b]| shift_right(a, b.value.low, false)),
        Op::ShiftRightArithmetic => context.map_ints(|[a, b]| shift_right(a, b.value.low, true)),
        Op::BitFieldInsert => context.map_ints(|[base, insert, offset, count]| {
            let ones = top_bits_down(base.with_constant(u64::MAX), count.value.low, false);
            let field = shift_left(ones, offset.value.low);
            let placed = shift_left(insert, offset.value.low);
            base.bitwise(field, |base, field| base & !field)
                .bitwise(placed.bitwise(field, |a, b| a & b), |a, b| a | b)
        }),
        Op::BitFieldUExtract | Op::BitFieldSExtract => context.map_ints(|[base, offset, count]| {
            let at_top = shift_left(base, base.bits - offset.value.low - count.value.low);
            top_bits_down(at_top, count.value.low, op == Op::BitFieldSExtract)
        }),
        Op::BitCount => context.map_ints(|[a]| {
            Int::word(math::count_ones(a.value.low) + math::count_ones(a.value.high))
        }),
        Op::BitReverse => context.map_ints(|[a]| {
            let high = math::reverse_bits(a.value.low);
            a.by_width(
                || high >> (32 - a.bits),
                || U64 {
                    low: math::reverse_bits(a.value.high),
                    high,
                },
            )
        }),
        Op::IEqual => compare(&Int::equals),
        Op::INotEqual => compare(&|a, b| !a.equals(b)),
        Op::ULessThan | Op::SLessThan => compare(&|a, b| a.less(b, signed)),
        Op::UGreaterThan | Op::SGreaterThan => compare(&|a, b| b.less(a, signed)),
        Op::ULessThanEqual | Op::SLessThanEqual => compare(&|a, b| !b.less(a, signed)),
        Op::UGreaterThanEqual | Op::SGreaterThanEqual => compare(&|a, b| !a.less(b, signed)),
        Op::SDot | Op::SDotAccSat => dot(context, [true, true], op == Op::SDotAccSat),
        Op::UDot | Op::UDotAccSat => dot(context, [false, false], op == Op::UDotAccSat),
        Op::SUDot | Op::SUDotAccSat => dot(context, [true, false], op == Op::SUDotAccSat),
        _ => return Ok(None),
    };
    words.map(Some)
}

fn shift_left(a: Int, count: U32) -> Int {
    a.by_width(|| a.value.low << count, || a.value << count)
}

fn shift_right(a: Int, count: U32, signed: bool) -> Int {
    if signed {
        a.by_width(
            || (a.signed() >> count.signed()).unsigned(),
            || a.value.shift_right_signed(count),
        )
    } else {
        a.by_width(|| a.value.low >> count, || a.value >> count)
    }
}

/// The highest `count` bits, moved to the bottom.
fn top_bits_down(a: Int, count: U32, signed: bool) -> Int {
    Int::select(
        count.eq(0),
        a.with_constant(0),
        shift_right(a, a.bits - count, signed),
    )
}

fn dot(context: &Context, signed: [bool; 2], accumulates: bool) -> Result<Words> {
    let bits = context.result_number()?.bits();
    let factors = |index: usize| -> Result<List<Int>> {
        let mut components = context.ints(index)?;
        if let [packed] = components[..] {
            components = (0..4)
                .map(|byte| Int {
                    bits: 8,
                    ..Int::word(packed.value.low.field(8 * byte, 8))
                })
                .collect();
        }
        Ok(components
            .into_iter()
            .map(|component| component.resize(bits, signed[index]))
            .collect())
    };
    let products = factors(0)?.into_iter().zip(factors(1)?).map(|(a, b)| a * b);
    let sum = products
        .reduce(|a, b| a + b)
        .ok_or_else(|| malformed!("a dot product has no components"))?;
    let Some(&addend) = if accumulates {
        context.ints(2)?
    } else {
        List::new()
    }
    .first() else {
        return Ok(sum.to_words());
    };
    let total = sum + addend;
    let (overflows, bound) = if signed[0] {
        let largest = sum.with_constant(u64::MAX >> (65 - bits));
        let overflows =
            !(sum.is_negative() ^ addend.is_negative()) & (sum.is_negative() ^ total.is_negative());
        (
            overflows,
            Int::select(sum.is_negative(), largest + sum.with_constant(1), largest),
        )
    } else {
        (total.less(sum, false), sum.with_constant(u64::MAX))
    };
    Ok(Int::select(overflows, bound, total).to_words())
}
