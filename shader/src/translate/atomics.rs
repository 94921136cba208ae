//! Atomic operations. Generated code calls Rust, which serves the active lanes in order.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicU32, AtomicU64};

use scoria_jit::math::U64;
use scoria_jit::{LANES, Lanes, Ptr, U32, call};
use spirv::Op;

use super::Translator;
use super::memory::{Memory, Space};
use super::pointers::Pointer;
use crate::alu::{WideLanes, Words};
use crate::error::{Result, malformed};
use crate::module::instruction::Instruction;

/// The helper's operands.
#[repr(C)]
struct Operands {
    /// Also carries the result.
    value: WideLanes,
    comparator: WideLanes,
    offset: Lanes,
    limit: Lanes,
    op: Lanes,
    words: Lanes,
}

/// What one lane does to memory.
#[derive(Clone, Copy)]
struct Update {
    op: Op,
    wide: bool,
    value: u64,
    comparator: u64,
}

impl Update {
    fn signed(self, bits: u64) -> i64 {
        if self.wide {
            bits as i64
        } else {
            (bits as i32).into()
        }
    }

    fn floats(self, old: u64, single: fn(f32, f32) -> f32, double: fn(f64, f64) -> f64) -> u64 {
        if self.wide {
            let new = double(f64::from_bits(old), f64::from_bits(self.value));
            new.to_bits()
        } else {
            let new = single(
                f32::from_bits(old as u32),
                f32::from_bits(self.value as u32),
            );
            new.to_bits().into()
        }
    }

    fn new_value(self, old: u64) -> u64 {
        let value = self.value;
        match self.op {
            Op::AtomicStore | Op::AtomicExchange => value,
            Op::AtomicCompareExchange if old == self.comparator => value,
            Op::AtomicIIncrement => old.wrapping_add(1),
            Op::AtomicIDecrement => old.wrapping_sub(1),
            Op::AtomicIAdd => old.wrapping_add(value),
            Op::AtomicISub => old.wrapping_sub(value),
            Op::AtomicSMin => self.signed(old).min(self.signed(value)) as u64,
            Op::AtomicSMax => self.signed(old).max(self.signed(value)) as u64,
            Op::AtomicUMin => old.min(value),
            Op::AtomicUMax => old.max(value),
            Op::AtomicAnd => old & value,
            Op::AtomicOr => old | value,
            Op::AtomicXor => old ^ value,
            Op::AtomicFAddEXT => self.floats(old, |a, b| a + b, |a, b| a + b),
            Op::AtomicFMinEXT => self.floats(old, f32::min, f64::min),
            Op::AtomicFMaxEXT => self.floats(old, f32::max, f64::max),
            _ => old,
        }
    }

    /// Gives `None` if there is nothing to write.
    fn change(self, old: u64) -> Option<u64> {
        let new = self.new_value(old);
        (new != old).then_some(new)
    }

    /// Returns the old value. A word that is not aligned is left alone, and reads as zero.
    ///
    /// # Safety
    /// The word must be valid to read and write.
    unsafe fn apply_to_word(self, address: *mut u32) -> u32 {
        if !address.is_aligned() {
            return 0;
        }
        // SAFETY: the word is valid and aligned.
        let atomic = unsafe { AtomicU32::from_ptr(address) };
        let change = |old: u32| self.change(old.into()).map(|new| new as u32);
        let (Ok(old) | Err(old)) = atomic.fetch_update(SeqCst, SeqCst, change);
        old
    }

    /// Returns the old value.
    ///
    /// # Safety
    /// The two words must be valid to read and write, and either aligned or seen by this thread alone.
    unsafe fn apply_to_two_words(self, address: *mut u64) -> u64 {
        if !address.is_aligned() {
            // SAFETY: the words are valid, and no other thread sees them.
            let old = unsafe { address.read_unaligned() };
            // SAFETY: as for the read.
            unsafe { address.write_unaligned(self.new_value(old)) };
            return old;
        }
        // SAFETY: the words are valid and aligned.
        let atomic = unsafe { AtomicU64::from_ptr(address) };
        let (Ok(old) | Err(old)) = atomic.fetch_update(SeqCst, SeqCst, |old| self.change(old));
        old
    }
}

