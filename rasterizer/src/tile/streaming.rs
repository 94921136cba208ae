//! Stores that go past the caches. An ordinary store first reads its line, which is wasted on pixels that are replaced.

use scoria_image::Surface;
use scoria_runtime::{CacheLine, Region};

/// A smaller image is likely to stay in a cache until it is used again.
const LEAST_IMAGE_BYTES: usize = 4 << 20;

/// What it has written may be used once it is dropped.
pub(super) struct Stream(());

impl Stream {
    /// `None` where ordinary stores are faster.
    pub fn to(surface: &Surface) -> Option<Stream> {
        if cfg!(target_arch = "x86_64") && surface.sample_pitch >= LEAST_IMAGE_BYTES {
            Some(Stream(()))
        } else {
            None
        }
    }

    /// Fills a row, with each 16 bytes from their index. Gives `false` and writes nothing if the row has part of a
    /// cache line, which would have to be merged in memory.
    ///
    /// # Safety
    /// Nothing else uses the row until the stream is dropped.
    #[inline(always)]
    pub unsafe fn write(&self, row: Region, piece: impl Fn(usize) -> [u32; 4]) -> bool {
        let fill = |bytes: &mut [u8]| {
            let Ok(lines) = bytemuck::try_cast_slice_mut::<u8, CacheLine>(bytes) else {
                return false;
            };
            for (index, out) in bytemuck::cast_slice_mut(lines).iter_mut().enumerate() {
                store(out, piece(index));
            }
            true
        };
        // SAFETY: the caller promises that nothing else uses the row.
        unsafe { row.with_bytes_mut(fill) }
    }
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn store(out: &mut std::arch::x86_64::__m128i, piece: [u32; 4]) {
    // SAFETY: `out` is a reference, so it is aligned and writable. Dropping the stream is the fence that it needs.
    unsafe { std::arch::x86_64::_mm_stream_si128(out, bytemuck::cast(piece)) };
}

#[cfg(not(target_arch = "x86_64"))]
fn store(out: &mut [u32; 4], piece: [u32; 4]) {
    *out = piece;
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
