//! Descriptors that become readable when some work is done.

use std::io::{self, Write};
use std::os::fd::{AsFd, AsRawFd};
use std::path::Path;

use super::checked;
use super::file_descriptor::{FileDescriptor, is_readable, open_file_name};

/// One of the kernel's fences, or an event file that stands in for one.
pub struct SyncFile {
    descriptor: FileDescriptor,
    /// The kernel's fences signal in finite time, whatever the application does.
    pub is_from_kernel: bool,
}

impl SyncFile {
    pub fn import(descriptor: FileDescriptor) -> SyncFile {
        let name = open_file_name(descriptor.0.as_raw_fd());
        SyncFile {
            descriptor,
            is_from_kernel: name.as_deref() == Some(Path::new("anon_inode:sync_file")),
        }
    }

    /// It can be polled and imported like a sync file, which only the kernel can make.
    pub fn stand_in() -> io::Result<SyncFile> {
        // SAFETY: the call has no conditions.
        let number = checked(unsafe { libc::eventfd(0, libc::EFD_CLOEXEC | libc::EFD_NONBLOCK) })?;
        Ok(SyncFile {
            // SAFETY: the descriptor is new.
            descriptor: unsafe { FileDescriptor::from_raw(number) },
            is_from_kernel: false,
        })
    }

    /// Only for a stand-in.
    pub fn signal(mut self) {
        // It can only fail on a full counter, which is readable already.
        let _ = self.descriptor.0.write_all(&1_u64.to_ne_bytes());
    }

    pub fn is_signalled(&self) -> bool {
        is_readable(self.descriptor.as_fd(), 0)
    }

    pub fn export(&self) -> io::Result<FileDescriptor> {
        self.descriptor.duplicate()
    }
}
