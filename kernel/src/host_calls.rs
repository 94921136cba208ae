//! The questions that shaders put to the host: the time, and whether a buffer's page has memory.

use std::sync::Arc;

use scoria_jit::{LANES, Lanes, Ptr, U32, call};
use scoria_runtime::{Clock, SparseBuffers};

/// # Safety
/// `lanes` has room for two results.
unsafe extern "C" fn read_clock(_: *const u8, lanes: *mut Lanes, _: u32) {
    let now = Clock::Monotonic.nanoseconds();
    let words = [now as u32, (now >> u32::BITS) as u32];
    // SAFETY: passed on from the caller.
    unsafe { *lanes.cast::<[Lanes; 2]>() = words.map(|word| [word; LANES]) };
}

/// The low and the high word of the time that timestamps have too.
pub(crate) fn clock() -> [U32; 2] {
    let words = call(read_clock, Ptr::null(), &[], 2);
    [words[0], words[1]]
}

/// # Safety
/// `buffers` is a live `SparseBuffers`, and `lanes` holds four operands.
unsafe extern "C" fn find_unbound(buffers: *const u8, lanes: *mut Lanes, _: u32) {
    // SAFETY: passed on from the caller.
    let buffers = unsafe { &*buffers.cast::<SparseBuffers>() };
    // SAFETY: passed on from the caller.
    let [low, high, limit, offset] = unsafe { *lanes.cast::<[Lanes; 4]>() };
    let is_absent = |lane: usize| {
        let base = (u64::from(high[lane]) << u32::BITS) | u64::from(low[lane]);
        offset[lane] < limit[lane] && buffers.is_unbound(base.wrapping_add(offset[lane].into()))
    };
    // SAFETY: the operands have been read, and make room for the result.
    unsafe { *lanes = std::array::from_fn(|lane| is_absent(lane).into()) };
}

/// One where a texel lies in a page that has no memory. `buffers` must outlive the routine.
pub(crate) fn absence(buffers: &Arc<SparseBuffers>, location: [U32; 4]) -> U32 {
    let context = Ptr::constant(Arc::as_ptr(buffers));
    call(find_unbound, context, &location, 1)[0]
}
