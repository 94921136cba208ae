//! Atomic operations. Generated code calls Rust, which serves the active lanes in order.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicU32, AtomicU64};

use scoria_jit::{LANES, Lanes, Ptr, U32, call};
use spirv::Op;

use super::Translator;
use super::memory::{Space, limit};
use super::pointers::Pointer;
use crate::alu::Words;
use crate::error::{Result, malformed};
use crate::module::instruction::Instruction;

/// The helper's operands. The first two also carry its result.
#[repr(C)]
struct Operands {
    value: [Lanes; 2],
    comparator: [Lanes; 2],
    offset: Lanes,
    limit: Lanes,
    op: Lanes,
    words: Lanes,
}

fn update(op: Op, wide: bool, old: u64, value: u64, comparator: u64) -> u64 {
    let signed = |bits: u64| {
        if wide {
            bits as i64
        } else {
            (bits as i32).into()
        }
    };
    let floats = |single: fn(f32, f32) -> f32, double: fn(f64, f64) -> f64| {
        if wide {
            double(f64::from_bits(old), f64::from_bits(value)).to_bits()
        } else {
            single(f32::from_bits(old as u32), f32::from_bits(value as u32))
                .to_bits()
                .into()
        }
    };
    match op {
        Op::AtomicStore | Op::AtomicExchange => value,
        Op::AtomicCompareExchange if old == comparator => value,
        Op::AtomicIIncrement => old.wrapping_add(1),
        Op::AtomicIDecrement => old.wrapping_sub(1),
        Op::AtomicIAdd => old.wrapping_add(value),
        Op::AtomicISub => old.wrapping_sub(value),
        Op::AtomicSMin => signed(old).min(signed(value)) as u64,
        Op::AtomicSMax => signed(old).max(signed(value)) as u64,
        Op::AtomicUMin => old.min(value),
        Op::AtomicUMax => old.max(value),
        Op::AtomicAnd => old & value,
        Op::AtomicOr => old | value,
        Op::AtomicXor => old ^ value,
        Op::AtomicFAddEXT => floats(|a, b| a + b, |a, b| a + b),
        Op::AtomicFMinEXT => floats(f32::min, f64::min),
        Op::AtomicFMaxEXT => floats(f32::max, f64::max),
        _ => old,
    }
}

/// # Safety
/// `lanes` holds `Operands`, and each offset below the limit is valid from `base`.
unsafe extern "C" fn helper(base: *const u8, lanes: *mut Lanes, active: u32) {
    // SAFETY: `atomic_instruction` passes these.
    let operands = unsafe { &mut *lanes.cast::<Operands>() };
    let op = Op::from_u32(operands.op[0]).unwrap_or(Op::AtomicLoad);
    let wide = operands.words[0] == 2;
    for lane in (0..LANES).filter(|lane| active >> lane & 1 != 0) {
        let [value, comparator] = [operands.value, operands.comparator]
            .map(|[low, high]| u64::from(low[lane]) | u64::from(high[lane]) << 32);
        let change =
            |old: u64| Some(update(op, wide, old, value, comparator)).filter(|&new| new != old);
        let address = base.wrapping_add(operands.offset[lane] as usize).cast_mut();
        // SAFETY: the address is in bounds, and atomics are used only where it is aligned. Workgroup memory may
        // not be, but only one thread sees that.
        let old = unsafe {
            match wide {
                _ if operands.offset[lane] >= operands.limit[lane] => 0,
                true if address.cast::<u64>().is_aligned() => AtomicU64::from_ptr(address.cast())
                    .fetch_update(SeqCst, SeqCst, change)
                    .unwrap_or_else(|old| old),
                true => {
                    let old = address.cast::<u64>().read_unaligned();
                    address
                        .cast::<u64>()
                        .write_unaligned(change(old).unwrap_or(old));
                    old
                }
                false if address.cast::<u32>().is_aligned() => {
                    let narrow = |old: u32| change(old.into()).map(|new| new as u32);
                    AtomicU32::from_ptr(address.cast())
                        .fetch_update(SeqCst, SeqCst, narrow)
                        .unwrap_or_else(|old| old)
                        .into()
                }
                false => 0,
            }
        };
        operands.value[0][lane] = old as u32;
        operands.value[1][lane] = (old >> 32) as u32;
    }
}

/// Orders memory accesses. x86 keeps all the order that Vulkan asks for by itself.
pub(super) fn fence() {
    extern "C" fn helper(_: *const u8, _: *mut Lanes, _: u32) {
        std::sync::atomic::fence(SeqCst);
    }
    if !cfg!(target_arch = "x86_64") {
        call(helper, Ptr::null(), &[], 0);
    }
}

impl Translator<'_> {
    /// Returns whether the instruction was an atomic one.
    pub(super) fn atomic_instruction(&mut self, instruction: Instruction) -> Result<bool> {
        // The positions of the pointer, the value and the comparator.
        let (pointer, value, comparator) = match instruction.op {
            Op::AtomicStore => (0, Some(3), None),
            Op::AtomicLoad | Op::AtomicIIncrement | Op::AtomicIDecrement => (2, None, None),
            Op::AtomicCompareExchange => (2, Some(6), Some(7)),
            Op::AtomicExchange
            | Op::AtomicIAdd
            | Op::AtomicISub
            | Op::AtomicSMin
            | Op::AtomicUMin
            | Op::AtomicSMax
            | Op::AtomicUMax
            | Op::AtomicAnd
            | Op::AtomicOr
            | Op::AtomicXor
            | Op::AtomicFAddEXT
            | Op::AtomicFMinEXT
            | Op::AtomicFMaxEXT => (2, Some(5), None),
            _ => return Ok(false),
        };
        let (ty, Pointer::Memory(memory)) = self.pointer(instruction.word(pointer)?)? else {
            return Err(malformed!(
                "Op{:?} needs a pointer to memory",
                instruction.op
            ));
        };
        if matches!(memory.space, Space::Table { .. } | Space::PushConstants) {
            return Err(malformed!(
                "Op{:?} is applied to constant memory",
                instruction.op
            ));
        }
        let words = self.module.ty(ty)?.number()?.words();
        let mut operands: Vec<U32> = Vec::new();
        for position in [value, comparator] {
            let given = position
                .map(|position| self.operand(instruction.word(position)?))
                .transpose()?;
            operands.extend((0..2).map(|word| {
                given
                    .as_ref()
                    .and_then(|given| given.words.get(word).copied())
                    .unwrap_or(U32::from(0))
            }));
        }
        let mut run = |this: &mut Self| {
            this.with_buffer(memory, |_, buffer, place| {
                let op = U32::from(instruction.op as u32);
                let count = U32::from(words as u32);
                operands.extend([
                    place(memory.offset),
                    limit(buffer.size, 4 * words as u32),
                    op,
                    count,
                ]);
                call(helper, buffer.base, &operands, words)
            })
        };
        let writes_outside = memory.space.is_external() && instruction.op != Op::AtomicLoad;
        let old = if writes_outside {
            self.unless_helper(run)
        } else {
            run(self)
        };
        if instruction.op != Op::AtomicStore {
            self.define(instruction, Words::from(old))?;
        }
        Ok(true)
    }
}
