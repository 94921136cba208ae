//! Memory that can be mapped in several places at once. All of it lies in one file, so it needs one descriptor.

use std::fs::File;
use std::io;
use std::os::fd::{AsRawFd, FromRawFd};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::checked;
use super::mapping::{Mapping, page_bytes};
use crate::region::{Region, SLACK};

/// The file takes memory only where it is used, and no part is used twice.
const FILE_BYTES: u64 = 1 << 56;

pub struct PageFile {
    file: File,
    /// Parts are taken from the end down, as addresses are, so that the system can join their mappings.
    unused_bytes: AtomicU64,
    process: u32,
}

/// Zeroed pages of a [`PageFile`], which are committed when first touched.
pub struct FilePages {
    file: Arc<PageFile>,
    offset: u64,
    mapping: Mapping,
    length: usize,
}

impl PageFile {
    pub fn new() -> io::Result<Arc<PageFile>> {
        // SAFETY: the name is a C string.
        let number = checked(unsafe { libc::memfd_create(c"scoria".as_ptr(), libc::MFD_CLOEXEC) })?;
        // SAFETY: the descriptor is new.
        let file = unsafe { File::from_raw_fd(number) };
        file.set_len(FILE_BYTES)?;
        Ok(Arc::new(PageFile {
            file,
            unused_bytes: AtomicU64::new(FILE_BYTES),
            process: std::process::id(),
        }))
    }

    pub fn allocate(self: &Arc<PageFile>, length: usize) -> io::Result<FilePages> {
        let mapped = (length + SLACK).next_multiple_of(page_bytes());
        let take = |unused: u64| unused.checked_sub(mapped as u64);
        let end = self.unused_bytes.fetch_update(Relaxed, Relaxed, take);
        let offset = end.or(Err(io::ErrorKind::OutOfMemory))? - mapped as u64;
        Ok(FilePages {
            file: Arc::clone(self),
            offset,
            mapping: Mapping::of_file(&self.file, offset, mapped)?,
            length,
        })
    }
}

impl FilePages {
    /// # Safety
    /// The contract of [`Region::new`] holds, where the bytes stay mapped for as long as `self`.
    pub unsafe fn region(&self) -> Region {
        // SAFETY: passed on from the caller, and the mapping ends in slack.
        unsafe { Region::new(self.mapping.start(), self.length) }
    }

    /// Shows `length` of its bytes, from `start` on, at `place` in another mapping too.
    pub fn show_in(
        &self,
        start: usize,
        length: usize,
        target: &Mapping,
        place: usize,
    ) -> io::Result<()> {
        if start.saturating_add(length) > self.mapping.length() {
            return Err(io::Error::other("the range ends beyond the memory"));
        }
        let source = (&self.file.file, self.offset + start as u64);
        target.replace(place..place + length, Some(source))
    }
}

impl Drop for FilePages {
    fn drop(&mut self) {
        // A forked child shares the file, whose contents still belong to its parent.
        if self.file.process != std::process::id() {
            return;
        }
        let mode = libc::FALLOC_FL_PUNCH_HOLE | libc::FALLOC_FL_KEEP_SIZE;
        let length = self.mapping.length() as libc::off_t;
        let number = self.file.file.as_raw_fd();
        // SAFETY: the range is ours, and whatever still maps it reads zeros.
        unsafe { libc::fallocate(number, mode, self.offset as libc::off_t, length) };
    }
}
