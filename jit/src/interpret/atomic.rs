//! The meaning of the atomic operations.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicU32, AtomicU64};

use crate::eval::double::join;
use crate::ir::{Atomic, LANES, Lanes, Type};

/// Returns the old value.
///
/// # Safety
/// A value of the type at `address` is aligned, readable and writable.
pub(super) unsafe fn apply(op: Atomic, ty: Type, address: *mut u32, values: &[&Lanes]) -> Lanes {
    if ty == Type::Word {
        // SAFETY: passed on from the caller.
        let atomic = unsafe { AtomicU32::from_ptr(address) };
        let outcome = match op {
            Atomic::Add => Ok(atomic.fetch_add(values[0][0], SeqCst)),
            Atomic::CompareExchange => {
                atomic.compare_exchange(values[0][0], values[1][0], SeqCst, SeqCst)
            }
        };
        let (Ok(old) | Err(old)) = outcome;
        return [old; LANES];
    }
    // SAFETY: passed on from the caller.
    let atomic = unsafe { AtomicU64::from_ptr(address.cast()) };
    let value = |index: usize| join(values[index][0], values[index][1]);
    let outcome = match op {
        Atomic::Add => Ok(atomic.fetch_add(value(0), SeqCst)),
        Atomic::CompareExchange => atomic.compare_exchange(value(0), value(1), SeqCst, SeqCst),
    };
    let (Ok(old) | Err(old)) = outcome;
    let mut lanes = [0; LANES];
    lanes[0] = old as u32;
    lanes[1] = (old >> u32::BITS) as u32;
    lanes
}
