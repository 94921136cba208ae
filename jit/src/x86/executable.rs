//! Pages of machine code. They are filled while writable and then made executable, never both at once.

use std::io;

pub(crate) struct Code {
    start: *mut u8,
    length: usize,
    entry: usize,
}

// SAFETY: the pages are owned and never change after `new`.
unsafe impl Send for Code {}
// SAFETY: as above.
unsafe impl Sync for Code {}

impl Code {
    /// Maps a position-independent image whose instructions begin at `entry`.
    pub fn new(image: &[u8], entry: usize) -> io::Result<Code> {
        let length = image.len();
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_POPULATE;
        // SAFETY: the mapping is new, so it aliases nothing, and it is as long as the image.
        unsafe {
            let start = libc::mmap(
                std::ptr::null_mut(),
                length,
                libc::PROT_READ | libc::PROT_WRITE,
                flags,
                -1,
                0,
            );
            if start == libc::MAP_FAILED {
                return Err(io::Error::last_os_error());
            }
            let code = Code {
                start: start.cast(),
                length,
                entry,
            };
            code.start.copy_from_nonoverlapping(image.as_ptr(), length);
            if libc::mprotect(start, length, libc::PROT_READ | libc::PROT_EXEC) != 0 {
                return Err(io::Error::last_os_error());
            }
            Ok(code)
        }
    }

    pub fn instructions(&self) -> &[u8] {
        // SAFETY: the mapping is readable and lives as long as `self`.
        unsafe { &std::slice::from_raw_parts(self.start, self.length)[self.entry..] }
    }

    /// Returns whether the routine stopped at a barrier.
    ///
    /// # Safety
    /// `frame` is as large as the routine needs and has a valid header, and the routine's accesses are valid.
    #[inline]
    pub unsafe fn enter(&self, frame: *mut u8) -> bool {
        type Entry = unsafe extern "sysv64" fn(*mut u8) -> u32;
        // SAFETY: `encode` puts a function of this type at the entry.
        unsafe { std::mem::transmute::<*mut u8, Entry>(self.start.add(self.entry))(frame) != 0 }
    }
}

impl Drop for Code {
    fn drop(&mut self) {
        // SAFETY: the mapping is ours, and nothing runs in it once its owner is gone.
        unsafe { libc::munmap(self.start.cast(), self.length) };
    }
}
