//! Ranges of device memory, which the application, other processes and all workers share.
//!
//! Copies of a [`Region`] alias each other. So its safe methods move bytes through raw pointers and
//! never make a reference, and the two methods that do make one are `unsafe`.
//!
//! No pointer, length or index is ever taken from device memory unchecked, so an application that
//! races with the device garbles only its own data.

use bytemuck::{Pod, Zeroable};

/// Bytes after each resource that generated code may read, so that it can load whole vectors.
pub const SLACK: usize = 16;

static NOTHING: [u8; SLACK] = [0; SLACK];

/// One cache line of words.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct CacheLine(pub [u32; 16]);

/// A multiple of every size of texel, and of a cache line.
const PATTERN_BYTES: usize = 192;

/// Some bytes, repeated often enough to be stored in vectors.
pub struct Pattern {
    block: [u8; PATTERN_BYTES],
    /// If all are the same. The C library has a faster way for that.
    only_byte: Option<u8>,
}

impl Pattern {
    /// The length must divide 192.
    pub fn of(bytes: &[u8]) -> Pattern {
        assert!(PATTERN_BYTES.is_multiple_of(bytes.len()));
        let mut block = [0; PATTERN_BYTES];
        let mut filled = bytes.len();
        block[..filled].copy_from_slice(bytes);
        while filled < block.len() {
            let count = filled.min(block.len() - filled);
            block.copy_within(..count, filled);
            filled += count;
        }
        let is_even = bytes.iter().all(|&byte| byte == bytes[0]);
        Pattern {
            block,
            only_byte: is_even.then_some(bytes[0]),
        }
    }

    /// The first 16 bytes.
    pub fn start(&self) -> [u32; 4] {
        bytemuck::pod_read_unaligned(&self.block[..16])
    }
}

/// A range of device memory. Accesses beyond its end are cut short.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Region {
    start: *mut u8,
    length: usize,
}

// SAFETY: whoever made it has promised that threads do not race on its bytes.
unsafe impl Send for Region {}
// SAFETY: as above.
unsafe impl Sync for Region {}

impl Default for Region {
    fn default() -> Region {
        Region::EMPTY
    }
}

impl Region {
    pub const EMPTY: Region = Region {
        start: NOTHING.as_ptr().cast_mut(),
        length: 0,
    };

    /// # Safety
    /// For each access through the region, or through any copy or part of it:
    /// - The bytes are mapped, and no Rust reference leads to them.
    /// - No other thread accesses them at the same time, unless both only read.
    /// - If generated code makes the access, [`SLACK`] more bytes are readable. Buffers are excused
    ///   on a device that may import host memory, since its code reads them exactly.
    ///
    /// Vulkan's rules on lifetimes and synchronisation make the application keep the first two.
    pub unsafe fn new(start: *mut u8, length: usize) -> Region {
        Region { start, length }
    }

    #[inline]
    pub fn as_ptr(self) -> *mut u8 {
        self.start
    }

    #[inline]
    pub fn len(self) -> usize {
        self.length
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.length == 0
    }

    /// The part of the given range that lies inside.
    #[inline]
    #[must_use]
    pub fn slice(self, offset: usize, length: usize) -> Region {
        let offset = offset.min(self.length);
        Region {
            start: self.start.wrapping_add(offset),
            length: length.min(self.length - offset),
        }
    }

    #[inline]
    #[must_use]
    pub fn from(self, offset: usize) -> Region {
        self.slice(offset, usize::MAX)
    }

    /// # Safety
    /// Nothing writes any of the region's bytes while `read` runs.
    #[inline]
    pub unsafe fn with_bytes<T>(self, read: impl FnOnce(&[u8]) -> T) -> T {
        // SAFETY: the bytes are mapped, and the caller promises that they do not change.
        read(unsafe { std::slice::from_raw_parts(self.start, self.length) })
    }

    /// # Safety
    /// Nothing else reads or writes any of the region's bytes while `write` runs.
    #[inline]
    pub unsafe fn with_bytes_mut<T>(self, write: impl FnOnce(&mut [u8]) -> T) -> T {
        // SAFETY: the bytes are mapped, and the caller promises that nothing else uses them.
        write(unsafe { std::slice::from_raw_parts_mut(self.start, self.length) })
    }

