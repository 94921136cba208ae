//! The buffers in which stages hand on records.

use scoria_runtime::{CacheLine, has_headroom, out_of_memory};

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

    /// Makes room for `bytes` after the end, and a line more, and returns where that is.
    pub fn reserve(&mut self, bytes: usize) -> *mut u8 {
        let lines = (self.length + bytes) / size_of::<CacheLine>() + 2;
        if lines > self.lines.len() {
            assert!(
                lines < u32::MAX as usize / size_of::<CacheLine>(),
                "a batch outgrew 32-bit offsets"
            );
            if self.lines.try_reserve(lines - self.lines.len()).is_err() || !has_headroom() {
                out_of_memory();
            }
            self.lines.resize(lines, CacheLine::default());
        }
        self.lines
            .as_mut_ptr()
            .cast::<u8>()
            .wrapping_add(self.length)
    }

    /// Takes in reserved bytes.
    pub fn advance(&mut self, bytes: usize) {
        self.length += bytes;
    }

    /// Starts to bring these bytes into the cache.
    #[inline]
    pub fn prefetch(&self, offset: u32, bytes: usize) {
        for line in (0..bytes)
            .step_by(size_of::<CacheLine>())
            .chain([bytes - 1])
        {
            let _address = self.as_ptr().wrapping_add(offset as usize + line);
            #[cfg(target_arch = "x86_64")]
            // SAFETY: a prefetch never faults.
            unsafe {
                std::arch::x86_64::_mm_prefetch(_address.cast(), std::arch::x86_64::_MM_HINT_T0);
            }
        }
    }

    pub fn bytes(&self) -> &[u8] {
        bytemuck::cast_slice(&self.lines)
    }

    pub fn get<T: bytemuck::Pod>(&self, offset: usize) -> &T {
        bytemuck::from_bytes(&self.bytes()[offset..offset + size_of::<T>()])
    }

    pub fn push_zeros(&mut self, bytes: usize) {
        self.reserve(bytes);
        bytemuck::cast_slice_mut::<CacheLine, u8>(&mut self.lines)
            [self.length..self.length + bytes]
            .fill(0);
        self.length += bytes;
    }

    /// Returns the offset of the copy.
    pub fn push(&mut self, bytes: &[u8]) -> u32 {
        self.reserve(bytes.len());
        bytemuck::cast_slice_mut(&mut self.lines)[self.length..self.length + bytes.len()]
            .copy_from_slice(bytes);
        self.length += bytes.len();
        (self.length - bytes.len()) as u32
    }
}
