//! Address ranges whose pages are bound to memory one by one.
//!
//! An unbound page is anonymous memory. It reads as zero, and what is written to it is dropped by the next scrub.

use std::io;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Weak};

use crate::os::mapping::Mapping;
use crate::os::page_file::FilePages;
use crate::region::{Region, SLACK};
use crate::sync::Mutex;

pub const SPARSE_PAGE_BYTES: usize = 64 << 10;

pub struct SparseRange {
    mapping: Mapping,
    pages: usize,
    /// For each page, one if it is bound and zero if not. It ends in slack.
    is_bound: Box<[AtomicU32]>,
    /// The runs of unbound pages, if they have been listed since the last bind. Its lock orders binds and scrubs.
    holes: Mutex<Option<Vec<Range<usize>>>>,
}

fn bytes_of(pages: &Range<usize>) -> Range<usize> {
    pages.start * SPARSE_PAGE_BYTES..pages.end * SPARSE_PAGE_BYTES
}

impl SparseRange {
    pub fn new(length: usize) -> io::Result<SparseRange> {
        let pages = length.div_ceil(SPARSE_PAGE_BYTES);
        let entries = pages + SLACK / size_of::<u32>();
        Ok(SparseRange {
            mapping: Mapping::reserved(pages * SPARSE_PAGE_BYTES + SLACK)?,
            pages,
            is_bound: (0..entries).map(|_| AtomicU32::new(0)).collect(),
            holes: Mutex::default(),
        })
    }

    /// # Safety
    /// The contract of [`Region::new`] holds, where the bytes stay mapped for as long as `self`.
    pub unsafe fn region(&self) -> Region {
        // SAFETY: passed on from the caller, and the mapping ends in slack.
        unsafe { Region::new(self.mapping.start(), self.pages * SPARSE_PAGE_BYTES) }
    }

    /// A word for each page, which is zero unless the page is bound.
    pub fn residency(&self) -> &[AtomicU32] {
        &self.is_bound
    }

    /// The pages that some bytes touch.
    fn pages_of(&self, offset: usize, length: usize) -> Range<usize> {
        let end = offset.saturating_add(length).div_ceil(SPARSE_PAGE_BYTES);
        let end = end.min(self.pages);
        (offset / SPARSE_PAGE_BYTES).min(end)..end
    }

    /// Binds pages to memory from an offset on, or unbinds them. Those beyond the range's end are left out.
    pub fn bind(
        &self,
        offset: usize,
        length: usize,
        memory: Option<(&FilePages, usize)>,
    ) -> io::Result<()> {
        let pages = self.pages_of(offset, length);
        if pages.is_empty() {
            return Ok(());
        }
        let place = bytes_of(&pages);
        let mut holes = self.holes.lock();
        *holes = None;
        match memory {
            Some((memory, start)) => {
                memory.show_in(start, place.len(), &self.mapping, place.start)?;
            }
            None => self.mapping.replace(place, None)?,
        }
        for entry in &self.is_bound[pages] {
            entry.store(memory.is_some().into(), Relaxed);
        }
        Ok(())
    }

    fn list_holes(&self) -> Vec<Range<usize>> {
        let mut holes: Vec<Range<usize>> = Vec::new();
        for page in (0..self.pages).filter(|&page| self.is_bound[page].load(Relaxed) == 0) {
            match holes.last_mut() {
                Some(last) if last.end == page => last.end += 1,
                _ => holes.push(page..page + 1),
            }
        }
        holes
    }

    fn scrub(&self) {
        let mut holes = self.holes.lock();
        for hole in holes.get_or_insert_with(|| self.list_holes()) {
            self.mapping.discard(bytes_of(hole));
        }
    }
}

/// The ranges of a device's sparse buffers. Unlike images, they are written without a look at their residency.
#[derive(Default)]
pub struct SparseBuffers {
    ranges: Mutex<Vec<Weak<SparseRange>>>,
    has_any: AtomicBool,
}

impl SparseBuffers {
    pub fn watch(&self, range: &Arc<SparseRange>) {
        let mut ranges = self.ranges.lock();
        ranges.retain(|range| range.strong_count() > 0);
        ranges.push(Arc::downgrade(range));
        self.has_any.store(true, Relaxed);
    }

    pub fn is_unbound(&self, address: u64) -> bool {
        let ranges = self.ranges.lock();
        ranges.iter().filter_map(Weak::upgrade).any(|range| {
            let offset = (address as usize).wrapping_sub(range.mapping.start().addr());
            let page = offset / SPARSE_PAGE_BYTES;
            page < range.pages && range.is_bound[page].load(Relaxed) == 0
        })
    }

    /// Drops what has been written to unbound pages.
    #[inline]
    pub fn scrub(&self) {
        if self.has_any.load(Relaxed) {
            for range in self.ranges.lock().iter().filter_map(Weak::upgrade) {
                range.scrub();
            }
        }
    }
}
