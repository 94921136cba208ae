//! The buffers in which stages hand on records.

use scoria_runtime::{CacheLine, has_headroom, out_of_memory};

const LINE_BYTES: usize = size_of::<CacheLine>();
/// Records are named by 32-bit offsets.
const MAX_LINES: usize = u32::MAX as usize / LINE_BYTES;

/// A growing buffer of records that routines fill in place. Its memory is reused, and is not cleared.
#[derive(Default)]
pub(crate) struct Records {
    lines: Vec<CacheLine>,
    length: usize,
}

impl Records {
    pub fn clear(&mut self) {
        self.length = 0;
    }

    /// In bytes.
    pub fn len(&self) -> usize {
        self.length
    }

    pub fn as_ptr(&self) -> *const u8 {
        self.lines.as_ptr().cast()
    }

    pub fn as_mut_ptr(&mut self) -> *mut u8 {
        self.lines.as_mut_ptr().cast()
    }

    /// Makes room for `bytes` after the end, and a line more, and returns where that is.
    pub fn reserve(&mut self, bytes: usize) -> *mut u8 {
        let lines = (self.length + bytes) / LINE_BYTES + 2;
        if lines > self.lines.len() {
            assert!(lines < MAX_LINES, "a batch outgrew 32-bit offsets");
            let reservation = self.lines.try_reserve(lines - self.lines.len());
            if reservation.is_err() || !has_headroom() {
                out_of_memory();
            }
            self.lines.resize(lines, CacheLine::default());
        }
        self.as_mut_ptr().wrapping_add(self.length)
    }

    /// Takes in reserved bytes.
    pub fn advance(&mut self, bytes: usize) {
        self.length += bytes;
    }

    /// Starts to bring these bytes into the cache.
    #[inline]
    pub fn prefetch(&self, offset: u32, bytes: usize) {
        // The bytes need not start a line, so the last may lie in one more.
        for within in (0..bytes).step_by(LINE_BYTES).chain([bytes - 1]) {
            prefetch_line(self.as_ptr().wrapping_add(offset as usize + within));
        }
    }

    /// All that has ever been reserved, which may reach beyond the end.
    pub fn bytes(&self) -> &[u8] {
        bytemuck::cast_slice(&self.lines)
    }

    pub fn get<T: bytemuck::Pod>(&self, offset: usize) -> &T {
        bytemuck::from_bytes(&self.bytes()[offset..offset + size_of::<T>()])
    }

    /// Grows by this many bytes, which hold whatever was there before.
    fn grow(&mut self, bytes: usize) -> &mut [u8] {
        let start = self.length;
        self.reserve(bytes);
        self.advance(bytes);
        &mut bytemuck::cast_slice_mut(&mut self.lines)[start..self.length]
    }

    pub fn push_zeros(&mut self, bytes: usize) {
        self.grow(bytes).fill(0);
    }

    /// Appends some of its own bytes again, and returns the copy.
    pub fn push_copy(&mut self, offset: usize, length: usize) -> &mut [u8] {
        let start = self.length;
        self.grow(length);
        let bytes: &mut [u8] = bytemuck::cast_slice_mut(&mut self.lines);
        bytes.copy_within(offset..offset + length, start);
        &mut bytes[start..self.length]
    }

    /// Returns the offset of the copy.
    pub fn push(&mut self, bytes: &[u8]) -> u32 {
        let offset = self.length as u32;
        self.grow(bytes.len()).copy_from_slice(bytes);
        offset
    }
}

#[cfg(target_arch = "x86_64")]
#[inline]
fn prefetch_line(address: *const u8) {
    use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
    // SAFETY: a prefetch never faults.
    unsafe { _mm_prefetch(address.cast(), _MM_HINT_T0) };
}

#[cfg(not(target_arch = "x86_64"))]
#[inline]
fn prefetch_line(_address: *const u8) {}
