//! Dot products of integers.

use scoria_jit::{U32, math};

use super::numbers::Int;
use super::{Context, List, Words, repack};
use crate::error::{Result, malformed};

/// Which of the two vectors are signed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Signed {
    Neither,
    First,
    Both,
}

pub(super) fn dot(context: &Context, signed: Signed) -> Result<Words> {
    Ok(sum_of_products(context, signed)?.to_words())
}

/// Adds the third operand to the dot product, and saturates.
pub(super) fn accumulate(context: &Context, signed: Signed) -> Result<Words> {
    let sum = sum_of_products(context, signed)?;
    let total = match context.ints(2)?.first() {
        Some(&addend) if signed == Signed::Neither => saturating_add_unsigned(sum, addend),
        Some(&addend) => saturating_add_signed(sum, addend),
        None => sum,
    };
    Ok(total.to_words())
}

fn sum_of_products(context: &Context, signed: Signed) -> Result<Int> {
    let bits = context.result_number()?.bits();
    if let (Some(left), Some(right)) = (packed_bytes(context, 0)?, packed_bytes(context, 1)?) {
        let are_signed = [signed != Signed::Neither, signed == Signed::Both];
        let sum = math::dot_bytes([left, right], are_signed);
        return Ok(Int::word(sum).resize(bits, true));
    }
    let left = factors(context, 0, bits, signed != Signed::Neither)?;
    let right = factors(context, 1, bits, signed == Signed::Both)?;
    let products = left.into_iter().zip(right).map(|(a, b)| a * b);
    products
        .reduce(|sum, product| sum + product)
        .ok_or_else(|| malformed!("a dot product has no components"))
}

/// The operand as one word, if it has four bytes. A scalar does.
fn packed_bytes(context: &Context, index: usize) -> Result<Option<U32>> {
    Ok(match context.ints(index)?[..] {
        [packed] => Some(packed.value.low),
        [Int { bits: 8, .. }, _, _, _] => Some(repack(&context.operand(index)?.words, 8, 32)[0]),
        _ => None,
    })
}

/// An operand's components, extended to `bits`.
fn factors(context: &Context, index: usize, bits: u32, signed: bool) -> Result<List<Int>> {
    let mut components = context.ints(index)?;
    for component in &mut components {
        *component = component.resize(bits, signed);
    }
    Ok(components)
}

fn saturating_add_unsigned(a: Int, b: Int) -> Int {
    let total = a + b;
    let overflows = total.less(a, false);
    Int::select(overflows, a.with_constant(u64::MAX), total)
}

fn saturating_add_signed(a: Int, b: Int) -> Int {
    let total = a + b;
    let largest = Int::largest_signed(a.bits);
    let signs_agree = !(a.is_negative() ^ b.is_negative());
    let sign_changes = a.is_negative() ^ total.is_negative();
    let overflows = signs_agree & sign_changes;
    let is_negative = a.is_negative();
    let smallest = largest + a.with_constant(1);
    let bound = Int::select(is_negative, smallest, largest);
    Int::select(overflows, bound, total)
}
