//! The memory that backs resources.

use crate::os::mapping::Mapping;
use crate::region::{Region, SLACK};

const HUGE_PAGE: usize = 2 << 20;

/// Zeroed pages that are committed when first touched.
pub struct Allocation {
    mapping: Mapping,
    length: usize,
}

impl Allocation {
    /// Gives `None` if the system refuses.
    pub fn new(length: usize) -> Option<Allocation> {
        let is_huge = length >= HUGE_PAGE;
        // The kernel aligns a mapping to huge pages only if its length is a multiple of them.
        let step = if is_huge { HUGE_PAGE } else { 1 };
        let mapped = length.checked_add(SLACK)?.checked_next_multiple_of(step)?;
        let mapping = Mapping::lazy(mapped).ok()?;
        if is_huge {
            // With small pages, each row of a tile or a texture would need a TLB entry of its own.
            mapping.prefer_huge_pages(length / HUGE_PAGE * HUGE_PAGE);
        }
        Some(Allocation { mapping, length })
    }

    /// # Safety
    /// The contract of [`Region::new`] holds, where the bytes stay mapped for as long as `self`.
    pub unsafe fn region(&self) -> Region {
        // SAFETY: passed on from the caller, and the mapping ends in slack.
        unsafe { Region::new(self.mapping.start(), self.length) }
    }
}
