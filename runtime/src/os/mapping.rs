//! Ranges of address space.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::fd::{AsRawFd, RawFd};

use super::checked;

const PRIVATE: libc::c_int = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
const RESERVED: libc::c_int = PRIVATE | libc::MAP_NORESERVE;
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

/// A file, and an offset in it that starts a page.
type FilePlace<'a> = (&'a File, u64);

/// # Safety
/// With `MAP_FIXED`, the range must be the caller's to replace.
unsafe fn map(
    address: *mut u8,
    length: usize,
    flags: libc::c_int,
    source: Option<FilePlace>,
) -> io::Result<*mut u8> {
    let access = libc::PROT_READ | libc::PROT_WRITE;
    let file = source.map_or(NO_FILE, |(file, _)| file.as_raw_fd());
    let offset = source.map_or(0, |(_, offset)| offset as libc::off_t);
    // SAFETY: passed on from the caller.
    let start = unsafe { libc::mmap(address.cast(), length, access, flags, file, offset) };
    if start == libc::MAP_FAILED {
        return Err(io::Error::last_os_error());
    }
    Ok(start.cast())
}

impl Mapping {
    /// Zeroed pages that are committed when first touched.
    pub fn lazy(length: usize) -> io::Result<Mapping> {
        Mapping::new(length, PRIVATE, None)
    }

    /// Like `lazy`, for pages of which few will be written.
    pub fn reserved(length: usize) -> io::Result<Mapping> {
        Mapping::new(length, RESERVED, None)
    }

    /// Zeroed pages that are committed at once, which is faster if all will be written.
    pub fn committed(length: usize) -> io::Result<Mapping> {
        Mapping::new(length, PRIVATE | libc::MAP_POPULATE, None)
    }

    /// Part of a file, shared with whoever else maps it.
    pub fn of_file(file: &File, offset: u64, length: usize) -> io::Result<Mapping> {
        Mapping::new(length, libc::MAP_SHARED, Some((file, offset)))
    }

    fn new(length: usize, flags: libc::c_int, source: Option<FilePlace>) -> io::Result<Mapping> {
        // SAFETY: the kernel picks the address, so the mapping replaces nothing.
        let start = unsafe { map(std::ptr::null_mut(), length, flags, source) }?;
        Ok(Mapping { start, length })
    }

    /// Puts part of a file, or else zeroed pages, in the place of some whole pages.
    pub fn replace(&self, bytes: Range<usize>, source: Option<FilePlace>) -> io::Result<()> {
        assert!(bytes.end <= self.length);
        let flags = source.map_or(RESERVED, |_| libc::MAP_SHARED) | libc::MAP_FIXED;
        let start = self.start.wrapping_add(bytes.start);
        // SAFETY: the range is ours, and stays readable and writable.
        unsafe { map(start, bytes.len(), flags, source) }?;
        Ok(())
    }

    /// Frees some whole anonymous pages, which then read as zero. Returns whether that worked.
    pub fn discard(&self, bytes: Range<usize>) -> bool {
        assert!(bytes.end <= self.length);
        let start = self.start.wrapping_add(bytes.start);
        // SAFETY: the range is ours, and stays readable and writable.
        unsafe { libc::madvise(start.cast(), bytes.len(), libc::MADV_DONTNEED) == 0 }
    }

    pub fn avoid_huge_pages(&self) {
        // SAFETY: the range is ours, and the advice changes no contents.
        unsafe { libc::madvise(self.start.cast(), self.length, libc::MADV_NOHUGEPAGE) };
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
