//! Turns a lack of host memory into an error where Rust would abort the process.
//!
//! Some untouched address space is held back. When an allocation fails, that is given up and the allocation is tried
//! again, which carries the work in hand to the next call of [`has_headroom`]. There it fails in good order.

use std::alloc::{GlobalAlloc, Layout, System};

use std::ptr::null_mut;
use std::sync::atomic::{AtomicPtr, Ordering};

use std::time::Duration;

use crate::os::mapping::Mapping;

const RESERVE_BYTES: usize = 32 << 20;
const RETRIES: u64 = 4;

/// The start of a mapping of `RESERVE_BYTES`, or null.
static RESERVE: AtomicPtr<u8> = AtomicPtr::new(null_mut());

fn replace_reserve(new: Option<Mapping>) {
    let new = new.map_or(null_mut(), Mapping::into_raw);
    let old = RESERVE.swap(new, Ordering::Relaxed);
    if !old.is_null() {
        // SAFETY: the swap made this thread the mapping's only owner.
        drop(unsafe { Mapping::from_raw(old, RESERVE_BYTES) });
    }
}

#[cold]
fn refill() -> bool {
    // Writable, so that it counts against every kind of limit on address space.
    let Ok(mapping) = Mapping::lazy(RESERVE_BYTES) else {
        return false;
    };
    replace_reserve(Some(mapping));
    true
}

/// Whether the reserve is in place, or could be put back.
#[inline]
pub fn has_headroom() -> bool {
    !RESERVE.load(Ordering::Relaxed).is_null() || refill()
}

/// Unwinds to the thread that started the work. A panic's backtrace would need memory of its own.
pub fn out_of_memory() -> ! {
    std::panic::resume_unwind(Box::new("the host is out of memory"))
}

#[inline]
pub fn require_headroom() {
    if !has_headroom() {
        out_of_memory();
    }
}

/// The system's allocator, backed by the reserve.
pub struct ReservingAllocator;

#[inline]
fn with_retry(allocate: impl Fn() -> *mut u8) -> *mut u8 {
    let memory = allocate();
    if memory.is_null() {
        retry(&allocate)
    } else {
        memory
    }
}

#[cold]
fn retry(allocate: &dyn Fn() -> *mut u8) -> *mut u8 {
    // Another thread may be just releasing the reserve, or taking it back.
    for tries in 0..RETRIES {
        replace_reserve(None);
        std::thread::sleep(Duration::from_micros(100 * tries));
        let memory = allocate();
        if !memory.is_null() {
            return memory;
        }
    }
    null_mut()
}

// SAFETY: every call goes to the system's allocator with the caller's arguments. A failed one changes nothing.
unsafe impl GlobalAlloc for ReservingAllocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: passed on from the caller.
        with_retry(|| unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: passed on from the caller.
        with_retry(|| unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: passed on from the caller.
        with_retry(|| unsafe { System.realloc(memory, layout, size) })
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: passed on from the caller.
        unsafe { System.dealloc(memory, layout) }
    }
}