/// # Safety
/// `lanes` holds `Operands`, and each offset below the limit is valid from `base`.
unsafe extern "C" fn helper(base: *const u8, lanes: *mut Lanes, active: u32) {
    // SAFETY: the caller passes `Operands`.
    let operands = unsafe { &mut *lanes.cast::<Operands>() };
    let op = Op::from_u32(operands.op[0]).unwrap_or(Op::AtomicLoad);
    let wide = operands.words[0] == 2;
    for lane in (0..LANES).filter(|lane| (active >> lane) & 1 != 0) {
        let update = Update {
            op,
            wide,
            value: operands.value.get(lane),
            comparator: operands.comparator.get(lane),
        };
        let offset = operands.offset[lane];
        let address = base.wrapping_add(offset as usize).cast_mut();
        let old = if offset >= operands.limit[lane] {
            0
        } else if wide {
            // SAFETY: the address is in bounds. Workgroup memory may not be aligned, but only one thread sees that.
            unsafe { update.apply_to_two_words(address.cast()) }
        } else {
            // SAFETY: the address is in bounds.
            u64::from(unsafe { update.apply_to_word(address.cast()) })
        };
        operands.value.set(lane, old);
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

/// Where an atomic instruction has its operands.
struct Positions {
    pointer: usize,
    value: Option<usize>,
    comparator: Option<usize>,
}

impl Positions {
    /// Gives `None` if the instruction is of another kind.
    fn of(op: Op) -> Option<Positions> {
        let mut positions = Positions {
            pointer: 2,
            value: None,
            comparator: None,
        };
        match op {
            Op::AtomicLoad | Op::AtomicIIncrement | Op::AtomicIDecrement => {}
            Op::AtomicStore => {
                positions.pointer = 0;
                positions.value = Some(3);
            }
            Op::AtomicCompareExchange => {
                positions.value = Some(6);
                positions.comparator = Some(7);
            }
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
            | Op::AtomicFMaxEXT => positions.value = Some(5),
            _ => return None,
        }
        Some(positions)
    }
}

/// An atomic instruction with its operands read.
struct Atomic {
    op: Op,
    memory: Memory,
    words: usize,
    value: U64,
    comparator: U64,
}

impl Translator<'_> {
    /// Returns whether the instruction was an atomic one.
    pub(super) fn atomic_instruction(&mut self, instruction: Instruction) -> Result<bool> {
        let Some(positions) = Positions::of(instruction.op) else {
            return Ok(false);
        };
        let atomic = self.read_atomic(instruction, positions)?;
        let writes_outside = atomic.memory.space.is_external() && atomic.op != Op::AtomicLoad;
        let old = if writes_outside {
            self.unless_helper(|this| this.call_helper(&atomic))
        } else {
            self.call_helper(&atomic)
        };
        if atomic.op != Op::AtomicStore {
            self.define(instruction, old)?;
        }
        Ok(true)
    }

    fn read_atomic(&self, instruction: Instruction, positions: Positions) -> Result<Atomic> {
        let op = instruction.op;
        let place = self.place(instruction.word(positions.pointer)?)?;
        let Pointer::Memory(memory) = place.pointer else {
            return Err(malformed!("Op{op:?} needs a pointer to memory"));
        };
        if matches!(memory.space, Space::Table { .. } | Space::PushConstants) {
            return Err(malformed!("Op{op:?} is applied to constant memory"));
        }
        Ok(Atomic {
            op,
            memory,
            words: self.module.number(place.ty)?.words(),
            value: self.atomic_operand(instruction, positions.value)?,
            comparator: self.atomic_operand(instruction, positions.comparator)?,
        })
    }

    /// Words that the instruction lacks are zero.
    fn atomic_operand(&self, instruction: Instruction, position: Option<usize>) -> Result<U64> {
        let words = match position {
            Some(position) => self.operand(instruction.word(position)?)?.words,
            None => Words::new(),
        };
        let zero = U32::from(0);
        Ok(U64 {
            low: words.first().copied().unwrap_or(zero),
            high: words.get(1).copied().unwrap_or(zero),
        })
    }

    /// Returns the old value.
    fn call_helper(&mut self, atomic: &Atomic) -> Words {
        self.with_view(atomic.memory.space, |view| {
            let op = U32::from(atomic.op as u32);
            let words = U32::from(atomic.words as u32);
            let offset = view.offset(atomic.memory.offset);
            let limit = view.limit(4 * atomic.words as u32);
            // In the order of `Operands`.
            let operands = [
                atomic.value.low,
                atomic.value.high,
                atomic.comparator.low,
                atomic.comparator.high,
                offset,
                limit,
                op,
                words,
            ];
            call(helper, view.buffer.base, &operands, atomic.words).into()
        })
    }
}
