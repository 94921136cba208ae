//! Stores that go past the caches. An ordinary store first reads its line, which is wasted on pixels that are replaced.

use crate::image::Surface;

/// A smaller image is likely to stay in a cache until it is used again.
const LEAST_IMAGE_BYTES: usize = 4 << 20;
const LINE_BYTES: usize = 64;

/// What it has written may be used once it is dropped.
pub(super) struct Stream(());

impl Stream {
    /// `None` where ordinary stores are faster.
    pub fn to(surface: &Surface) -> Option<Stream> {
        (cfg!(target_arch = "x86_64") && surface.sample_pitch >= LEAST_IMAGE_BYTES).then(|| Stream(()))
    }

    /// Part of a line would have to be merged in memory, which is slow.
    pub fn suits(&self, row: &[u8]) -> bool {
        (row.as_ptr().addr() | row.len()).is_multiple_of(LINE_BYTES)
    }

    /// Fills a row that [suits](Self::suits), with each 16 bytes from their index.
    #[inline(always)]
    pub fn write(&self, row: &mut [u8], piece: impl Fn(usize) -> [u32; 4]) {
        #[cfg(target_arch = "x86_64")]
        for (index, out) in bytemuck::cast_slice_mut(row).iter_mut().enumerate() {
            // SAFETY: `out` is a reference, so it is aligned and writable. Dropping `self` is the fence that it needs.
            unsafe { std::arch::x86_64::_mm_stream_si128(out, bytemuck::cast(piece(index))) };
        }
        #[cfg(not(target_arch = "x86_64"))]
        bytemuck::cast_slice_mut(row).iter_mut().enumerate().for_each(|(index, out)| *out = piece(index));
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: every x86-64 CPU has the instruction.
        unsafe {
            std::arch::x86_64::_mm_sfence();
        }
    }
}
