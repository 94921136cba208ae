//! Ranges of address space.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::fd::{AsRawFd, RawFd};

use super::checked;

const PRIVATE: libc::c_int = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
const NO_FILE: RawFd = -1;

/// Pages that start out readable and writable, and are unmapped when this is dropped.
pub struct Mapping {
    start: *mut u8,
    length: usize,
}

// SAFETY: it owns its pages, and gives out only their address.
unsafe impl Send for Mapping {}
// SAFETY: as above.
unsafe impl Sync for Mapping {}

#[derive(Clone, Copy)]
pub enum Protection {
    NoAccess,
    /// Readable too, but not writable.
    Executable,
}

pub fn page_bytes() -> usize {
    // SAFETY: the call has no conditions.
    unsafe { libc::sysconf(libc::_SC_PAGESIZE) as usize }
}

impl Mapping {
    /// Zeroed pages that are committed when first touched.
    pub fn lazy(length: usize) -> io::Result<Mapping> {
        Mapping::new(length, PRIVATE, NO_FILE)
    }

    /// Zeroed pages that are committed at once, which is faster if all will be written.
    pub fn committed(length: usize) -> io::Result<Mapping> {
        Mapping::new(length, PRIVATE | libc::MAP_POPULATE, NO_FILE)
    }

    /// The start of a file, shared with whoever else maps it.
    pub fn of_file(file: &File, length: usize) -> io::Result<Mapping> {
        Mapping::new(length, libc::MAP_SHARED, file.as_raw_fd())
    }

    fn new(length: usize, flags: libc::c_int, file: RawFd) -> io::Result<Mapping> {
        let access = libc::PROT_READ | libc::PROT_WRITE;
        // SAFETY: the kernel picks the address, so the mapping replaces nothing.
        let start = unsafe { libc::mmap(std::ptr::null_mut(), length, access, flags, file, 0) };
        if start == libc::MAP_FAILED {
            return Err(io::Error::last_os_error());
        }
        Ok(Mapping {
            start: start.cast(),
            length,
        })
    }

    /// Leaves the pages mapped until `from_raw` takes them back.
    pub fn into_raw(self) -> *mut u8 {
        std::mem::ManuallyDrop::new(self).start
    }

    /// # Safety
    /// `start` came from `into_raw` on a mapping of this length, and is taken back only once.
    pub unsafe fn from_raw(start: *mut u8, length: usize) -> Mapping {
        Mapping { start, length }
    }

    #[inline]
    pub fn start(&self) -> *mut u8 {
        self.start
    }

    #[inline]
    pub fn length(&self) -> usize {
        self.length
    }

    /// Asks for huge pages for the first `length` bytes. The kernel may decline.
    pub fn prefer_huge_pages(&self, length: usize) {
        let length = length.min(self.length);
        // SAFETY: the range is ours, and the advice changes no contents.
        unsafe { libc::madvise(self.start.cast(), length, libc::MADV_HUGEPAGE) };
    }

    /// The range must start on a page.
    pub fn protect(&mut self, bytes: Range<usize>, protection: Protection) -> io::Result<()> {
        assert!(bytes.end <= self.length);
        let access = match protection {
            Protection::NoAccess => libc::PROT_NONE,
            Protection::Executable => libc::PROT_READ | libc::PROT_EXEC,
        };
        let start = self.start.wrapping_add(bytes.start);
        // SAFETY: the range is ours, and nothing borrows it.
        checked(unsafe { libc::mprotect(start.cast(), bytes.len(), access) })?;
        Ok(())
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: the pages are ours.
        unsafe { libc::munmap(self.start.cast(), self.length) };
    }
}
