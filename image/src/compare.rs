//! Vulkan's comparisons, which shadow samplers and the depth and stencil tests share.

use ash::vk::CompareOp;
use scoria_jit::{Bool, F32, I32, U32};

fn compare<T: Copy>(
    op: CompareOp,
    a: T,
    b: T,
    [less, at_most, equal]: [fn(T, T) -> Bool; 3],
) -> Bool {
    match op {
        CompareOp::NEVER => Bool::from(false),
        CompareOp::LESS => less(a, b),
        CompareOp::EQUAL => equal(a, b),
        CompareOp::LESS_OR_EQUAL => at_most(a, b),
        CompareOp::GREATER => less(b, a),
        CompareOp::NOT_EQUAL => !equal(a, b),
        CompareOp::GREATER_OR_EQUAL => at_most(b, a),
        _ => Bool::from(true),
    }
}

pub fn compare_floats(op: CompareOp, a: F32, b: F32) -> Bool {
    compare(op, a, b, [F32::lt, F32::le, F32::eq])
}

/// For values below 2³¹.
pub fn compare_words(op: CompareOp, a: U32, b: U32) -> Bool {
    compare(op, a.signed(), b.signed(), [I32::lt, I32::le, I32::eq])
}
