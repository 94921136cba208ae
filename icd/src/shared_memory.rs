//! Memory that other processes can map through a file descriptor.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd};

use scoria_rasterizer::{Region, SLACK};

use crate::file_descriptor::checked;

/// Invariant: the file is sealed against shrinking, so no process can make an access to the mapping fault.
pub struct SharedMemory {
    file: File,
    region: Region,
}

impl SharedMemory {
    pub fn new(bytes: usize) -> io::Result<SharedMemory> {
        let flags = libc::MFD_CLOEXEC | libc::MFD_ALLOW_SEALING;
        // SAFETY: the name is a C string, and the descriptor is new.
        let file =
            unsafe { File::from_raw_fd(checked(libc::memfd_create(c"scoria".as_ptr(), flags))?) };
        file.set_len(bytes.saturating_add(SLACK) as u64)?;
        // SAFETY: the descriptor is open.
        checked(unsafe { libc::fcntl(file.as_raw_fd(), libc::F_ADD_SEALS, libc::F_SEAL_SHRINK) })?;
        SharedMemory::map(file, bytes)
    }

    /// Maps what `new` made, here or in another process. It keeps a descriptor of its own.
    pub fn open(descriptor: BorrowedFd, bytes: usize) -> io::Result<SharedMemory> {
        let file = File::from(descriptor.try_clone_to_owned()?);
        // SAFETY: the descriptor is open.
        let seals = unsafe { libc::fcntl(file.as_raw_fd(), libc::F_GET_SEALS) };
        if seals < 0 || seals & libc::F_SEAL_SHRINK == 0 {
            return Err(io::Error::other("Scoria did not export it"));
        }
        if file.metadata()?.len() < bytes.saturating_add(SLACK) as u64 {
            return Err(io::Error::other(format!(
                "it holds less than {bytes} bytes"
            )));
        }
        SharedMemory::map(file, bytes)
    }

    fn map(file: File, bytes: usize) -> io::Result<SharedMemory> {
        let access = libc::PROT_READ | libc::PROT_WRITE;
        // SAFETY: the mapping is new, the file is as long as it, and `drop` ends the region's use.
        unsafe {
            match libc::mmap(
                std::ptr::null_mut(),
                bytes + SLACK,
                access,
                libc::MAP_SHARED,
                file.as_raw_fd(),
                0,
            ) {
                libc::MAP_FAILED => Err(io::Error::last_os_error()),
                start => Ok(SharedMemory {
                    file,
                    region: Region::new(start.cast(), bytes),
                }),
            }
        }
    }

    /// Valid for as long as `self`, and aligned to a page.
    pub fn region(&self) -> Region {
        self.region
    }

    pub fn export(&self) -> io::Result<OwnedFd> {
        self.file.as_fd().try_clone_to_owned()
    }
}

impl Drop for SharedMemory {
    fn drop(&mut self) {
        // SAFETY: the mapping is ours.
        unsafe { libc::munmap(self.region.as_ptr().cast(), self.region.len() + SLACK) };
    }
}