    /// Takes the region as an array. Gives `None` unless the whole element is inside.
    #[inline]
    pub fn element<T: Pod>(self, index: usize) -> Option<T> {
        if index >= self.length / size_of::<T>() {
            return None;
        }
        // SAFETY: the element is inside, and any bytes are a valid `T`.
        Some(unsafe { self.start.cast::<T>().add(index).read_unaligned() })
    }

    /// Gives zeros for bytes beyond the end.
    #[inline]
    pub fn read<T: Pod>(self, offset: usize) -> T {
        let mut value = T::zeroed();
        let source = self.slice(offset, size_of::<T>());
        let target = bytemuck::bytes_of_mut(&mut value).as_mut_ptr();
        // SAFETY: the source is mapped, and is no longer than the value.
        unsafe { target.copy_from_nonoverlapping(source.start, source.length) };
        value
    }

    #[inline]
    pub fn write(self, offset: usize, bytes: &[u8]) {
        let target = self.slice(offset, bytes.len());
        // SAFETY: the target is mapped, and is no longer than the bytes.
        unsafe { target.start.copy_from(bytes.as_ptr(), target.length) };
    }

    /// Copies as much as both hold. They may overlap.
    #[inline]
    pub fn copy_from(self, source: Region) {
        let length = self.length.min(source.length);
        // SAFETY: both are mapped for that length.
        unsafe { self.start.copy_from(source.start, length) };
    }

    #[inline]
    pub fn fill(self, pattern: &Pattern) {
        if let Some(byte) = pattern.only_byte {
            // SAFETY: the bytes are mapped.
            unsafe { self.start.write_bytes(byte, self.length) };
            return;
        }
        let block = pattern.block;
        let whole_blocks = self.length / PATTERN_BYTES;
        let blocks = self.start.cast::<[u8; PATTERN_BYTES]>();
        for index in 0..whole_blocks {
            // SAFETY: the block is inside.
            unsafe { blocks.add(index).write(block) };
        }
        self.write(whole_blocks * PATTERN_BYTES, &block);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Runs `test` on a region that ends where its allocation does, so that a sanitizer sees any
    /// access beyond it. Returns the bytes that it leaves.
    fn after(length: usize, test: impl FnOnce(Region)) -> Vec<u8> {
        let mut bytes: Vec<u8> = (0..length).map(|index| index as u8).collect();
        // SAFETY: the vector outlives the test, which alone uses it and runs no generated code.
        test(unsafe { Region::new(bytes.as_mut_ptr(), length) });
        bytes
    }

    #[test]
    fn accesses_beyond_the_end_are_cut_short() {
        let bytes = after(6, |region| {
            assert_eq!(region.read::<[u8; 4]>(4), [4, 5, 0, 0]);
            assert_eq!(region.read::<u32>(usize::MAX), 0);
            assert_eq!(region.from(1).element::<[u8; 2]>(1), Some([3, 4]));
            assert_eq!(region.from(1).element::<[u8; 2]>(2), None);
            region.write(5, &[9, 9]);
            region.write(usize::MAX, &[9]);
        });
        assert_eq!(bytes, [0, 1, 2, 3, 4, 9]);
    }

    #[test]
    fn copies_of_a_region_may_overlap() {
        let bytes = after(6, |region| region.from(2).copy_from(region));
        assert_eq!(bytes, [0, 1, 0, 1, 2, 3]);
    }

    #[test]
    fn a_pattern_fills_any_length() {
        for length in [0, 2, 191, 192, 193, 1000] {
            let bytes = after(length, |region| region.fill(&Pattern::of(&[7, 8, 9])));
            let expected: Vec<u8> = [7, 8, 9].into_iter().cycle().take(length).collect();
            assert_eq!(bytes, expected);
        }
    }

    #[test]
    fn threads_may_write_neighbouring_parts() {
        let bytes = after(4, |region| {
            std::thread::scope(|scope| {
                scope.spawn(|| region.write(0, &[7, 7]));
                scope.spawn(|| region.from(2).fill(&Pattern::of(&[8])));
            });
        });
        assert_eq!(bytes, [7, 7, 8, 8]);
    }
}
