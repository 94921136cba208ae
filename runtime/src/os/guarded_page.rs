//! Memory with which tests catch a stray access by generated code, which no sanitizer sees.

use std::io;

use super::mapping::{Mapping, Protection, page_bytes};

/// One page, between two that fault.
pub struct GuardedPage(Mapping);

impl GuardedPage {
    pub fn new() -> io::Result<GuardedPage> {
        let page = page_bytes();
        let mut mapping = Mapping::lazy(3 * page)?;
        mapping.protect(0..page, Protection::NoAccess)?;
        mapping.protect(2 * page..3 * page, Protection::NoAccess)?;
        Ok(GuardedPage(mapping))
    }

    pub fn bytes_mut(&mut self) -> &mut [u8] {
        let page = page_bytes();
        // SAFETY: the middle page is readable and writable, and is borrowed with `self`.
        unsafe { std::slice::from_raw_parts_mut(self.0.start().add(page), page) }
    }
}
