//! Finds the memory behind a device address, so that commands which take addresses stay inside it.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::region::Region;
use crate::sync::Mutex;

/// A region's first address, and a number that tells it from others that start there.
type Key = (u64, u64);

#[derive(Default)]
pub struct AddressBook {
    regions: Mutex<BTreeMap<Key, Region>>,
    count: AtomicU64,
}

/// Keeps a region in its book.
pub struct AddressEntry {
    book: Arc<AddressBook>,
    key: Key,
}

impl AddressBook {
    pub fn enter(self: &Arc<AddressBook>, region: Region) -> AddressEntry {
        let start = region.as_ptr().addr() as u64;
        let key = (start, self.count.fetch_add(1, Relaxed));
        self.regions.lock().insert(key, region);
        AddressEntry {
            book: Arc::clone(self),
            key,
        }
    }

    /// As much of the range as lies in one region. Where regions overlap, it is the one that has most.
    pub fn range(&self, address: u64, size: u64) -> Region {
        let regions = self.regions.lock();
        let mut longest = Region::EMPTY;
        for (&(start, _), region) in regions.range(..=(address, u64::MAX)).rev() {
            // No region is longer than 32 bits can count.
            if longest.len() as u64 >= size || address - start > u32::MAX.into() {
                break;
            }
            let part = region.slice((address - start) as usize, size as usize);
            if part.len() > longest.len() {
                longest = part;
            }
        }
        longest
    }

    /// From the address to the end of the nearest region that has it.
    pub fn from(&self, address: u64) -> Region {
        let regions = self.regions.lock();
        let earlier = regions.range(..=(address, u64::MAX)).rev();
        let mut parts =
            earlier.map(|(&(start, _), region)| region.from((address - start) as usize));
        parts.find(|part| !part.is_empty()).unwrap_or_default()
    }
}

impl Drop for AddressEntry {
    fn drop(&mut self) {
        self.book.regions.lock().remove(&self.key);
    }
}
