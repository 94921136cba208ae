//! Memory that other processes can map through a file descriptor.

use std::io;
use std::os::fd::AsRawFd;

use super::checked;
use super::file_descriptor::FileDescriptor;
use super::mapping::Mapping;
use crate::region::{Region, SLACK};

/// Invariant: the file is sealed against shrinking, so no process can make an access fault.
pub struct SharedMemory {
    descriptor: FileDescriptor,
    mapping: Mapping,
}

impl SharedMemory {
    pub fn new(bytes: usize) -> io::Result<SharedMemory> {
        let flags = libc::MFD_CLOEXEC | libc::MFD_ALLOW_SEALING;
        // SAFETY: the name is a C string.
        let number = checked(unsafe { libc::memfd_create(c"scoria".as_ptr(), flags) })?;
        // SAFETY: the descriptor is new.
        let descriptor = unsafe { FileDescriptor::from_raw(number) };
        descriptor.0.set_len(bytes.saturating_add(SLACK) as u64)?;
        // SAFETY: the descriptor is open.
        checked(unsafe { libc::fcntl(number, libc::F_ADD_SEALS, libc::F_SEAL_SHRINK) })?;
        SharedMemory::map(descriptor, bytes)
    }

    /// Maps what `new` made, here or in another process.
    pub fn open(descriptor: FileDescriptor, bytes: usize) -> io::Result<SharedMemory> {
        let file = &descriptor.0;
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
        SharedMemory::map(descriptor, bytes)
    }

    fn map(descriptor: FileDescriptor, bytes: usize) -> io::Result<SharedMemory> {
        let mapping = Mapping::of_file(&descriptor.0, 0, bytes + SLACK)?;
        Ok(SharedMemory {
            descriptor,
            mapping,
        })
    }

    pub fn size(&self) -> usize {
        self.mapping.length() - SLACK
    }

    /// It starts on a page.
    ///
    /// # Safety
    /// The contract of [`Region::new`] holds, where the bytes stay mapped for as long as `self`.
    pub unsafe fn region(&self) -> Region {
        // SAFETY: passed on from the caller, and the mapping ends in slack.
        unsafe { Region::new(self.mapping.start(), self.size()) }
    }

    pub fn export(&self) -> io::Result<FileDescriptor> {
        self.descriptor.duplicate()
    }
}
