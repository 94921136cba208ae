//! Device memory, which is ordinary memory that is always mapped and coherent, and the heap that it counts against.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use ash::prelude::VkResult;
use ash::vk;
use scoria_runtime::{Allocation, Region, SharedMemory};

use crate::offer::limits::MAX_RESOURCE_BYTES;

pub struct Heap {
    pub size: u64,
    used: AtomicU64,
}

/// Bytes that count against a heap.
pub struct Charge {
    heap: Arc<Heap>,
    bytes: u64,
}

impl Heap {
    pub fn new(size: u64) -> Heap {
        Heap {
            size,
            used: AtomicU64::new(0),
        }
    }

    pub fn used(&self) -> u64 {
        self.used.load(Relaxed)
    }

    pub fn charge(self: &Arc<Heap>, bytes: u64) -> VkResult<Charge> {
        if bytes > MAX_RESOURCE_BYTES {
            return Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY);
        }
        let add_if_it_fits = |used: u64| used.checked_add(bytes).filter(|&sum| sum <= self.size);
        let updated = self.used.fetch_update(Relaxed, Relaxed, add_if_it_fits);
        if updated.is_err() {
            return Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY);
        }
        Ok(Charge {
            heap: Arc::clone(self),
            bytes,
        })
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        self.heap.used.fetch_sub(self.bytes, Relaxed);
    }
}

/// What holds the bytes.
pub enum Backing {
    Pages(Allocation),
    /// It is exportable, or was imported from a file.
    File(SharedMemory),
    /// It was imported from a pointer.
    Host(Region),
}

pub struct Memory {
    backing: Backing,
    _charge: Option<Charge>,
}

impl Memory {
    /// Imported memory has no charge.
    pub fn new(backing: Backing, charge: Option<Charge>) -> Memory {
        Memory {
            backing,
            _charge: charge,
        }
    }

    /// The bytes from `offset` on.
    ///
    /// # Safety
    /// The contract of [`Region::new`] holds, where the bytes stay mapped for as long as `self`.
    pub unsafe fn from(&self, offset: u64) -> Region {
        let whole = match &self.backing {
            // SAFETY: passed on from the caller.
            Backing::Pages(pages) => unsafe { pages.region() },
            // SAFETY: passed on from the caller.
            Backing::File(file) => unsafe { file.region() },
            Backing::Host(region) => *region,
        };
        whole.from(offset as usize)
    }

    pub fn file(&self) -> Option<&SharedMemory> {
        match &self.backing {
            Backing::File(file) => Some(file),
            _ => None,
        }
    }
}
