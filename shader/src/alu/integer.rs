//! Integer arithmetic, comparison and bit fields.

use scoria_jit::math::{self, U64};
use scoria_jit::{Bool, U32};
use spirv::Op;

use super::integer_dot::{self, Signed};
use super::numbers::Int;
use super::{Context, Words, truths};
use crate::error::Result;

pub(super) fn apply(context: &Context) -> Result<Option<Words>> {
    let words = match context.instruction.op {
        Op::IAdd => context.map_ints(|[a, b]| a + b),
        Op::ISub => context.map_ints(|[a, b]| a - b),
        Op::IMul => context.map_ints(|[a, b]| a * b),
        Op::SNegate => context.map_ints(|[a]| a.with_constant(0) - a),
        Op::UDiv => context.map_ints(|[a, b]| a.divide(b, false).quotient),
        Op::SDiv => context.map_ints(|[a, b]| a.divide(b, true).quotient),
        Op::UMod => context.map_ints(|[a, b]| a.divide(b, false).remainder),
        Op::SRem => context.map_ints(|[a, b]| a.divide(b, true).remainder),
        Op::SMod => context.map_ints(|[a, b]| modulo(a, b)),

        Op::IAddCarry => extended(context, add_with_carry),
        Op::ISubBorrow => extended(context, subtract_with_borrow),
        Op::UMulExtended => extended(context, |a, b| full_product(a, b, false)),
        Op::SMulExtended => extended(context, |a, b| full_product(a, b, true)),

        Op::BitwiseAnd => context.map_ints(|[a, b]| a & b),
        Op::BitwiseOr => context.map_ints(|[a, b]| a | b),
        Op::BitwiseXor => context.map_ints(|[a, b]| a ^ b),
        Op::Not => context.map_ints(|[a]| a.bitwise(a, |a, _| !a)),
        Op::ShiftLeftLogical => context.map_ints(|[a, b]| shift_left(a, b.value.low)),
        Op::ShiftRightLogical => context.map_ints(|[a, b]| shift_right(a, b.value.low, false)),
        Op::ShiftRightArithmetic => context.map_ints(|[a, b]| shift_right(a, b.value.low, true)),
        Op::BitFieldInsert => context.map_ints(insert_field),
        Op::BitFieldUExtract => context.map_ints(|operands| extract_field(operands, false)),
        Op::BitFieldSExtract => context.map_ints(|operands| extract_field(operands, true)),
        Op::BitCount => context.map_ints(|[a]| count_ones(a)),
        Op::BitReverse => context.map_ints(|[a]| reverse_bits(a)),

        Op::IEqual => compare(context, Int::equals),
        Op::INotEqual => compare(context, |a, b| !a.equals(b)),
        Op::ULessThan => compare(context, |a, b| a.less(b, false)),
        Op::SLessThan => compare(context, |a, b| a.less(b, true)),
        Op::UGreaterThan => compare(context, |a, b| b.less(a, false)),
        Op::SGreaterThan => compare(context, |a, b| b.less(a, true)),
        Op::ULessThanEqual => compare(context, |a, b| !b.less(a, false)),
        Op::SLessThanEqual => compare(context, |a, b| !b.less(a, true)),
        Op::UGreaterThanEqual => compare(context, |a, b| !a.less(b, false)),
        Op::SGreaterThanEqual => compare(context, |a, b| !a.less(b, true)),

        Op::SDot => integer_dot::dot(context, Signed::Both),
        Op::UDot => integer_dot::dot(context, Signed::Neither),
        Op::SUDot => integer_dot::dot(context, Signed::First),
        Op::SDotAccSat => integer_dot::accumulate(context, Signed::Both),
        Op::UDotAccSat => integer_dot::accumulate(context, Signed::Neither),
        Op::SUDotAccSat => integer_dot::accumulate(context, Signed::First),
        _ => return Ok(None),
    };
    words.map(Some)
}

fn compare(context: &Context, test: fn(Int, Int) -> Bool) -> Result<Words> {
    let pairs = context.zip(Context::ints)?;
    Ok(truths(pairs.into_iter().map(|[a, b]| test(a, b))))
}

/// The remainder that has the divisor's sign.
fn modulo(dividend: Int, divisor: Int) -> Int {
    let remainder = dividend.divide(divisor, true).remainder;
    if divisor.is_negative().as_constant() == Some(false) {
        let zero = divisor.with_constant(0);
        return remainder + Int::select(remainder.is_negative(), divisor, zero);
    }
    let signs_differ = remainder.is_negative() ^ divisor.is_negative();
    let is_exact = remainder.equals(dividend.with_constant(0));
    Int::select(signs_differ & !is_exact, remainder + divisor, remainder)
}

/// A result with what did not fit in it: a carry, a borrow or the upper half of a product.
struct Extended {
    low: Int,
    high: Int,
}

/// The result is a struct of two vectors, so all low parts come first.
fn extended(context: &Context, compute: fn(Int, Int) -> Extended) -> Result<Words> {
    let mut words = Words::new();
    let mut high_words = Words::new();
    for [a, b] in context.zip(Context::ints)? {
        let result = compute(a, b);
        words.extend(result.low.to_words());
        high_words.extend(result.high.to_words());
    }
    words.extend(high_words);
    Ok(words)
}

fn add_with_carry(a: Int, b: Int) -> Extended {
    let low = a + b;
    let carries = low.less(a, false);
    let high = a.with_word(carries.then_word(1));
    Extended { low, high }
}

fn subtract_with_borrow(a: Int, b: Int) -> Extended {
    let low = a - b;
    let borrows = a.less(b, false);
    let high = a.with_word(borrows.then_word(1));
    Extended { low, high }
}

fn full_product(a: Int, b: Int, signed: bool) -> Extended {
    let low = a * b;
    let high = a.mul_high(b, signed);
    Extended { low, high }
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

fn insert_field([base, insert, offset, count]: [Int; 4]) -> Int {
    let ones = top_bits_down(base.with_constant(u64::MAX), count.value.low, false);
    let field = shift_left(ones, offset.value.low);
    let placed = shift_left(insert, offset.value.low);
    let cleared = base.bitwise(field, |base, field| base & !field);
    cleared | (placed & field)
}

fn extract_field([base, offset, count]: [Int; 3], signed: bool) -> Int {
    let at_top = shift_left(base, base.bits - offset.value.low - count.value.low);
    top_bits_down(at_top, count.value.low, signed)
}

fn count_ones(a: Int) -> Int {
    Int::word(math::count_ones(a.value.low) + math::count_ones(a.value.high))
}

fn reverse_bits(a: Int) -> Int {
    let high = math::reverse_bits(a.value.low);
    if a.is_wide() {
        let low = math::reverse_bits(a.value.high);
        Int::wide(U64 { low, high })
    } else {
        a.with_word(high >> (32 - a.bits))
    }
}
