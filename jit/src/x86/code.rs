//! Machine code that is ready to run, and the way into it.

use std::io;

use scoria_runtime::ExecutablePages;

use super::encode::Image;

type Entry = unsafe extern "sysv64" fn(frame: *mut u8) -> u32;

pub(crate) struct Code {
    pages: ExecutablePages,
    entry: usize,
    frame_bytes: usize,
}

impl Code {
    pub(super) fn new(image: &Image) -> io::Result<Code> {
        Ok(Code {
            pages: ExecutablePages::new(&image.bytes)?,
            entry: image.entry,
            frame_bytes: image.frame_bytes,
        })
    }

    pub fn frame_bytes(&self) -> usize {
        self.frame_bytes
    }

    #[inline]
    pub fn instructions(&self) -> &[u8] {
        &self.pages.bytes()[self.entry..]
    }

    /// Returns whether the routine stopped at a barrier.
    ///
    /// # Safety
    /// `frame` has `frame_bytes` aligned bytes and a valid header, the routine's accesses are
    /// valid, and this CPU has the instruction set that it was compiled for.
    #[inline]
    pub unsafe fn enter(&self, frame: *mut u8) -> bool {
        let start = self.instructions().as_ptr();
        // SAFETY: `encode` puts a function of this type at the entry.
        let entry = unsafe { std::mem::transmute::<*const u8, Entry>(start) };
        // SAFETY: passed on from the caller.
        unsafe { entry(frame) != 0 }
    }
}
