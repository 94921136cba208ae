//! Machine code that is ready to run, and the way into it.

use std::io;

use scoria_runtime::ExecutablePages;

type Entry = unsafe extern "sysv64" fn(frame: *mut u8) -> u32;

pub(crate) struct Code {
    pages: ExecutablePages,
    entry: usize,
}

impl Code {
    /// Maps a position-independent image whose instructions begin at `entry`.
    pub fn new(image: &[u8], entry: usize) -> io::Result<Code> {
        let pages = ExecutablePages::new(image)?;
        Ok(Code { pages, entry })
    }

    #[inline]
    pub fn instructions(&self) -> &[u8] {
        &self.pages.bytes()[self.entry..]
    }

    /// Returns whether the routine stopped at a barrier.
    ///
    /// # Safety
    /// `frame` is as large as the routine needs and has a valid header, and the routine's accesses
    /// are valid.
    #[inline]
    pub unsafe fn enter(&self, frame: *mut u8) -> bool {
        let start = self.instructions().as_ptr();
        // SAFETY: `encode` puts a function of this type at the entry.
        let entry = unsafe { std::mem::transmute::<*const u8, Entry>(start) };
        // SAFETY: passed on from the caller.
        unsafe { entry(frame) != 0 }
    }
}
