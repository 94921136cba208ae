//! Device memory. Everything else in the crate reaches it through [`Region`] or through generated code.
//!
//! Invariant: a region's bytes, and `SLACK` more, stay mapped while any command that holds it runs. Vulkan makes the
//! application responsible for that, and for not racing with the device. Such a race garbles data but no pointer,
//! length or index is ever taken from device memory unchecked.
//!
//! With `Settings::imports_host_memory`, the region of a buffer needs no slack.

use std::ptr::NonNull;

/// Bytes after each resource that generated code may read, so that it can load whole vectors.
pub const SLACK: usize = 16;

const HUGE_PAGE: usize = 2 << 20;

static NOTHING: [u8; SLACK] = [0; SLACK];

/// Zeroed pages that are committed when first touched.
pub struct Allocation {
    start: NonNull<u8>,
    length: usize,
    mapped: usize,
}

// SAFETY: it is plain memory, with access ordered as the module's invariant says.
unsafe impl Send for Allocation {}
// SAFETY: as above.
unsafe impl Sync for Allocation {}

impl Allocation {
    /// Gives `None` if the system refuses.
    pub fn new(length: usize) -> Option<Allocation> {
        let access = libc::PROT_READ | libc::PROT_WRITE;
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
        // The kernel aligns a mapping to huge pages only if its length is a multiple of them.
        let step = if length < HUGE_PAGE { 1 } else { HUGE_PAGE };
        let mapped = length.checked_add(SLACK)?.checked_next_multiple_of(step)?;
        // SAFETY: a new anonymous mapping aliases nothing, and the advice changes no contents.
        unsafe {
            let start = Some(libc::mmap(
                std::ptr::null_mut(),
                mapped,
                access,
                flags,
                -1,
                0,
            ))
            .filter(|&start| start != libc::MAP_FAILED)?;
            if length >= HUGE_PAGE {
                // With small pages, each row of a tile or a texture would need a TLB entry of its own.
                libc::madvise(start, length / HUGE_PAGE * HUGE_PAGE, libc::MADV_HUGEPAGE);
            }
            Some(Allocation {
                start: NonNull::new(start.cast())?,
                length,
                mapped,
            })
        }
    }

    /// # Safety
    /// The region must not be used after the allocation is dropped.
    pub unsafe fn region(&self) -> Region {
        Region {
            start: self.start.as_ptr(),
            length: self.length,
        }
    }
}

impl Drop for Allocation {
    fn drop(&mut self) {
        // SAFETY: the mapping is ours.
        unsafe { libc::munmap(self.start.as_ptr().cast(), self.mapped) };
    }
}

/// Some bytes, repeated often enough to be stored in vectors.
pub(crate) struct Pattern([u8; 192]);

impl Pattern {
    /// The length must divide 48.
    pub fn of(bytes: &[u8]) -> Pattern {
        let mut block = [0; 192];
        let mut filled = bytes.len();
        block[..filled].copy_from_slice(bytes);
        while filled < block.len() {
            let count = filled.min(block.len() - filled);
            block.copy_within(..count, filled);
            filled += count;
        }
        Pattern(block)
    }

    pub fn start(&self) -> [u32; 4] {
        bytemuck::pod_read_unaligned(&self.0[..16])
    }
}

/// A range of device memory. Accesses beyond its end are cut short.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Region {
    start: *mut u8,
    length: usize,
}

// SAFETY: see the module's invariant.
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
    /// The module's invariant must hold for these bytes.
    pub unsafe fn new(start: *mut u8, length: usize) -> Region {
        Region { start, length }
    }

    pub fn as_ptr(self) -> *mut u8 {
        self.start
    }

    pub fn len(self) -> usize {
        self.length
    }

    pub fn is_empty(self) -> bool {
        self.length == 0
    }

    /// The part of the given range that lies inside.
    pub fn slice(self, offset: usize, length: usize) -> Region {
        let offset = offset.min(self.length);
        Region {
            start: self.start.wrapping_add(offset),
            length: length.min(self.length - offset),
        }
    }

    pub fn from(self, offset: usize) -> Region {
        self.slice(offset, usize::MAX)
    }

    pub fn with_bytes<T>(self, read: impl FnOnce(&[u8]) -> T) -> T {
        // SAFETY: the bytes are mapped, and nothing else writes them meanwhile.
        read(unsafe { std::slice::from_raw_parts(self.start, self.length) })
    }

    pub fn with_bytes_mut<T>(self, write: impl FnOnce(&mut [u8]) -> T) -> T {
        // SAFETY: the bytes are mapped, and nothing else uses them meanwhile.
        write(unsafe { std::slice::from_raw_parts_mut(self.start, self.length) })
    }

    /// Gives zeros for bytes beyond the end.
    pub fn read<T: bytemuck::Pod>(self, offset: usize) -> T {
        let mut value = T::zeroed();
        self.slice(offset, size_of::<T>()).with_bytes(|bytes| {
            bytemuck::bytes_of_mut(&mut value)[..bytes.len()].copy_from_slice(bytes)
        });
        value
    }

    pub fn write(self, offset: usize, bytes: &[u8]) {
        self.slice(offset, bytes.len())
            .with_bytes_mut(|target| target.copy_from_slice(&bytes[..target.len()]));
    }

    /// Copies as much as both hold. They may overlap.
    pub fn copy_from(self, source: Region) {
        // SAFETY: both are mapped for that length.
        unsafe {
            self.start
                .copy_from(source.start, self.length.min(source.length))
        };
    }

    pub(crate) fn fill(self, &Pattern(block): &Pattern) {
        self.with_bytes_mut(|bytes| {
            let (blocks, rest) = bytes.as_chunks_mut();
            blocks.fill(block);
            rest.copy_from_slice(&block[..rest.len()]);
        });
    }
}
