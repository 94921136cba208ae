//! Pages of machine code. They are filled while writable and then made executable, never both.

use std::io;

use super::mapping::{Mapping, Protection};

pub struct ExecutablePages(Mapping);

impl ExecutablePages {
    /// Maps a copy of a position-independent image.
    pub fn new(image: &[u8]) -> io::Result<ExecutablePages> {
        let mut mapping = Mapping::committed(image.len())?;
        let start = mapping.start();
        // SAFETY: the mapping is new, writable and as long as the image.
        unsafe { start.copy_from_nonoverlapping(image.as_ptr(), image.len()) };
        mapping.protect(0..image.len(), Protection::Executable)?;
        Ok(ExecutablePages(mapping))
    }

    #[inline]
    pub fn bytes(&self) -> &[u8] {
        // SAFETY: the pages are readable, never change, and live as long as `self`.
        unsafe { std::slice::from_raw_parts(self.0.start(), self.0.length()) }
    }
}
