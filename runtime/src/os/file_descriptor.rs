//! File descriptors that pass between the application and the driver.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, IntoRawFd, OwnedFd, RawFd};
use std::path::PathBuf;

/// An open file of any kind, which is closed when this is dropped.
pub struct FileDescriptor(pub(super) File);

impl FileDescriptor {
    /// Takes over a descriptor.
    ///
    /// # Safety
    /// It is open, and nothing else uses or closes it from now on.
    pub unsafe fn from_raw(number: i32) -> FileDescriptor {
        // SAFETY: passed on from the caller.
        FileDescriptor(unsafe { File::from_raw_fd(number) })
    }

    /// A second descriptor for the same file. A number that is not open gives an error.
    ///
    /// # Safety
    /// The caller has the right to use the number, and nothing closes it during the call.
    pub unsafe fn duplicate_raw(number: i32) -> io::Result<FileDescriptor> {
        if number < 0 {
            return Err(io::Error::other("it is negative"));
        }
        // SAFETY: passed on from the caller.
        let borrowed = unsafe { BorrowedFd::borrow_raw(number) };
        Ok(FileDescriptor(borrowed.try_clone_to_owned()?.into()))
    }

    pub fn duplicate(&self) -> io::Result<FileDescriptor> {
        self.0.try_clone().map(FileDescriptor)
    }

    /// Whoever gets the number must close it.
    pub fn into_raw(self) -> i32 {
        self.0.into_raw_fd()
    }
}

impl AsFd for FileDescriptor {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

impl From<FileDescriptor> for OwnedFd {
    fn from(descriptor: FileDescriptor) -> OwnedFd {
        descriptor.0.into()
    }
}

/// Whether the descriptor has something to read within this many milliseconds.
pub fn is_readable(descriptor: BorrowedFd, milliseconds: i32) -> bool {
    let mut request = libc::pollfd {
        fd: descriptor.as_raw_fd(),
        events: libc::POLLIN,
        revents: 0,
    };
    // SAFETY: there is one request.
    unsafe { libc::poll(&raw mut request, 1, milliseconds) > 0 }
}

/// The kernel's name for what is open under this number, such as `socket:[1234]`.
pub fn open_file_name(descriptor: RawFd) -> Option<PathBuf> {
    std::fs::read_link(format!("/proc/self/fd/{descriptor}")).ok()
}
