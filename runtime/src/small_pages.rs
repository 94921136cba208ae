//! Small allocations, cut from large mappings. A process may have only some 65,000 mappings.

use std::sync::Arc;

use crate::os::mapping::{Mapping, page_bytes};
use crate::region::{Region, SLACK};
use crate::sync::Mutex;

const LARGEST_BYTES: usize = 256 << 10;
const CHUNK_BYTES: usize = 2 << 20;

#[derive(Clone)]
struct Place {
    chunk: Arc<Mapping>,
    offset: usize,
}

/// It keeps the address space that it has used, but not the memory.
#[derive(Default)]
pub struct SmallPages {
    /// By their number of pages.
    free: Mutex<Vec<Vec<Place>>>,
}

/// Zeroed pages that are committed when first touched.
pub struct SmallAllocation {
    owner: Arc<SmallPages>,
    place: Place,
    length: usize,
}

fn pages_for(length: usize) -> usize {
    (length + SLACK).div_ceil(page_bytes())
}

impl SmallPages {
    /// Gives `None` if the length is not small, or if the system refuses.
    pub fn allocate(self: &Arc<SmallPages>, length: usize) -> Option<SmallAllocation> {
        if length > LARGEST_BYTES {
            return None;
        }
        let pages = pages_for(length);
        let mut free = self.free.lock();
        if free.len() <= pages {
            free.resize_with(pages + 1, Vec::new);
        }
        if free[pages].is_empty() {
            let bytes = pages * page_bytes();
            let count = CHUNK_BYTES / bytes;
            let chunk = Arc::new(Mapping::lazy(count * bytes).ok()?);
            chunk.avoid_huge_pages();
            for index in (0..count).rev() {
                free[pages].push(Place {
                    chunk: Arc::clone(&chunk),
                    offset: index * bytes,
                });
            }
        }
        Some(SmallAllocation {
            owner: Arc::clone(self),
            place: free[pages].pop()?,
            length,
        })
    }
}

impl SmallAllocation {
    /// # Safety
    /// The contract of [`Region::new`] holds, where the bytes stay mapped for as long as `self`.
    pub unsafe fn region(&self) -> Region {
        let start = self.place.chunk.start().wrapping_add(self.place.offset);
        // SAFETY: passed on from the caller, and its pages end in slack.
        unsafe { Region::new(start, self.length) }
    }
}

impl Drop for SmallAllocation {
    fn drop(&mut self) {
        let pages = pages_for(self.length);
        let Place { chunk, offset } = &self.place;
        // Pages that could not be zeroed are not used again.
        if chunk.discard(*offset..offset + pages * page_bytes()) {
            self.owner.free.lock()[pages].push(self.place.clone());
        }
    }
}
