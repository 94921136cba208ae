//! Descriptors that become readable when some work is done.

use std::fs::File;
use std::io::{self, Write};
use std::os::fd::{AsFd, AsRawFd, FromRawFd, OwnedFd};
use std::path::Path;

use crate::file_descriptor::{checked, is_readable, open_file_name};

/// One of the kernel's fences, or an event file that stands in for one.
pub struct SyncFile {
    file: File,
    /// The kernel's fences signal in finite time, whatever the application does.
    pub is_from_kernel: bool,
}

impl SyncFile {
    pub fn import(descriptor: OwnedFd) -> SyncFile {
        let name = open_file_name(descriptor.as_raw_fd());
        SyncFile {
            file: descriptor.into(),
            is_from_kernel: name.as_deref() == Some(Path::new("anon_inode:sync_file")),
        }
    }

    /// It can be polled and imported like a sync file, which only the kernel can make.
    pub fn stand_in() -> io::Result<SyncFile> {
        // SAFETY: the descriptor is new.
        let file = unsafe {
            File::from_raw_fd(checked(libc::eventfd(
                0,
                libc::EFD_CLOEXEC | libc::EFD_NONBLOCK,
            ))?)
        };
        Ok(SyncFile {
            file,
            is_from_kernel: false,
        })
    }

    /// Only for a stand-in.
    pub fn signal(mut self) {
        // It can only fail on a full counter, which is readable already.
        let _ = self.file.write_all(&1_u64.to_ne_bytes());
    }

    pub fn is_signalled(&self) -> bool {
        is_readable(self.file.as_fd(), 0)
    }

    pub fn export(&self) -> io::Result<OwnedFd> {
        self.file.as_fd().try_clone_to_owned()
    }
}
